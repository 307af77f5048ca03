"""Transcripts: commands, each followed by what the release answered.

    $ swsieve screen -q two.fa few.fa --min-score 20 < FILE     `< FILE` is optional
    $ swsieve serve --set two=two.fa                            serves the lines below it
    $ curl --data-binary @few.fa 'URL/v1/screen?query_set=two&top=1'

Each command runs in a folder that holds the files of `inputs/`. Bytes are written after `|`, and
long ones as their first lines and a digest. A line that starts with `json` may gain keys; all other
lines must stay as they are. Times, devices, the version and the wording of messages are left out.
"""

import bz2
import gzip
import hashlib
import json
import lzma
import os
import re
import shlex
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
INPUTS = HERE / "inputs"
TRANSCRIPTS = {path.stem: path for path in sorted((HERE / "transcripts").glob("*.txt"))}

TIMEOUT_SECONDS = 120
MOST_WHOLE_LINES = 12
SAMPLE_LINES = 3
SAMPLE_WIDTH = 200
UNSTABLE_KEYS = {"seconds", "device", "devices", "kernel", "version", "message", "warnings"}
DECOMPRESS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": gzip.decompress,
    ".bgz": gzip.decompress,
    ".bz2": bz2.decompress,
    ".xz": lzma.decompress,
    ".zst": lambda packed: subprocess.check_output(["zstd", "-dc"], input=packed),
}


@dataclass
class Case:
    """A command and the lines that describe its outcome."""

    command: str
    outcome: list[str]


def read(path: Path) -> list[Case]:
    """The cases of a transcript. One that has yet to be recorded has no outcome."""
    cases: list[Case] = []
    for line in path.read_text("utf-8").split("\n"):
        if line.startswith("$ "):
            cases.append(Case(line[2:], []))
        elif line:
            cases[-1].outcome.append(line)
    return cases


def write(path: Path, cases: list[Case]) -> None:
    blocks = ("\n".join([f"$ {case.command}", *case.outcome, ""]) for case in cases)
    path.write_text("\n".join(blocks), "utf-8")


def keeps(released: list[str], current: list[str]) -> bool:
    """Whether an outcome is the released one, but for keys added to its `json` lines."""
    return len(released) == len(current) and all(map(_keeps_line, released, current))


def _keeps_line(released: str, current: str) -> bool:
    if released.startswith("json ") and current.startswith("json "):
        return _keeps_value(json.loads(released[5:]), json.loads(current[5:]))
    return released == current


def _keeps_value(released: Any, current: Any) -> bool:
    if type(released) is not type(current):
        return False
    if isinstance(released, dict):
        return all(key in current and _keeps_value(released[key], current[key]) for key in released)
    if isinstance(released, list):
        return len(released) == len(current) and all(map(_keeps_value, released, current))
    return bool(released == current)


def replay(binary: Path, cases: list[Case]) -> list[Case]:
    """Runs the commands in order, and gives them with this binary's outcomes."""
    replayed = []
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        shutil.copytree(INPUTS, folder, dirs_exist_ok=True)
        url = ""
        for case in cases:
            program, *words = shlex.split(case.command)
            words = [re.sub("^URL", url, word) for word in words]
            if program == "curl":
                outcome = _request(words, folder)
            elif words[:1] == ["serve"]:
                url, outcome = stack.enter_context(serving(binary, words[1:], folder)), []
            else:
                outcome = _command(binary, words, folder)
            replayed.append(Case(case.command, outcome))
    return replayed


def environment() -> dict[str, str]:
    """The environment without the developer's own settings and proxies."""
    personal = re.compile("SWSIEVE_.*|.*_PROXY|NO_COLOR|CLICOLOR.*|COLUMNS", re.IGNORECASE)
    return {name: value for name, value in os.environ.items() if not personal.fullmatch(name)}


