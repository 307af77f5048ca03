"""The part of long.py that measures pruning: beside BiWFA, and beside `--prune off`."""

import importlib
import json
import math
import random
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from common import (
    Command,
    fastest,
    fastest_in_turns,
    numbered,
    peak_megabytes,
    random_dna,
    run,
    write_fasta,
)

Pairs = list[tuple[str, str]]


def diverged(rng: random.Random, letters: str, rate: float) -> str:
    """A copy with so many edits a letter: 80% substitutions, 10% insertions and 10% deletions."""
    parts, start = [], 0
    while (at := start + int(math.log(1 - rng.random()) / math.log(1 - rate))) < len(letters):
        other = rng.choice("ACGT".replace(letters[at], ""))
        parts += [letters[start:at], rng.choices([other, letters[at] + other, ""], [8, 1, 1])[0]]
        start = at + 1
    return "".join([*parts, letters[start:]])


def biwfa(query: str, target: str) -> tuple[int, float]:
    """The global score under our default scoring, and the seconds of the alignment alone."""
    # With a match at 0, each letter's half of our match score goes into the penalties.
    aligner = importlib.import_module("pywfa").WavefrontAligner(
        query,
        span="end-to-end",
        mismatch=5,
        gap_opening=5,
        gap_extension=3,
        heuristic=None,
        memory_mode="biwfa",
    )
    start = time.perf_counter()
    score = aligner.wavefront_align(target)
    return score + len(query) + len(target), time.perf_counter() - start


@dataclass
class Similar:
    binary: Path
    genome: str
    folder: Path
    runs: int
    missed: list[str] = field(default_factory=list)

    def expect(self, condition: bool, failure: str) -> None:
        if not condition:
            self.missed.append(failure)

    def pair(self, length: int, rate: float) -> Pairs:
        letters = self.genome[:length]
        return [(letters, diverged(random.Random(7), letters, rate))]

    def align(self, pairs: Pairs, mode: str, threads: int = 1) -> Command:
        sides = zip(("queries.fa", "targets.fa"), zip(*pairs, strict=True), strict=True)
        files = [write_fasta(self.folder / name, numbered(side)) for name, side in sides]
        options = f"--device cpu --mode {mode} --threads {threads} --format jsonl".split()
        return [self.binary, "align", *files, *options]

    def beside_biwfa(self) -> Iterator[list[str]]:
        for length, rate in [(100_000, 0.01), (100_000, 0.05), (100_000, 0.1), (500_000, 0.01)]:
            name, pairs = f"{length // 1000} kb, {rate:.0%}", self.pair(length, rate)
            command = self.align(pairs, "global")
            turns = [(run(command), *biwfa(*pairs[0])) for _ in range(self.runs)]
            ours, score, theirs = (min(column) for column in zip(*turns, strict=True))
            found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
            self.expect(found["score"] == score, f"{name}: {found['score']}, not BiWFA's {score}")
            self.expect(theirs >= 2 * ours, f"{name}: not twice as fast as BiWFA")
            times = f"{theirs * 1e3:,.0f}", f"{ours * 1e3:,.1f}", f"{theirs / ours:.1f}"
            yield [name, f"{score:,}", *times]

    def beside_full_matrix(self) -> Iterator[list[str]]:
        rng = random.Random(8)

        def many(length: int, rate: float | None) -> Pairs:
            queries = [random_dna(rng, length) for _ in range(max(1, 3 * 10**9 // length**2))]
            return [
                (query, random_dna(rng, length) if rate is None else diverged(rng, query, rate))
                for query in queries
            ]

        long = self.pair(100_000, 0.01)
        ((query, copy),) = long
        gapped = copy[:50_000] + random_dna(rng, 10_000) + copy[50_000:]
        read = diverged(rng, query[40_000:50_000], 0.05)
        # Each has the least gain that is expected of it.
        jobs = [
            ("100 kb, 1%", long, "local", 8.0),
            ("100 kb, 1%", long, "overlap", 8.0),
            ("100 kb, 1%, and an insertion of 10 kb", [(query, gapped)], "global", 2.0),
            (
                "100 kb, 1%, rotated by a third",
                [(query, copy[33_333:] + copy[:33_333])],
                "local",
                1,
            ),
            ("a read of 10 kb, 5%, in 100 kb", [(read, query)] * 3, "infix", 2.0),
            *(
                (f"pairs of {n // 1000} kb, 5%", many(n, 0.05), "local", gain)
                for n, gain in ((1100, 1 / 1.1), (5000, 1.5), (20_000, 3))
            ),
            *(
                (f"unrelated, {n // 1000} kb", many(n, None), mode, 1 / 1.1)
                for n in (1100, 5000, 50_000)
                for mode in ("local", "global")
            ),
        ]
        for name, pairs, mode, least in jobs:
            commands = [[*self.align(pairs, mode), "--prune", prune] for prune in ("off", "auto")]
            outputs = {subprocess.run(c, capture_output=True, check=True).stdout for c in commands}
            self.expect(len(outputs) == 1, f"{name}, {mode}: pruning changes the result")
            full, pruned = fastest_in_turns(commands, self.runs)
            self.expect(full >= least * pruned, f"{name}, {mode}: a gain of under {least:.2f}")
            times = (f"{seconds / len(pairs) * 1e3:.3g}" for seconds in (full, pruned))
            yield [name, f"`{mode}`", *times, f"{full / pruned:.2f}"]

    def by_length(self, rates: list[float]) -> Iterator[list[str]]:
        for length in (10_000, 100_000, 1_000_000):
            # The slowest take seconds, which noise hardly changes.
            runs = self.runs if length < 1_000_000 else 1
            times = (fastest(self.align(self.pair(length, r), "global"), runs) for r in rates)
            yield [f"{length:,}", *(f"{seconds * 1e3:,.0f}" for seconds in times)]

    def whole_genome(self) -> Iterator[list[str]]:
        for rate in (0.001, 0.01):
            command = self.align(self.pair(len(self.genome), rate), "global", threads=2)
            seconds, megabytes = run(command), peak_megabytes(command)
            self.expect(seconds < 30 and megabytes < 2000, f"E. coli, {rate:.1%}: 30 s or 2 GB")
            yield [f"{rate:.1%}", f"{seconds:.2f}", f"{megabytes:.0f}"]
