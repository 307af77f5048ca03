"""What only the engine in process does. The other files run their shared tests on it too."""

import ctypes
import os
import pickle
import random
import re
import signal
import subprocess
import sys
import tempfile
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pandas
import pytest
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from pandas.testing import assert_frame_equal
from swsieve import Aligner, Error, SequenceSet, ServerError, _native, _staging, align, screen

pytestmark = pytest.mark.usefixtures("native")

ADAPTER = "AGATCGGAAGAGC"
PRELUDE = """
import os, random, sys, threading, time
from pathlib import Path
import swsieve
def dna(length, seed=0):
    return random.Random(seed).randbytes(length).translate(b"ACGT" * 64).decode()
"""


def python(code, *arguments):
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(code), *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **pipes)


def output_of(process):
    try:
        output, errors = process.communicate(timeout=60)
    finally:
        process.kill()
    assert (process.returncode, errors) == (0, "")
    return output.split()


@pytest.mark.parametrize(
    ("letters", "params"),
    [
        ("ACGTN", {}),
        ("ACGT", {"mode": "global", "strand": "both", "match": 0, "mismatch": 1, "gap_open": 0}),
        ("ACGT", {"mode": "infix", "no_traceback": True}),
        ("ARNDCQEGHILKMFPSTWYV", {"mode": "overlap", "matrix": "PAM30"}),
        ("ARNDCQEGHILKMFPSTWYV", {"columns": "evalue,target_seq,query_coverage"}),
        ("ACGT", {"translate": "queries", "alphabet": "protein", "db_size": 1000}),
    ],
    ids=str,
)
def test_an_aligner_gives_the_hit_of_a_run_of_one_pair(letters, params):
    rng, aligner = random.Random(1), pickle.loads(pickle.dumps(Aligner(**params)))
    for _ in range(40):
        query = "".join(rng.choices(letters, k=rng.randrange(120)))
        target = "".join(rng.choice([c] * 9 + ["", c + c, "A"]) for c in query)[rng.randrange(5) :]
        assert [aligner.align(query, target)] == list(align([query], [target], **params))


def test_an_aligner_takes_each_kind_of_sequence_and_refuses_the_rest():
    aligner = Aligner()
    hit = aligner.align("GATTACA", "TTGATTACA")
    assert (hit.score, hit.target_start, aligner.align("WWF", "WWF").score) == (14, 2, 28)
    assert aligner.align(b"GATTACA", Seq("TTGATTACA")) == hit
    assert aligner.align(SeqRecord(Seq("GATTACA"), "a"), "TTGAT\nTACA") == replace(hit, query="a")
    with pytest.warns(UserWarning, match="gap"):
        assert aligner.align("GAT-TACA", "TTGATTACA") == hit
    for target, error, words in [
        ("ACGÉ", ServerError, "targets"),
        ("ACGE", ServerError, "letter 4"),
        ("AC\n>b\nGT", ValueError, "'>'"),
        ("reads.fa", TypeError, "Path"),
        (["ACGT"], TypeError, "list"),
        (None, TypeError, "NoneType"),
    ]:
        with pytest.raises(error, match=words):
            aligner.align("ACGT", target)


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"gap_extend": 0}, "gap_extend"),
        ({"gap_open": "5"}, "gap_open"),
        ({"match": 2**40}, "match"),
        ({"mode": "semi"}, "mode"),
        ({"mood": "local"}, "mood"),
        ({"top": 1}, "top"),
    ],
    ids=str,
)
def test_bad_parameters_are_refused_by_name_at_once(params, words):
    for call in (Aligner, lambda **params: align("ACGT", "ACGT", **params)):
        with pytest.raises(ServerError, match=words) as refused:
            call(**params)
        assert refused.value.code == "invalid_parameter"


