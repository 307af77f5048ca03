"""Seeded inputs for scripts/check-gpu: random sequences, some with relatives of the queries."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from common import numbered, write_fasta

T = TypeVar("T")

BASES = b"ACGT"
# Each about as often as in UniProt.
AMINO_ACIDS = b"LLLLLAAAAGGGGVVVEEESSSIIIKKKRRRDDDTTTPPNNQQFFYMHCW"


@dataclass(frozen=True)
class Sides:
    queries: Path
    targets: Path


class Inputs:
    """`small` ones take seconds on the simulator."""

    def __init__(self, folder: Path, small: bool) -> None:
        self.folder, self.small, self.rng = folder, small, random.Random(1)
        size = self.size
        self.reads = self.screen(
            "reads",
            BASES,
            size([20, 33, 33, 60, 100, 150, 300, 700], [20, 110]),
            size(200_000, 40),
            lambda: self.rng.randint(1, size(300, 60)),
        )
        self.proteins = self.screen(
            "proteins",
            AMINO_ACIDS,
            size([9, 50, 144, 222, 375, 500, 729, 1000, 2005, 5147], [9, 40]),
            size(20_000, 40),
            lambda: min(int(self.rng.lognormvariate(size(5.7, 3), 0.75)) + 1, 35_000),
        )
        self.genome = self.screen(
            "genome", BASES, size([23, 23, 1500, 20_000], [23, 60]), 3, lambda: size(700_000, 900)
        )
        self.pairs = self.paired(
            "pairs", [self.rng.randint(1, size(400, 40)) for _ in range(size(50_000, 8))]
        )
        self.long_pairs = self.paired("long", size([3000, 20_000, 60_000], [200]))

        # Copies make a stored set large, and keep it cheap to model.
        self.one_protein = self.fasta("one_protein", [self.letters(AMINO_ACIDS, size(375, 30))])
        self.pattern = self.fasta("pattern", [self.letters(BASES, size(128, 30))])
        self.stored_proteins = self.copies(self.proteins.targets, size(25, 2))
        texts = [self.letters(BASES, size(1024, 50)) for _ in range(size(8192, 20))]
        self.stored_texts = self.copies(self.fasta("texts", texts), size(16, 2))

    def size(self, full: T, small: T) -> T:
        return small if self.small else full

    def letters(self, alphabet: bytes, length: int) -> str:
        return self.rng.randbytes(length).translate((alphabet * 64)[:256]).decode()

    def mutated(self, letters: str, alphabet: bytes) -> str:
        """With a substitution, an insertion or a deletion about every 20 letters."""
        pieces, start = [], 0
        while start < len(letters):
            kept = self.rng.randint(1, 40)
            pieces += [
                letters[start : start + kept],
                self.letters(alphabet, self.rng.randint(0, 2)),
            ]
            start += kept + 1
        return "".join(pieces)

    def fasta(self, name: str, sequences: list[str]) -> Path:
        return write_fasta(self.folder / f"{name}.fa", numbered(sequences))

    def copies(self, file: Path, count: int) -> Path:
        text, copy = file.read_text(), file.with_suffix(".copies.fa")
        with copy.open("w") as out:
            out.writelines(text.replace(">", f">{number}_") for number in range(count))
        return copy

    def screen(
        self, name: str, alphabet: bytes, lengths: list[int], count: int, length: Callable[[], int]
    ) -> Sides:
        queries = [self.letters(alphabet, each) for each in lengths]
        targets = [self.letters(alphabet, length()) for _ in range(count)]
        for planted in range(max(count // 50, 3 * len(queries))):
            relative = self.mutated(queries[planted % len(queries)], alphabet)
            target = self.rng.randrange(count)
            place = self.rng.randint(0, len(targets[target]))
            targets[target] = targets[target][:place] + relative + targets[target][place:]
        return Sides(self.fasta(f"{name}_queries", queries), self.fasta(f"{name}_targets", targets))

    def paired(self, name: str, lengths: list[int]) -> Sides:
        queries = [self.letters(BASES, length) for length in lengths]
        targets = [self.mutated(query, BASES) for query in queries]
        return Sides(self.fasta(f"{name}_queries", queries), self.fasta(f"{name}_targets", targets))
