"""`swsieve trim`, option by option against cutadapt itself."""

import gzip
import json
import random
import subprocess
import sys

import pytest
from sequences import (
    ADAPTER,
    BASES,
    fastq_record,
    fastq_records,
    random_letters,
    reverse_complement,
)

SECOND = "CTGTCTCTTATACACATCT"
FORWARD, REVERSE = "GTGCCAGCAGCCGCGGTAATAC", "ATTAGATACCCTGGTAGTCC"
BARCODES = ["ACGTTGCAAGCT", "ACGTTGCTAGCA", "TTGACCGATGCATG"]
READS = 1200


def edited(rng, letters):
    """With an error in about 40 letters, of which half are gaps."""

    def edit(letter):
        return rng.choice([*rng.sample(BASES, 2), "", letter + rng.choice(BASES)])

    return "".join(edit(letter) if rng.random() < 0.03 else letter for letter in letters)


def fragment(rng):
    """Adapters and primers in every arrangement, of which a read's ends may cut some off."""
    starts = ["", "", FORWARD, FORWARD, "TT" + FORWARD, FORWARD[9:], FORWARD * 2, *BARCODES]
    ends = ["", ADAPTER, ADAPTER[:13] * 2, SECOND, REVERSE, REVERSE + ADAPTER, *BARCODES]
    insert = random_letters(rng, rng.randrange(5, 60))
    bases = edited(rng, rng.choice(starts) + insert + rng.choice(ends))[: rng.choice([70, 200])]
    return reverse_complement(bases) if rng.random() < 0.2 else bases


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("reads"), random.Random(18)

    def record(header):
        bases = fragment(rng)
        qualities = "".join(rng.choices("#+5?III", k=len(bases)))
        return f"@{header}\n{bases}\n+\n{qualities}\n"

    mates = [[record(f"r{n} {mate}:N:0\tRG:Z:x") for n in range(READS)] for mate in (1, 2)]
    (folder / "1.fq").write_text("".join(mates[0]))
    (folder / "2.fq").write_text("".join(mates[1]))
    (folder / "both.fq").write_text("".join(a + b for a, b in zip(*mates, strict=True)))
    fasta = (">{}\n{}\n".format(*text[1:].splitlines()) for text in mates[0])
    (folder / "1.fa").write_text("".join(fasta).replace("ACG", "acg"))
    (folder / "barcodes.fa").write_text("".join(f">{own} x\n{own}\n" for own in BARCODES))
    (folder / "mixed.fa").write_text(f">pair\n^{FORWARD}...\n{REVERSE}\n>lone\n{SECOND};e=0.2\n")
    return folder


def counts(report):
    """What both programs report."""

    def end(own):
        return own and {key: own[key] for key in ("type", "sequence", "matches", "trimmed_lengths")}

    adapters = [
        (own["name"], own["total_matches"], own["on_reverse_complement"], own["linked"])
        + (end(own["five_prime_end"]), end(own["three_prime_end"]))
        for own in report["adapters_read1"] + (report["adapters_read2"] or [])
    ]
    return (
        report["tag"],
        report["input"],
        report["read_counts"],
        report["basepair_counts"],
        adapters,
    )


