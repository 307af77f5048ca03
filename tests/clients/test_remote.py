"""`--server` must write the bytes that a local run writes."""

import gzip
import random
import re
import shutil

import pytest

FORMATS = ["tsv", "jsonl", "paf", "sam", "bed", "blast6", "pretty"]
ADAPTERS = "screen -q adapters.fa reads.fq --min-score 20"


@pytest.fixture
def same(swsieve, server, examples, tmp_path):
    """Runs a command in both ways, compares all that they write, and gives the local run."""
    shutil.copytree(examples, tmp_path, dirs_exist_ok=True)

    def run(command, *more, **options):
        out = tmp_path / "out"
        out.mkdir()
        done = swsieve(*command.split(), "--quiet", *more, **options)
        files = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
        shutil.rmtree(out)
        return done, files

    def compare(command, **options):
        local, local_files = run(command, **options)
        remote, remote_files = run(command, "--server", server.url, **options)
        assert (remote.stdout, remote.stderr) == (local.stdout, local.stderr)
        assert remote_files == local_files and all(local_files.values())
        return local

    return compare


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    "command",
    [
        ADAPTERS,
        "screen -q proteins.fa protein_db.fa --top 3",
        "screen -q proteins.fa protein_db.fa --max-evalue 1e-3",
        "screen -q genome_reads.fq genome.fa --stream queries --min-fraction 0.5",
        "screen -q genome_reads.fq genome.fa --stream queries --min-score 40 --best",
        "screen -q primers.fa genome.fa --all-hits --min-fraction 0.7",
        "align reads.fq reads_2.fq --strand both",
    ],
)
def test_every_format(same, command, format):
    assert same(f"{command} --format {format}").stdout.count("\n") > 1


@pytest.mark.parametrize(
    "command",
    [
        f"{ADAPTERS} --matched out/m.fq.gz --unmatched out/u.fq -o out/hits.paf",
        f"{ADAPTERS} --top 4 --matched out/m.fq --unmatched out/u.fq",
        "screen -q barcodes.fa barcoded.fq --min-score 22 --best --ends 150 --split out/{query}.fq",
        "screen -q adapters.fa reads.fq reads_2.fq --min-score 20 --paired --unmatched out/u.fq",
        "screen -q adapters.fa reads.fq genome.fa AGATCGGAAGAGC --min-score 20 --format sam",
        "screen -q proteins.fa protein_db.fa --top 2 --gap-open 1 --no-traceback",
        "screen -q adapters.fa genome.fa --max-evalue 1e-30",
        "screen -q primers.fa genome.fa --mode infix --all-hits --min-fraction 0.7 --format sam",
        "align AAAA CCCC --format sam",
    ],
)
def test_other_options(same, command):
    same(command)


def test_standard_input_and_warnings(same):
    piped = gzip.compress(b"a title\n>\nAGATCGG-AAGAGCAC\n>\xff empty\n>last\nagaucggaagagc")
    local = same("screen -q adapters.fa - --min-score 20 --format pretty", stdin=piped)
    assert local.stdout and local.stderr.count(b"warning") == 2


def test_an_uncalled_base_in_a_fastq_query_is_no_wildcard(same):
    reads = "@r\nACGTACNNNNGTACGTAC\n+\nIIIIIIIIIIIIIIIIII\n@empty\n\n+\n\n"
    for side in ("queries", "targets"):
        assert (
            "4X"
            in same(
                f"screen -q - ACGTACTTTTGTACGTAC --top 1 --mode infix --stream {side}", stdin=reads
            ).stdout
        )


@pytest.mark.parametrize("selection", ["--min-score 60 --all-hits", "--top 30"])
def test_records_that_span_batches(same, swsieve, selection):
    rng, adapter = random.Random(1), "AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC"
    lengths = [1_500_000, 0, 10, 300_000, 65_536 - 34, *[900] * 200, 400_000]
    chunks = ["".join(rng.choices("ACGT", k=length)) for length in lengths]
    swsieve.fasta(
        "long.fa",
        [f"{c[:70_000]}{adapter * (i % 2 == 0)}{c[70_000:]}" for i, c in enumerate(chunks)],
    )
    files = "--matched out/m.fa --unmatched out/u.fa"
    same(f"screen -q adapters.fa long.fa {selection} --format sam {files}")


