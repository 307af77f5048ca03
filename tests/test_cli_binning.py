"""Records written to files: --matched, --unmatched, --split and --paired."""

import bz2
import gzip
import lzma
import resource
import subprocess
from random import Random

import pytest
from sequences import ADAPTER, fastq_record, fastq_records, random_letters

SCREEN = ["screen", "-q", ADAPTER, "--min-score", 50]
BOTH = ["--matched", "m", "--unmatched", "u"]


def make_reads(seed, count, every, suffix=""):
    """Reads of uneven length, of which each `every`-th holds the adapter."""
    rng = Random(seed)
    return [
        fastq_record(
            f"r{n}{suffix} a\tcomment",
            random_letters(rng, rng.randrange(200), "ACGTacgtN.") + ADAPTER * (n % every == 0),
        )
        for n in range(count)
    ]


def partition(records, is_matched):
    kept = [(is_matched(n), record) for n, record in enumerate(records)]
    return [[record for side, record in kept if side == wanted] for wanted in (True, False)]


@pytest.mark.parametrize(
    "command",
    [
        [*SCREEN, "-"],
        [*SCREEN, "-", "--top", 10_000],
        ["screen", "-q", "-", ADAPTER, "--stream", "queries", "--min-score", 50],
    ],
    ids=["targets", "top", "queries"],
)
def test_matched_and_unmatched_are_the_input(swsieve, tmp_path, command):
    reads = make_reads(1, 30_000, 7)
    swsieve(*command, *BOTH, stdin="".join(reads))
    found = [fastq_records((tmp_path / name).read_text()) for name in "mu"]
    assert found == partition(reads, lambda n: n % 7 == 0)


def test_hits_that_come_at_the_end_decide_too(swsieve, tmp_path):
    reads = [fastq_record(f"r{length}", ADAPTER[:length]) for length in (30, 34, 28)]
    streamed_queries = ["screen", "-q", "-", ADAPTER, "--stream", "queries", "--min-score", 50]
    for command in ([*SCREEN, "-", "--top", 1], [*streamed_queries, "--best"]):
        swsieve(*command, *BOTH, stdin="".join(reads))
        assert (tmp_path / "m").read_text() == reads[1]
        assert (tmp_path / "u").read_text() == reads[0] + reads[2]


