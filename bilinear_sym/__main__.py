"""`python -m bilinear_sym` is the command `bilinear-sym`."""

import sys

from bilinear_sym.cli import main

if __name__ == "__main__":
    sys.exit(main())
