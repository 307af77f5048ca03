"""Times the jobs that the sieve is for, each beside its peer: whole process, one thread.

The table `peers` needs sassy (`cargo install sassy`, with `RUSTFLAGS=-Ctarget-cpu=native`) and
Debian's minimap2. Where no tool does the same job, the peer is swsieve with `--prune off`. The
table `waste` shows what `auto` costs where pruning cannot pay, and `guides` how it grows with the
queries.
"""

import random
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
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
    reverse_complement,
    write_fasta,
)
from workloads import write_workloads

WAYS = ("auto", "off")
GUIDES = "--max-edits 3 --overlapping"


@dataclass(frozen=True)
class Job:
    name: str
    queries: Path
    targets: Path
    options: str
    peer: str

    def swsieve(self, binary: Path, *more: str) -> Command:
        fixed = f"--device cpu --threads 1 {self.options}".split()
        return [binary, "screen", "-q", self.queries, self.targets, *fixed, *more]

    def rival(self, binary: Path, sassy: str, simd: str) -> Command:
        if self.peer == "sassy":
            edits = self.options.split()[1]
            return [sassy, "search", "-f", self.queries, "-k", edits, "-j1", "--v2", self.targets]
        if self.peer == "minimap2":
            return ["minimap2", "-t1", "-ax", "sr", self.targets, self.queries]
        return self.swsieve(binary, "--prune", "off", "--simd", simd)


def pieces(rng: random.Random, source: str, count: int, length: int) -> Iterator[str]:
    starts = (rng.randrange(len(source) - length) for _ in range(count))
    return (source[start : start + length] for start in starts)


def as_read(rng: random.Random, letters: str) -> str:
    """On either strand, with an error at 1% of its letters. One error in five is a gap."""
    bases = list(reverse_complement(letters) if rng.random() < 0.5 else letters)
    for at in (at for at in range(len(bases)) if rng.random() < 0.01):
        other = rng.choice("ACGT".replace(bases[at], ""))
        bases[at] = rng.choices([other, "", bases[at] + other], [8, 1, 1])[0]
    return "".join(bases)


def write_fastq(path: Path, reads: list[str]) -> Path:
    path.write_text("".join(f"@{n}\n{read}\n+\n{'I' * len(read)}\n" for n, read in numbered(reads)))
    return path


