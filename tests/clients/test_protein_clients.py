"""`translate`, `all_pairs` and `columns` over plain HTTP and in the Python client."""

import httpx
import pytest
from Bio import SeqIO
from pandas.testing import assert_frame_equal
from swsieve import Client, Hit
from swsieve._hit import REQUIRED

SHOWN = ["target_description", "score", "query_description", "target_coverage", "query_seq"]


def test_translated_hits_are_those_of_the_command_line(swsieve, screener, examples):
    files = examples / "proteins.fa", examples / "contig.fa"
    local = swsieve.hits("screen", "-q", *files, "--translate", "targets", "--all-hits", "--top", 2)
    params = {"translate": "targets", "all_hits": True, "top": 2}
    assert list(screener.screen(*files, **params)) == [Hit(**hit) for hit in local]
    table = screener.screen(*files, **params, columns="frame,evalue").to_pandas()
    assert table.to_dict("list") == {key: [hit[key] for hit in local] for key in table}
    spread = screener.spread(*files, **params, columns=["frame", "evalue"])
    assert_frame_equal(spread.compute(scheduler="synchronous"), table)


@pytest.mark.parametrize("columns", [None, SHOWN, ["target_seq", "query_coverage", "cigar"]])
def test_a_hit_has_the_chosen_columns_and_no_others(swsieve, screener, examples, columns):
    files = examples / "proteins.fa", examples / "protein_db.fa"
    fetched = ["--columns", ",".join(dict.fromkeys([*columns, *REQUIRED]))] if columns else []
    local = swsieve.hits("screen", "-q", *files, "--top", 2, *fetched)
    assert list(screener.screen(*files, top=2, columns=columns)) == [Hit(**hit) for hit in local]


def test_a_stored_set_keeps_its_descriptions_through_a_restart(
    swsieve, start_server, examples, tmp_path
):
    database = examples / "protein_db.fa"
    local = swsieve.hits("screen", "--self", database, "--top", 1, "--columns", ",".join(SHOWN))
    assert local[0]["query_description"] == "changed=15%"
    first = start_server("--data-dir", tmp_path / "sets")
    with Client(first.url) as client:
        client.put_set("db", SeqIO.parse(database, "fasta"))
    first.process.terminate()
    first.process.wait()
    with Client(start_server("--data-dir", tmp_path / "sets").url) as client:
        for given in [{"query_set": "db"}, {"queries": database}]:
            table = client.screen(**given, all_pairs=True, top=1, columns=SHOWN).to_pandas()
            assert list(table) == SHOWN and table.to_dict("records") == local
        with pytest.raises(TypeError, match="no targets"):
            client.screen(database, database, all_pairs=True, top=1)


def test_all_pairs_takes_queries_in_each_kind_of_body_and_no_targets(server):
    url = f"{server.url}/v1/screen?all_pairs&min_score=16&columns=query_index,target_index"
    sequences = ["GATTACAGGC", "CCCCC", "TTGATTACAGG"]
    fasta = "".join(f">s\n{letters}\n" for letters in sequences)
    with httpx.Client(trust_env=False) as http:
        reply = http.post(url, json={"queries": sequences}).json()
        assert reply["hits"] == [{"query_index": 0, "target_index": 2}]
        assert reply["summary"]["cells"] == 2 * (10 * 5 + 10 * 11 + 5 * 11)
        for body in [{"content": fasta}, {"files": {"queries": fasta}}]:
            text = http.post(f"{url}&format=tsv", **body).text
            assert text == "query_index\ttarget_index\n0\t2\n"
        for body in [
            {"json": {"queries": sequences, "targets": sequences}},
            {"files": {"queries": fasta, "targets": fasta}},
        ]:
            refusal = http.post(url, **body)
            assert refusal.status_code == 400 and "targets" in refusal.json()["error"]["message"]
