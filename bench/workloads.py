"""The four workloads, as uncompressed FASTA that swsieve and parasail both read."""

import random
from dataclasses import dataclass
from pathlib import Path

from common import Command, numbered, random_dna, read_records, write_fasta


@dataclass(frozen=True)
class Workload:
    name: str
    queries: Path
    targets: Path
    min_score: int
    matrix: Path | None = None

    def cells(self) -> int:
        queries, targets = (
            sum(len(letters) for _, letters in read_records(side))
            for side in (self.queries, self.targets)
        )
        return queries * targets

    def swsieve(self, binary: Path, *options: str, threads: int = 1, prune: str = "off") -> Command:
        """On the CPU and the forward strand, with the default scoring. GCUPS need no pruning."""
        fixed = f"--device cpu --strand forward --threads {threads} --min-score {self.min_score}"
        fixed += f" --prune {prune}"
        return [binary, "screen", "-q", self.queries, self.targets, *fixed.split(), *options]

    def parasail(self, out: Path, dna_matrix: Path | None = None) -> Command:
        """parasail's gap opening includes the first letter's extension."""
        scoring: Command
        if self.matrix:
            scoring = ["-m", self.matrix, "-o", "12", "-e", "1"]
        else:
            letters: Command = ["-m", dna_matrix] if dna_matrix else ["-d", "-M", "2", "-X", "3"]
            scoring = [*letters, "-o", "7", "-e", "2"]
        start = ["parasail_aligner", "-a", "sw_striped_profile_sat", "-x", "-t", "1"]
        return [*start, *scoring, "-q", self.queries, "-f", self.targets, "-g", out]


def write_workloads(data: Path, folder: Path) -> list[Workload]:
    rng = random.Random(1)
    proteins = read_records(data / "protein/uniprot_20k.fa.gz")
    nanopore = list(read_records(data / "reads/nanopore_barcoded.fq.gz"))
    illumina = read_records(data / "reads/illumina_100k.fq.gz")
    return [
        Workload(
            "W1",
            write_fasta(folder / "pattern.fa", [("pattern", random_dna(rng, 128))]),
            write_fasta(folder / "w1.fa", numbered(random_dna(rng, 1024) for _ in range(32768))),
            40,
        ),
        Workload(
            "W2",
            data / "protein/queries10.fa",
            write_fasta(folder / "w2.fa", proteins),
            60,
            data / "matrices/BLOSUM62",
        ),
        Workload(
            "W3",
            data / "reads/nanopore_barcodes12.fa",
            write_fasta(folder / "w3.fa", nanopore * 8),
            30,
        ),
        Workload(
            "W4",
            data / "reads/illumina_adapters.fa",
            write_fasta(folder / "w4.fa", ((name, s.replace(".", "N")) for name, s in illumina)),
            30,
        ),
    ]
