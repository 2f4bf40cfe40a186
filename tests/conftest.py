import os
import signal

# Tests run in parallel, where BLAS threads would only fight over the cores. This must precede NumPy's import.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A run started in the background ignores Ctrl-C, and would pass that on to the processes it starts.
signal.signal(signal.SIGINT, signal.default_int_handler)
