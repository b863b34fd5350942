"""`python -m peakpack`."""

import sys

from peakpack.cli import main

if __name__ == "__main__":
    sys.exit(main())
