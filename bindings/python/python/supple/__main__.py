"""The `supple` command."""

import sys

from . import _native
from ._console import quiet_drivers


def main() -> int:
    """Runs the command with the arguments of this process, and returns its exit status."""
    with quiet_drivers():
        return _native.command(["supple", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
