"""A screen that Dask spreads over two servers must give exactly one server's result."""

import bz2
import gzip
import lzma
import random

import pytest
from dask.distributed import Client as DaskClient
from dask.distributed import LocalCluster, as_completed, futures_of
from pandas.testing import assert_frame_equal
from swsieve import Client, ServerError, TransportError
from swsieve._partitions import split
from swsieve.dask import screen

QUERIES = {"first": "AGATCGGAAGAGCACACGTC", "second": "AGATCGGAAGAGCGTCGTGT"}


@pytest.fixture(scope="module", autouse=True)
def dask_client(native):
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, DaskClient(cluster):
        yield


@pytest.fixture(scope="module")
def reads():
    """Many equal scores and ids, and qualities that start as headers do."""
    rng, records = random.Random(7), []
    for number in range(3000):
        insert = "".join(rng.choices("ACGT.", [9, 9, 9, 9, 1], k=rng.randrange(1, 150)))
        letters = insert + rng.choice([*QUERIES.values(), ""])[: rng.randrange(8, 21)]
        records.append((f"r{number % 1000}", letters, "".join(rng.choices("@+I>", k=len(letters)))))
    return records


def fastq(reads):
    return "".join(f"@{name}\n{seq}\n+\n{quality}\n" for name, seq, quality in reads).encode()


@pytest.fixture
def path(reads, tmp_path):
    (tmp_path / "reads.fq").write_bytes(fastq(reads))
    return tmp_path / "reads.fq"


def assert_same(table, url, queries, targets, **params):
    with Client(url) as client:
        expected = client.screen(queries, targets, **params).to_pandas()
    assert len(expected) > 1
    assert_frame_equal(table.compute().reset_index(drop=True), expected, check_exact=True)
    return expected


@pytest.mark.parametrize(
    "params",
    [
        {"min_score": 20},
        {"top": 400},
        {"top": 5, "best": True, "db_size": 10**9},
        {"min_fraction": 0.5, "best": True, "min_margin": 1, "ends": 30},
        {"min_score": 14, "all_hits": True, "no_traceback": True},
    ],
    ids=str,
)
def test_two_servers_give_one_servers_result(server, start_server, path, params):
    table = screen([server.url, start_server().url], QUERIES, path, **params)
    assert table.npartitions == (1 if "top" in params else 8)
    assert_same(table, server.url, QUERIES, path, **params)


@pytest.mark.parametrize("params", [{"top": 400}, {"max_evalue": 1e-3, "best": True}], ids=str)
def test_the_workers_give_it_with_no_server(server, path, params):
    table = screen(None, QUERIES, path, npartitions=5, threads=1, **params)
    assert_same(table, server.url, QUERIES, path, **params)
    with pytest.raises(ServerError, match="min_scor"):
        screen(None, QUERIES, path, min_scor=20)
    with pytest.raises(ValueError, match="servers' to choose"):
        screen([server.url], QUERIES, path, threads=1, **params)


def test_evalues_are_those_of_the_whole_database(start_server, examples):
    queries, database = examples / "proteins.fa", examples / "protein_db.fa"
    url = start_server("--set", f"db={database}").url
    for params in ({"max_evalue": 1.0}, {"top": 3}):
        table = screen([url], queries, database, **params)
        assert (
            assert_same(table, url, queries, None, target_set="db", **params).evalue.notna().all()
        )


def test_sequences_in_memory_and_several_files(server, reads, path):
    pairs = [read[:2] for read in reads]
    table = screen([server.url], QUERIES, iter(pairs), npartitions=3, min_score=20)
    assert table.npartitions == 3
    assert_same(table, server.url, QUERIES, pairs, min_score=20)
    table = screen([server.url], QUERIES, [path, path], min_score=20)
    assert_same(table, server.url, QUERIES, [path, path], min_score=20)


def test_a_server_may_die_halfway(server, start_server, path):
    doomed = start_server()
    table = screen([doomed.url, server.url], QUERIES, path, npartitions=40, min_score=20).persist()
    partitions = futures_of(table)
    next(as_completed(partitions))
    doomed.process.kill()
    assert not all(partition.done() for partition in partitions)
    assert_same(table, server.url, QUERIES, path, min_score=20)


def test_failures_are_not_hidden(server, start_server, path):
    with pytest.raises(ServerError, match="min_scor"):
        screen([server.url], QUERIES, path, min_scor=20)

    doomed = start_server()
    table = screen([doomed.url], QUERIES, path, min_score=20)
    doomed.process.kill()
    with pytest.raises(TransportError, match="every server failed"):
        table.compute()

    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(ServerError, match="reads.fq from byte"):
        screen([server.url], QUERIES, path, min_score=20).compute()


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_partitions_are_whole_records_and_lose_none(reads, tmp_path, compress, line_end):
    text = fastq(reads).replace(b"\n", line_end)
    (tmp_path / "reads").write_bytes(compress(text[:99_999]) + compress(text[99_999:]))
    parts = [part.read() for part in split(tmp_path / "reads", 4)]
    assert len(parts) > 1 and b"".join(parts) == text
    assert all(part.startswith(b"@r") and part.count(b"\n") % 4 == 0 for part in parts)


def test_a_form_that_cannot_be_cut_is_sent_whole(reads, tmp_path):
    text = fastq(reads).decode().encode("utf-16")
    (tmp_path / "reads").write_bytes(text)
    assert [part.read() for part in split(tmp_path / "reads", 4)] == [text]