SINGLE = [
    f"-a {ADAPTER}",
    f"-a {ADAPTER[:13]} -O 6 -e 0.2",
    f"-a {ADAPTER} -e 2 -m 20 -M 60",
    f"-a {ADAPTER} -e 0 --discard-untrimmed",
    f"-a {ADAPTER} --no-indels --discard-trimmed",
    f"-a one={REVERSE}$ -a ...{SECOND}",
    f"-g {FORWARD} -n 2",
    f"-g ^{FORWARD} -a {ADAPTER} -a {REVERSE} -n 3",
    "-g GTGYCAGCMGCCGCGGNNNTAC -a N{4}CGGAAGAGCacacgucu;o=8;e=0.15",
    f"-g {FORWARD} --revcomp",
    f"-a {FORWARD}...{REVERSE}",
    f"-a amplicon=^{FORWARD}...{REVERSE} --revcomp --discard-untrimmed",
    f"-a ^{FORWARD};optional...{REVERSE}$",
    f"-g {FORWARD}...{REVERSE} -a {FORWARD}...",
    "-a file:{inputs}/mixed.fa",
    "-g ^file:{inputs}/barcodes.fa",
    "-a file$:{inputs}/barcodes.fa;e=1",
    "-g ^file:{inputs}/barcodes.fa --no-index",
    f"-a {ADAPTER} -q 20",
    "-q 15,25 -u 3 -u -2 -m 1",
    "--nextseq-trim 15 --quality-base 35 -j 2",
]
PAIRED = [
    f"-a {ADAPTER} -A {SECOND} -m 30 -q 10 -Q 5,20 -U 2",
    f"-g ^{FORWARD} -G {FORWARD} --discard-untrimmed",
    f"-G ^{FORWARD} --discard-untrimmed -m 10:30 -M :80",
    f"-a {ADAPTER} -A {ADAPTER} -m 40 --pair-filter both",
    f"-a {ADAPTER} -A {ADAPTER} -M 40 --discard-trimmed --pair-filter first",
    f"-g ^{FORWARD} -A {SECOND} --revcomp",
]
CASES = [
    *(f"{options} -o 1.fq {{inputs}}/1.fq" for options in SINGLE),
    *(f"{options} -o 1.fq -p 2.fq {{inputs}}/1.fq {{inputs}}/2.fq" for options in PAIRED),
    f"-a {ADAPTER} -A {SECOND} --interleaved -o 1.fq {{inputs}}/both.fq",
    f"-a {ADAPTER} --interleaved -o 1.fq -p 2.fq {{inputs}}/both.fq",
    f"-A {ADAPTER} --interleaved -o 1.fasta {{inputs}}/1.fq {{inputs}}/2.fq",
    f"-a {ADAPTER} --rc -o 1.fa {{inputs}}/1.fa",
]


@pytest.mark.parametrize("case", CASES)
def test_records_and_counts_equal_cutadapts(swsieve, inputs, case):
    arguments = [*case.replace("{inputs}", str(inputs)).split(), "--json", "report.json"]
    theirs = swsieve.folder / "cutadapt"
    theirs.mkdir()
    command = [sys.executable, "-m", "cutadapt", "--quiet", *arguments]
    subprocess.run(command, cwd=theirs, check=True)
    swsieve("trim", *arguments)
    for file in theirs.glob("*.f*"):
        assert (swsieve.folder / file.name).read_text().split("\n") == file.read_text().split("\n")
    ours, theirs = (json.loads((at / "report.json").read_text()) for at in (swsieve.folder, theirs))
    assert counts(ours) == counts(theirs)
    reads = ours["read_counts"]
    assert 0 < ours["basepair_counts"]["output"] < ours["basepair_counts"]["input"]
    assert reads["output"] + sum(filter(None, reads["filtered"].values())) == READS


def test_threads_and_a_server_change_no_byte_of_many_batches(swsieve, inputs, server):
    (swsieve.folder / "many.fq").write_text((inputs / "1.fq").read_text() * 25)
    options = ["trim", "-a", f"^{FORWARD}...{REVERSE}", "-a", ADAPTER, "--rc", "-m", 5]
    once = swsieve(*options, inputs / "1.fq").stdout
    for way in (["--threads", 1], ["--threads", 5], ["--server", server.url]):
        swsieve(*options, *way, "many.fq", "-o", "out.fq.gz")
        assert gzip.decompress((swsieve.folder / "out.fq.gz").read_bytes()).decode() == once * 25


def test_the_summary_never_joins_the_reads(swsieve):
    read = fastq_record("r", "TTTTT" + ADAPTER)
    piped = swsieve("trim", "-a", ADAPTER, "-", stdin=read)
    assert piped.stdout == fastq_record("r", "TTTTT") and "with an adapter" in piped.stderr
    assert swsieve("trim", "-a", ADAPTER, "-", "-o", "o.fq", stdin=read).stdout == piped.stderr
    assert swsieve("trim", "-a", ADAPTER, "-", "--quiet", stdin=read).stderr == ""


def test_wrapped_long_and_empty_reads_are_written_whole(swsieve):
    long = random_letters(random.Random(1), 1_200_000, "ACT")
    text = f">long one\r\n{long[:70]}\r\n{long[70:]}{ADAPTER}\r\n\r\n>empty\r\n>last\r\nAC\r\nGT"
    done = swsieve("trim", "-a", ADAPTER, "-", stdin=text)
    assert done.stdout == f">long one\n{long}\n>empty\n\n>last\nACGT\n"
    assert swsieve("trim", "-a", ADAPTER, "-").stdout == ""


