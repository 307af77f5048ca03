"""Threads, traceback, compression, long targets and start-up, each as a ratio within one run.

Needs Debian's `ssw-align` and `time`.
"""

import gzip
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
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
    run,
    write_fasta,
)
from workloads import Workload, write_workloads

Figure = tuple[str, str]
PRIMER = "AGAGTTTGATCCTGGCTCAG"
GIGABASE = """
import random, sys
block = random.Random(1).randbytes(10**7).translate(b"ACGT" * 64)
sys.stdout.buffer.writelines([b">one\\n", *[block] * 100])
"""


class Scaling:
    def __init__(self, binary: Path, data: Path, folder: Path, runs: int) -> None:
        self.binary, self.data, self.folder, self.runs = binary, data, folder, runs
        self.workloads = {workload.name: workload for workload in write_workloads(data, folder)}

    def time(self, workload: Workload, *options: str, threads: int = 1) -> float:
        return fastest(workload.swsieve(self.binary, *options, threads=threads), self.runs)

    def threads(self) -> Iterator[Figure]:
        for name in ("W2", "W3"):
            screen = self.workloads[name].swsieve
            commands = [screen(self.binary, "--no-traceback", threads=n) for n in (1, 2)]
            one, two = fastest_in_turns(commands, self.runs * (1 if name == "W2" else 10))
            yield f"{name}, two threads over one", f"{one / two:.2f}x"

    def traceback(self) -> Iterator[Figure]:
        for name, runs in [("W2", self.runs), ("W3", 10 * self.runs)]:
            command = self.workloads[name].swsieve(self.binary)
            traced, scored = fastest_in_turns([command, [*command, "--no-traceback"]], runs)
            yield f"{name}, traceback adds", f"{traced / scored - 1:.0%}"

        rng = random.Random(2)
        adapter = random_dna(rng, 34)
        cuts = (rng.randrange(117) for _ in range(100_000))
        reads = (random_dna(rng, cut) + adapter + random_dna(rng, 116 - cut) for cut in cuts)
        query = write_fasta(self.folder / "adapter.fa", [("adapter", adapter)])
        hits = Workload("", query, write_fasta(self.folder / "hits.fa", numbered(reads)), 30)
        # ssw-align reads its target file again for each query, so the reads are the targets.
        ssw: Command = ["ssw-align", *"-c -m 2 -x 3 -o 7 -e 2".split(), hits.targets, query]
        ratio = fastest(ssw, 2) / self.time(hits)
        yield "100,000 reads that all hit, over `ssw-align -c`", f"{ratio:.1f}x"

    def compression(self) -> Iterator[Figure]:
        packed = (self.data / "reads/nanopore_barcoded.fq.gz").read_bytes() * 8
        zipped, plain = self.folder / "reads.fq.gz", self.folder / "reads.fq"
        zipped.write_bytes(packed)
        plain.write_bytes(gzip.decompress(packed))
        barcodes = self.workloads["W3"].queries
        # A query that cannot reach the threshold leaves little but the reading.
        nothing = write_fasta(self.folder / "nothing.fa", [("a", "A")])
        reading = self.time(Workload("", nothing, zipped, 30))
        scoring = self.time(Workload("", barcodes, plain, 30))
        both = self.time(Workload("", barcodes, zipped, 30), threads=2)
        figures = f"{both * 1e3:.0f} ms ({reading * 1e3:.0f} ms, {scoring * 1e3:.0f} ms)"
        yield "W3 as gzipped FASTQ on two threads (decompression alone, scoring alone)", figures

    def long_targets(self) -> Iterator[Figure]:
        genome = self.folder / "genome.fa"
        genome.write_bytes(gzip.decompress((self.data / "genome/ecoli_536.fa.gz").read_bytes()))
        sites = Workload("", self.data / "genome/16s_primers.fa", genome, 0)
        every: Command = [
            self.binary,
            *"screen --device cpu --prune off --threads 1 --all-hits".split(),
        ]
        seconds = fastest([*every, "--min-fraction", "1", "-q", sites.queries, genome], self.runs)
        w3 = self.workloads["W3"]
        speed, usual = 2 * sites.cells() / seconds, w3.cells() / self.time(w3, "--no-traceback")
        yield "Every primer site in E. coli, GCUPS over W3's", f"{speed / usual:.2f}x"

        primer = write_fasta(self.folder / "primer.fa", [("primer", PRIMER)])
        search: Command = [*every, "--min-score", "30", "-q", primer]
        with subprocess.Popen([sys.executable, "-c", GIGABASE], stdout=subprocess.PIPE) as source:
            assert source.stdout
            megabytes = peak_megabytes([*search, "-"], source.stdout.fileno())
        yield "One 1 Gb record on standard input, peak memory", f"{megabytes:.0f} MB"

        times = []
        for copies in (100_000, 1_000_000):
            repeat = write_fasta(self.folder / "repeat.fa", [("repeat", PRIMER * copies)])
            out = self.folder / "repeat.tsv"
            times.append(min(run([*search, repeat], out) for _ in range(2)))
            if (hits := out.read_bytes().count(b"\n") - 1) != copies:
                raise SystemExit(f"{copies} tandem copies gave {hits} hits")
        yield "100,000 and 1,000,000 tandem copies", f"{times[0]:.2f} s and {times[1]:.2f} s"

    def start_up(self) -> Iterator[Figure]:
        pair = write_fasta(self.folder / "pair.fa", [("primer", PRIMER)])
        seconds = fastest([self.binary, "align", pair, pair], 20)
        yield "One pair, whole process", f"{seconds * 1e3:.1f} ms"


def main() -> None:
    parts = ["threads", "traceback", "compression", "long_targets", "start_up"]
    options = parser(__doc__)
    options.add_argument("--only", choices=parts, action="append")
    args = options.parse_args()
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        scaling = Scaling(args.binary, args.data, Path(folder), args.runs)
        figures = (figure for part in args.only or parts for figure in getattr(scaling, part)())
        print_table(["what", "measured"], figures)


if __name__ == "__main__":
    main()
