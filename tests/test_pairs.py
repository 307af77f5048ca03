"""Paired reads: interleaved, as streamed queries, in SAM, and through pipes."""

import gzip
import os
import subprocess
from concurrent.futures import Future
from random import Random
from threading import Thread

import pytest
from sequences import ADAPTER, fastq_record, fastq_records, random_letters, reverse_complement

MAP = "screen ref.fa --stream queries --min-score 60 --format sam --paired".split()
SCREEN = ["screen", "-q", ADAPTER, "--min-score", "60"]

# Each mate as the stretches of the references that it is made of, and its primary record's FLAG,
# RNAME, POS, RNEXT, PNEXT and TLEN.
PAIRS = {
    "facing": (["a+100"], ["a-350"], "99 a 101 = 351 300", "147 a 351 = 101 -300"),
    "turned": (["a-350"], ["a+100"], "83 a 351 = 101 -300", "163 a 101 = 351 300"),
    "longest": (["a+0"], ["a-950"], "99 a 1 = 951 1000", "147 a 951 = 1 -1000"),
    "far": (["a+0"], ["a-951"], "97 a 1 = 952 1001", "145 a 952 = 1 -1001"),
    "away": (["a-100"], ["a+150"], "81 a 101 = 151 0", "161 a 151 = 101 0"),
    "through": (["a+120"], ["a-100"], "99 a 121 = 101 30", "147 a 101 = 121 -30"),
    "tandem": (["a+100"], ["a+300"], "65 a 101 = 301 200", "129 a 301 = 101 -200"),
    "neither": ([], [], "77 * 0 * 0 0", "141 * 0 * 0 0"),
    "apart": (["a+100"], ["b-300"], "97 a 101 b 301 0", "145 b 301 a 101 0"),
    "first": (["b-10"], [], "89 b 11 = 11 0", "165 b 11 = 11 0"),
    "second": ([], ["b+10"], "69 b 11 = 11 0", "137 b 11 = 11 0"),
    "chimera": (["a+500", "b+700"], ["a-600"], "99 a 501 = 601 150", "147 a 601 = 501 -150"),
}


@pytest.fixture
def mates(swsieve):
    """Writes ref.fa, and the pairs as 1.fq, 2.fq and both.fq."""
    rng = Random(1)
    references = {name: random_letters(rng, 1200) for name in "ab"}
    swsieve.fasta("ref.fa", references)

    def stretch(place):
        bases = references[place[0]][int(place[2:]) :][:50]
        return reverse_complement(bases) if place[1] == "-" else bases

    def read(places):
        return ("N" * 40).join(map(stretch, places)) or random_letters(rng, 50)

    records = [
        fastq_record(f"{name}/{mate + 1}", read(pair[mate]))
        for name, pair in PAIRS.items()
        for mate in (0, 1)
    ]
    for name, part in {"1": records[0::2], "2": records[1::2], "both": records}.items():
        (swsieve.folder / f"{name}.fq").write_text("".join(part))
    return records


def records_of(sam):
    return [line.split("\t") for line in sam.splitlines() if not line.startswith("@")]


def placing(record):
    return " ".join(record[:4] + record[6:9])


@pytest.mark.parametrize("unmapped", [[], ["--keep-unmapped"]])
@pytest.mark.parametrize("queries", ["-q 1.fq -q 2.fq", "-q both.fq"])
def test_sam_has_the_fields_of_pairs(swsieve, mates, queries, unmapped):
    records = records_of(swsieve(*MAP, *queries.split(), *unmapped).stdout)
    assert placing(records.pop(-2)) == "chimera 2145 b 701 a 601 0"
    shown = [name for name in PAIRS if unmapped or name != "neither"]
    assert list(map(placing, records)) == [f"{name} {x}" for name in shown for x in PAIRS[name][2:]]


