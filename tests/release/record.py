#!/usr/bin/env python3
"""Records fixtures of the release again, from the given binary.

To hold a new command, add its `$` line to a transcript and record that with the released binary.
Record with a later one only to correct a wrong result, in a commit that says so.
"""

import argparse
from pathlib import Path

import surface
import transcript


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="a build of swsieve")
    names = [*transcript.TRANSCRIPTS, *surface.SURFACES]
    parser.add_argument("fixtures", nargs="+", choices=names, metavar="name", help=", ".join(names))
    arguments = parser.parse_args()
    binary = arguments.binary.resolve()
    if not binary.is_file():
        parser.error(f"{binary} is not a file")
    for name in arguments.fixtures:
        if path := transcript.TRANSCRIPTS.get(name):
            transcript.write(path, transcript.replay(binary, transcript.read(path)))
        else:
            surface.write(name, surface.SURFACES[name](binary))


if __name__ == "__main__":
    main()