@pytest.mark.parametrize(("extension", "codec"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_compressed_by_extension(swsieve, tmp_path, extension, codec):
    read = fastq_record("read", ADAPTER)
    swsieve(
        *SCREEN, "-", "--matched", f"m.{extension}", "--unmatched", f"u.{extension}", stdin=read
    )
    assert codec.decompress((tmp_path / f"m.{extension}").read_bytes()).decode() == read
    empty = (tmp_path / f"u.{extension}").read_bytes()
    assert empty and not codec.decompress(empty)


def test_long_records_are_sorted_by_hits_at_their_far_end(swsieve, tmp_path):
    body = (random_letters(Random(2), 60) + "\r\n") * 150_000
    records = [f">hit one\r\n{body}{ADAPTER}\r\n", f">miss\r\n{body}", f">short\r\n{ADAPTER}\r\n"]
    swsieve(*SCREEN, "-", *BOTH, stdin="".join(records).encode())
    assert (tmp_path / "m").read_bytes() == (records[0] + records[2]).encode()
    assert (tmp_path / "u").read_bytes() == records[1].encode()


def test_a_missing_last_newline_does_not_join_two_records(swsieve, tmp_path):
    record = f">a\n{ADAPTER}"
    (tmp_path / "a.fa").write_text(record)
    swsieve(*SCREEN, "a.fa", "a.fa", *BOTH)
    assert (tmp_path / "m").read_text().splitlines() == record.splitlines() * 2


def test_fasta_and_fastq_are_not_mixed_in_one_file(swsieve):
    done = swsieve(*SCREEN, "-", ADAPTER, *BOTH, stdin=fastq_record("r", ADAPTER), status=1)
    assert "FASTA and FASTQ" in done.stderr


@pytest.mark.parametrize("flags", [[], ["--top", 100_000]])
def test_a_pair_matches_if_either_read_does(swsieve, tmp_path, flags):
    mates = {"1": make_reads(3, 20_000, 5, "/1"), "2": make_reads(4, 20_000, 7, "/2")}
    for mate, reads in mates.items():
        (tmp_path / mate).write_text("".join(reads))
    outputs = ["--matched", "m", "--unmatched", "u{mate}"]

    hits = swsieve.hits(*SCREEN, "--paired", *mates, *outputs, *flags)

    expected = [partition(reads, lambda n: n % 5 == 0 or n % 7 == 0) for reads in mates.values()]
    for mate, (_, unmatched) in zip(mates, expected, strict=True):
        assert fastq_records((tmp_path / f"u{mate}").read_text()) == unmatched
    interleaved = fastq_records((tmp_path / "m").read_text())
    assert [interleaved[0::2], interleaved[1::2]] == [matched for matched, _ in expected]
    first = [(hit["target_index"], hit["target"]) for hit in hits[:4]]
    assert first == [(0, "r0/1"), (1, "r0/2"), (10, "r5/1"), (15, "r7/2")]


@pytest.mark.parametrize(
    ("second", "words"), [("ab", "ends after 2"), ("abcd", "ends after 3"), ("acb", "out of step")]
)
def test_paired_files_out_of_step_are_refused(swsieve, tmp_path, second, words):
    files = [swsieve.fasta(f"{ids}.fa", dict.fromkeys(ids, ADAPTER)) for ids in ("abc", second)]
    assert words in swsieve(*SCREEN, "--paired", *files, *BOTH, status=1).stderr
    assert not (tmp_path / "m").exists()


def test_barcodes_are_split_as_planted(swsieve, examples, tmp_path):
    files = examples / "barcodes.fa", examples / "barcoded.fq"
    outputs = ["--split", "by/{query}.fq.gz", "--unmatched", "by/none.fq.gz"]
    swsieve("screen", "-q", *files, "--best", "--min-score", 24, "--ends", 100, *outputs)
    reads = fastq_records(files[1].read_text())
    for name in ("BC01", "BC02", "BC03", "BC04", "none"):
        found = gzip.decompress((tmp_path / f"by/{name}.fq.gz").read_bytes()).decode()
        assert found == "".join(read for read in reads if f"barcode={name}\n" in read)


def test_ids_cannot_leave_the_folder_or_share_a_file(swsieve, tmp_path):
    ids = ["../escape", "/escape", "a", "A", "a.gz", "{mate}", "x" * 400]
    queries = swsieve.fasta("q.fa", dict.fromkeys(ids, ADAPTER))
    swsieve("screen", "-q", queries, ADAPTER, "--min-score", 50, "--split", "by/{query}")
    assert {file.name for file in tmp_path.iterdir()} == {"q.fa", "by"}
    contents = {file.name.lower(): file.read_text() for file in (tmp_path / "by").iterdir()}
    assert list(contents.values()) == [f">target\n{ADAPTER}\n"] * len(ids)


def test_thousands_of_queries_need_few_descriptors(swsieve, binary, tmp_path):
    rng = Random(5)
    barcodes = [random_letters(rng, 20) for _ in range(2000)]
    swsieve.fasta("q.fa", barcodes)
    subprocess.run(
        [binary, "screen", "-q", "q.fa", "q.fa", "--min-fraction", "1", "--split", "{query}.gz"],
        cwd=tmp_path,
        capture_output=True,
        check=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64)),
    )
    for n, barcode in enumerate(barcodes):
        assert gzip.decompress((tmp_path / f"{n}.gz").read_bytes()).decode() == f">{n}\n{barcode}\n"


def test_a_split_file_of_many_chunks_is_whole(swsieve, tmp_path):
    reads = "".join(make_reads(6, 15_000, 1))
    swsieve(*SCREEN, "-", "--split", "{query}.fq.gz", "--no-traceback", stdin=reads)
    assert gzip.decompress((tmp_path / "query.fq.gz").read_bytes()).decode() == reads


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--split out.fq", "{query}"),
        ("--split {query}/out.fq", "{query}"),
        ("--split {query}.fq --stream queries", "--stream"),
        ("--matched m{mate}.fq", "--paired"),
    ],
)
def test_patterns_that_cannot_work_are_refused(swsieve, flags, words):
    assert words in swsieve(*SCREEN, ADAPTER, *flags.split(), status=2).stderr
