"""Tables join back onto the caller's own data, and E-values are those of the command line."""

import asyncio
import gzip
import random
import tracemalloc

import pandas
import pytest
from pandas.testing import assert_frame_equal, assert_index_equal
from swsieve import AsyncClient, Hit, ServerError, _labels

ADAPTER = "AGATCGGAAGAGC"
READS = [None, "TT" + ADAPTER, "CCCCCC", float("nan"), pandas.NA, ADAPTER, None, "G" + ADAPTER]
WITH_HITS = [1, 5, 7]

INDEXES = {
    "range": pandas.RangeIndex(8),
    "integers": pandas.Index([70, 60, 50, 40, 30, 20, 10, -1]),
    "spaces": pandas.Index([f"sample {n}" for n in range(8)], dtype="string"),
    "repeats": pandas.Index(["", " a", "b", "b", "b", " a", "c", ""], dtype="string"),
    "dates": pandas.date_range("2020-01-01", periods=8, tz="UTC"),
    "categories": pandas.CategoricalIndex(list("abcdabcd")),
    "levels": pandas.MultiIndex.from_product([["plate 1", "plate 2"], range(4)]),
    "mixed": pandas.Index([0, 1, 2, 3, 4, "1", 6, 1.5]),
}


@pytest.mark.parametrize("name", INDEXES)
def test_labels_and_positions_are_the_callers(screener, name):
    reads = pandas.Series(READS, INDEXES[name], dtype=object)
    queries = {1: None, 2: ADAPTER}
    table = screener.screen(queries, reads, min_score=26).to_pandas()
    labels = pandas.Index(table["target"], tupleize_cols=False)
    assert_index_equal(labels, reads.index.to_flat_index()[WITH_HITS], check_names=False)
    assert table["target_index"].tolist() == WITH_HITS
    assert table["target_start"].tolist() == [2, 0, 1]
    assert table[["query", "query_index"]].to_numpy().tolist() == [[2, 1]] * 3

    assert screener.screen(queries, reads, min_score=99).to_pandas().dtypes.equals(table.dtypes)
    spread = screener.spread(queries, reads, npartitions=3, min_score=26)
    assert_frame_equal(spread.compute().reset_index(drop=True), table)


def test_a_table_joins_onto_its_source(screener):
    reads = pandas.DataFrame({"id": range(10, 18), "seq": READS})
    hits = screener.screen(ADAPTER, zip(reads["id"], reads["seq"], strict=True), min_score=26)
    joined = hits.to_pandas().join(reads.set_index("id"), on="target")
    assert joined["seq"].tolist() == [READS[at] for at in WITH_HITS]


def test_other_runs_have_labels_too(screener):
    reads = pandas.Series(READS, INDEXES["integers"])
    for columns in ({"columns": "target,score"}, {"columns": "target,score", "top": 3}):
        table = screener.screen(ADAPTER, reads, min_score=26, **columns).to_pandas()
        assert table.to_dict("list") == {"target": [60, 20, -1], "score": [26] * 3}
        spread = screener.spread(ADAPTER, reads, min_score=26, **columns)
        assert_frame_equal(spread.compute().reset_index(drop=True), table)
    table = screener.screen(reads, ADAPTER, stream="queries", min_score=26).to_pandas()
    assert table["query"].tolist() == [60, 20, -1]
    table = screener.screen(reads, all_pairs=True, min_score=26).to_pandas()
    assert set(map(frozenset, table[["query", "target"]].to_numpy().tolist())) == {
        frozenset(pair) for pair in [(60, 20), (60, -1), (20, -1)]
    }


def test_missing_values_are_skipped(screener):
    hits = screener.screen(ADAPTER, READS, mode="global", top=8, strand="forward")
    assert sorted((hit.target, hit.target_index) for hit in hits) == [
        (str(at), at) for at in (1, 2, 5, 7)
    ]


def test_a_stored_set_skips_them_and_a_job_refuses_them(client):
    assert client.put_set("without-gaps", READS).sequences == 4
    client.delete_set("without-gaps")
    with pytest.raises(TypeError, match="sequence 0 is missing"):
        client.submit_screen(ADAPTER, READS, min_score=26)


@pytest.mark.parametrize("mode", ["local", "infix", "overlap", "global"])
def test_pairs_stay_in_step_around_a_missing_value(screener, mode):
    queries = {1: None, 2: "ACGTAC", 3: "GGGG", 4: "TTTTT"}
    hits = screener.align(queries, ["CC", "ACGTAC", None, "TTTTT"], mode=mode, match=1)
    table = hits.to_pandas()[["query", "target", "target_index", "score"]]
    assert table.to_numpy().tolist() == [[2, "1", 1, 6], [4, "3", 3, 5]]
    assert hits.summary.hits == 2


