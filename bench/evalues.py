"""Compares bit scores and E-values with blastp's and blastn's, for hits of equal raw score.

First the real proteins at the default scoring, then every scoring that BLAST+ says it supports.
Needs BLAST+ (Debian: ncbi-blast+). Fails if a bit score differs or an E-value is off tenfold.
"""

import json
import math
import re
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from common import Command, output, parser, print_table, read_records, write_fasta

MATRICES = ["BLOSUM45", "BLOSUM50", "BLOSUM62", "BLOSUM80", "BLOSUM90", "PAM30", "PAM70", "PAM250"]
DNA_SCORES = [(1, 1), (1, 2), (1, 3), (1, 4), (1, 5), (2, 3), (2, 4), (2, 5), (2, 7)]
DNA_SCORES += [(3, 2), (3, 4), (4, 5), (5, 4)]
BLASTP = ["blastp", "-comp_based_stats", "0"]
BLASTN = ["blastn", "-task", "blastn", "-dust", "no"]
EVALUES = (1e-10, 10.0)

# BLAST's command and our options.
Scoring = tuple[list[str], list[str]]


@dataclass
class Tally:
    scorings: int = 0
    hits: int = 0
    other_bits: int = 0
    ratios: list[float] = field(default_factory=list)


def database(path: Path, kind: str) -> Path:
    output(["makeblastdb", "-in", path, "-dbtype", kind])
    return path


def compare(binary: Path, scoring: Scoring, queries: Path, targets: Path, tally: Tally) -> None:
    blast, options = scoring
    screen: Command = [binary, "screen", "-q", queries, targets, "--format", "jsonl", *options]
    lines = output([*screen, "--max-evalue", "100", "--no-traceback"]).splitlines()
    ours = {(h["query_index"], h["target"], h["score"]): h for h in map(json.loads, lines)}
    report = json.loads(output([*blast, "-query", queries, "-db", targets, "-outfmt", "15"]))
    before = tally.hits
    for query, entry in enumerate(report["BlastOutput2"]):
        for hit in entry["report"]["results"]["search"]["hits"]:
            theirs, target = hit["hsps"][0], hit["description"][0]["title"].split()[0]
            if mine := ours.get((query, target, theirs["score"])):
                tally.hits += 1
                # We give one decimal, and BLAST's report six digits.
                slack = 0.0501 + 1e-5 * theirs["bit_score"]
                tally.other_bits += abs(mine["bitscore"] - theirs["bit_score"]) > slack
                if EVALUES[0] <= theirs["evalue"] <= EVALUES[1]:
                    tally.ratios.append(mine["evalue"] / theirs["evalue"])
    if tally.hits == before:
        raise SystemExit(f"no hit to compare with {' '.join(blast)}")
    tally.scorings += 1


def with_gap_costs(scoring: Scoring, sample: Path) -> Iterator[Scoring]:
    """Each gap cost that BLAST lists when it refuses one, and the dearer ones that it allows."""
    blast, options = scoring
    refused: Command = [*blast, "-query", sample, "-subject", sample]
    done = subprocess.run([*refused, "-gapopen", "0", "-gapextend", "1"], capture_output=True)
    message = done.stderr.decode()
    costs = {(int(a), int(b)) for a, b in re.findall(r"(\d+)(?:,| and) (\d+)", message)}
    if dearest := re.search(r"more stringent than (\d+) and (\d+)", message):
        costs.add((int(dearest[1]) + 2, int(dearest[2]) + 2))
    for gap_open, gap_extend in sorted(costs - {(0, 1), (32767, 32767)}):
        if gap_extend > 0:
            yield (
                [*blast, "-gapopen", str(gap_open), "-gapextend", str(gap_extend)],
                [*options, "--gap-open", str(gap_open), "--gap-extend", str(gap_extend)],
            )


def measure(binary: Path, data: Path, folder: Path) -> Iterator[tuple[str, Tally]]:
    proteins = list(read_records(data / "protein/uniprot_20k.fa.gz"))
    targets = database(write_fasta(folder / "all.fa", proteins), "prot")
    compare(binary, (BLASTP, []), data / "protein/queries10.fa", targets, tally := Tally())
    yield "blastp, 10 queries on 20,000 proteins", tally

    queries = write_fasta(folder / "few.fa", proteins[:3])
    targets, tally = database(write_fasta(folder / "some.fa", proteins[:300]), "prot"), Tally()
    for name in MATRICES:
        for scoring in with_gap_costs(([*BLASTP, "-matrix", name], ["--matrix", name]), queries):
            compare(binary, scoring, queries, targets, tally)
    yield "blastp, every matrix and gap cost", tally

    name, genome = next(read_records(data / "genome/lambda.fa.gz"))
    targets, tally = database(write_fasta(folder / "dna.fa", [(name, genome)]), "nucl"), Tally()
    # A short piece of the genome between flanks that are not in it.
    flanked = (genome[: 9 * n][::-1] + genome[900 * n : 901 * n + 14] for n in range(1, 25))
    queries = write_fasta(folder / "pieces.fa", ((f"q{n}", seq) for n, seq in enumerate(flanked)))
    for match, penalty in DNA_SCORES:
        blast = [*BLASTN, "-reward", str(match), "-penalty", str(-penalty)]
        options = ["--match", str(match), "--mismatch", str(penalty)]
        for scoring in with_gap_costs((blast, options), queries):
            compare(binary, scoring, queries, targets, tally)
    yield "blastn, every score and gap cost", tally


def main() -> None:
    args = parser(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        tallies = dict(measure(args.binary, args.data, Path(folder)))
    heading = ["search", "scorings", "hits", "other bit score", "E-values", "ours / BLAST's"]
    print_table(
        heading,
        (
            [name, t.scorings, t.hits, t.other_bits, len(t.ratios)]
            + [f"{min(t.ratios):.3f} to {max(t.ratios):.3f}"]
            for name, t in tallies.items()
        ),
    )
    if any(t.other_bits or any(abs(math.log10(r)) > 1 for r in t.ratios) for t in tallies.values()):
        raise SystemExit("some hits differ from BLAST's")


if __name__ == "__main__":
    main()
