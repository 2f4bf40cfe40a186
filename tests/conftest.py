import os

# Tests run in parallel, where BLAS threads would only fight over the cores. This must precede NumPy's import.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
