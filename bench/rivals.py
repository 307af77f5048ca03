"""One job for each tool that a user would pick, beside that tool: whole process, one core.

Needs sassy (`cargo install sassy`, with `RUSTFLAGS=-Ctarget-cpu=native`), Debian's minimap2 and
ncbi-blast+, and PyPI's cutadapt and pywfa.
"""

import os
import random
import tempfile
from collections.abc import Iterator
from pathlib import Path

import sieve
from common import (
    Command,
    fastest,
    fastest_in_turns,
    machine,
    parser,
    print_table,
    read_records,
    run,
    write_fasta,
)
from similar import Similar, biwfa

# A job, its tool, and the seconds of that tool and of swsieve.
Row = tuple[str, str, float, float]

SIEVED = {
    "S2": "1,000 CRISPR guides in E. coli, 3 edits",
    "S3": "96 barcodes in nanopore reads, 4 edits",
    "S4": "100,000 reads placed on E. coli",
    "S5": "phage reads among 100,000 others",
}


def sieved(binary: Path, data: Path, folder: Path, runs: int) -> Iterator[Row]:
    for job in sieve.jobs(data, folder):
        if job.name in SIEVED and job.peer != "--prune off":
            commands = [job.rival(binary, "sassy", "auto"), job.swsieve(binary)]
            theirs, ours = fastest_in_turns(commands, runs)
            yield SIEVED[job.name], job.peer, theirs, ours


def trimmed(binary: Path, data: Path, folder: Path, runs: int) -> Iterator[Row]:
    reads = folder / "reads.fq.gz"
    reads.write_bytes((data / "reads/illumina_100k.fq.gz").read_bytes() * 10)
    job: Command = ["-a", "AGATCGGAAGAGC", "-o", folder / "trimmed.fq.gz", reads]
    commands: list[Command] = [["cutadapt", *job], [binary, "trim", "--threads", "1", *job]]
    theirs, ours = fastest_in_turns(commands, runs)
    yield "an adapter cut from a million reads, gzip in and out", "cutadapt", theirs, ours


def aligned(binary: Path, data: Path, folder: Path, runs: int) -> Iterator[Row]:
    [(_, genome)] = read_records(data / "genome/ecoli_536.fa.gz")
    similar = Similar(binary, genome, folder, runs)
    for rate in (0.05, 0.001):
        pairs = similar.pair(100_000, rate)
        theirs = min(biwfa(*pairs[0])[1] for _ in range(runs))
        ours = fastest(similar.align(pairs, "global"), runs)
        yield f"two sequences of 100 kb, {100 * rate:g}% apart", "BiWFA", theirs, ours


def searched(binary: Path, data: Path, folder: Path, runs: int) -> Iterator[Row]:
    proteins = list(read_records(data / "protein/uniprot_20k.fa.gz"))
    targets = write_fasta(folder / "proteins.fa", proteins)
    run(["makeblastdb", "-in", targets, "-dbtype", "prot"])
    queries = write_fasta(folder / "queries.fa", random.Random(1).sample(proteins, 50))
    blastp: Command = [
        "blastp",
        "-query",
        queries,
        "-db",
        targets,
        *"-evalue 1e-3 -outfmt 6".split(),
    ]
    options = "--device cpu --threads 1 --max-evalue 1e-3 --format blast6".split()
    commands: list[Command] = [blastp, [binary, "screen", "-q", queries, targets, *options]]
    theirs, ours = fastest_in_turns(commands, runs)
    yield "50 proteins in 20,000", "blastp", theirs, ours


def main() -> None:
    args = parser(__doc__).parse_args()
    print(machine())
    # cutadapt compresses on threads of its own.
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        parts = (sieved, trimmed, aligned, searched)
        rows = (
            row for part in parts for row in part(args.binary, args.data, Path(folder), args.runs)
        )
        print_table(
            ["job", "tool", "its seconds", "swsieve's", "swsieve is"],
            (
                [job, tool, f"{theirs:.3g}", f"{ours:.3g}", verdict(theirs / ours)]
                for job, tool, theirs, ours in rows
            ),
        )


def verdict(gain: float) -> str:
    return f"{gain:.2g}x as fast" if gain >= 1 else f"**{1 / gain:.2g}x as slow**"


if __name__ == "__main__":
    main()
