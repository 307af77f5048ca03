"""What the command line reads, and how it says that it cannot."""

import gzip
import os
import threading

import pytest
from sequences import ADAPTER

SCREEN = ["screen", "-q", ADAPTER, "--min-score", 40]


def test_the_planted_adapters_are_found(swsieve, examples):
    done = swsieve(
        "screen", "-q", examples / "adapters.fa", examples / "reads.fq", "--min-score", 40
    )
    header, *rows = (line.split("\t") for line in done.stdout.splitlines())
    assert header[:4] == ["query", "target", "strand", "score"]
    starts = {row[1]: int(row[7]) for row in rows if row[0] == "TruSeq_read1"}
    assert starts == pytest.approx({"read7": 52, "read18": 61, "read26": 38, "read41": 75}, abs=1)
    [summary] = done.stderr.splitlines()
    for part in (f"{len(rows)} hits", "2 queries", "100 targets", "dna", "cpu"):
        assert part in summary


def test_files_pipes_and_inline_sequences_are_one_stream(swsieve, tmp_path):
    swsieve.fasta("a.fa", {"miss": "ACGT", "plain": ADAPTER})
    (tmp_path / "b.gz").write_bytes(gzip.compress(f"@zipped\n{ADAPTER}\n+\n{'I' * 34}".encode()))
    hits = swsieve.hits(*SCREEN, "a.fa", "-", "b.gz", ADAPTER, stdin=f">piped\n{ADAPTER}\n")
    found = [(hit["target_index"], hit["target"]) for hit in hits]
    assert found == [(1, "plain"), (2, "piped"), (3, "zipped"), (4, "target")]


def test_named_pipes_are_opened_in_turn(swsieve, tmp_path):
    def feed():
        for name in ("first", "second"):
            (tmp_path / name).write_text(f">{name}\n{ADAPTER}\n")

    os.mkfifo(tmp_path / "first")
    os.mkfifo(tmp_path / "second")
    threading.Thread(target=feed, daemon=True).start()
    hits = swsieve.hits(*SCREEN, "first", "second")
    assert [hit["target"] for hit in hits] == ["first", "second"]


def test_streamed_queries_order_the_hits(swsieve):
    files = swsieve.fasta("q.fa", [ADAPTER] * 2), *(swsieve.fasta(n, [ADAPTER]) for n in "ab")
    hits = swsieve.hits("screen", "-q", *files, "--min-score", 40, "--stream", "queries")
    pairs = [(hit["query_index"], hit["target_index"]) for hit in hits]
    assert pairs == [(0, 0), (0, 1), (1, 0), (1, 1)]


@pytest.mark.parametrize("name", ["reads.fq", "reads", "data", "DATA", "cat", "ACGT.fa"])
def test_a_mistyped_file_name_is_never_a_sequence(swsieve, name):
    done = swsieve(*SCREEN, name, status=1)
    assert f"{name}: No such file" in done.stderr and not done.stdout


def test_a_file_wins_over_the_sequence_that_its_name_spells(swsieve):
    swsieve.fasta("ACGT", {"inside": ADAPTER})
    assert swsieve.hits("align", ADAPTER, "ACGT")[0]["target"] == "inside"
    assert swsieve.hits("align", ADAPTER, "seq:ACGT")[0]["target_len"] == 4


def test_a_short_peptide_needs_the_prefix(swsieve):
    assert "seq:HEAGAWGHEE" in swsieve("align", "HEAGAWGHEE", "seq:PAWHEAE", status=1).stderr
    flags = ["--matrix", "blosum50", "--gap-open", 0, "--gap-extend", 8]
    [hit] = swsieve.hits("align", "seq:HEAGAWGHEE", "seq:PAWHEAE", *flags)
    assert (hit["query"], hit["score"], hit["cigar"]) == ("query", 28, "2=1I2=")


def test_the_targets_are_counted_for_e_values(swsieve, examples):
    database = (examples / "protein_db.fa").read_text()
    letters = sum(len(line) for line in database.splitlines() if not line.startswith(">"))
    search = ["screen", "-q", examples / "proteins.fa"]
    for flags in (["--max-evalue", 1e-3], ["--min-score", 60, "--format", "blast6"]):
        counted = swsieve(*search, examples / "protein_db.fa", *flags).stdout
        assert counted.count("\n") > 6
        assert counted == swsieve(*search, "-", *flags, "--db-size", letters, stdin=database).stdout
        held = swsieve(*search, "-", *flags, "--stream", "queries", stdin=database).stdout
        assert sorted(held.splitlines()) == sorted(counted.splitlines())
        assert "--db-size" in swsieve(*search, "-", *flags, stdin=database, status=2).stderr