def test_adapters_may_come_from_a_table(swsieve):
    (swsieve.folder / "adapters.csv").write_text(
        f"name,sequence\ntruseq,{ADAPTER}\nnextera,{SECOND}\n"
    )
    reads = fastq_record("a", "TTTTT" + ADAPTER) + fastq_record("b", "GG" + SECOND)
    done = swsieve("trim", "-a", "file:adapters.csv", "-", stdin=reads)
    assert fastq_records(done.stdout) == [fastq_record("a", "TTTTT"), fastq_record("b", "GG")]
    assert "nextera" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("-b ACGT r.fq", 2, "does not have cutadapt's -b/--anywhere"),
        ("--poly-a r.fq", 2, "does not have cutadapt's --poly-a"),
        ("--max-ee=2 -l -5 r.fq", 2, "-l/--length or --max-expected-errors/--max-ee"),
        ("-a ACGTX r.fq", 2, "does not have X"),
        ("-g ACGT;rightmost r.fq", 2, "does not have `rightmost`"),
        ("-a ^ACGT r.fq", 2, "anchored by $, not ^"),
        ("-a r.fa r.fq", 2, "write file:r.fa"),
        ("-a NNN r.fq", 2, "not N"),
        ("-a ACGT -e 1.5 r.fq", 2, "whole number"),
        ("-a file:none.fa r.fq", 1, "none.fa"),
        ("-a file:r.fa -o r.fa r.fq", 2, "it is also the input"),
        ("-a ACGT -o {name}.fq r.fq", 2, "swsieve demux"),
        ("-A ACGT r.fq", 2, "need two inputs"),
        ("-a ACGT r.fq r.fq", 2, "both -o and -p"),
        ("-m 1:2 r.fq", 2, "only for pairs"),
        ("-q 20 r.fa", 2, "no qualities"),
        ("-a ACGT -o out.fq r.fa", 2, "no qualities"),
        ("-a ACGT -o out.bam r.fq", 2, "only from one BAM"),
        ("-a ACGT -o out.fq odd.fq", 1, "odd.fq, record 2 (b): letter 3, `E`"),
        ("-a ACGT -o out.fq cut.fq", 1, "cut.fq"),
    ],
)
def test_what_cannot_be_done_is_refused_and_leaves_no_file(swsieve, arguments, status, message):
    read = fastq_record("a", "ACGT")
    files = {"r.fq": read, "r.fa": ">a\nACGT\n", "cut.fq": read + read[:9]}
    files["odd.fq"] = read + fastq_record("b", "ACEG")
    for name, text in files.items():
        (swsieve.folder / name).write_text(text)
    assert message in swsieve("trim", *arguments.split(), status=status).stderr
    assert {file.name: file.read_text() for file in swsieve.folder.iterdir()} == files


def test_every_option_of_cutadapt_is_taken_or_refused_by_name(swsieve):
    from cutadapt.cli import get_argument_parser

    (swsieve.folder / "r.fq").write_text("")
    for action in get_argument_parser()._actions:
        for flag in set(action.option_strings) - {"--version", "--profile"}:
            command = [swsieve.binary, "trim", flag, *(["1"] if action.nargs != 0 else []), "r.fq"]
            done = subprocess.run(command, cwd=swsieve.folder, capture_output=True, text=True)
            assert "unexpected argument" not in done.stderr
            assert "does not have" not in done.stderr or flag in done.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--adapter back --min-score 5", "adapter needs max_edits"),
        ("--adapter back --max-edits 1 --best", "adapter cannot go with best"),
        ("--adapter back --max-edits 1 --strand both", "a strand but forward"),
        ("--adapter prefix --max-edits 1 --min-overlap 3", "which is whole"),
        ("--max-edits 1 --min-overlap 3", "min_overlap needs adapter"),
    ],
)
def test_the_parameter_adapter_refuses_what_it_cannot_honour(swsieve, options, message):
    assert message in swsieve("screen", "-q", "ACGT", "ACGT", *options.split(), status=2).stderr
