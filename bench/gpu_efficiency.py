#!/usr/bin/env python3
"""How well the GPU kernels use their lanes and memory, as counted by the simulator.

Each workload keeps its queries and a sample of its targets. These are counts, not speeds. The exit
status is 1 if a figure misses its limit.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from common import ROOT, Command, parser, print_table, read_records, write_fasta
from workloads import Workload, write_workloads

Launch = dict[str, Any]

# One target in so many is kept.
SAMPLING = {"W1": 16, "W2": 100, "W3": 16, "W4": 8}
SETUPS = [("a100", "bpbc"), ("a100", "wordwise"), ("h100", "wordwise")]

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


def launches(binary: Path, workload: Workload, architecture: str, kernel: str) -> list[Launch]:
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
    with tempfile.NamedTemporaryFile("r") as log:
        subprocess.run(
            [ROOT / "scripts/with-sim", *command, "--quiet"],
            env=os.environ | {"SWSIEVE_SIM_DEVICES": architecture, "SWSIEVE_SIM_STATS": log.name},
            stdout=subprocess.DEVNULL,
            check=True,
        )
        return [json.loads(line) for line in log]


def cell_updates(launch: Launch) -> int:
    """In each turn, all 32 lanes count as updating all their rows for all their targets."""
    name = launch["kernel"]
    rows = re.search(r"_r(\d+)$", name)
    targets = 32 if name.startswith("bpbc") else 2 if "16x2" in name else 1
    return int(launch["turns"]) * 32 * int(rows[1]) * targets if rows else 0


def measure(binary: Path, workload: Workload, architecture: str, kernel: str) -> Figures:
    no_targets = replace(workload, targets=Path(os.devnull))
    self_test = launches(binary, no_targets, architecture, kernel)
    work = launches(binary, workload, architecture, kernel)[len(self_test) :]

    def total(memory: str, field: str) -> int:
        return sum(launch[memory][field] for launch in work)

    names = sorted({launch["kernel"] for launch in work if cell_updates(launch)})
    return Figures(
        ", ".join(f"`{name}`" for name in names),
        workload.cells() / sum(map(cell_updates, work)),
        total("global_loads", "cost") / total("global_loads", "requests"),
        total("global_loads", "least") / total("global_loads", "cost"),
        (total("shared", "cost") - total("shared", "least")) / max(total("shared", "least"), 1),
    )


def main() -> None:
    args = parser(__doc__).parse_args()
    missed = []

    def row(workload: Workload, architecture: str, kernel: str) -> list[str]:
        found = measure(args.binary, workload, architecture, kernel)
        if not LEAST_REAL_CELLS <= found.real_cells <= 1 or found.extra_passes > MOST_EXTRA_PASSES:
            missed.append(f"{workload.name} with {kernel} on {architecture}")
        loads = [f"{found.sectors_per_load:.1f}", f"{found.coalescing:.0%}"]
        names = [workload.name, architecture, found.kernels]
        return [*names, f"{found.real_cells:.1%}", *loads, f"{found.extra_passes:.1%}"]

    heading = ["real cells", "sectors a load", "coalescing", "bank conflicts"]
    with tempfile.TemporaryDirectory() as folder:
        rows = (
            row(workload, architecture, kernel)
            for workload in map(sampled, write_workloads(args.data, Path(folder)))
            for architecture, kernel in SETUPS
            if not (workload.matrix and kernel == "bpbc")
        )
        print_table(["workload", "posing as", "kernels", *heading], rows)
    if missed:
        sys.exit(f"past the limits: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
