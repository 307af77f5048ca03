"""Behind nginx and Traefik nothing is lost, and behind a proxy that loses something, all fail."""

import asyncio
import filecmp
import random
import subprocess

import pytest
from proxies import lossy_proxy, real_proxy
from swsieve import AsyncClient, Client, TransportError

ADAPTER = "AGATCGGAAGAGC"
READS = 100_000
LOSS = "a proxy has lost"

RUST = """
use swsieve_client::{Input, Params, Result, blocking::Client};

fn main() -> Result<()> {
    let [_, url, reads, call] = &std::env::args().collect::<Vec<_>>()[..] else { panic!() };
    let (client, mut params) = (Client::new(url)?, Params::default());
    params.min_score = Some(26);
    let (adapter, reads) = (Input::records([("query", "AGATCGGAAGAGC")]), Input::file(reads));
    let hits = match &**call {
        "put" => return client.put_set("reads", reads).map(drop),
        "job" => {
            let job = client.submit_screen(adapter, reads, &params)?;
            client.job_hits(&client.wait_for_job(&job.id)?.id)?
        }
        _ => client.screen(adapter, reads, &params)?,
    };
    let mut text = String::new();
    for hit in hits {
        let hit = hit?;
        text += &format!("{} {} {}\\n", hit.target, hit.target_index, hit.target_start.unwrap());
    }
    print!("{text}");
    Ok(())
}
"""


def write_reads(path, count):
    """Two in three hold the adapter, so the reply is about as large as the upload."""
    rng = random.Random(1)
    letters = "".join(rng.choices("ACGT", k=10_000))
    with path.open("w") as file:
        for index in range(count):
            start = rng.randrange(9000)
            read = letters[start : start + 50 + index % 50] + ADAPTER * (index % 3 > 0)
            file.write(f"@read{index}\n{read}\n+\n{'I' * len(read)}\n")
    return path


@pytest.fixture(scope="module")
def reads(tmp_path_factory):
    return write_reads(tmp_path_factory.mktemp("reads") / "reads.fq", READS)


@pytest.fixture(scope="module")
def table(binary, reads):
    """The TSV of a local run."""
    command = [binary, "screen", "-q", ADAPTER, reads, "--min-score=26", "--quiet"]
    table = subprocess.check_output(command, text=True)
    assert table.count("\n") > READS / 2
    return table


def places(table):
    rows = (line.split("\t") for line in table.splitlines()[1:])
    return [f"{row[1]} {row[13]} {row[7]}" for row in rows]


@pytest.fixture(scope="module")
def rust(compile_rust):
    program = compile_rust(RUST)
    return lambda *args: subprocess.run([program, *args], capture_output=True, text=True)


@pytest.fixture(scope="module", params=["nginx", "traefik"])
def proxy(request, server, tmp_path_factory):
    with real_proxy(request.param, tmp_path_factory.mktemp(request.param), server.url) as url:
        yield url


@pytest.mark.parametrize("headers", [[], ["-HTransfer-Encoding: chunked"]])
def test_curl(proxy, reads, table, headers):
    parts = [f"-Fqueries=>query\n{ADAPTER}", f"-Ftargets=@{reads}"]
    url = f"{proxy}/v1/screen?min_score=26&format=tsv"
    command = ["curl", "-sSf", "--noproxy", "*", "--max-time", "100", *headers, *parts, url]
    is_equal = subprocess.check_output(command, text=True) == table
    assert is_equal


def test_the_command_line(proxy, reads, swsieve, tmp_path):
    for name, options in [("local", []), ("remote", ["--server", proxy])]:
        files = ["-o", f"{name}.tsv", "--unmatched", f"{name}.fq"]
        swsieve("screen", "-q", ADAPTER, reads, "--min-score=26", *files, *options)
    for kind in ("tsv", "fq"):
        assert filecmp.cmp(tmp_path / f"local.{kind}", tmp_path / f"remote.{kind}", shallow=False)


def test_the_python_client(proxy, reads, table):
    with Client(proxy, timeout=100) as client:
        job = client.wait_for_job(client.submit_screen(ADAPTER, reads, min_score=26))
        for hits in (client.screen(ADAPTER, reads, min_score=26), client.job_hits(job)):
            found = [f"{hit.target} {hit.target_index} {hit.target_start}" for hit in hits]
            assert (found == places(table), hits.summary.targets) == (True, READS)
        client.delete_job(job)


@pytest.mark.parametrize("call", ["screen", "job"])
def test_the_rust_client(proxy, reads, table, rust, call):
    done = rust(proxy, reads, call)
    assert (done.stderr, done.stdout.splitlines() == places(table)) == ("", True)


@pytest.mark.parametrize("name", ["nginx", "traefik"])
def test_a_keyless_server_takes_its_own_page(name, start_server, tmp_path):
    server = start_server("--allow-host", "sieve.test")
    with real_proxy(name, tmp_path, server.url) as url:
        for origin, word in [("https://sieve.test", '"hits"'), ("https://other.test", "forbidden")]:
            command = ["curl", "-sS", "--noproxy", "*", "-HHost: sieve.test", f"-HOrigin: {origin}"]
            command += ["--json", '{"pairs": []}', f"{url}/v1/align"]
            assert word in subprocess.check_output(command, text=True)


@pytest.fixture(params=["header", "last line"])
def lossy(request, start_server, tmp_path):
    """A proxy's URL, reads of which it loses some, and whether replies have the header."""
    is_duplex = request.param == "last line"
    server = start_server(*["--duplex"] * is_duplex)
    with lossy_proxy(server.url, ["x-received-bytes"] * is_duplex) as url:
        yield url, write_reads(tmp_path / "few.fq", 3000), not is_duplex


def test_a_loss_fails_the_python_clients(lossy):
    url, reads, has_header = lossy

    async def screen_async():
        async with AsyncClient(url) as client:
            return [hit async for hit in await client.screen(ADAPTER, reads, min_score=26)]

    with Client(url) as client:
        assert len(list(client.screen(ADAPTER, [ADAPTER], min_score=26))) == 1
        calls = [
            lambda: list(client.screen(ADAPTER, reads, min_score=26)),
            lambda: list(client.align(reads, reads)),
            lambda: asyncio.run(screen_async()),
        ]
        if has_header:
            calls.append(lambda: client.put_set("reads", reads))
            calls.append(lambda: client.submit_screen(ADAPTER, reads, min_score=26))
        for call in calls:
            with pytest.raises(TransportError, match=LOSS):
                call()
        assert client.list_jobs() == []


def test_a_loss_fails_the_rust_client(lossy, rust):
    url, reads, has_header = lossy
    for call in ["screen", "put", "job"] if has_header else ["screen"]:
        done = rust(url, reads, call)
        assert done.returncode == 1 and LOSS in done.stderr
    with Client(url) as client:
        assert client.list_jobs() == []


def test_a_loss_fails_the_command_line_and_leaves_no_file(lossy, swsieve, tmp_path):
    url, reads, _ = lossy
    command = ["screen", "-q", ADAPTER, reads, "--min-score=26", "--unmatched", "kept.fq"]
    assert LOSS in swsieve(*command, "--server", url, status=1).stderr
    assert not (tmp_path / "kept.fq").exists()


def test_the_command_line_counts_records_for_a_server_that_gives_no_receipt(
    server, swsieve, tmp_path
):
    command = ["screen", "-q", ADAPTER, write_reads(tmp_path / "few.fq", 3000), "--min-score=26"]
    with lossy_proxy(server.url, ["x-received-bytes"]) as url:
        assert "2000 of the 3000" in swsieve(*command, "--server", url, status=1).stderr
