#!/usr/bin/env python3
"""How well the GPU kernels use their lanes and memory, as counted by the simulator.

Real cells are counted on the whole workload, on an idle card of real size. `--memory` adds the use
of memory, which takes minutes: it is interpreted, on a sample of the targets and a small card.
These are counts, not speeds. The exit status is 1 if a figure misses its limit.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import replace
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


def real_cells(binary: Path, workload: Workload, card: str, kernel: str) -> tuple[str, float]:
    """The main kernel, and the share of all cell updates that are the workload's."""
    turns = turns_on(ARCHITECTURES[card])
    updates: Counter[str] = Counter()
    for launch in launches(binary, workload, card, kernel, idle=True):
        if turn := turns.get(launch["kernel"]):
            updates[launch["kernel"]] += launch["turns"] * WARP * turn.cells
    return updates.most_common(1)[0][0], workload.cells() / updates.total()


def use_of_memory(binary: Path, workload: Workload, card: str, kernel: str) -> list[float]:
    """Sectors a load, coalescing, and the extra passes over shared memory's banks."""
    sample = launches(binary, sampled(workload), f"sm_{ARCHITECTURES[card]}", kernel, idle=False)

    def total(memory: str, field: str) -> int:
        return sum(launch[memory][field] for launch in sample)

    return [
        total("global_loads", "cost") / total("global_loads", "requests"),
        total("global_loads", "least") / total("global_loads", "cost"),
        (total("shared", "cost") - total("shared", "least")) / max(total("shared", "least"), 1),
    ]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--memory", action="store_true")
    args, missed = options.parse_args(), []

    def row(workload: Workload, card: str, kernel: str) -> list[str]:
        main_kernel, share = real_cells(args.binary, workload, card, kernel)
        cells, conflicts = [workload.name, card, f"`{main_kernel}`", f"{share:.1%}"], 0.0
        if args.memory:
            sectors, coalescing, conflicts = use_of_memory(args.binary, workload, card, kernel)
            cells += [f"{sectors:.1f}", f"{coalescing:.0%}", f"{conflicts:.1%}"]
        if not LEAST_REAL_CELLS <= share <= 1 or conflicts > MOST_EXTRA_PASSES:
            missed.append(f"{workload.name} with {kernel} on {card}")
        return cells

    heading = ["workload", "card", "main kernel", "real cells"]
    heading += ["sectors a load", "coalescing", "bank conflicts"] if args.memory else []
    with tempfile.TemporaryDirectory() as folder:
        rows = (
            row(workload, card, kernel)
            for workload in write_workloads(args.data, Path(folder))
            for card, kernel in SETUPS
            if not (workload.matrix and kernel == "bpbc")
        )
        print_table(heading, rows)
    if missed:
        sys.exit(f"past the limits: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
