"""Forms of input beside FASTA and FASTQ, and outputs with odd names or with circles."""

import csv
import gzip
import io
import json
import random
import subprocess

import pytest
from Bio import SeqIO
from Bio.Seq import Seq
from Bio.SeqFeature import SeqFeature, SimpleLocation
from Bio.SeqRecord import SeqRecord
from sequences import ADAPTER, AMINO_ACIDS, random_letters, reverse_complement


def samtools(*arguments, stdin=b""):
    return subprocess.run(
        ["samtools", *arguments], input=stdin, capture_output=True, check=True
    ).stdout


def copy(swsieve, source, name, *options, status=0):
    """Writes all the records of a file to another."""
    screen = ["screen", "-q", "seq:A", source, "--min-score", 99]
    done = swsieve(*screen, "--unmatched", name, *options, status=status)
    return done.stderr if status else (swsieve.folder / name).read_bytes()


def post(url, *parts):
    forms = [word for part in parts for word in ("-F", part)]
    reply = subprocess.run(
        ["curl", "-sS", "--noproxy", "*", *forms, url], capture_output=True, check=True
    )
    return [json.loads(line) for line in reply.stdout.splitlines()]


@pytest.mark.parametrize("kind", ["DNA", "protein"])
@pytest.mark.parametrize(("form", "extension"), [("genbank", "gb"), ("embl", "embl")])
def test_flat_files_read_as_in_biopython(swsieve, form, extension, kind):
    rng = random.Random(1)
    alphabet = AMINO_ACIDS if kind == "protein" else "ACGT" * 5 + "NRY"
    records = [
        SeqRecord(
            Seq(random_letters(rng, length, alphabet)),
            id=f"ZZ{index:06}" + rng.choice(["", ".1", ".12"]),
            name=f"locus{index}",
            description=" ".join(rng.choices(["ORIGIN", "a", "gene,", "5'"], k=5 * index + 1)),
            annotations={"molecule_type": kind},
            features=[
                SeqFeature(SimpleLocation(0, 1), "CDS", qualifiers={"note": ["// >x " * 40]})
            ],
        )
        for index, length in enumerate([1, 59, 60, 61, 120, 700, 200_000])
    ]
    path = swsieve.folder / f"in.{extension}"
    SeqIO.write(records, path, form)
    expected = "".join(f">{r.id} {r.description}\n{r.seq}\n" for r in SeqIO.parse(path, form))
    options = ["--alphabet", kind.lower()]
    assert copy(swsieve, path, "out.fa", *options).decode() == expected
    assert copy(swsieve, path, f"out.{extension}", *options) == path.read_bytes()
    path.write_bytes(path.read_bytes()[:-500])
    assert "truncated" in copy(swsieve, path, "cut.fa", *options, status=1)


@pytest.fixture
def bam(swsieve):
    """Writes in.sam and in.bam: mates and single reads of both strands, not all of them primary."""
    rng = random.Random(2)
    lines = ["@HD\tVN:1.6", "@SQ\tSN:chr\tLN:99999"]
    for index in range(900):
        for flags in rng.choice([[4], [0], [16], [99, 147], [83, 163], [0, 256], [16, 2064]]):
            bases = random_letters(rng, rng.randrange(1, 200), "ACGT" * 9 + "NRYKMBDHVSW")
            bases += rng.choice([ADAPTER, "", ""])
            qualities = "I" + random_letters(rng, len(bases) - 1, "!#*5@I~")
            place = "*\t0\t0\t*" if flags == 4 else f"chr\t7\t60\t{len(bases)}M"
            lines.append(f"r{index}\t{flags}\t{place}\t*\t0\t0\t{bases}\t{qualities}\tXI:i:{index}")
    sam = "".join(f"{line}\n" for line in lines).encode()
    (swsieve.folder / "in.sam").write_bytes(sam)
    (swsieve.folder / "in.bam").write_bytes(samtools("view", "-b", "--no-PG", "-", stdin=sam))
    return swsieve.folder / "in.bam"