def test_failures_have_the_same_status_and_leave_no_file(swsieve, server, examples, tmp_path):
    reads = (examples / "reads.fq").read_text() * 300
    for stdin, option, status, words in [
        (reads + "@cut\nACGT\n", "--best", 1, "cut"),
        (reads + "@odd\nACJT\n+\nIIII\n", "--best", 1, "odd"),
        (reads, "--gap-extend=0", 2, "gap"),
        (reads, "--kernel=scalar", 2, "--server"),
    ]:
        command = [
            "screen",
            "-q",
            examples / "adapters.fa",
            "-",
            "--min-score=30",
            "-o",
            "hits",
            option,
        ]
        assert words in swsieve(*command, "--server", server.url, stdin=stdin, status=status).stderr
        assert not list(tmp_path.iterdir())


def test_the_key_and_a_server_that_is_gone(swsieve, start_server):
    server = start_server("--api-key", "a-long-secret-key")
    command = ["align", "ACGT", "ACGT", "--server", server.url]
    assert "--api-key" in swsieve(*command, status=1).stderr
    assert "4=" in swsieve(*command, env={"SWSIEVE_API_KEY": "a-long-secret-key"}).stdout
    server.process.kill()
    server.process.wait()
    assert server.url in swsieve(*command, status=1).stderr


@pytest.mark.parametrize(
    "command",
    [
        "screen -q @proteins.fa @protein_db.fa --top 3",
        "screen -q proteins.fa @protein_db.fa --max-evalue 1e-3 --format pretty",
        "screen -q @adapters.fa reads.fq --min-score 20 --split out/{query}.fq",
        "screen -q adapters.fa @reads.fq --min-score 20 --unmatched out/u.fq --format sam",
        "screen -q adapters.fa @reads.fq genome.fa --max-evalue 1e-3",
        "screen -q genome_reads.fq @genome.fa --stream queries --max-evalue 1 --matched out/m.fq",
        "screen -q @genome_reads.fq @genome.fa --stream queries --best --top 1 --format sam",
        "screen --self @protein_db.fa --top 1",
        "align @reads.fq @reads_2.fq",
    ],
)
def test_a_stored_set_gives_the_bytes_of_its_file(
    swsieve, start_server, examples, tmp_path, command
):
    shutil.copytree(examples, tmp_path, dirs_exist_ok=True)
    server = ["--server", start_server().url]
    for name in re.findall(r"@(\S+)", command):
        swsieve("sets", "put", name, name, *server)
    outputs = []
    for prefix, options in [("", []), ("set:", server)]:
        (tmp_path / "out").mkdir()
        hits = swsieve(*command.replace("@", prefix).split(), *options).stdout
        outputs.append((hits, {file: file.read_text() for file in (tmp_path / "out").iterdir()}))
        shutil.rmtree(tmp_path / "out")
    assert outputs[0] == outputs[1] and hits.count("\n") > 1


def test_sets_are_stored_listed_and_deleted(swsieve, start_server):
    server = ["--server", start_server().url]
    table = swsieve("sets", "put", "two", "-", *server, stdin=">a\nACGT\n>b\nAC\n").stdout
    assert table.splitlines()[1] == "two\t2\t6\tdna\tfalse"
    assert swsieve("sets", *server, "list").stdout == table
    swsieve("sets", "delete", "two", *server)
    screen = ["screen", "-q", "set:two", "ACGT", "--top=1"]
    assert "no set two" in swsieve(*screen, *server, status=1).stderr
    assert "missing.fa" in swsieve("sets", "put", "a", "missing.fa", *server, status=1).stderr
    for command in (screen, ["sets", "list"]):
        assert "--server" in swsieve(*command, status=2).stderr


@pytest.mark.parametrize(
    "command",
    [
        "screen -q proteins.fa contig.fa --translate targets --all-hits --top 3 --format pretty",
        "screen -q contig.fa proteins.fa --translate queries --genetic-code 4 --min-score 60"
        " --stream queries --format blast6",
        "screen -q proteins.fa protein_db.fa --top 3 --mask low_complexity"
        " --min-target-coverage 0.7 --columns target_description,evalue,target_seq,query_coverage",
        "screen -q reads.fq adapters.fa --stream queries --min-score 40 --format jsonl"
        " --columns query_description,query_seq",
        "align protein_db.fa protein_db.fa --columns query_description,target_description",
        "screen --self protein_db.fa --max-evalue 1e-3 --unmatched out/first.fa",
        "screen --self protein_db.fa --top 1 --columns query_description,target_description",
        "screen --self genome_reads.fq --min-score 40 --format sam",
        "screen --self genome_reads.fq --min-score 40 --format sam --stream queries",
    ],
)
def test_protein_options(same, command):
    assert len(same(command).stdout.splitlines()) >= 2
