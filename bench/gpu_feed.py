#!/usr/bin/env python3
"""How many bases a second one core reads from plain FASTA, encodes, sorts and hands to a GPU.

The binary runs on a simulated GPU that does no work once its self-test is over. So the time is the
host's alone, up to and including the copy into pinned memory. It is no GPU measurement.
"""

import os
import random
import subprocess
import tempfile
from pathlib import Path

from common import ROOT, Command, fastest, machine, parser, print_table, random_dna, write_fasta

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
    ask: Command = [ROOT / "scripts/with-sim", "printenv", "LD_LIBRARY_PATH"]
    os.environ["LD_LIBRARY_PATH"] = subprocess.check_output(ask, text=True).strip()
    os.environ["SWSIEVE_SIM_MEMORY"] = str(16 << 30)
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        query = write_fasta(folder / "query.fa", [("query", random_dna(random.Random(0), 128))])
        targets, log = folder / "targets.fa", folder / "launches"
        options = ["--device=cuda", "--prune=off", "--threads=1", "--min-score=40", "--quiet"]
        command: Command = [args.binary, "screen", "-q", query, targets, *options]

        targets.touch()
        counted = os.environ | {"SWSIEVE_SIM_STATS": str(log)}
        subprocess.run(command, env=counted, stdout=subprocess.DEVNULL, check=True)
        os.environ["SWSIEVE_SIM_IDLE_AFTER"] = str(len(log.read_text().splitlines()))
        self_test = fastest(command, args.runs)

        def row(shape: str) -> list[str]:
            bases = write_targets(targets, SHAPES[shape])
            return [shape, f"{bases / (fastest(command, args.runs) - self_test) / 1e9:.2f}"]

        print(machine())
        print_table(["1 G bases as", "G bases a second"], map(row, SHAPES))


if __name__ == "__main__":
    main()
