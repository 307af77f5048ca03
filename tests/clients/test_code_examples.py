"""Runs each Python block of the manual, and each Rust block that is a program.

They run in a folder that holds examples/, against a server that stands in for the one they name.
A `text` block right after one is its output.
"""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *ROOT.glob("*/python/README.md"), *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.DOTALL | re.MULTILINE)
SERVER = re.compile(r"http://(localhost|127\.0\.0\.1|gpu\d):8080")


def blocks(language, containing=""):
    found = [
        pytest.param(
            match[2], match[3], id=f"{page.name}:{text.count(chr(10), 0, match.start()) + 1}"
        )
        for page in PAGES
        for text in [page.read_text()]
        for match in BLOCK.finditer(text)
        if match[1] == language and containing in match[2]
    ]
    assert found
    return found


def with_server(code, start_server):
    return SERVER.sub(start_server().url, code) if SERVER.search(code) else code


def run(command, folder, output):
    (folder / "examples").symlink_to(ROOT / "examples")
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert output in (None, done.stdout)


@pytest.mark.parametrize(("code", "output"), blocks("python"))
def test_python(code, output, start_server, tmp_path, request):
    if not SERVER.search(code):
        request.getfixturevalue("native")
    (tmp_path / "example.py").write_text(with_server(code, start_server))
    run([sys.executable, "example.py"], tmp_path, output)


@pytest.mark.parametrize(("code", "output"), blocks("rust", containing="fn main()"))
def test_rust(code, output, compile_rust, start_server, tmp_path):
    run([compile_rust(with_server(code, start_server))], tmp_path, output)
