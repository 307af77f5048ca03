"""Looks for runs on which swsieve is slow or large. All are whole processes, on one thread.

The table `shapes` varies one thing at a time, on random DNA. It gives GCUPS, with traceback, for
each kernel by name. The table `growth` has runs whose cost should follow
their answer and not their pairs. It gives time and peak memory, then both again with ten times
as much of one input.
"""

import random
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from common import (
    Command,
    fastest,
    fastest_in_turns,
    machine,
    numbered,
    parser,
    peak_megabytes,
    print_table,
    random_dna,
    read_records,
    write_fasta,
)
from workloads import Workload

KERNELS = ("wordwise", "bpbc")


@dataclass(frozen=True)
class Shape:
    query_length: int = 30
    queries: int = 10
    target_length: int = 150
    min_score: int = 40
    hit_rate: float = 0.001
    cells: float = 4e9


def shapes() -> Iterator[tuple[str, Shape]]:
    usual = Shape()
    for length in (10, 100, 1000, 10_000, 35_000):
        queries, least = max(1, 300 // length), min(2 * length, 50)
        shape = Shape(length, queries, 1000, least, cells=max(4e9, 3e5 * length))
        yield f"query length {length:,}", shape
    for length in (1000, 5000):
        shape = Shape(length, 1, 5_000_000, 50, cells=1)
        yield f"query length {length:,}, one target of 5,000,000", shape
    for length in (20, 200, 2000, 20_000, 1_000_000, 10_000_000, 100_000_000):
        yield f"target length {length:,}", replace(usual, target_length=length)
    for count in (1, 10, 100, 1000, 10_000):
        yield f"queries: {count:,}", replace(usual, queries=count, cells=min(4e9, 1e9 * count))
    for least in (15, 20, 30, 60):
        yield f"min_score {least}", replace(usual, min_score=least)
    for rate in (0.01, 0.1, 1.0):
        yield f"{rate:.0%} of targets hit", replace(usual, hit_rate=rate)
    yield "ten times the targets", replace(usual, cells=10 * usual.cells)


def write(shape: Shape, folder: Path) -> tuple[Workload, int]:
    rng = random.Random(3)
    queries = [random_dna(rng, shape.query_length) for _ in range(shape.queries)]
    cells_a_target = shape.query_length * shape.queries * shape.target_length
    count = max(1, round(shape.cells / cells_a_target))

    def target() -> str:
        planted = rng.choice(queries) if rng.random() < shape.hit_rate else ""
        return (planted + random_dna(rng, shape.target_length))[: shape.target_length]

    query_file = write_fasta(folder / "queries.fa", numbered(queries))
    target_file = write_fasta(folder / "targets.fa", numbered(target() for _ in range(count)))
    return Workload("", query_file, target_file, shape.min_score), count * cells_a_target


Sequences = tuple[list[str], list[str]]


@dataclass(frozen=True)
class Growth:
    name: str
    options: str
    grows: str
    # Queries and targets, with so many times as much of what grows.
    inputs: Callable[[int], Sequences]


def growths(data: Path) -> list[Growth]:
    def dna(count: int, length: int, seed: int) -> list[str]:
        rng = random.Random(seed)
        return [random_dna(rng, length) for _ in range(count)]

    def many_pairs(times: int) -> Sequences:
        return dna(10_000, 20, 1), dna(1000 * times, 100, 2)

    def many_queries(times: int) -> Sequences:
        return dna(1_000_000 * times, 20, 1), dna(1, 100, 2)

    def primers(times: int) -> Sequences:
        queries, genome = (
            [letters for _, letters in read_records(data / "genome" / name)]
            for name in ("16s_primers.fa", "ecoli_536.fa.gz")
        )
        return queries, genome * times

    def long_query(times: int) -> Sequences:
        """One read in a hundred comes from the query, with a gap to trace back."""
        (query,), reads = dna(1, 70_000 * times, 1), dna(1000, 100, 2)
        for index in range(0, len(reads), 100):
            start = index * len(query) // len(reads)
            reads[index] = query[start : start + 50] + query[start + 52 : start + 102]
        return [query], reads

    def barcoded(times: int) -> Sequences:
        barcodes, reads = dna(96, 20, 1), dna(10_000 * times, 130, 2)
        return barcodes, [barcodes[index % 96] + read for index, read in enumerate(reads)]

    def repeat(times: int) -> Sequences:
        return ["A" * 20], ["A" * 100_000 * times]

    pairs = "10,000 queries of 20 x 1,000 reads of 100"
    barcodes = "96 barcodes of 20 x 10,000 reads of 150 that have one"
    steep = "--all-hits --min-score 2 --match 10000 --gap-extend 1"
    return [
        Growth(pairs, "--min-score 30 --prune off", "reads", many_pairs),
        Growth(pairs, "--min-score 30 --prune off --best", "reads", many_pairs),
        Growth(pairs, "--min-score 30", "reads", many_pairs),
        Growth(pairs, "--min-score 30 --best", "reads", many_pairs),
        Growth(pairs, "--top 5", "reads", many_pairs),
        Growth(barcodes, "--max-edits 2 --best", "reads", barcoded),
        Growth(barcodes, "--max-edits 2 --best --exact-end 3", "reads", barcoded),
        Growth("a million queries of 20 x one read", "--top 1", "queries", many_queries),
        Growth("16S primers x E. coli", "--all-hits --top 10", "genomes", primers),
        Growth("a query of 70 kb x 1,000 reads", "--min-score 50", "query length", long_query),
        Growth("A x 20 in A x 100,000", steep, "target length", repeat),
    ]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--table", choices=("shapes", "growth"), help="only this one")
    options.add_argument("--only", default="", help="only the rows with this in their first column")
    args = options.parse_args()
    print(machine())

    def shape_row(name: str, shape: Shape, folder: Path) -> list[str]:
        workload, cells = write(shape, folder)
        commands = [workload.swsieve(args.binary, "--kernel", kernel) for kernel in KERNELS]
        speeds = [cells / 1e9 / seconds for seconds in fastest_in_turns(commands, args.runs)]
        return [name, *(f"{speed:.0f}" for speed in speeds)]

    def growth_row(name: str, growth: Growth, folder: Path) -> list[str]:
        row = [name, growth.grows]
        for times in (1, 10):
            queries, targets = (
                write_fasta(folder / file, numbered(side))
                for file, side in zip(("q.fa", "t.fa"), growth.inputs(times), strict=True)
            )
            flags = f"--device cpu --threads 1 {growth.options}".split()
            command: Command = [args.binary, "screen", "-q", queries, targets, *flags]
            row += [f"{fastest(command, args.runs):.2f}", f"{peak_megabytes(command):.0f}"]
        return row

    with tempfile.TemporaryDirectory() as place:
        folder = Path(place)
        if args.table != "growth":
            rows = (shape_row(name, s, folder) for name, s in shapes() if args.only in name)
            print_table(["shape", *KERNELS], rows)
        if args.table != "shapes":
            named = ((f"{g.name}, `{g.options}`", g) for g in growths(args.data))
            rows = (growth_row(name, g, folder) for name, g in named if args.only in name)
            print_table(["run", "what grows", "s", "MB", "s at 10x", "MB at 10x"], rows)


if __name__ == "__main__":
    main()