@contextmanager
def serving(binary: Path, options: list[str], folder: Path) -> Iterator[str]:
    """Runs a server on loopback, and gives its URL."""
    command = [str(binary), "serve", "--listen", "127.0.0.1:0", *options]
    with tempfile.NamedTemporaryFile() as log:
        process = subprocess.Popen(command, stdout=log, stderr=log, cwd=folder, env=environment())
        try:
            deadline = time.monotonic() + TIMEOUT_SECONDS
            while not (found := re.search(r"listening on (\S+)\s", Path(log.name).read_text())):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"the server did not start:\n{Path(log.name).read_text()}")
                time.sleep(0.01)
            yield found[1]
        finally:
            process.kill()
            process.wait()


def _run(command: list[str], folder: Path, stdin: bytes = b"") -> tuple[int, bytes, str]:
    done = subprocess.run(
        command,
        input=stdin,
        capture_output=True,
        cwd=folder,
        env=environment(),
        timeout=TIMEOUT_SECONDS,
    )
    return done.returncode, done.stdout, done.stderr.decode(errors="replace")


def _command(binary: Path, words: list[str], folder: Path) -> list[str]:
    stdin = b""
    if "<" in words:
        words, stdin = words[:-2], (folder / words[-1]).read_bytes()
    before = set(folder.rglob("*"))
    status, stdout, stderr = _run([str(binary), *words], folder, stdin)
    summary = re.search(r"^([\d,]+ hits? from .*) in [\d.]+ s on ", stderr, re.MULTILINE)
    outcome = [f"exit {status}" + (f": {summary[1]}" if summary else "")]
    # How much a failed run has printed depends on the size of its batches.
    if status == 0:
        outcome += _bytes(stdout)
    for path in sorted(set(folder.rglob("*")) - before):
        if path.is_file():
            content = DECOMPRESS.get(path.suffix, bytes)(path.read_bytes())
            outcome += [f"file {path.relative_to(folder)}", *_bytes(content)]
            path.unlink()
    return outcome


def _request(words: list[str], folder: Path) -> list[str]:
    report = "%{stderr}%{http_code} %{content_type}"
    status, body, head = _run(["curl", "--disable", "-s", "-w", report, *words], folder)
    outcome = [f"HTTP {head}".strip() + (f", curl exit {status}" if status else "")]
    if reply := re.fullmatch(rb'\{"hits":\[(.*)\],"summary":(\{.*\})\}\s*', body):
        hits = reply[1].replace(b"},{", b"}\n{")
        return [*outcome, *_bytes(hits and hits + b"\n"), _json(b'{"summary":%b}' % reply[2])]
    if "application/json" in head:
        return [*outcome, _json(body)]
    if last := re.search(rb'^\{"summary":.*\n\Z', body, re.MULTILINE):
        return [*outcome, *_bytes(body[: last.start()]), _json(last[0])]
    return outcome + _bytes(body)


def _json(text: bytes) -> str:
    def stable(fields: dict[str, Any]) -> dict[str, Any]:
        # That these are there counts, but not what they hold.
        return fields | {key: "..." for key in fields if key in UNSTABLE_KEYS}

    return "json " + json.dumps(json.loads(text, object_hook=stable), separators=(",", ":"))


def _bytes(content: bytes) -> list[str]:
    content = re.sub(rb"(?m)^(@PG\t.*\tVN:)[^\t\n]+", rb"\1...", content)
    *lines, unended = content.split(b"\n")
    if not unended and len(lines) <= MOST_WHOLE_LINES and len(content) <= 4096:
        return [f"|{_printable(line)}" for line in lines]
    sample = [f"|{_printable(line[:SAMPLE_WIDTH])}" for line in lines[:SAMPLE_LINES]]
    return [*sample, f"{len(lines)} lines, sha256 {hashlib.sha256(content).hexdigest()[:24]}"]


def _printable(line: bytes) -> str:
    """Escapes all but tabs and printable ASCII, and a last space, which editors would strip."""
    escaped = re.sub(rb"[^\t -\[\]-~]| $", lambda byte: b"\\x%02x" % byte[0][0], line)
    return escaped.decode("ascii")
