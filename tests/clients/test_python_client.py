"""The Python package, on a real server and in process, whose hits must be the command line's."""

import asyncio
import gzip
import io
import os
import pickle
import threading
import time
from dataclasses import fields
from pathlib import Path

import httpx
import numpy
import pandas
import pytest
from Bio import SeqIO
from Bio.Seq import Seq
from swsieve import AsyncClient, Client, Hit, Params, ServerError, TransportError, _sequences

ADAPTER = "AGATCGGAAGAGC"


@pytest.fixture
def expected(swsieve, examples):
    rows = swsieve.hits(
        "screen", "-q", examples / "adapters.fa", examples / "reads.fq", "--min-score=20"
    )
    assert len(rows) > 5
    return [Hit(**row) for row in rows]


def pairs(path):
    return [(record.id, str(record.seq)) for record in SeqIO.parse(path, "fastq")]


def compressed(path, folder):
    (folder / "reads.fq.gz").write_bytes(gzip.compress(path.read_bytes()))
    return folder / "reads.fq.gz"


def halves(path, folder):
    lines = path.read_bytes().splitlines(keepends=True)
    (folder / "a.fq").write_bytes(b"".join(lines[:200]))
    (folder / 'b "é".gz').write_bytes(gzip.compress(b"".join(lines[200:])))
    return [folder / "a.fq", folder / 'b "é".gz']


def named_pipe(path, folder):
    os.mkfifo(folder / "pipe")
    threading.Thread(
        target=(folder / "pipe").write_bytes, args=[path.read_bytes()], daemon=True
    ).start()
    return folder / "pipe"


