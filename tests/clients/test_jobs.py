"""Jobs, through both Python clients."""

import asyncio

import pytest
from swsieve import AsyncClient, Client, ServerError

ADAPTER = "AGATCGGAAGAGC"


def test_a_result_outlives_its_client_and_a_kill(start_server, examples, tmp_path):
    server = start_server("--data-dir", tmp_path, "--max-running-jobs=1")
    long = "ACGTTGCAAT" * 300_000
    with Client(server.url) as client:
        expected = list(client.screen(ADAPTER, examples / "reads.fq", min_score=20))
        done = client.wait_for_job(
            client.submit_screen(ADAPTER, examples / "reads.fq", min_score=20)
        )
        endless = client.submit_align(long, long, no_traceback=True)
        with pytest.raises(TimeoutError):
            client.wait_for_job(endless, timeout=0.1)
        with pytest.raises(ServerError) as early:
            client.job_hits(endless)
    assert early.value.code == "not_finished"
    assert done.summary.hits == done.progress["hits"] == len(expected) > 0
    server.process.kill()
    server.process.wait()

    with Client(start_server("--data-dir", tmp_path).url) as client:
        assert [job.state for job in client.list_jobs()] == ["done", "failed"]
        assert list(client.job_hits(done.id)) == expected
        with pytest.raises(ServerError, match="stopped before"):
            client.wait_for_job(endless)


def test_the_async_client_submits_waits_fetches_and_deletes(start_server):
    async def run():
        async with AsyncClient(start_server().url) as client:
            with pytest.raises(ServerError, match="min_score"):
                await client.submit_screen(ADAPTER, ADAPTER)
            job = await client.wait_for_job(await client.submit_align(ADAPTER, ADAPTER))
            scores = [hit.score async for hit in await client.job_hits(job)]
            await client.delete_job(job)
            return scores, await client.list_jobs()

    assert asyncio.run(run()) == ([26], [])