def test_sam_and_bam_read_as_in_samtools_fastq(swsieve, bam):
    expected = samtools("fastq", bam)
    assert expected.count(b"\n") > 4 * 900
    assert copy(swsieve, "in.bam", "a.fq") == copy(swsieve, "in.sam", "b.fq") == expected
    whole = bam.read_bytes()
    bam.write_bytes(whole[: len(whole) // 2])
    assert "truncated" in copy(swsieve, bam, "cut.fq", status=1)
    bam.write_bytes(gzip.compress(gzip.decompress(whole)[:-9]))
    assert "truncated" in copy(swsieve, bam, "cut.fq", status=1)


@pytest.mark.parametrize("remote", [False, True])
def test_bam_is_binned_as_bam_with_its_tags(swsieve, bam, server, remote):
    options = [
        "--split",
        "by/{query}.bam",
        "--unmatched",
        "rest.bam",
        *["--server", server.url] * remote,
    ]
    swsieve("screen", "-q", ADAPTER, bam, "--min-fraction", 1, *options)
    primary = samtools("view", "-F", "0x900", bam).decode().splitlines()
    for name, has_adapter in [("by/query.bam", True), ("rest.bam", False)]:
        samtools("quickcheck", swsieve.folder / name)
        lines = samtools("view", swsieve.folder / name).decode().splitlines()
        assert lines == [line for line in primary if (ADAPTER in line) == has_adapter] != []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--split x/{query}.bam", "asks for BAM records"),
        ("--matched m.cram", "not written in that format"),
        ("--matched m.sam --unmatched u.fq", "all must be"),
        ("--split x/{query}_{strand}.fq", "{strand} stands for nothing"),
        ("--matched {query}.fq", "{query} stands for nothing"),
    ],
)
def test_a_name_that_cannot_be_honoured_is_refused(swsieve, examples, options, words):
    screen = ["screen", "-q", ADAPTER, examples / "reads.fq", "--min-score", 40]
    assert words in swsieve(*screen, *options.split(), status=2).stderr
    assert not [path for path in swsieve.folder.rglob("*") if path.is_file()]


def test_a_name_of_the_other_text_form_gets_a_warning(swsieve, examples):
    screen = ["screen", "-q", ADAPTER, examples / "reads.fq", "--min-score", 40, "--matched"]
    assert "m.fa: despite this name, its records are FASTQ" in swsieve(*screen, "m.fa").stderr
    assert "warning" not in swsieve(*screen, "m.fq").stderr


def test_ids_stay_text_in_a_csv_reader_and_a_spreadsheet(swsieve):
    ids = ['"open', "=SUM(A1)", "-2+3|x", "@read1", "+1", 'mid"dle']
    swsieve.fasta("t.fa", dict.fromkeys(ids, ADAPTER))
    for options in [], ["--columns", "query,target"]:
        tsv = swsieve("screen", "-q", ADAPTER, "t.fa", "--min-score", 40, *options).stdout
        read = [row["target"] for row in csv.DictReader(io.StringIO(tsv), delimiter="\t")]
        assert read == ['"open', "'=SUM(A1)", "'-2+3|x", "@read1", "+1", 'mid"dle']


@pytest.mark.parametrize("stream", ["queries", "targets"])
@pytest.mark.parametrize("remote", [False, True])
def test_sam_marks_circles_and_warns_of_renamed_references(swsieve, server, stream, remote):
    swsieve.fasta("t.fa", {"p(1)": ADAPTER[10:] + "T" * 50 + ADAPTER[:10]})
    options = [
        "--circular",
        "--stream",
        stream,
        "--format",
        "sam",
        *["--server", server.url] * remote,
    ]
    done = swsieve("screen", "-q", ADAPTER, "t.fa", "--min-fraction", 1, *options)
    assert "`p(1)` was renamed `p_1_`" in done.stderr
    assert "@SQ\tSN:p_1_\tLN:84\tTP:circular\n" in done.stdout
    record = samtools("view", "-", stdin=done.stdout.encode()).decode().split()
    assert record[2:6] + record[-1:] == ["p_1_", "75", "255", "34M", "NM:i:0"]


@pytest.mark.parametrize(
    "options", ["--ends 9", "--mode global", "--mode overlap", "--translate queries"]
)
def test_circular_refuses_what_a_circle_lacks(swsieve, options):
    screen = ["screen", "-q", "ACGTAC", "ACGTAC", "--min-score", 4, "--circular"]
    assert "circular" in swsieve(*screen, *options.split(), status=2).stderr