@pytest.mark.parametrize("options", ["--keep-unmapped", "--best", "--best --keep-unmapped --top 1"])
def test_samtools_has_nothing_to_fix_and_a_server_gives_the_same(swsieve, server, mates, options):
    command = [*MAP, "-q", "both.fq", *options.split()]
    sam = swsieve(*command).stdout
    assert swsieve(*command, "--server", server.url).stdout == sam

    def samtools(*args):
        done = subprocess.run(["samtools", *args], input=sam, text=True, capture_output=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    fixed = records_of(samtools("fixmate", "-O", "sam", "-", "-"))
    assert fixed and sorted(r[:11] for r in fixed) == sorted(r[:11] for r in records_of(sam))
    if "--keep-unmapped" in options:
        assert samtools("fastq", "-N", "-") == "".join(mates)


@pytest.mark.parametrize("stream", ["queries", "targets"])
def test_every_single_read_has_one_primary_record_if_asked(swsieve, mates, stream):
    command = ["screen", "-q", "1.fq", "ref.fa", "--min-score", 60, "--stream", stream]
    records = records_of(swsieve(*command, "--format", "sam", "--keep-unmapped").stdout)
    flags = {"a+": 0, "b+": 0, "a-": 16, "b-": 16}
    wanted = [(f"{name}/1", flags[p[0][0][:2]] if p[0] else 4) for name, p in PAIRS.items()]
    assert sorted((r[0], int(r[1])) for r in records) == sorted([*wanted, ("chimera/1", 2048)])
    assert "--format sam" in swsieve(*command, "--keep-unmapped", status=2).stderr


def test_a_hit_is_supplementary_below_half_of_its_bases_in_the_primary(swsieve):
    read = random_letters(Random(2), 100)
    swsieve.fasta("t.fa", {"best": read[:60], "half": read[40:80], "less": read[41:81]})
    sam = swsieve("screen", "-q", read, "t.fa", "--min-score", 60, "--format", "sam").stdout
    assert [r[1:3] for r in records_of(sam)] == [["0", "best"], ["256", "half"], ["2048", "less"]]


@pytest.mark.parametrize(
    "inputs",
    ["-q 1.fq -q 2.fq ref.fa --stream queries", "-q both.fq ref.fa --stream queries"]
    + ["-q ref.fa both.fq"],
)
def test_a_contaminant_takes_both_mates_along(swsieve, tmp_path, mates, inputs):
    outputs = ["--matched", "m.fq", "--unmatched", "u{mate}.fq"]
    swsieve("screen", *inputs.split(), "--paired", "--min-score", 60, *outputs)
    clean = [record for record in mates if record.startswith("@neither")]
    assert [(tmp_path / f"u{mate}.fq").read_text() for mate in "12"] == clean
    assert fastq_records((tmp_path / "m.fq").read_text()) == [r for r in mates if r not in clean]


def test_pairs_in_bam_stay_bam(swsieve, tmp_path, mates):
    subprocess.run(
        ["samtools", "import", "-s", "both.fq", "-o", "in.bam"], cwd=tmp_path, check=True
    )
    swsieve(
        "screen", "-q", "ref.fa", "in.bam", "--paired", "--min-score", 60, "--unmatched", "u.bam"
    )
    fastq = subprocess.check_output(["samtools", "fastq", "-N", tmp_path / "u.bam"], text=True)
    assert fastq_records(fastq) == [record for record in mates if record.startswith("@neither")]


@pytest.mark.parametrize(
    ("ids", "words"),
    [
        ("a/1 a/2 b/1", 'number 3 ("b/1"), has no mate'),
        ("a a b c", 'record 3 is "b" and the next is "c"'),
        ("a/2 a/1", "does not hold interleaved mates"),
    ],
)
def test_a_file_that_is_not_interleaved_is_refused(swsieve, ids, words):
    reads = "".join(fastq_record(name, ADAPTER) for name in ids.split())
    assert words in swsieve(*SCREEN, "--paired", "-", stdin=reads, status=1).stderr


def test_only_mates_are_two_files_of_queries(swsieve):
    assert "--paired" in swsieve(*SCREEN, "-q", ADAPTER, ADAPTER, status=2).stderr
    assert "two files" in swsieve(*SCREEN, "--paired", *[ADAPTER] * 3, status=2).stderr


# More than a pipe and its queue hold, with mates as unequal as those of single cells.
COUNT = 4000
LONG = "".join(fastq_record(f"r{n} {'x' * 1000}", ADAPTER) for n in range(COUNT))
SHORT = "".join(fastq_record(f"r{n}", "ACGT") for n in range(COUNT))


def beside(work):
    """Runs the other end of the pipes on a thread that cannot keep a failed test waiting."""
    result = Future()
    Thread(target=lambda: result.set_result(work()), daemon=True).start()
    return result


@pytest.fixture
def fifos(tmp_path):
    paths = [tmp_path / "p1", tmp_path / "p2"]
    for path in paths:
        os.mkfifo(path)
    return paths


@pytest.mark.parametrize("in_step", [True, False])
@pytest.mark.parametrize(
    ("command", "hits"),
    [
        ([*SCREEN, "--paired", "p2", "p1", "--threads", 1], COUNT),
        ([*SCREEN, "p2", "p1"], COUNT),
        (["align", "p2", "p1"], COUNT),
        (["screen", "-q", "p2", "p1", "--best", "--min-score", 60, "--ends", 1], 0),
    ],
    ids=["paired", "in turn", "align", "held"],
)
def test_one_process_may_write_two_inputs(swsieve, fifos, command, hits, in_step):
    def write_in_step():
        with fifos[0].open("w") as first, fifos[1].open("w") as second:
            for long, short in zip(fastq_records(LONG), fastq_records(SHORT), strict=True):
                first.write(long)
                second.write(short)

    def write_in_turn():
        fifos[0].write_text(LONG)
        fifos[1].write_text(SHORT)

    beside(write_in_step if in_step else write_in_turn)
    assert len(swsieve.hits(*command, "--no-traceback")) == hits


@pytest.mark.parametrize("in_step", [True, False])
@pytest.mark.parametrize("threads", [1, 3])
def test_one_process_may_read_two_outputs(swsieve, tmp_path, fifos, threads, in_step):
    def read():
        if not in_step:
            return [path.read_text() for path in reversed(fifos)]
        with fifos[1].open() as second, fifos[0].open() as first:
            return ["".join(lines) for lines in zip(*zip(second, first, strict=True), strict=True)]

    (tmp_path / "1").write_text(LONG)
    (tmp_path / "2").write_text(SHORT)
    received = beside(read)
    swsieve(*SCREEN, "--paired", "1", "2", "--matched", "p{mate}", "--threads", threads)
    assert received.result(60) == [SHORT, LONG]


def test_a_failed_run_ends_its_pipes(swsieve, fifos):
    received = beside(lambda: [path.read_text() for path in fifos])
    swsieve(*SCREEN, "--paired", "-", "--matched", "p{mate}", stdin="@cut\n", status=1)
    assert received.result(60) == ["", ""]


def test_threads_do_not_change_a_compressed_file(swsieve, tmp_path):
    (tmp_path / "a.fq").write_text(LONG)
    (tmp_path / "b.fq.gz").write_bytes(gzip.compress(LONG.encode()))
    files = set()
    for threads in (1, 2, 5):
        swsieve(*SCREEN, "a.fq", "b.fq.gz", "b.fq.gz", "--matched", "m.gz", "--threads", threads)
        files.add((tmp_path / "m.gz").read_bytes())
    assert [gzip.decompress(file).decode() for file in files] == [LONG * 3]
