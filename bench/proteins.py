"""Translated search, masking and --self: beside NCBI's programs, and their speed and memory.

Needs BLAST+ (Debian: ncbi-blast+). Fails if a result differs from NCBI's by more than the docs say.
"""

import json
import random
import re
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from common import (
    Command,
    fastest_in_turns,
    machine,
    output,
    parser,
    peak_megabytes,
    print_table,
    random_dna,
    read_records,
    require,
    write_fasta,
)

Row = tuple[str, str]

EF_TU_START = "MSKEKFERTKPHVNVGTIGHVDHGKT"
EF_TU_LENGTH = 394
PLAIN_BLAST = ["-comp_based_stats", "0", "-seg", "no", "-outfmt", "6"]
# DUST's result for a base depends on no more than this many on either side.
DUST_REACH = 64


@dataclass
class Bench:
    binary: Path
    data: Path
    folder: Path
    runs: int

    def unzipped(self, name: str) -> Path:
        return write_fasta(self.folder / Path(name).stem, read_records(self.data / name))

    def screen(self, *words: str | Path) -> Command:
        return [self.binary, "screen", "--device", "cpu", "--threads", "1", *words]

    def ef_tu(self, genome: Path) -> Path:
        """The protein, translated from the gene that starts as it does."""
        search = self.screen("-q", f"seq:{EF_TU_START}", genome, "--translate", "targets")
        hit = json.loads(
            output([*search, "--strand", "forward", "--top", "1", "--format", "jsonl"])
        )
        [(_, bases)] = read_records(genome)
        gene = f"seq:{bases[hit['target_start'] :][: 3 * EF_TU_LENGTH]}"
        options = ["--translate", "queries", "--strand", "forward", "--mode", "infix"]
        shown = output(
            [self.binary, "align", gene, "seq:" + "X" * 400, *options, "--format=pretty"]
        )
        protein = "".join(re.findall(r"^query +\d+ (\S+)", shown, re.M))
        return write_fasta(self.folder / "ef_tu.fa", [("EF-Tu", protein)])

    def masked(self, records: list[tuple[str, str]]) -> Iterator[set[int]]:
        """The letters of each record that do not match themselves."""
        path = write_fasta(self.folder / "masked.fa", records)
        options = ["--mask", "low_complexity", "--mode", "global", "--gap-open", "10000"]
        lines = output([self.binary, "align", path, path, *options, "--columns", "cigar"])
        for cigar in lines.split()[1:]:
            columns = "".join(op * int(count) for count, op in re.findall(r"(\d+)(\D)", cigar))
            yield {match.start() for match in re.finditer("X", columns)}


def masked_by(program: str, path: Path) -> Iterator[set[int]]:
    for record in output([program, "-in", path]).split(">")[1:]:
        stretches = re.findall(r"^(\d+) - (\d+)$", record, re.M)
        yield {at for first, last in stretches for at in range(int(first), int(last) + 1)}


def agreement(name: str, ours: list[set[int]], theirs: list[set[int]]) -> Row:
    both = sum(len(a & b) for a, b in zip(ours, theirs, strict=True))
    either = sum(len(a | b) for a, b in zip(ours, theirs, strict=True))
    require(both >= 0.95 * either, f"{name}: {both} of {either}")
    return f"{name}: letters that both mask, of those that either does", f"{both:,} of {either:,}"


def masks(bench: Bench) -> Iterator[Row]:
    proteins = bench.unzipped("protein/uniprot_20k.fa.gz")
    records, theirs = list(read_records(proteins)), list(masked_by("segmasker", proteins))
    # An X shows no difference when it is masked.
    known = [{at for at in own if r[1][at] != "X"} for own, r in zip(theirs, records, strict=True)]
    yield agreement("SEG and segmasker, 20,000 proteins", list(bench.masked(records)), known)

    genome, step = bench.unzipped("genome/ecoli_536.fa.gz"), 1000
    [(_, bases)] = read_records(genome)
    starts = [max(0, start - DUST_REACH) for start in range(0, len(bases), step)]
    pieces = bench.masked([("piece", bases[start:][: step + 2 * DUST_REACH]) for start in starts])
    ours = {start + at for start, own in zip(starts, pieces, strict=True) for at in own}
    yield agreement("DUST and dustmasker, E. coli", [ours], list(masked_by("dustmasker", genome)))


def compare_sites(name: str, ours: Command, theirs: Command) -> Row:
    """BLAST's sites down to an E-value of 1e-10, each with the one of ours that it overlaps."""

    def rows(command: Command) -> list[list[str]]:
        return [line.split("\t") for line in output(command).splitlines()]

    found = {(row[1], *row[6:10]): row for row in rows([*ours, "--format", "blast6"])}
    wanted = rows([*theirs, *PLAIN_BLAST, "-evalue", "1e-10"])
    same = [(found[key], row) for row in wanted if (key := (row[1], *row[6:10])) in found]
    require(bool(same) and same[0][1] is wanted[0], f"{name}: the best site differs")
    ratios = [float(a[10]) / float(b[10]) for a, b in same if float(b[10]) > 0]
    require(all(0.1 <= ratio <= 10 for ratio in ratios), f"{name}: E-values in ratios {ratios}")
    spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
    return (
        name,
        f"{len(same)} of {len(wanted)} at the same coordinates; E-values {spread} of theirs",
    )