def test_bad_devices_and_files_are_refused(tmp_path):
    with pytest.raises(ServerError, match="cuda:99"):
        screen(ADAPTER, ADAPTER, top=1, device="cuda:99")
    with pytest.raises(ServerError, match="gpu"):
        screen(ADAPTER, ADAPTER, top=1, device="gpu")
    for call in (SequenceSet, lambda path: screen(ADAPTER, path, top=1)):
        with pytest.raises(IsADirectoryError, match=tmp_path.name):
            call(tmp_path)


def test_a_set_serves_either_side_with_its_labels(examples):
    reads = pandas.Series([None, "TT" + ADAPTER, "CCCC", ADAPTER], index=[7, 5, 3, 1])
    prepared = SequenceSet(reads)
    assert len(prepared) == 3
    for call in [
        lambda reads: screen(ADAPTER, reads, max_evalue=1e-3),
        lambda reads: screen(reads, ADAPTER, min_score=20),
        lambda reads: screen(reads, ADAPTER, min_score=20, stream="queries"),
        lambda reads: screen(reads, all_pairs=True, min_score=20),
    ]:
        table = call(prepared).to_pandas()
        assert len(table) > 0
        assert_frame_equal(table, call(reads).to_pandas())
    queries, database = examples / "proteins.fa", examples / "protein_db.fa"
    params = {"top": 2, "columns": "target_description,evalue"}
    expected = list(screen(queries, database, **params))
    assert list(screen(SequenceSet(queries), SequenceSet(database), **params)) == expected


def test_a_long_generator_waits_on_disk_and_is_counted(monkeypatch, tmp_path):
    monkeypatch.setattr(_staging, "MEMORY_BYTES", 1000)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    hits = screen(ADAPTER, (ADAPTER * 5 for _ in range(9000)), max_evalue=1)
    assert len(list(tmp_path.iterdir())) == 1
    assert len(list(hits)) == 9000 and hits.summary.params["db_size"] == 9000 * 65
    assert not list(tmp_path.iterdir())
    with pytest.raises(ServerError, match="^targets, record 201"):
        screen(ADAPTER, [ADAPTER] * 200 + ["AC?T"], min_score=20)


def test_unread_hits_hold_up_no_other_run_and_do_not_pass_for_all():
    waiting = screen(ADAPTER, f">a\n{ADAPTER}\n" * 100_000, min_score=20, threads=1)
    assert len(list(screen(ADAPTER, ADAPTER, min_score=20, threads=1))) == 1
    waiting.close()
    with pytest.raises(Error, match="stopped"):
        list(waiting)


def test_threads_share_an_aligner_a_set_and_the_engine(examples):
    aligner, reads = Aligner(), SequenceSet(examples / "reads.fq")

    def work(length):
        query = ADAPTER[:length]
        return aligner.align(query, ADAPTER), list(screen(query, reads, top=3))

    lengths = [8, 9, 10, 11, 12, 13] * 8
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, lengths)) == list(map(work, lengths))


def test_another_thread_runs_during_a_call():
    """With so long a switch interval, it can only if the call lets go of the GIL."""
    rng, aligner, interval = random.Random(2), Aligner(mode="global"), sys.getswitchinterval()
    query, target = ("".join(rng.choices("ACGT", k=8000)) for _ in range(2))
    go, ran = threading.Event(), []
    thread = threading.Thread(target=lambda: ran.append(go.wait()))
    thread.start()
    sys.setswitchinterval(1000)
    try:
        go.set()
        assert any(aligner.align(query, target) and ran for _ in range(200))
    finally:
        sys.setswitchinterval(interval)
        thread.join()