def test_warnings_go_to_standard_error_even_when_quiet(swsieve):
    files = swsieve.fasta("q.fa", ["ACG-TACGT"]), swsieve.fasta("t.fa", ["ACGTA--CGT"])
    for command in (["screen", "--min-score", 9, "-q"], ["align"]):
        first, second = swsieve(*command, *files, "--quiet").stderr.splitlines()
        assert first.startswith("warning: ") and "q.fa" in first and "t.fa" in second


def test_an_empty_file_of_queries_is_pointed_out(swsieve):
    done = swsieve("screen", "-q", swsieve.fasta("q.fa", []), ADAPTER, "--top", 1, "--quiet")
    assert "q.fa: there are no sequences" in done.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_matrix_file_may_have_any_encoding(swsieve, tmp_path, encoding):
    (tmp_path / "scores").write_text(
        "# é\r\n,A,C,G,T\r\n" + "".join(f"{b},7,0,0,0\r\n" for b in "ACGT"), encoding
    )
    assert swsieve.hits("align", "CCCC", "AAAA", "--matrix", "scores")[0]["score"] == 28


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("screen -q ACGT ACGT", 2, "min_score is --min-score"),
        ("screen -q ACGT ACGT --top 1 -o hits.bam", 2, "nearest is .sam"),
        ("screen -q ACGT ACGT --top 1 -o hits.JSON.gz", 2, "nearest is .jsonl"),
        (f"screen -q seq:ACGTEACGT {ADAPTER} --top 1", 1, "(`query`), letter 5: `E`"),
        (f"screen -q seq:MKVLELF {ADAPTER} --top 1", 1, "the targets look like DNA"),
        (f"screen -q seq:ACGTEACGT {ADAPTER} --top 1 --alphabet dna", 1, "letter 5: `E`"),
        (f"screen -q seq:ACGTEACGTA {ADAPTER} --top 1", 1, "(`query`), letter 5: `E`"),
        ("screen -q - - --min-score 1", 2, "standard input"),
        ("screen -q ACGT ACGT --min-score 1 --min-scor 1", 2, "--min-scor"),
        ("screen -q ACGT ACGT --min-score 1 --matrix BLOSUM61", 2, "BLOSUM61"),
        ("screen -q ACGT ACGT --min-score 1 --matrix missing.txt", 2, "missing.txt"),
        ("screen -q ACGT ACGT --min-score 1 --matrix two.fa", 2, "two.fa: matrix, line 1"),
        ("screen -q ACGT ACGT --top 1 --db-size 0", 2, "db_size"),
        ("screen -q ACGT . --min-score 1", 1, "directory"),
        ("screen -q ACGT two.fa cut.fq --min-score 1", 1, "cut.fq"),
        ("screen -q ACGT protein.fa --min-score 1", 1, "protein"),
        ("screen -q seq:AC?T two.fa --min-score 1", 1, "?"),
        ("screen -q seq:AC>T two.fa --min-score 1", 1, ">"),
        ("align ACGT two.fa", 1, "quer"),
    ],
)
def test_failures_name_their_cause(swsieve, tmp_path, arguments, status, words):
    swsieve.fasta("two.fa", ["ACGT", "GGCC"])
    swsieve.fasta("protein.fa", ["MQIFVKTLTGKTITLEVEPSDTIENVKAKIQDKEGIPPDQQRLIFAGKQLEDGRTLSDY"])
    (tmp_path / "cut.fq").write_text("@read\nACGT\n+\nII")
    message = swsieve(*arguments.split(), status=status).stderr
    assert message.startswith("error: ") and words in message


@pytest.mark.parametrize(
    "what", [["completions", "bash"], ["completions", "zsh"], ["man", "screen"]], ids=" ".join
)
def test_completions_and_manual_pages(swsieve, what):
    assert "min-fraction" in swsieve("generate", *what).stdout.replace("\\", "")
