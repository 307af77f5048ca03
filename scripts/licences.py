"""Prints the licences of the crates that are linked into the binary, as they ask to be shown.

Arguments, as for `cargo tree`, choose another package.
"""

import json
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

NOTICES = ("LICENSE", "LICENCE", "COPYING", "NOTICE", "UNLICENSE")


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments, "--locked"], text=True)


def main() -> None:
    chosen = sys.argv[1:] or ["-p", "swsieve"]
    tree = cargo("tree", *chosen, "--edges", "normal,no-proc-macro", "--prefix", "none")
    linked = {" ".join(line.split()[:2]) for line in tree.splitlines()}
    crates_by_text = defaultdict(list)
    for package in json.loads(cargo("metadata", "--format-version", "1", "--all-features"))[
        "packages"
    ]:
        crate = f"{package['name']} v{package['version']}"
        if package["source"] and crate in linked:
            files = sorted(Path(package["manifest_path"]).parent.iterdir())
            notices = [f for f in files if f.is_file() and f.name.upper().startswith(NOTICES)]
            texts = [notice.read_text(errors="replace").strip() for notice in notices]
            for text in texts or [f"Licensed under {package['license']}."]:
                crates_by_text[text].append(crate)
    for text, crates in crates_by_text.items():
        print("=" * 80, ", ".join(crates), "", text, "", sep="\n")


if __name__ == "__main__":
    main()
