"""Throughput and latency. The load comes from wrk, which needs little of the CPU."""

import filecmp
import json
import resource
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

import common

from .harness import ADAPTERS, BARCODES, READS, Bench, Server, curl_upload

# The first 16S gene of E. coli 536, from primer 27F to 1492R.
GENE = slice(227_937, 229_443)


def load(bench: Bench, server: Server, bodies: Sequence[object], clients: int) -> dict[str, float]:
    """Each client sends its next request as soon as it has the reply to its last."""
    file = bench.scratch / "bodies.jsonl"
    file.write_text("".join(json.dumps(body) + "\n" for body in bodies))
    options = ["-t1", f"-c{clients}", f"-d{bench.seconds or 2}s", "--timeout", "60s"]
    script = Path(__file__).with_name("post.lua")
    command = ["wrk", *options, "-s", str(script), server.url("/v1/screen"), "--", str(file)]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    figures: dict[str, float] = json.loads(output.splitlines()[-1])
    if figures["errors"] or not figures["per_second"]:
        raise RuntimeError(f"requests failed:\n{output}")
    return figures


def ten_read_requests(bench: Bench) -> list[dict[str, object]]:
    reads = bench.reads().decode().splitlines()[1:40_000:4]
    params = {"query_set": "panel", "min_score": 40}
    return [{**params, "targets": reads[at : at + 10]} for at in range(0, len(reads), 10)]


def batching_gain(bench: Bench, panel: Path) -> float:
    bodies, seconds = ten_read_requests(bench), {}
    rates: dict[str, list[float]] = {"on": [], "off": []}
    for _ in range(bench.runs):
        for mode, options in [("off", ["--no-batching"]), ("on", [])]:
            with bench.serve("--set", f"panel={panel}", *options) as server:
                rates[mode].append(load(bench, server, bodies, 64)["per_second"])
                requests = server.metric("batch_slices_total")
                fill = requests / server.metric("batches_total")
                seconds[mode] = server.cpu_seconds() / requests
    on, off = (max(rates[mode]) for mode in ("on", "off"))
    print(f"{panel.name}: {on:,.0f} requests/s at {fill:.1f} a batch, {off:,.0f} without:", end=" ")
    print(f"{on / off:.2f} times; a request takes", end=" ")
    print(f"{seconds['on'] * 1e6:.0f} us of CPU, and {seconds['off'] * 1e6:.0f} without")
    return on / off


def batching(bench: Bench) -> bool:
    """64 clients with 10 reads a request, with batching and without."""
    [(_, genome)] = common.read_records(bench.data / "genome/ecoli_536.fa.gz")
    gene = common.write_fasta(bench.scratch / "16s.fa", [("16S", genome[GENE])])
    panels = [bench.data / ADAPTERS, gene, bench.data / "long/MT-human.fa"]
    return min(batching_gain(bench, panel) for panel in panels) >= 3


def cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def streamed_share(bench: Bench, panel: Path, reads: Path) -> float:
    """In CPU time, since curl needs much of the same cores."""
    local, remote = bench.scratch / "local.tsv", bench.scratch / "remote.tsv"
    screen: list[str | Path] = [bench.binary, "screen", "-q", panel, reads]
    screen += ["--min-score", "30", "-o", local]
    direct = served = float("inf")
    with bench.serve("--set", f"panel={panel}") as server:
        url = server.url("/v1/screen?query_set=panel&min_score=30&format=tsv")
        for _ in range(bench.runs):
            own, servers = cpu_of_children(), server.cpu_seconds()
            common.run(screen)
            direct = min(direct, cpu_of_children() - own)
            common.run(curl_upload(url, reads, remote))
            served = min(served, server.cpu_seconds() - servers)
    if not filecmp.cmp(local, remote, shallow=False):
        raise RuntimeError("the server and the command line disagree")
    print(f"{panel.name} in {reads.name}: command line {direct:.2f} s of CPU,", end=" ")
    print(f"server {served:.2f} s: {direct / served:.0%}")
    return direct / served


def stream(bench: Bench) -> bool:
    """One client that streams a file, against the command line on the same file."""
    panels = [bench.data / ADAPTERS, bench.data / BARCODES]
    plain = bench.repeated("reads.fq", bench.reads(), 10)
    gzipped = bench.repeated("reads.fq.gz", (bench.data / READS).read_bytes(), 10)
    shares = (streamed_share(bench, panel, file) for file in (gzipped, plain) for panel in panels)
    return min(shares) >= 0.85


def latency(bench: Bench) -> bool:
    """Small requests alone, and beside a search that keeps every core busy."""
    read = bench.reads().decode().split("\n", 2)[1]
    one = [{"queries": ["AGATCGGAAGAGC"], "targets": [read + "AGATCGGAAGAGC"], "min_score": 20}]
    sets = {"panel": ADAPTERS, "proteins": "protein/uniprot_20k.fa.gz"}
    options = [f"--set={name}={bench.data / file}" for name, file in sets.items()]
    with bench.serve(*options) as server:
        alone = load(bench, server, one, 1)
        print(f"1 x 1 alone: median {alone['median_ms']:.3f} ms, p99 {alone['p99_ms']:.3f} ms")

        url = server.url("/v1/screen?query_set=proteins&min_score=200")
        hog = curl_upload(url, bench.data / sets["proteins"], bench.scratch / "hog.jsonl")
        with subprocess.Popen(hog) as search:
            try:
                time.sleep(2)
                busy = []
                for name, bodies, clients in [
                    ("1 x 1", one, 1),
                    ("10 reads", ten_read_requests(bench), 8),
                ]:
                    busy.append(load(bench, server, bodies, clients))
                    print(f"{name}, {clients} at a time, beside the search:", end=" ")
                    print(f"median {busy[-1]['median_ms']:.2f} ms, p99 {busy[-1]['p99_ms']:.2f} ms")
                if search.poll() is not None:
                    raise RuntimeError("the search ended before the measurement did")
            finally:
                search.kill()
    return alone["median_ms"] < 1 and all(figures["p99_ms"] < 50 for figures in busy)
