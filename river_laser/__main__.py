"""`python -m river_laser`: the command, or with no arguments the tour."""

import sys

from river_laser.cli import main

if __name__ == "__main__":
    sys.exit(main())
