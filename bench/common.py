"""What the benchmarks share: their options, sequence files, and timing a whole process."""

import argparse
import gzip
import os
import random
import subprocess
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
Command = Sequence[str | Path]


def parser(description: str | None) -> argparse.ArgumentParser:
    """The options that every benchmark takes."""
    options = argparse.ArgumentParser(description=description)
    binary = os.environ.get("SWSIEVE_BIN", ROOT / "target/release/swsieve")
    options.add_argument("--binary", type=Path, default=binary, help="a release build")
    options.add_argument("--data", type=Path, default=ROOT / ".tools/data", help="see data.py")
    options.add_argument("--runs", type=int, default=5, help="the fastest of so many counts")
    return options


def require(holds: bool, failure: str) -> None:
    if not holds:
        raise SystemExit(f"failed: {failure}")


def machine() -> str:
    """The CPU, as Linux names it."""
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    facts = {key.strip(): value.strip() for key, _, value in (x.partition(":") for x in lines)}
    known = [f for f in ("avx2", "avx512bw", "avx512vbmi") if f in facts.get("flags", "").split()]
    return f"{facts.get('model name', 'unknown CPU')}, {os.cpu_count()} cores, {' '.join(known)}"


def read_records(path: Path) -> Iterator[tuple[str, str]]:
    """Ids and sequences of clean FASTA or four-line FASTQ, gzipped or not."""
    data = path.read_bytes()
    text = (gzip.decompress(data) if path.suffix == ".gz" else data).decode()
    if text.startswith("@"):
        lines = text.splitlines()
        yield from zip((head[1:].split()[0] for head in lines[::4]), lines[1::4], strict=True)
    else:
        for record in text[1:].split("\n>"):
            head, _, letters = record.partition("\n")
            yield head.split()[0], letters.replace("\n", "")


def write_fasta(path: Path, records: Iterable[tuple[str, str]]) -> Path:
    with path.open("w") as out:
        out.writelines(f">{name}\n{letters}\n" for name, letters in records)
    return path


def random_dna(rng: random.Random, length: int) -> str:
    return rng.randbytes(length).translate(b"ACGT" * 64).decode()


def reverse_complement(bases: str) -> str:
    return bases.translate(str.maketrans("ACGTYRMKBVDH", "TGCARYKMVBHD"))[::-1]


def numbered(sequences: Iterable[str]) -> Iterator[tuple[str, str]]:
    return ((str(index), letters) for index, letters in enumerate(sequences))


def run(command: Command, out: Path = Path(os.devnull)) -> float:
    """Seconds from start to exit. Standard input is closed, or parasail would read it."""
    with out.open("wb") as stdout, tempfile.TemporaryFile() as stderr:
        actions: list[tuple[int, ...]] = [
            (os.POSIX_SPAWN_CLOSE, 0),
            (os.POSIX_SPAWN_DUP2, stdout.fileno(), 1),
            (os.POSIX_SPAWN_DUP2, stderr.fileno(), 2),
        ]
        start = time.perf_counter()
        process = os.posix_spawnp(command[0], tuple(command), os.environ, file_actions=actions)
        _, status = os.waitpid(process, 0)
        seconds = time.perf_counter() - start
        if status != 0:
            stderr.seek(0)
            raise SystemExit(f"{' '.join(map(str, command))} failed: {stderr.read().decode()}")
    return seconds


def output(command: Command) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def fastest(command: Command, runs: int) -> float:
    """On a shared machine, noise only ever adds time."""
    return min(run(command) for _ in range(runs))


def fastest_in_turns(commands: Sequence[Command], runs: int) -> list[float]:
    """The commands take turns, so that a busy spell does not fall on one of them alone."""
    rounds = [[run(command) for command in commands] for _ in range(runs)]
    return [min(times) for times in zip(*rounds, strict=True)]


def peak_megabytes(command: Command, stdin: int | None = subprocess.DEVNULL) -> float:
    """Peak resident memory, by GNU time: a child of Python would count Python's own."""
    timed: Command = ["/usr/bin/time", "-f", "%M", *command]
    done = subprocess.run(
        timed, stdin=stdin, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True
    )
    return int(done.stderr.split()[-1]) * 1024 / 1e6


def print_table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints Markdown, a row at a time."""
    print(f"\n| {' | '.join(heading)} |\n|{' --- |' * len(heading)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