def sites(bench: Bench) -> Iterator[Row]:
    genome = bench.unzipped("genome/ecoli_536.fa.gz")
    protein, options = bench.ef_tu(genome), ["--all-hits", "--max-evalue", "1e-8"]
    output(["makeblastdb", "-in", genome, "-dbtype", "nucl"])
    ours = bench.screen("-q", protein, genome, "--translate", "targets", *options)
    theirs: Command = ["tblastn", "-query", protein, "-db", genome]
    yield compare_sites("tblastn's sites of EF-Tu in E. coli", ours, theirs)

    proteins, [(_, bases)] = bench.unzipped("protein/uniprot_20k.fa.gz"), read_records(genome)
    first, last = sorted(map(int, output([*theirs, *PLAIN_BLAST]).split("\t")[8:10]))
    gene = write_fasta(bench.folder / "gene.fa", [("gene", bases[first - 51 : last + 50])])
    output(["makeblastdb", "-in", proteins, "-dbtype", "prot"])
    ours = bench.screen("-q", gene, proteins, "--translate", "queries", *options)
    theirs = ["blastx", "-query", gene, "-db", proteins]
    yield compare_sites("blastx's sites of its gene in 20,000 proteins", ours, theirs)


def letters(path: Path) -> int:
    return sum(len(sequence) for _, sequence in read_records(path))


def speed(bench: Bench) -> Iterator[Row]:
    queries, proteins = (
        bench.data / "protein/queries10.fa",
        bench.unzipped("protein/uniprot_20k.fa.gz"),
    )
    genome = bench.unzipped("genome/ecoli_536.fa.gz")
    [(_, bases)] = read_records(genome)
    reads = write_fasta(
        bench.folder / "reads.fa", ((str(i), bases[i * 9000 :][:150]) for i in range(50))
    )
    jobs: list[tuple[str, Path, Path, list[str]]] = [
        ("W2", queries, proteins, []),
        ("its queries in E. coli", queries, genome, ["--translate", "targets"]),
        ("EF-Tu in E. coli", bench.ef_tu(genome), genome, ["--translate", "targets"]),
        ("50 reads of 150 bases in its targets", reads, proteins, ["--translate", "queries"]),
    ]
    fixed = ["--min-score", "60", "--no-traceback", "--prune", "off"]
    commands = [bench.screen("-q", query, target, *fixed, *more) for _, query, target, more in jobs]
    rates = [
        letters(query) * letters(target) * (2 if more else 1) / seconds / 1e9
        for (_, query, target, more), seconds in zip(
            jobs, fastest_in_turns(commands, bench.runs), strict=True
        )
    ]
    for job, rate in zip(jobs, rates, strict=True):
        yield f"GCUPS, {job[0]}", f"{rate:.0f} ({rate / rates[0]:.0%} of W2's)"


def memory(bench: Bench) -> Iterator[Row]:
    protein = bench.ef_tu(bench.unzipped("genome/ecoli_536.fa.gz"))
    [(_, genome)] = read_records(bench.data / "genome/ecoli_536.fa.gz")
    record, rng = bench.folder / "long.fa", random.Random(1)
    with record.open("w") as out:
        out.write(">long\n")
        out.writelines(genome + random_dna(rng, 10**7 - len(genome)) + "\n" for _ in range(100))
    options = ["--translate", "targets", "--all-hits", "--max-evalue", "1e-10"]
    command: Command = [bench.binary, "screen", "-q", protein, record, "--threads", "2", *options]
    yield "every site of EF-Tu in a 1 Gb record, two threads", f"{peak_megabytes(command):.0f} MB"


def all_pairs(bench: Bench) -> Iterator[Row]:
    records = list(read_records(bench.data / "protein/uniprot_20k.fa.gz"))
    for count in (200, 1000):
        path = write_fasta(bench.folder / "set.fa", records[:count])
        sides: list[Command] = [["-q", path, path], ["--self", path]]
        commands = [bench.screen(*side, "--max-evalue", "1e-3") for side in sides]
        (header, *square), triangle = (output(command).splitlines() for command in commands)
        upper = [row for row in square if int(row.split("\t")[12]) < int(row.split("\t")[13])]
        require(triangle == [header, *upper], "--self is not the upper triangle")
        full, half = fastest_in_turns(commands, bench.runs)
        yield (
            f"--self on {count:,} proteins",
            f"{half:.2f} s, {half / full:.0%} of the full screen's",
        )


def main() -> None:
    parts: list[Callable[[Bench], Iterator[Row]]] = [sites, masks, all_pairs, speed, memory]
    options = parser(__doc__)
    options.add_argument("--only", choices=[part.__name__ for part in parts])
    arguments = options.parse_args()
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.binary, arguments.data, Path(folder), arguments.runs)
        chosen = [part for part in parts if arguments.only in (None, part.__name__)]
        print_table(["what", "measured"], (row for part in chosen for row in part(bench)))


if __name__ == "__main__":
    main()
