"""Compares `swsieve pcr` with EMBOSS primersearch on planted products.

    python bench/primersearch.py [SWSIEVE]

primersearch allows a percentage of mismatches anywhere, so swsieve runs with `--exact-end 0`. It
has no products of one primer with itself, so those are left out.
"""

import random
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from common import reverse_complement

PAIRS = 12
TARGETS = 40
PRIMER_LENGTH = 20
MISMATCH_PERCENT = 10

AMPLIMER = re.compile(
    r"Sequence: (\S+).*?(\w+) hits forward strand at (\d+) with (\d+) mismatches"
    r".*?with (\d+) mismatches\s+Amplimer length: (\d+)",
    re.S,
)

Product = tuple[str, str, int, int, str, int, int]


def bases(rng: random.Random, length: int) -> str:
    return "".join(rng.choices("ACGT", k=length))


def site(rng: random.Random, primer: str) -> str:
    """The primer with up to three substitutions, which is one too many."""
    letters = list(primer)
    for place in rng.sample(range(len(primer)), rng.randrange(4)):
        letters[place] = rng.choice("ACGT".replace(letters[place], ""))
    return "".join(letters)


def template(rng: random.Random, pairs: list[tuple[str, str]]) -> str:
    pieces = []
    for forward, reverse in rng.choices(pairs, k=8):
        insert = bases(rng, rng.randrange(30, 900))
        product = site(rng, forward) + insert + reverse_complement(site(rng, reverse))
        pieces += [bases(rng, 300), rng.choice([product, reverse_complement(product)])]
    return "".join(pieces)


def of_swsieve(binary: str, folder: Path) -> set[Product]:
    command = [binary, "pcr", "-p", "pairs.txt", "t.fa", "--exact-end", "0", "--quiet"]
    command += ["--max-mismatches", str(MISMATCH_PERCENT / 100), "--max-product", "1000000"]
    lines = subprocess.check_output(command, cwd=folder, text=True).splitlines()[1:]
    return {
        (pair, target, int(start), int(end), strand, int(forward), int(reverse))
        for pair, target, start, end, _, strand, forward, reverse in map(str.split, lines)
        if strand != "."
    }


def of_primersearch(folder: Path, pairs: dict[str, tuple[str, str]]) -> set[Product]:
    command = ["primersearch", "-auto", "t.fa", "pairs.txt", str(MISMATCH_PERCENT), "out.txt"]
    subprocess.run(command, cwd=folder, check=True)
    products = set()
    for section in (folder / "out.txt").read_text().split("Primer name ")[1:]:
        pair = section.split()[0]
        for target, primer, first, left, right, length in AMPLIMER.findall(section):
            strand, *edits = ("+", left, right) if primer == pairs[pair][0] else ("-", right, left)
            start = int(first) - 1
            end = start + int(length)
            products.add((pair, target, start, end, strand, int(edits[0]), int(edits[1])))
    return products


def main() -> None:
    binary = Path(sys.argv[1] if len(sys.argv) > 1 else "target/release/swsieve").resolve()
    rng = random.Random(1)
    pairs = {f"p{n}": (bases(rng, PRIMER_LENGTH), bases(rng, PRIMER_LENGTH)) for n in range(PAIRS)}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = (f"{pair} {forward} {reverse}\n" for pair, (forward, reverse) in pairs.items())
        (folder / "pairs.txt").write_text("".join(rows))
        records = (f">t{n}\n{template(rng, list(pairs.values()))}\n" for n in range(TARGETS))
        (folder / "t.fa").write_text("".join(records))
        ours, theirs = of_swsieve(str(binary), folder), of_primersearch(folder, pairs)
    print(f"swsieve {len(ours)}, primersearch {len(theirs)}, both {len(ours & theirs)}")
    for product in sorted(ours ^ theirs):
        print("only swsieve:" if product in ours else "only primersearch:", *product)
    sys.exit(ours != theirs)


if __name__ == "__main__":
    main()