def jobs(data: Path, folder: Path) -> Iterator[Job]:
    rng = random.Random(4)

    def letters(name: str) -> list[str]:
        return [sequence for _, sequence in read_records(data / name)]

    def fasta(name: str, sequences: Iterator[str] | list[str]) -> Path:
        return write_fasta(folder / f"{name}.fa", numbered(sequences))

    (coli,), (phage,) = letters("genome/ecoli_536.fa.gz"), letters("genome/lambda.fa.gz")
    genome = fasta("coli", [coli])
    large = fasta("large", [coli, random_dna(rng, 45_000_000)])
    yield Job("S1", fasta("64", pieces(rng, coli, 64, 23)), large, GUIDES, "sassy")
    yield Job("S2", fasta("1000", pieces(rng, coli, 1000, 23)), genome, GUIDES, "sassy")

    barcodes = letters("reads/nanopore_barcodes12.fa") + [random_dna(rng, 24) for _ in range(84)]
    nanopore = fasta("nanopore", letters("reads/nanopore_barcoded.fq.gz") * 8)
    yield Job("S3", fasta("96", barcodes), nanopore, "--max-edits 4 --overlapping", "sassy")

    reads = [as_read(rng, piece) for piece in pieces(rng, coli, 100_000, 150)]
    reads[::5] = (random_dna(rng, 150) for _ in reads[::5])
    placing = "--stream queries --min-fraction 0.8 --format sam"
    yield Job("S4", write_fastq(folder / "150.fq", reads), genome, placing, "minimap2")

    reads = [read.replace(".", "N") for read in letters("reads/illumina_100k.fq.gz")]
    reads[::100] = (as_read(rng, piece) for piece in pieces(rng, phage, len(reads) // 100, 100))
    mixed, cleaning = folder / "100.fq", "--stream queries --min-score 60 --min-identity 0.9"
    for peer in ("--prune off", "minimap2"):
        yield Job("S5", write_fastq(mixed, reads), fasta("phage", [phage]), cleaning, peer)

    proteins = letters("protein/uniprot_20k.fa.gz")
    sources = rng.sample([protein for protein in proteins if len(protein) > 12], 1000)
    peptides = fasta("peptides", (next(pieces(rng, source, 1, 12)) for source in sources))
    matching = "--mode infix --min-fraction 0.8"
    yield Job("S6", peptides, fasta("proteins", proteins), matching, "--prune off")


def hopeless(data: Path, folder: Path, binary: Path) -> Iterator[tuple[str, list[Command]]]:
    for workload in write_workloads(data, folder):
        yield workload.name, [workload.swsieve(binary, prune=way) for way in WAYS]
    rng = random.Random(5)
    for name, unit in (("poly-A", "A"), ("a tandem repeat", "ACGGT")):
        repeat = unit * (10_000_000 // len(unit))
        # Half of each guide is the repeat's, so every place is a seed and none is a hit.
        guides = (half + random_dna(rng, 11) for half in pieces(rng, repeat, 64, 12))
        queries = write_fasta(folder / "halves.fa", numbered(guides))
        job = Job("", queries, write_fasta(folder / "repeat.fa", [(name, repeat)]), GUIDES, "")
        yield f"64 guides in 10 Mb of {name}", [job.swsieve(binary, "--prune", way) for way in WAYS]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--table", choices=("peers", "waste", "guides"), help="only this one")
    options.add_argument("--only", default="", help="only the rows with this in their first column")
    options.add_argument("--sassy", default="sassy", help="its binary")
    options.add_argument("--simd", default="auto", help="for swsieve")
    args = options.parse_args()
    print(machine())

    def peer_row(job: Job) -> list[str]:
        ours = job.swsieve(args.binary, "--simd", args.simd)
        own, peer = fastest_in_turns(
            [ours, job.rival(args.binary, args.sassy, args.simd)], args.runs
        )
        figures = [f"{peer:.2f}", f"{own:.3f}", f"{peer / own:.1f}x", f"{peak_megabytes(ours):.0f}"]
        return [job.name, job.peer, *figures]

    def waste_row(name: str, commands: list[Command]) -> list[str]:
        auto, off = fastest_in_turns(commands, args.runs)
        return [name, f"{off:.3f}", f"{auto:.3f}", f"{auto / off - 1:+.0%}"]

    def guide_row(count: int, folder: Path) -> list[str]:
        ((_, coli),) = read_records(args.data / "genome/ecoli_536.fa.gz")
        guides = write_fasta(
            folder / "guides.fa", numbered(pieces(random.Random(6), coli, count, 23))
        )
        genome = write_fasta(folder / "coli.fa", [("coli", coli)])
        command = Job("", guides, genome, GUIDES, "").swsieve(args.binary)
        return [
            f"{count:,}",
            f"{fastest(command, args.runs):.3f}",
            f"{peak_megabytes(command):.0f}",
        ]

    with tempfile.TemporaryDirectory() as place:
        folder = Path(place)
        if args.table in (None, "peers"):
            rows = (peer_row(job) for job in jobs(args.data, folder) if args.only in job.name)
            print_table(["job", "peer", "peer s", "swsieve s", "ratio", "MB"], rows)
        if args.table in (None, "waste"):
            runs = hopeless(args.data, folder, args.binary)
            rows = (waste_row(name, commands) for name, commands in runs if args.only in name)
            print_table(["run", "off s", "auto s", "auto adds"], rows)
        if args.table in (None, "guides"):
            rows = (guide_row(count, folder) for count in (1000, 10_000, 100_000))
            print_table(["guides", "s", "MB"], rows)


if __name__ == "__main__":
    main()
