"""Servers to measure, and inputs for them."""

import gzip
import re
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http.client import HTTPResponse
from pathlib import Path

DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
READS = "reads/illumina_100k.fq.gz"
ADAPTERS = "reads/illumina_adapters.fa"
BARCODES = "reads/nanopore_barcodes12.fa"


def megabytes(pid: int, field: str) -> float:
    """Resident memory, from Linux: VmRSS is now, and VmHWM the peak."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.findall(rf"{field}:\s+(\d+) kB", status)[0]) * 1024 / 1e6


@dataclass
class Server:
    process: subprocess.Popen[bytes]
    port: int

    def url(self, path: str) -> str:
        return f"http://127.0.0.1:{self.port}{path}"

    def open(self, path: str, body: bytes | None = None, method: str | None = None) -> HTTPResponse:
        reply: HTTPResponse = DIRECT.open(
            urllib.request.Request(self.url(path), body, method=method)
        )
        return reply

    def metric(self, name: str) -> float:
        with self.open("/metrics") as reply:
            line = rf"^swsieve_{re.escape(name)} (\S+)"
            return float(re.findall(line, reply.read().decode(), re.M)[0])

    def cpu_seconds(self) -> float:
        """By Linux's clock of the process, which is finer than the ticks in /proc."""
        return time.clock_gettime(~self.process.pid << 3 | 2)

    def megabytes(self, field: str) -> float:
        return megabytes(self.process.pid, field)


@dataclass
class Bench:
    binary: Path
    data: Path
    scratch: Path
    runs: int
    seconds: int | None

    def reads(self) -> bytes:
        """100,000 real Illumina reads, as plain FASTQ."""
        return gzip.decompress((self.data / READS).read_bytes())

    def repeated(self, name: str, content: bytes, copies: int) -> Path:
        with (self.scratch / name).open("wb") as file:
            file.writelines([content] * copies)
        return self.scratch / name

    @contextmanager
    def serve(self, *options: str | Path) -> Iterator[Server]:
        log = self.scratch / "server.log"
        command: list[str | Path] = [self.binary, "serve", "--listen", "127.0.0.1:0", *options]
        with log.open("wb") as errors, subprocess.Popen(command, stderr=errors) as process:
            try:
                while not (ports := re.findall(r"listening on \S+:(\d+)\n", log.read_text())):
                    if process.poll() is not None:
                        sys.exit(log.read_text())
                    time.sleep(0.01)
                yield Server(process, int(ports[0]))
            finally:
                process.kill()


def curl_upload(url: str, file: Path, output: Path) -> list[str | Path]:
    """The command that streams a file as a request's body."""
    return ["curl", "-sSf", "--noproxy", "*", "-X", "POST", "-T", file, "-o", output, url]


def post(path: str, content_type: str, body: bytes) -> bytes:
    """A whole request, as it is sent."""
    head = [f"POST {path} HTTP/1.1", "Host: localhost", "Connection: close"]
    head += [f"Content-Type: {content_type}", f"Content-Length: {len(body)}"]
    return "\r\n".join([*head, "", ""]).encode() + body