@pytest.mark.parametrize(
    "params",
    [
        {},
        {"columns": ["target_seq", "query_coverage", "evalue", "target_end"], "db_size": 1000},
        {"mode": "global", "no_traceback": True},
        {"translate": "targets", "alphabet": "protein"},
    ],
)
def test_a_table_of_many_blocks_holds_what_the_hits_do(screener, params):
    rng = random.Random(1)
    queries, targets = (
        ["".join(rng.choices("ACGT", k=rng.randint(1, 12))) for _ in range(3000)] for _ in range(2)
    )
    table = screener.align(queries, targets, **params).to_pandas()
    hits = list(screener.align(queries, targets, **params))
    assert len(hits) == 3000 and table.isna().any(axis=None)
    for name, column in table.items():
        values = [None if pandas.isna(value) else value for value in column]
        assert values == [getattr(hit, name) for hit in hits], name


def test_an_unknown_column_is_refused_by_name(screener):
    with pytest.raises(ServerError, match="`identiy` is not one of"):
        screener.screen(ADAPTER, ADAPTER, top=1, columns=["score", "identiy"])


def test_the_table_can_be_asked_for_again(screener):
    hits = screener.screen(ADAPTER, READS, min_score=26)
    first = hits.to_pandas()
    expected = first.copy()
    first["score"] = 0
    assert len(expected) == 3
    assert_frame_equal(hits.to_pandas(), expected)

    hits = screener.screen(ADAPTER, READS, min_score=26)
    next(hits)
    with pytest.warns(UserWarning, match="1 of the 3 hits"):
        assert len(hits.to_pandas()) == 2


def test_the_labels_of_a_generator_wait_on_disk(client, monkeypatch):
    monkeypatch.setattr(_labels, "BLOCK_LABELS", 1000)
    reads = ((f"read {n}", "C" if n % 9999 else ADAPTER) for n in range(30_000))
    tracemalloc.start()
    try:
        hits = client.screen(ADAPTER, reads, min_score=26)
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held < 1_500_000
    assert hits.to_pandas()["target"].tolist() == [f"read {n * 9999}" for n in range(4)]


@pytest.mark.parametrize(
    ("queries", "targets", "params"),
    [
        ("proteins.fa", "protein_db.fa", {}),
        ("proteins.fa", "protein_db.fa", {"stream": "queries"}),
        ("proteins.fa", "protein_db.fa", {"top": 2}),
        ("adapters.fa", "reads.fq", {}),
        ("adapters.fa", "genome.fa", {"max_evalue": 10}),
        ("proteins.fa", "reads.fq", {"translate": "targets", "max_evalue": 10}),
        ("adapters.fa", "protein_db.fa", {"translate": "queries", "max_evalue": 10}),
    ],
    ids=str,
)
def test_evalues_need_no_db_size(screener, swsieve, examples, tmp_path, queries, targets, params):
    params = {"max_evalue": 1e-3} | params
    (tmp_path / "more.gz").write_bytes(gzip.compress((examples / targets).read_bytes()))
    files = [examples / targets, tmp_path / "more.gz"]
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in params.items()]
    rows = swsieve.hits("screen", "-q", examples / queries, *files, *flags)
    assert rows and all("evalue" in row for row in rows)
    with (examples / queries).open() as read_once:
        assert list(screener.screen(read_once, files, **params)) == [Hit(**row) for row in rows]


def test_what_else_is_counted(screener):
    reads = pandas.Series(READS)
    expected = screener.screen(ADAPTER, reads, max_evalue=1e-3, db_size=48).to_pandas()
    assert len(expected) == 3
    assert_frame_equal(screener.screen(ADAPTER, reads, max_evalue=1e-3).to_pandas(), expected)
    shown = screener.screen(ADAPTER, reads, min_score=26, columns="evalue").to_pandas()
    assert_frame_equal(shown, expected[["evalue"]])


def test_a_server_cannot_count_a_generator(client):
    with pytest.raises(ServerError, match="db_size"):
        list(client.screen(ADAPTER, iter(READS), max_evalue=1e-3))


def test_the_async_client_gives_the_same_table(client, server):
    reads = pandas.Series(READS, INDEXES["spaces"])

    async def main():
        async with AsyncClient(server.url) as other:
            hits = await other.screen({7: ADAPTER}, reads, max_evalue=1e-3)
            return [await hits.to_pandas(), await hits.to_pandas()]

    expected = client.screen({7: ADAPTER}, reads, max_evalue=1e-3).to_pandas()
    assert expected["target"].tolist() == ["sample 1", "sample 5", "sample 7"]
    for table in asyncio.run(main()):
        assert_frame_equal(table, expected)


def test_a_table_is_counted_by_its_chosen_column(screener, swsieve, tmp_path):
    path = tmp_path / "reads.csv"
    path.write_text(f"name,short,long\na,{ADAPTER},TTTTTTTT{ADAPTER}GGGGGGGG\n")
    queries = swsieve.fasta("adapter.fa", [ADAPTER])
    [row] = swsieve.hits("screen", "-q", queries, path, "--max-evalue=1", "--sequence-column=long")
    hits = screener.screen(queries, path, max_evalue=1, sequence_column="long")
    assert list(hits) == [Hit(**row)] and hits.summary.params["db_size"] == 29
