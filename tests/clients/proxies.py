"""Proxies to put in front of a test's server, all on loopback."""

import os
import re
import shutil
import socket
import subprocess
import threading
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import pytest

MANUAL = (Path(__file__).resolve().parents[2] / "docs/deployment.md").read_text()


def settings(language, upstream, port):
    """The manual's blocks in this language, with the test's own addresses."""
    blocks = re.findall(rf"^```{language}\n(.*?)^```", MANUAL, re.M | re.S)
    blocks = [block.replace("http://127.0.0.1:8080", upstream) for block in blocks]
    return [block.replace("127.0.0.1:8000", f"127.0.0.1:{port}") for block in blocks]


def nginx_command(folder, upstream, port):
    [site] = settings("nginx", upstream, port)
    kinds = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    paths = "".join(f"{kind}_temp_path {folder};\n" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; error_log stderr;\n"
        f"events {{}}\nhttp {{\naccess_log off;\n{paths}{site}}}\n"
    )
    return ["nginx", "-e", "stderr", "-p", folder, "-c", folder / "nginx.conf"]


def traefik_command(folder, upstream, port):
    static, routes = settings("yaml", upstream, port)
    assert "checkNewVersion: false" in static
    (folder / "traefik.yaml").write_text(static)
    (folder / "routes.yaml").write_text(routes)
    return ["traefik", "--configFile=traefik.yaml"]


def is_ready(port):
    connection = HTTPConnection("127.0.0.1", port, timeout=5)
    try:
        connection.request("GET", "/readyz")
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()


@contextmanager
def real_proxy(name, folder, upstream):
    """Runs nginx or Traefik with the manual's settings, and gives its URL."""
    if not shutil.which(name):
        missing = pytest.fail if os.environ.get("REQUIRE_PROXIES") else pytest.skip
        missing(f"{name} is missing: see scripts/proxies.sh")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = {"nginx": nginx_command, "traefik": traefik_command}[name](folder, upstream, port)
    with subprocess.Popen(command, cwd=folder) as process:
        try:
            deadline = time.monotonic() + 60
            while not is_ready(port):
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.05)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()


class Lossy(BaseHTTPRequestHandler):
    """Drops whole records from the middle of a body, so that what is left is well formed."""

    def forward(self):
        body = b"".join(iter(self.chunk, b"")) if "Transfer-Encoding" in self.headers else b""
        body = re.sub(rb"[>@]read1000\n.*?(?=[>@]read2000\n)", b"", body, flags=re.S)
        kept = {name: self.headers[name] for name in ("Content-Type", "Prefer")}
        upstream = HTTPConnection(urlsplit(self.server.upstream).netloc, timeout=60)
        upstream.request(self.command, self.path, body, {k: v for k, v in kept.items() if v})
        reply = upstream.getresponse()
        content = reply.read()
        self.send_response(reply.status)
        for name, value in reply.getheaders():
            if name not in ("transfer-encoding", *self.server.hidden):
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = do_PUT = do_DELETE = forward

    def chunk(self):
        return self.rfile.read(int(self.rfile.readline(), 16) + 2)[:-2]


@contextmanager
def lossy_proxy(upstream, hidden=()):
    """Gives the URL of a `Lossy` proxy, which also drops the reply's `hidden` headers."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Lossy) as proxy:
        proxy.upstream, proxy.hidden = upstream, hidden
        threading.Thread(target=proxy.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{proxy.server_port}"
        finally:
            proxy.shutdown()
