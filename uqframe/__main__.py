"""`python -m uqframe`, the same program as `uqframe`."""

import sys

from uqframe.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
