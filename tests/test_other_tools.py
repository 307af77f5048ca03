"""Other tools read what we write, and we read what they compress."""

import bz2
import gzip
import io
import lzma
import random
import subprocess

import pytest
from Bio import SearchIO, bgzf
from sequences import AMINO_ACIDS, random_letters, reverse_complement

REFERENCES = ["chr1", "chr2", "chr3"]


def tool(*command, stdin=b""):
    """The output of a program that must not complain."""
    done = subprocess.run(command, input=stdin, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout


def mutate(rng, letters, alphabet):
    """Substitutes, drops or inserts about one letter in twelve."""
    changes = (lambda _: rng.choice(alphabet), lambda _: "", lambda x: x + rng.choice(alphabet))
    return "".join(rng.choice(changes)(x) if rng.random() < 0.08 else x for x in letters)


@pytest.fixture
def reads(swsieve):
    """Writes ref.fa, with a repeat and odd letters, and reads of both strands in two forms."""
    rng = random.Random(6)
    repeat = random_letters(rng, 150)
    targets = {
        name: random_letters(rng, 200, "ACGT" * 9 + "NR") + mutate(rng, repeat, "ACGT").lower()
        for name in REFERENCES
    }
    swsieve.fasta("ref.fa", targets)
    records = {}
    for index in range(60):
        start = rng.randrange(270)
        piece = mutate(rng, targets[rng.choice(REFERENCES)][start : start + 80].upper(), "ACGTN")
        bases = random_letters(rng, rng.randrange(9)) + piece + random_letters(rng, index % 5)
        if index % 2:
            bases = reverse_complement(bases).replace("R", "Y")
        qualities = random_letters(rng, len(bases), [chr(code) for code in range(35, 75)])
        records[f"read{index}"] = (bases, qualities)
    swsieve.fasta("reads.fa", {name: bases for name, (bases, _) in records.items()})
    fastq = "".join(f"@{name}\n{b}\n+\n{q}\n" for name, (b, q) in records.items())
    (swsieve.folder / "reads.fq").write_text(fastq)
    return records


def sam_records(sam):
    return [line.split("\t") for line in sam.decode().splitlines() if not line.startswith("@")]


def tag(record, name):
    return next(int(field[5:]) for field in record[11:] if field.startswith(f"{name}:i:"))


@pytest.mark.parametrize("queries", ["reads.fq", "reads.fa"])
@pytest.mark.parametrize("stream", ["queries", "targets"])
@pytest.mark.parametrize("options", ["", "--mode infix --all-hits", "--mode overlap", "--top 2"])
def test_samtools_accepts_sam_and_agrees_on_nm(swsieve, reads, queries, stream, options):
    arguments = ["screen", "-q", queries, "ref.fa", "--min-score", 30, "--stream", stream]
    arguments += options.split()
    sam = swsieve(*arguments, "--format", "sam", stdin=b"").stdout
    records = sam_records(sam)
    assert [tag(r, "AS") for r in records] == [hit["score"] for hit in swsieve.hits(*arguments)]
    assert {"0", "16", "256", "272"} == {record[1] for record in records}

    bam = tool("samtools", "view", "-b", "-", stdin=sam)
    assert sam_records(tool("samtools", "view", "-", stdin=bam)) == records
    # Given our NM, calmd would complain of a difference; here it must count for itself.
    bare = tool("samtools", "view", "-h", "-x", "NM", "-", stdin=sam)
    recounted = sam_records(tool("samtools", "calmd", "-", swsieve.folder / "ref.fa", stdin=bare))
    assert [tag(r, "NM") for r in recounted] == [tag(r, "NM") for r in records]

    primary = [record for record in records if int(record[1]) < 256]
    assert sorted(r[0] for r in primary) == sorted({r[0] for r in records})
    for record in primary:
        assert tag(record, "AS") == max(tag(r, "AS") for r in records if r[0] == record[0])
    if queries == "reads.fq":
        command = ["samtools", "fastq", "-"]
        lines = subprocess.run(command, input=sam, capture_output=True).stdout.decode().split()
        restored = {lines[at][1:]: (lines[at + 1], lines[at + 3]) for at in range(0, len(lines), 4)}
        assert restored == {record[0]: reads[record[0]] for record in primary}


def test_samtools_accepts_any_names_and_pairs_without_an_alignment(swsieve):
    names = ["a", "a", "*", "=x", "@SQ", "(é,)", "", "n" * 300]
    text = "".join(f">{name}\nACGTTGCA.U\n" for name in names)
    (swsieve.folder / "a.fa").write_text(text + ">none\nAAAA\n>empty\n", encoding="utf-8")
    (swsieve.folder / "b.fa").write_text(text + ">none\nCCCC\n>empty\n", encoding="utf-8")
    for arguments, count in [
        (["screen", "-q", "a.fa", "b.fa", "--min-score", 16], len(names) ** 2),
        (["screen", "-q", "a.fa", "b.fa", "--min-score", 99], 0),
        (["align", "a.fa", "b.fa"], len(names) + 2),
        (["align", "a.fa", "b.fa", "--mode", "global"], len(names) + 2),
    ]:
        sam = swsieve(*arguments, "--format", "sam", stdin=b"").stdout
        assert len(sam_records(sam)) == count
        assert sam_records(tool("samtools", "view", "-", stdin=sam)) == sam_records(sam)


def assert_searchio_reads(swsieve, *arguments):
    swsieve(*arguments, "--format", "blast6", "-o", "hits.txt")
    results = SearchIO.parse(swsieve.folder / "hits.txt", "blast-tab")
    parsed = [hsp for result in results for hsp in result.hsps]
    hits = swsieve.hits(*arguments)
    assert len(parsed) == len(hits) > 0
    for hsp, hit in zip(parsed, hits, strict=True):
        assert (hsp.query_id, hsp.hit_id) == (hit["query"], hit["target"])
        assert hsp.query_range == (hit["query_start"], hit["query_end"])
        assert hsp.hit_range == (hit["target_start"], hit["target_end"])
        assert (hsp.evalue, hsp.bitscore) == (hit["evalue"], hit["bitscore"])
        assert hsp.ident_pct == pytest.approx(100 * hit["identity"], abs=0.006)
        assert hsp.gapopen_num == hit["cigar"].count("I") + hit["cigar"].count("D")
    return parsed, hits


def test_searchio_reads_blast6_of_proteins(swsieve):
    rng = random.Random(7)
    queries = [random_letters(rng, 120, AMINO_ACIDS) for _ in range(3)]
    swsieve.fasta("q.fa", queries)
    swsieve.fasta("t.fa", [mutate(rng, query, AMINO_ACIDS) for query in queries * 3])
    assert_searchio_reads(swsieve, "screen", "-q", "q.fa", "t.fa", "--top", 5)


@pytest.mark.usefixtures("reads")
def test_searchio_reads_blast6_of_both_strands(swsieve):
    arguments = ["screen", "-q", "reads.fa", "ref.fa", "--max-evalue", 1e-5, "--stream", "queries"]
    parsed, hits = assert_searchio_reads(swsieve, *arguments)
    assert [hsp.hit_strand for hsp in parsed] == [1 if h["strand"] == "+" else -1 for h in hits]


def bgzip(data):
    out = io.BytesIO()
    out.close = lambda: None
    with bgzf.BgzfWriter(fileobj=out) as writer:
        writer.write(data)
    return out.getvalue()


def bgunzip(data):
    return b"".join(bgzf.BgzfReader(fileobj=io.BytesIO(data), mode="rb"))


CODECS = {
    "gz": (gzip.compress, gzip.decompress),
    "bgz": (bgzip, bgunzip),
    "bz2": (bz2.compress, bz2.decompress),
    "xz": (lzma.compress, lzma.decompress),
    "zst": (lambda data: tool("zstd", stdin=data), lambda data: tool("zstd", "-d", stdin=data)),
}


@pytest.mark.usefixtures("reads")
@pytest.mark.parametrize("extension", CODECS)
def test_compressed_files_of_other_tools_read_alike(swsieve, extension):
    compress, decompress = CODECS[extension]
    plain = (swsieve.folder / "reads.fq").read_bytes()
    arguments = ["screen", "-q", "ref.fa", "-", "--min-score", 30]
    expected = swsieve(*arguments, "--matched", "plain.fq", stdin=plain).stdout
    concatenated = compress(plain[:999]) + compress(plain[999:])
    out = swsieve.folder / f"out.fq.{extension}"
    assert swsieve(*arguments, "--matched", out, stdin=concatenated).stdout == expected
    assert decompress(out.read_bytes()) == (swsieve.folder / "plain.fq").read_bytes() != b""
    assert b"truncated" in swsieve(*arguments, stdin=concatenated[:-29], status=1).stderr
    if extension == "bgz":
        done = swsieve(*arguments, stdin=concatenated[:-28])
        assert done.stdout == expected and b"end marker is missing" in done.stderr
