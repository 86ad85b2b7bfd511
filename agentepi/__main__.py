"""`python -m agentepi` is the command line."""

import sys

from agentepi.cli import main

if __name__ == "__main__":
    sys.exit(main())