FORMS = {
    "path": lambda path, _: path,
    "compressed": compressed,
    "several paths": halves,
    "named pipe": named_pipe,
    "binary file": lambda path, _: io.BytesIO(path.read_bytes()),
    "text file": lambda path, _: io.StringIO(path.read_text()),
    "gzip file": lambda path, folder: gzip.open(compressed(path, folder), "rt"),  # noqa: SIM115
    "text": lambda path, _: path.read_text(),
    "bytes": lambda path, _: path.read_bytes(),
    "dict": lambda path, _: dict(pairs(path)),
    "series": lambda path, _: pandas.Series(dict(pairs(path))),
    "pairs": lambda path, _: pairs(path),
    "generator": lambda path, _: (pair for pair in pairs(path)),
    "records": lambda path, _: SeqIO.parse(path, "fastq"),
    "dict of records": lambda path, _: SeqIO.to_dict(SeqIO.parse(path, "fastq")),
    "indexed records": lambda path, _: SeqIO.index(str(path), "fastq"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_input_gives_the_same_hits(screener, examples, expected, tmp_path, form):
    targets = FORMS[form](examples / "reads.fq", tmp_path)
    assert list(screener.screen(examples / "adapters.fa", targets, min_score=20)) == expected


def test_bare_sequences_are_named_by_their_index(screener):
    for query in (ADAPTER, Seq(ADAPTER), [ADAPTER]):
        hits = screener.screen(query, ["TTTT", "", Seq("GG" + ADAPTER)], min_score=numpy.int64(26))
        assert [(hit.query, hit.target, hit.target_start) for hit in hits] == [("0", "2", 2)]


@pytest.mark.parametrize(
    ("targets", "error", "words"),
    [
        ("reads.fq.gz", TypeError, "Path"),
        (["proteins.fasta"], TypeError, "Path"),
        ({"a\n>b": "ACGT"}, ValueError, "line break"),
        ({"a": "AC\n>b\nGT"}, ValueError, "'>'"),
        ({"a": "#ACGT"}, ValueError, "'#'"),
        ({"a": 1.5}, TypeError, "sequence 0 is float"),
        (pandas.DataFrame({"seq": ["ACGT"]}), TypeError, "columns"),
        (Path("missing.fa"), FileNotFoundError, "missing.fa"),
        (None, TypeError, "give.* targets"),
    ],
)
def test_what_could_be_misread_is_refused(screener, targets, error, words):
    with pytest.raises(error, match=words):
        screener.screen(ADAPTER, targets, min_score=20)


def test_a_generator_that_fails_is_not_taken_for_one_that_ended(screener):
    def reads():
        yield from [ADAPTER * 10] * 5000
        raise OSError("the sequencer is unplugged")

    with pytest.raises(OSError, match="unplugged"):
        screener.screen(ADAPTER, reads(), min_score=20)


def test_a_slow_generator_is_not_taken_for_a_silent_client(start_server, monkeypatch):
    def reads():
        for _ in range(25):
            time.sleep(0.1)
            yield ADAPTER

    monkeypatch.setattr(_sequences, "CHUNK_SECONDS", 0.1)
    with Client(start_server("--client-timeout=2").url) as client:
        assert len(list(client.screen(ADAPTER, reads(), min_score=20))) == 25


def test_summary_and_frame(screener, examples, expected):
    hits = screener.screen(examples / "adapters.fa", examples / "reads.fq", min_score=20)
    with pytest.raises(RuntimeError):
        _ = hits.summary
    frame = hits.to_pandas()
    assert frame["cigar"].tolist() == [hit.cigar for hit in expected]
    assert (hits.summary.targets, hits.summary.hits) == (100, len(expected))
    assert hits.summary.params["match"] == 2
    assert hits.summary.device.startswith(screener.device or "")
    for targets in ([], [ADAPTER]):
        other = screener.screen(ADAPTER, targets, min_score=20, no_traceback=True).to_pandas()
        assert len(other) == len(targets) and other.dtypes.equals(frame.dtypes)


def test_alignments_are_drawn_on_either_strand(screener):
    query, target = "GATTACAGGCTTACCGATGCAATGGC", "TTGCCATTGATCGGTAAGCGTGTAATCTT"
    [hit] = screener.screen(query, target, top=1)
    assert hit.alignment(query, Seq(target)).splitlines() == [
        "GCCATTGCATCGGTAAGCCTGTAATC",
        "||||||| ||||||||||.|||||||",
        "GCCATTG-ATCGGTAAGCGTGTAATC",
    ]
    with pytest.raises(ValueError, match="has 26 letters, not 29"):
        hit.alignment(target, query)


def test_align_gives_one_hit_a_pair(screener):
    hits = screener.align(["ACGTACGT", "AAAA"], {"a": "TTACGTACGT", "b": "CCCC"}, match=1)
    assert [(hit.target, hit.score, hit.cigar) for hit in hits] == [("a", 8, "8="), ("b", 0, None)]


def test_queries_can_stream(screener, swsieve, examples):
    reads, genome = examples / "genome_reads.fq", examples / "genome.fa"
    rows = swsieve.hits("screen", "-q", reads, genome, "--stream=queries", "--top=1")
    assert rows and list(screener.screen(reads, genome, stream="queries", top=1)) == [
        Hit(**row) for row in rows
    ]


def test_a_matrix_can_be_a_file(screener, tmp_path):
    (tmp_path / "matrix").write_text("  W Y\nW 7 -1\nY -1 3\n")
    assert [hit.score for hit in screener.align("WWY", "WWY", matrix=tmp_path / "matrix")] == [17]


def test_sets_and_the_key(start_server, examples, expected, monkeypatch):
    url = start_server("--api-key", "a long secret key").url
    with Client(url, api_key="") as client, pytest.raises(ServerError) as refused:
        client.list_sets()
    assert (refused.value.status, refused.value.code) == (401, "unauthorized")

    monkeypatch.setenv("SWSIEVE_API_KEY", "a long secret key")
    with Client(url) as client:
        stored = client.put_set("adapters", examples / "adapters.fa")
        assert (stored.sequences, stored.residues, stored.alphabet) == (2, 68, "dna")
        assert client.list_sets() == [stored] == [client.get_set("adapters")]
        client.put_set("reads", pairs(examples / "reads.fq"))
        for targets in ({"targets": examples / "reads.fq"}, {"target_set": "reads"}):
            assert list(client.screen(query_set="adapters", min_score=20, **targets)) == expected
        client.delete_set("adapters")
        for name in ("adapters", "../info"):
            with pytest.raises(ServerError):
                client.get_set(name)
        assert client.info().devices[0].name


def test_errors_carry_the_engines_message(screener, tmp_path):
    with pytest.raises(ServerError, match="min_scor") as refused:
        screener.screen(ADAPTER, ["ACGT" * 1000] * 5000, min_scor=20)
    assert vars(pickle.loads(pickle.dumps(refused.value))) == vars(refused.value)

    reads = 2000 if screener.device == "cuda" else 200_000
    (tmp_path / "cut.fq").write_text(f"@a\n{ADAPTER}\n+\n{'I' * 13}\n" * reads + "@b\nAC\n")
    with pytest.raises(ServerError, match="cut.fq") as failed:
        list(screener.screen(ADAPTER, tmp_path / "cut.fq", min_score=20))
    assert failed.value.code == "invalid_input"


def test_a_server_that_dies_does_not_look_finished(start_server):
    server = start_server()
    with Client(server.url) as client:
        hits = client.screen(ADAPTER, f">a\n{ADAPTER}\n" * 200_000, min_score=20)
        next(hits)
        server.process.kill()
        for _ in range(2):
            with pytest.raises(TransportError, match="cut"):
                list(hits)


def test_progress_is_shown_on_request(client, examples, capsys):
    client.screen(ADAPTER, examples / "reads.fq", min_score=20).close()
    assert capsys.readouterr().err == ""
    client.screen(ADAPTER, examples / "reads.fq", min_score=20, progress=True).close()
    assert "upload:" in capsys.readouterr().err


def test_the_async_client_does_the_same(start_server, examples, expected):
    async def run(client):
        await client.put_set("adapters", examples / "adapters.fa")
        assert await client.list_sets() == [await client.get_set("adapters")]

        async def screen(targets):
            hits = await client.screen(query_set="adapters", targets=targets, min_score=20)
            return [hit async for hit in hits], hits.summary.targets

        sources = [examples / "reads.fq", iter(pairs(examples / "reads.fq"))]
        assert await asyncio.gather(*map(screen, sources)) == [(expected, 100)] * 2
        frame = await (await client.align("ACGT", "ACGT")).to_pandas()
        assert frame["score"].tolist() == [8]
        await client.delete_set("adapters")
        with pytest.raises(ServerError, match="adapters"):
            await screen(["ACGT" * 1000] * 5000)
        assert (await client.info()).version

    async def main():
        async with AsyncClient(start_server().url) as client:
            await run(client)

    asyncio.run(main())


def test_the_types_name_what_the_servers_spec_names(server):
    schemas = httpx.get(f"{server.url}/openapi.json").json()["components"]["schemas"]
    assert set(schemas["Params"]["properties"]) == set(Params.__annotations__)
    assert set(schemas["Hit"]["properties"]) == {field.name for field in fields(Hit)}
