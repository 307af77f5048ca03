#!/usr/bin/env python3
"""How well the GPU kernels use their lanes and memory, as counted by the simulator.

Real cells are counted on the whole workload, on an idle card of real size. The use of memory needs
the interpreter, so it is counted on a sample of the targets, on a card that is cut down likewise.
These are counts, not speeds. The exit status is 1 if a figure misses its limit.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from common import ROOT, Command, parser, print_table, read_records, write_fasta
from gpu_model import WARP, turns_on
from workloads import Workload, write_workloads

Launch = dict[str, Any]

# One target in so many is kept.
SAMPLING = {"W1": 128, "W2": 500, "W3": 128, "W4": 64}
SETUPS = [("a100", "bpbc"), ("a100", "wordwise"), ("h100", "wordwise")]

ARCHITECTURES = {"a100": 80, "h100": 90}

LEAST_REAL_CELLS = 0.8
MOST_EXTRA_PASSES = 0.05


@dataclass
class Figures:
    kernels: str
    real_cells: float
    sectors_per_load: float
    coalescing: float
    extra_passes: float


def sampled(workload: Workload) -> Workload:
    records = list(read_records(workload.targets))
    kept = records[:: SAMPLING[workload.name]]
    return replace(workload, targets=write_fasta(workload.targets.with_suffix(".sample"), kept))


def launches(binary: Path, workload: Workload, card: str, kernel: str, idle: bool) -> list[Launch]:
    options = f"--device cuda --prune off --kernel {kernel} --strand forward"
    options += f" --min-score {workload.min_score}"
    command: Command = [
        binary,
        "screen",
        "-q",
        workload.queries,
        workload.targets,
        *options.split(),
    ]
    settings = {"SWSIEVE_SIM_DEVICES": card, "SWSIEVE_SIM_IDLE": str(idle).lower()}
    with tempfile.NamedTemporaryFile("r") as log:
        subprocess.run(
            [ROOT / "scripts/with-sim", *command, "--quiet"],
            env=os.environ | settings | {"SWSIEVE_SIM_STATS": log.name},
            stdout=subprocess.DEVNULL,
            check=True,
        )
        return [json.loads(line) for line in log]


def measure(binary: Path, workload: Workload, card: str, kernel: str) -> Figures:
    turns = turns_on(ARCHITECTURES[card])
    updates: Counter[str] = Counter()
    for launch in launches(binary, workload, card, kernel, idle=True):
        if turn := turns.get(launch["kernel"]):
            updates[launch["kernel"]] += launch["turns"] * WARP * turn.cells
    sample = launches(binary, sampled(workload), f"sm_{ARCHITECTURES[card]}", kernel, idle=False)

    def total(memory: str, field: str) -> int:
        return sum(launch[memory][field] for launch in sample)

    return Figures(
        f"`{updates.most_common(1)[0][0]}`",
        workload.cells() / updates.total(),
        total("global_loads", "cost") / total("global_loads", "requests"),
        total("global_loads", "least") / total("global_loads", "cost"),
        (total("shared", "cost") - total("shared", "least")) / max(total("shared", "least"), 1),
    )


def main() -> None:
    args = parser(__doc__).parse_args()
    missed = []

    def row(workload: Workload, card: str, kernel: str) -> list[str]:
        found = measure(args.binary, workload, card, kernel)
        if not LEAST_REAL_CELLS <= found.real_cells <= 1 or found.extra_passes > MOST_EXTRA_PASSES:
            missed.append(f"{workload.name} with {kernel} on {card}")
        loads = [f"{found.sectors_per_load:.1f}", f"{found.coalescing:.0%}"]
        names = [workload.name, card, found.kernels]
        return [*names, f"{found.real_cells:.1%}", *loads, f"{found.extra_passes:.1%}"]

    heading = ["real cells", "sectors a load", "coalescing", "bank conflicts"]
    with tempfile.TemporaryDirectory() as folder:
        rows = (
            row(workload, card, kernel)
            for workload in write_workloads(args.data, Path(folder))
            for card, kernel in SETUPS
            if not (workload.matrix and kernel == "bpbc")
        )
        print_table(["workload", "card", "main kernel", *heading], rows)
    if missed:
        sys.exit(f"past the limits: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
