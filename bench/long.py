"""Long pairs, many short ones and the workloads of three papers, whole process.

Fails if a result is wrong or a target is missed. Needs Debian's `ssw-align` and `time`, and PyPI's
`pywfa`.
"""

import csv
import random
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from common import (
    Command,
    fastest,
    machine,
    numbered,
    parser,
    peak_megabytes,
    print_table,
    random_dna,
    read_records,
    require,
    run,
    write_fasta,
)
from similar import Pairs, Similar, diverged

PARTS = ("biwfa", "pruning", "lengths", "genome", "pairs", "papers")
RATES = [0.001, 0.01, 0.05, 0.1]
# A paper's workload is repeated to this many cells, so that starting the process hardly counts.
PAPER_CELLS = 1 << 30


@dataclass
class Bench:
    binary: Path
    data: Path
    folder: Path
    runs: int

    def align(self, files: list[Path], *options: str, threads: int = 1) -> Command:
        return [
            self.binary,
            "align",
            *files,
            *f"--device cpu --threads {threads}".split(),
            *options,
        ]

    def files(self, pairs: Pairs) -> list[Path]:
        sides = zip(("queries.fa", "targets.fa"), zip(*pairs, strict=True), strict=True)
        return [write_fasta(self.folder / name, numbered(side)) for name, side in sides]

    def long_pair(
        self, name: str, files: list[Path], most_mb: int
    ) -> tuple[dict[str, str], list[str]]:
        """The hit, and a row of figures."""
        hits = []
        for threads in (1, 2):
            run(self.align(files, threads=threads), self.folder / "hit.tsv")
            hits.append((self.folder / "hit.tsv").read_text().splitlines())
        require(hits[0] == hits[1], f"{name}: one thread and two give different hits")
        megabytes = max(peak_megabytes(self.align(files, threads=n)) for n in (1, 2))
        require(megabytes < most_mb, f"{name}: {megabytes:.0f} MB is not under {most_mb} MB")
        commands = [
            self.align(files, "--no-traceback"),
            self.align(files),
            self.align(files, threads=2),
        ]
        times = [f"{fastest(command, self.runs) * 1e3:,.0f}" for command in commands]
        hit = next(csv.DictReader(hits[0], delimiter="\t"))
        return hit, [name, f"{int(hit['score']):,}", *times, f"{megabytes:.0f}"]

    def mitochondria(self) -> list[Path]:
        return [self.data / "long/MT-human.fa", self.data / "long/MT-orang.fa"]

    def long_pairs(self) -> Iterator[list[str]]:
        hit, row = self.long_pair("human and orangutan mitochondria", self.mitochondria(), 50)
        require(hit["score"] == "20288", f"the mitochondria score {hit['score']}, not 20288")
        yield row

        titin = self.data / "long/titin_human.fa"
        hit, row = self.long_pair("titin and itself", [titin, titin], 50)
        lines = (self.data / "matrices/BLOSUM62").read_text().splitlines()
        heading, *rows = (line.split() for line in lines if line.strip() and line[0] != "#")
        own_score = {row[0]: int(row[1 + heading.index(row[0])]) for row in rows}
        _, letters = next(read_records(titin))
        expected = (str(sum(own_score[letter] for letter in letters)), f"{len(letters)}=")
        require((hit["score"], hit["cigar"]) == expected, f"titin should give {expected}")
        yield row

        rng = random.Random(4)
        letters = random_dna(rng, 100_000)
        files = self.files([(letters, diverged(rng, letters, 0.1))])
        hit, row = self.long_pair("100 kb and a copy at 90% identity", files, 256)
        aligned = int(hit["query_end"]) - int(hit["query_start"])
        require(aligned > 99_900, f"only {aligned} letters of the 100 kb were aligned")
        yield row

    def against_ssw(self) -> str:
        query, target = self.mitochondria()
        # SSW's gap opening includes the first letter's extension.
        ssw = fastest(["ssw-align", *"-c -m 2 -x 3 -o 7 -e 2".split(), target, query], self.runs)
        ratio = ssw / fastest(self.align([query, target]), self.runs)
        require(ratio >= 3, f"the mitochondria are only {ratio:.1f} times as fast as ssw-align")
        return f"`ssw-align -c` takes {ssw * 1e3:.0f} ms on the mitochondria, {ratio:.1f}x as long."

    def many_pairs(self) -> Iterator[list[str]]:
        rng = random.Random(6)
        shapes = {
            "40": [40] * 10_000,
            "150": [150] * 2_000,
            "400": [400] * 500,
            "20 to 4,000, log-uniform": [int(20 * 200 ** rng.random()) for _ in range(100)],
        }
        for name, lengths in shapes.items():
            queries = [random_dna(rng, length) for length in lengths]
            pairs = [(query, diverged(rng, query, 0.1)) for query in queries] * 10
            files = self.files(pairs)
            commands = self.align(files, "--no-traceback"), self.align(files)
            yield [name, *(f"{len(pairs) / fastest(c, self.runs):,.0f}" for c in commands)]

    def paper(self, name: str, pairs: Pairs, *options: str) -> list[str]:
        seconds = fastest(self.align(self.files(pairs), *options), self.runs)
        return [name, f"{seconds / len(pairs) * 1e3:.3g}"]

    def papers(self) -> Iterator[list[str]]:
        rng = random.Random(5)

        def random_pairs(rows: int, columns: int) -> Pairs:
            count = PAPER_CELLS // (rows * columns)
            return [(random_dna(rng, rows), random_dna(rng, columns)) for _ in range(count)]

        linear = "--match 2 --mismatch 1 --gap-open 0 --gap-extend 1".split()
        yield self.paper("Hashimoto, 1,024 x 262,144", random_pairs(1024, 262_144), *linear)
        for length in (1024, 2048, 4096, 8192, 16384):
            pairs = random_pairs(length, length)
            yield self.paper(f"Zou, {length:,}, random", pairs)
            related = [(query, diverged(rng, query, 0.1)) for query, _ in pairs]
            yield self.paper(f"Zou, {length:,}, 90% identity", related)
        proteins = read_records(self.data / "protein/uniprot_20k.fa.gz")
        cut = [letters[:1024] for _, letters in proteins if len(letters) >= 1024]
        pairs = [(rng.choice(cut), rng.choice(cut)) for _ in range(PAPER_CELLS >> 20)]
        yield self.paper("Faes, 1,024 x 1,024 protein", pairs, "--no-traceback")


