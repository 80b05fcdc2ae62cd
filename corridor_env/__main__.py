"""`python -m corridor_env` is the `corridor` command."""

import sys

from corridor_env.cli import main

if __name__ == "__main__":
    sys.exit(main())
