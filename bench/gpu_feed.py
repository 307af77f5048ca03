#!/usr/bin/env python3
"""How many bases a second one core reads from plain FASTA, encodes, sorts and hands to a GPU.

The binary runs on an idle simulated H100. The time is the host's CPU time, up to and including the
copy into pinned memory. It is no GPU measurement.
"""

import os
import random
import tempfile
from pathlib import Path

from common import Command, machine, parser, print_table, random_dna, write_fasta
from gpu_model import Timeline, simulator_environment

BLOCK, BLOCKS = 1 << 24, 60
SHAPES = {"reads of 150": 150, "reads of 1,024": 1024, "records of 16 M, 80 a line": BLOCK}


def write_targets(path: Path, length: int) -> int:
    """Gives the number of bases."""
    rng, width = random.Random(1), 80 if length == BLOCK else length
    records = (random_dna(rng, length) for _ in range(BLOCK // length))
    block = "".join(
        f">read{index}\n" + "".join(f"{bases[at : at + width]}\n" for at in range(0, length, width))
        for index, bases in enumerate(records)
    )
    with path.open("w") as out:
        out.writelines([block] * BLOCKS)
    return BLOCK // length * length * BLOCKS


def main() -> None:
    args = parser(__doc__).parse_args()
    os.environ.update(simulator_environment())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        query = write_fasta(folder / "query.fa", [("query", random_dna(random.Random(0), 128))])
        targets = folder / "targets.fa"
        options = ["--device=cuda", "--prune=off", "--threads=1", "--min-score=60", "--quiet"]
        command: Command = [args.binary, "screen", "-q", query, targets, *options]

        def row(shape: str) -> list[str]:
            bases = write_targets(targets, SHAPES[shape])
            runs = (Timeline(folder / "timeline", "h100").run(command) for _ in range(args.runs))
            return [shape, f"{bases / min(run.host_seconds for run in runs) / 1e9:.2f}"]

        print(machine())
        print_table(["1 G bases as", "G bases a second"], map(row, SHAPES))


if __name__ == "__main__":
    main()
