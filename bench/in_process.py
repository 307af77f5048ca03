"""Python with no server: a call against parasail's, a file against the command line, two threads.

Needs the packages swsieve, swsieve-native, pandas and parasail.
"""

import gzip
import importlib
import random
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import swsieve
from common import machine, parser, print_table, random_dna, run

Pair = tuple[str, str]


def best_in_turns(works: Sequence[Callable[[], object]], runs: int) -> list[float]:
    def seconds(work: Callable[[], object]) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    rounds = [[seconds(work) for work in works] for _ in range(runs)]
    return [min(times) for times in zip(*rounds, strict=True)]


def related_pairs(count: int, length: int, edits: float) -> list[Pair]:
    rng = random.Random(1)

    def edited(letter: str) -> str:
        if rng.random() >= edits:
            return letter
        return rng.choice(["", letter + rng.choice("ACGT"), *"ACGT".replace(letter, "")])

    queries = [random_dna(rng, length) for _ in range(count)]
    return [(q, ("".join(map(edited, q)) + random_dna(rng, length))[:length]) for q in queries]


def each(call: Callable[[str, str], object], pairs: list[Pair]) -> None:
    for query, target in pairs:
        call(query, target)


def calls(runs: int) -> Iterator[list[str]]:
    """parasail's fastest traceback counts. It makes a CIGAR only when it is asked for one."""
    parasail: Any = importlib.import_module("parasail")
    matrix, pairs = parasail.matrix_create("ACGT", 2, -3), related_pairs(1000, 100, 0.1)

    def peer(function: Any, with_cigar: bool) -> Callable[[str, str], object]:
        if with_cigar:
            return lambda query, target: function(query, target, 7, 2, matrix).cigar.decode
        return lambda query, target: function(query, target, 7, 2, matrix)

    for mode, prefix in (("local", "sw"), ("global", "nw")):
        ours = swsieve.Aligner(mode="local" if mode == "local" else "global").align
        ways = [
            getattr(parasail, f"{prefix}_trace_{way}_16") for way in ("striped", "scan", "diag")
        ]
        if any(ours(*pair).score != ways[1](*pair, 7, 2, matrix).score for pair in pairs):
            raise SystemExit("the scores differ from parasail's")
        peers = [peer(way, with_cigar) for with_cigar in (True, False) for way in ways]
        own, *times = best_in_turns([partial(each, call, pairs) for call in [ours, *peers]], runs)
        yield [
            mode,
            *(f"{1e6 * t / len(pairs):.1f}" for t in (own, min(times[:3]), min(times[3:]))),
        ]


def files(binary: Path, data: Path, folder: Path, runs: int) -> Iterator[list[str]]:
    reads = (data / "reads/illumina_100k.fq.gz").read_bytes()
    (folder / "reads.fq.gz").write_bytes(10 * reads)
    (folder / "reads.fq").write_bytes(10 * gzip.decompress(reads))
    adapters, proteins = data / "reads/illumina_adapters.fa", data / "protein"
    jobs: list[tuple[str, Path, Path, swsieve.Params]] = [
        ("adapters, 1M reads", adapters, folder / "reads.fq", {"min_score": 30}),
        ("the same, with many hits", adapters, folder / "reads.fq", {"min_score": 16}),
        ("the first, gzipped", adapters, folder / "reads.fq.gz", {"min_score": 30}),
        (
            "10 proteins, 20,000",
            proteins / "queries10.fa",
            proteins / "uniprot_20k.fa.gz",
            {"top": 10},
        ),
    ]

    def in_process(queries: Path, targets: Path, params: swsieve.Params) -> int:
        hits = swsieve.screen(queries, targets, **params)
        deque(hits, maxlen=0)
        return hits.summary.hits

    def as_table(queries: Path, targets: Path, params: swsieve.Params) -> None:
        swsieve.screen(queries, targets, **params).to_pandas()

    for name, queries, targets, params in jobs:
        flags = [f"--{key.replace('_', '-')}={value}" for key, value in params.items()]
        command: list[str | Path] = [binary, "screen", "-q", queries, targets, *flags]
        ours = partial(in_process, queries, targets, params)
        table = partial(as_table, queries, targets, params)
        *own, other = best_in_turns([ours, table, partial(run, command, folder / "hits.tsv")], runs)
        if (hits := ours()) != (folder / "hits.tsv").read_bytes().count(b"\n") - 1:
            raise SystemExit("the hits differ from the command line's")
        yield [name, f"{hits:,}", f"{other:.3f}", *(f"{each / other:.2f}" for each in own)]


def threads(runs: int) -> Iterator[list[str]]:
    aligner = swsieve.Aligner()
    with ThreadPoolExecutor(2) as pool:
        for length, count in ((100, 5000), (300, 2000), (1000, 300)):
            work = partial(each, aligner.align, related_pairs(count, length, 0.1))

            def twice_at_once(work: Callable[[], None] = work) -> None:
                for future in [pool.submit(work), pool.submit(work)]:
                    future.result()

            once, twice = best_in_turns([work, twice_at_once], runs)
            yield [f"{length:,}", f"{2 * once / twice:.2f}"]


def main() -> None:
    options = parser(__doc__).parse_args()
    print(machine())
    heading = ["100 bases, µs a call", "`Aligner.align`", "parasail, with a CIGAR", "without"]
    print_table(heading, calls(options.runs))
    with tempfile.TemporaryDirectory() as folder:
        rows = files(options.binary, options.data, Path(folder), options.runs)
        print_table(["screen", "hits", "command line, s", "a loop", "`to_pandas()`"], rows)
    print_table(["bases a sequence", "two threads' rate over one's"], threads(options.runs))


if __name__ == "__main__":
    main()