def print_pairs(bench: Bench) -> None:
    times = ["score only, ms", "with traceback, ms", "on two threads, ms"]
    print_table(["pair", "score", *times, "MB"], bench.long_pairs())
    print(f"\n{bench.against_ssw()}")
    heading = ["bases, 90% identity", "pairs a second, score only", "with traceback"]
    print_table(heading, bench.many_pairs())


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    args = options.parse_args()
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(args.binary, args.data, Path(folder), args.runs)
        _, genome = next(read_records(args.data / "genome/ecoli_536.fa.gz"))
        similar = Similar(args.binary, genome, Path(folder), args.runs)
        if "biwfa" in args.parts:
            heading = ["pair", "score", "BiWFA, ms", "swsieve, ms", "gain"]
            print_table(heading, similar.beside_biwfa())
        if "pruning" in args.parts:
            heading = ["pair", "mode", "`--prune off`, ms a pair", "`auto`", "gain"]
            print_table(heading, similar.beside_full_matrix())
        if "lengths" in args.parts:
            print_table(["bases", *(f"{r:.1%}, ms" for r in RATES)], similar.by_length(RATES))
        if "genome" in args.parts:
            print_table(["E. coli, two threads", "seconds", "MB"], similar.whole_genome())
        if "pairs" in args.parts:
            print_pairs(bench)
        if "papers" in args.parts:
            print_table(["workload, one thread", "ms a pair"], bench.papers())
        require(not similar.missed, "\n".join(similar.missed))


if __name__ == "__main__":
    main()