def test_a_long_run_of_n_matches_nothing(swsieve):
    rng = random.Random(4)
    target = random_letters(rng, 5000)
    swsieve.fasta("t.fa", [target])
    flanks = random_letters(rng, 300)
    swsieve.fasta("q.fa", {"scaffold": flanks + "N" * 100 + flanks[::-1]})
    for stream in ("queries", "targets"):
        done = swsieve("screen", "-q", "q.fa", "t.fa", "--max-evalue", 1e-3, "--stream", stream)
        assert done.stdout.count("\n") == 1 and "warning" not in done.stderr
    for count, score in [(32, 2 * 72), (33, 2 * 40 - 3 * 33)]:
        site = target[: 40 + count]
        query = site[:20] + "n" * count + site[-20:]
        scoring = ["--mode", "global", "--gap-open", 99]
        assert swsieve.hits("align", query, site, *scoring)[0]["score"] == score
        reverse = [*scoring, "--strand", "reverse"]
        assert swsieve.hits("align", query, reverse_complement(site), *reverse)[0]["score"] == score


@pytest.mark.parametrize("stream", ["queries", "targets"])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--min-score 32", "(`umi`) has 8 Ns, which match any base and alone earn 16 of its"),
        ("--min-score 33", None),
        ("--max-mismatches 12", "alone earn 8 of its threshold of 16"),
        ("--min-score 16 --no-wildcards", None),
        ("--min-score 50 --db-size 1000", "(`umi`) has an N that matches any base; E-values"),
    ],
)
def test_wildcards_that_would_mislead_get_one_warning(swsieve, stream, options, words):
    swsieve.fasta(
        "q.fa", {"plain": ADAPTER, "umi": "N" * 8 + ADAPTER[:20], "too": "N" * 8 + ADAPTER}
    )
    screen = ["screen", "-q", "q.fa", ADAPTER, "--stream", stream, "--quiet"]
    warnings = swsieve(*screen, *options.split()).stderr.splitlines()
    assert len(warnings) == bool(words)
    assert all(words in warning and "no_wildcards" in warning for warning in warnings)


def test_a_table_reads_alike_here_and_over_http(swsieve, server):
    sheet = swsieve.folder / "order.csv"
    sheet.write_text(f"Well,Oligo name,Sequence\nA1,top,/5Phos/{ADAPTER[:-1]}*C\nA2,later,TBD\n")
    target = swsieve.fasta("t.fa", {"t": f"TT{ADAPTER}"})
    screen = ["screen", "-q", sheet, target, "--min-fraction", 1, "--name-column", 1]
    done = swsieve(*screen, "--format", "jsonl")
    [hit] = map(json.loads, done.stdout.splitlines())
    assert (hit["query"], hit["query_len"], hit["target_start"]) == ("A1", 34, 2)
    assert swsieve.hits(*screen, "--server", server.url) == [hit]

    url = f"{server.url}/v1/screen?min_fraction=1&name_column=1"
    *hits, last = post(url, f"queries=@{sheet}", f"targets=@{target}")
    table = (
        "order.csv: a table, with names in column 1 (`Well`) and sequences in column 3 (`Sequence`)"
    )
    assert (hits, last["summary"]["tables"]) == ([hit], [table])
    assert len(last["summary"]["warnings"]) == 2
    assert all(line in done.stderr for line in [table, *last["summary"]["warnings"]])


def test_json_and_stored_sets_take_no_mark_for_a_letter(swsieve, start_server):
    url = start_server().url
    target = swsieve.fasta("t.fa", [f"{ADAPTER}GGG"])
    request = {"queries": [f"{ADAPTER}rGrGrG"], "min_fraction": 1}
    hit, _ = post(f"{url}/v1/screen", f"params={json.dumps(request)}", f"targets=@{target}")
    assert hit["query_len"] == 37
    oligos = swsieve.fasta("q.fa", request["queries"])
    subprocess.run(["curl", "-fsS", "--noproxy", "*", "-T", oligos, f"{url}/v1/sets/q"], check=True)
    [reply] = post(f"{url}/v1/screen?query_set=q&top=1", f"targets=@{target}")
    assert "`rG` is an order sheet's mark" in reply["error"]["message"]
