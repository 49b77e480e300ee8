"""``python -m hullframe``."""

import sys

from hullframe.cli import main

if __name__ == "__main__":
    sys.exit(main())
