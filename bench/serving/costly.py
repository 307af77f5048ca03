"""Small requests that would take gigabytes or many seconds, on a server with 6 GB."""

import json
import resource
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPResponse

from .harness import Bench, Server, post

ADDRESS_SPACE = 6_000_000_000
MOST_MEGABYTES = 2000 + 200


def screen(query: str = "", **fields: object) -> bytes:
    return post(f"/v1/screen?{query}", "application/json", json.dumps(fields).encode())


def upload(path: str, query: bytes, target: bytes) -> bytes:
    head = b'--b\r\nContent-Disposition: form-data; name="%b"\r\n\r\n%b\r\n'
    body = head % (b"queries", query) + head % (b"targets", target) + b"--b--\r\n"
    return post(path, "multipart/form-data; boundary=b", body)


def zstd(content: bytes) -> bytes:
    return subprocess.run(["zstd", "-c"], input=content, check=True, capture_output=True).stdout


def requests() -> dict[str, bytes]:
    letters = ["A"] * 8000
    long_record = zstd(b">t\n") + zstd(b"A" * 100_000_000) * 22
    blank_lines = zstd(b">t\nA") + zstd(b"\n" * 100_000_000) * 200
    return {
        "64 million hits": screen(queries=letters, targets=letters, min_score=1),
        "the same, streamed": screen("format=tsv", queries=letters, targets=letters, min_score=1),
        "the same, under top": screen(queries=letters, targets=letters, min_score=1, top=8000),
        "200 million sites": screen(
            queries=letters[:1000], targets=["A" * 200_000], min_score=1, all_hits=True
        ),
        "a record of 2.2 Gb": upload("/v1/align", b">q\nACGT\n", long_record),
        "20 GB of blank lines": upload("/v1/screen?top=1", b">q\nACGT\n", blank_lines),
        "10,000 slow sites": screen(
            queries=["C" * 1999 + "A"], targets=["A" * 10_000], min_score=2, all_hits=True
        ),
    }


SMALL = screen(queries=["AGATCGGAAGAGC"], targets=["TTAGATCGGAAGAGCAC"], min_score=20)


def ask(server: Server, request: bytes, patience: float) -> tuple[str, float]:
    """The status and its seconds. The client reads on, but leaves when its patience ends."""
    started, status, seconds = time.monotonic(), "left", patience
    with socket.create_connection(("127.0.0.1", server.port), patience) as connection:
        connection.sendall(request)
        try:
            with HTTPResponse(connection) as reply:
                reply.begin()
                status, seconds = str(reply.status), time.monotonic() - started
                while reply.read(1 << 20) and time.monotonic() < started + patience:
                    pass
        except TimeoutError:
            pass
    return status, seconds


def cpu_after_leaving(server: Server, request: bytes) -> float:
    """The server's CPU time in the half second that starts one second after a client has left."""
    ask(server, request, 0.25)
    time.sleep(1)
    before = server.cpu_seconds()
    time.sleep(0.5)
    return server.cpu_seconds() - before


def bear(bench: Bench, name: str, request: bytes) -> bool:
    with bench.serve() as server, ThreadPoolExecutor() as threads:
        resource.prlimit(server.process.pid, resource.RLIMIT_AS, (ADDRESS_SPACE, ADDRESS_SPACE))
        both = [threads.submit(ask, server, request, bench.seconds or 5) for _ in range(2)]
        beside = []
        while not all(one.done() for one in both):
            beside.append(ask(server, SMALL, 5))
            time.sleep(0.005)
        outcomes = [one.result() for one in both]
        wasted, peak = cpu_after_leaving(server, request), server.megabytes("VmHWM")
        claimed = server.metric("queued_bytes")
    slowest = max(seconds for _, seconds in beside)
    told = ", ".join(f"{status} after {seconds:.1f} s" for status, seconds in outcomes)
    print(f"{name} ({len(request) / 1e3:.0f} kB): {told}; peak {peak:.0f} MB;", end=" ")
    print(
        f"slowest of {len(beside)} small {slowest * 1e3:.0f} ms; CPU after leaving {wasted:.2f} s"
    )
    return (
        all(status in ("200", "left") or seconds < 3 for status, seconds in outcomes)
        and {status for status, _ in outcomes} <= {"200", "left", "413", "429"}
        and {status for status, _ in beside} == {"200"}
        and (peak < MOST_MEGABYTES and slowest < 0.1 and wasted < 0.05 and claimed == 0)
    )


def measure(bench: Bench) -> bool:
    """Each request twice at once, beside small ones, then once by a client that leaves."""
    return all([bear(bench, name, request) for name, request in requests().items()])
