"""The `swsieve` command."""

import sys

from . import _extension


def main() -> int:
    """Hands the process over to the command, and gives its exit status."""
    return _extension.run_command(["swsieve", *sys.argv[1:]])
