"""Times the four workloads beside parasail_aligner, whole process, on one thread.

Each stands beside the limit of its kernel, which the example `issue_limit` measures in turns with
it. Needs Debian's `parasail` and `time`, and cargo.
"""

import csv
import dataclasses
import subprocess
import tempfile
from pathlib import Path

from chart import write_chart
from common import ROOT, fastest, machine, parser, peak_megabytes, print_table, run
from workloads import Workload, write_workloads

# In swsieve an N in a target matches nothing; parasail needs that spelled out.
DNA_MATRIX = "  A C G T N *\n" + "".join(
    f"{row} {' '.join('2' if row == column and row in 'ACGT' else '-3' for column in 'ACGTN*')}\n"
    for row in "ACGTN*"
)


def check_scores(workload: Workload, binary: Path, folder: Path) -> int:
    """Compares the score of every pair, and gives how many there are."""
    ours, theirs, matrix = folder / "ours.tsv", folder / "theirs.csv", folder / "dna.matrix"
    matrix.write_text(DNA_MATRIX)
    run(workload.parasail(theirs, matrix))
    with theirs.open() as lines:
        expected = {(row[0], row[1]): int(row[4]) for row in csv.reader(lines)}
    for least in (1, workload.min_score):
        run(dataclasses.replace(workload, min_score=least).swsieve(binary, "--no-traceback"), ours)
        with ours.open() as lines:
            rows = csv.DictReader(lines, delimiter="\t")
            found = {(r["query_index"], r["target_index"]): int(r["score"]) for r in rows}
        if found != {pair: score for pair, score in expected.items() if score >= least}:
            raise SystemExit(f"{workload.name}: scores of {least} or more differ from parasail's")
    return len(expected)


def kernel_table() -> list[list[str]]:
    """The rows that the example `issue_limit` prints."""
    command = "cargo run --quiet --release --package swsieve-kernels --example issue_limit".split()
    printed = subprocess.check_output(command, cwd=ROOT, text=True)
    return [line.strip("| ").split(" | ") for line in printed.splitlines()[2:]]


def limit(workload: Workload, tables: list[list[list[str]]]) -> float:
    """The highest that was measured for its kernel, in the widest vectors, which come first."""
    kernel = "8 bits, two" if workload.matrix else "8 bits, one gap score"
    return max(next(float(row[2]) for row in table if kernel in row[0]) for table in tables)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--check", action="store_true", help="compare every score instead")
    options.add_argument("--chart", type=Path, help="write the speeds as an SVG chart")
    args = options.parse_args()
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        workloads = write_workloads(args.data, folder)
        if args.check:
            counts = ((w.name, check_scores(w, args.binary, folder)) for w in workloads)
            return print_table(["workload", "scores equal to parasail's"], counts)

        rows, speeds, tables = [], {}, [kernel_table()]
        for workload in workloads:
            giga_cells = workload.cells() / 1e9
            command = workload.swsieve(args.binary, "--no-traceback")
            peer = giga_cells / fastest(workload.parasail(folder / "out.csv"), min(args.runs, 2))
            ours = giga_cells / fastest(command, args.runs)
            avx2 = giga_cells / fastest([*command, "--simd", "avx2"], args.runs)
            tables.append(kernel_table())
            speeds[workload.name] = {"swsieve": ours, "swsieve, AVX2": avx2, "parasail": peer}
            figures = [f"{peer:.1f}", f"{ours:.0f}", f"{ours / peer:.1f}x"]
            figures += [f"{limit(workload, tables):.0f}"]
            figures += [f"{avx2:.0f}", f"{avx2 / peer:.1f}x", f"{peak_megabytes(command):.0f}"]
            rows.append([workload.name, *figures])
        heading = ["parasail GCUPS", "swsieve GCUPS", "ratio", "its kernel's limit"]
        print_table(["workload", *heading, "AVX2 GCUPS", "ratio", "MB"], rows)
        fastest_rows = (
            max(own, key=lambda row: float(row[2])) for own in zip(*tables, strict=True)
        )
        heading = ["instructions a vector of cells", "limit, GCUPS", "GCUPS", "share"]
        print_table(["kernel", *heading], fastest_rows)
        if args.chart:
            write_chart(args.chart, speeds, "billions of cells a second, one thread")


if __name__ == "__main__":
    main()