def test_ctrl_c_stops_each_call_and_its_work(tmp_path):
    os.mkfifo(tmp_path / "silent")
    process = python(
        """
        import signal
        # A shell starts a background job with Ctrl-C ignored, and Python then leaves it so.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        query, target = dna(3_000_000), dna(3_000_000, 1)
        for call in [
            lambda: swsieve.screen(query, target, top=1),
            lambda: swsieve.Aligner().align(query, target),
            lambda: swsieve.screen("ACGT", Path(sys.argv[1]), top=1),
            lambda: swsieve.SequenceSet(Path(sys.argv[1])),
        ]:
            try:
                threading.Timer(0.3, print, ["started"], {"flush": True}).start()
                call()
            except KeyboardInterrupt:
                used = -1
                while time.process_time() - used > 0.01:
                    used = time.process_time()
                    time.sleep(0.1)
        print(next(swsieve.align("ACGT", "ACGT")).score)
        """,
        tmp_path / "silent",
    )
    watchdog = threading.Timer(60, process.kill)
    watchdog.start()
    for _ in range(4):
        assert process.stdout.readline() == "started\n"
        process.send_signal(signal.SIGINT)
    watchdog.cancel()
    assert output_of(process) == ["8"]


def test_a_forked_child_works_and_the_exit_waits_for_no_run():
    code = """
        import warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        aligner, pair = swsieve.Aligner(), (dna(4000), dna(4000, 1))
        def work():
            return aligner.align(*pair), list(swsieve.screen(*pair, top=1))
        expected = work()
        if (child := os.fork()) == 0:
            sys.exit(work() != expected)
        print(os.waitpid(child, 0)[1])
        pair = dna(3_000_000), dna(3_000_000, 1)
        threading.Thread(target=work, daemon=True).start()
        time.sleep(0.2)
        """
    assert output_of(python(code)) == ["0"]


def test_each_forked_generation_aligns_long_pairs_without_starting_a_run():
    code = """
        import warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        aligner, pairs = swsieve.Aligner(), [(dna(n), dna(n, 1)) for n in (100, 1000, 4000)]
        expected = [aligner.align(*pair) for pair in pairs]
        for _ in range(2):
            if child := os.fork():
                os.waitpid(child, 0)
                break
            found = [aligner.align(*pair) for pair in pairs]
            print(found == expected, len(swsieve._native.process.engines), flush=True)
        """
    assert output_of(python(code)) == ["True", "0"] * 2


def test_the_drivers_functions_are_not_exported(native, root):
    source = (root / "engine/src/device/cuda/driver.rs").read_text()
    names, library = re.findall(r"^    (cu\w+)\(", source, re.M), ctypes.CDLL(native)
    assert "cuInit" in names and hasattr(library, "PyInit__extension")
    assert [name for name in names if hasattr(library, name)] == []


def test_the_wheels_command_is_the_binary(swsieve, examples):
    entry = "import sys; from swsieve_native.command import main; sys.exit(main())"
    files = [examples / "adapters.fa", examples / "reads.fq"]
    for status, arguments in [
        (0, ["screen", "-q", *files, "--min-score=20", "--quiet"]),
        (1, ["screen", "-q", files[0], "missing.fq", "--top=1"]),
        (2, ["screen", "--unknown"]),
    ]:
        done = subprocess.run([sys.executable, "-c", entry, *arguments], capture_output=True)
        own = swsieve(*arguments, status=status, stdin=b"")
        assert (done.returncode, done.stdout, done.stderr) == (status, own.stdout, own.stderr)


def test_a_missing_or_other_wheel_says_what_to_install(monkeypatch, root):
    assert f'version = "{_native.VERSION}"' in (root / "client/python/pyproject.toml").read_text()
    _native.extension.cache_clear()
    monkeypatch.setattr(_native, "VERSION", "9.9")
    with pytest.raises(ImportError, match="install the wheel swsieve-native 9.9"):
        Aligner()
    monkeypatch.setitem(sys.modules, "swsieve_native", None)
    for call in (Aligner, lambda: SequenceSet(ADAPTER), lambda: screen(ADAPTER, ADAPTER, top=1)):
        with pytest.raises(ImportError, match="pip install"):
            call()


def test_progress_is_shown_on_request(capsys):
    assert len(list(screen(ADAPTER, ADAPTER, top=1, progress=True))) == 1
    assert "records" in capsys.readouterr().err
