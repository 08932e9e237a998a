"""`python -m epi_core` is the `epifit` command."""

import sys

from epi_core.cli import main

if __name__ == "__main__":
    sys.exit(main())
