"""`python -m ratfrac` is the command line."""

import sys

from ratfrac.cli import main

if __name__ == "__main__":
    sys.exit(main())
