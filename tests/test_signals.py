"""Signals that come early, to the first process of a container, or from a limit on file size."""

import os
import resource
import signal
import subprocess
from pathlib import Path

import pytest

AS_PID_1 = ["unshare", "--user", "--map-root-user", "--pid", "--fork", "--kill-child"]


def default_signals():
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("is_first", [False, True])
@pytest.mark.parametrize(
    "command",
    [
        "screen -q pipe ACGT --top 1",
        "screen -q ACGT pipe --top 1 -o hits.tsv",
        "serve --listen 127.0.0.1:0 --set a=pipe",
    ],
)
def test_a_signal_ends_a_command_that_is_reading(binary, tmp_path, command, is_first, number):
    if is_first and subprocess.run(" ".join([*AS_PID_1, "true"]), shell=True).returncode:
        pytest.skip("this system does not let users make PID namespaces")
    os.mkfifo(tmp_path / "pipe")
    words = [*AS_PID_1 * is_first, binary, *command.split()]
    with subprocess.Popen(words, cwd=tmp_path, preexec_fn=default_signals) as process:
        try:
            # This returns once the command has opened the other end.
            with (tmp_path / "pipe").open("w"):
                children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
                os.kill(int(children.read_text()) if is_first else process.pid, number)
                status = process.wait(60)
        finally:
            process.kill()
    assert status == (0 if "serve" in command else 128 + number if is_first else -number)
    assert os.listdir(tmp_path) == ["pipe"]


def test_a_limit_on_file_size_is_an_error_and_leaves_no_file(binary, examples, tmp_path):
    def limit():
        default_signals()
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    command = [binary, "screen", "-q", examples / "adapters.fa", examples / "reads.fq"]
    command += ["--min-score=20", "-o", "hits.tsv"]
    done = subprocess.run(command, cwd=tmp_path, preexec_fn=limit, capture_output=True, text=True)
    assert done.returncode == 1 and "cannot write hits.tsv" in done.stderr
    assert os.listdir(tmp_path) == []
