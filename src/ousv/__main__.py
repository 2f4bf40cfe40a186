"""`python -m ousv`, the same as the `ousv` command."""

import sys

from ousv.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
