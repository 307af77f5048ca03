"""Holds the server to /openapi.json: with schemathesis, and with a client generated from it."""

import subprocess
import sys

from .harness import Bench, Server

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]


USE_OF_CLIENT = """
import io, sys
from generated import Client
from generated.api.default import screen
from generated.models import ScreenFilesBody, ScreenRequest
from generated.types import File

letters = "AGATCGGAAGAGC"
def file():
    return File(io.BytesIO(f">a\\n{letters}\\n".encode()), "a.fa")
for body, more in [
    (ScreenRequest(queries=[letters], targets=[letters]), {}),
    (ScreenFilesBody(queries=file(), targets=file()), {}),
    (file(), {"query_set": "adapters"}),
]:
    reply = screen.sync(client=Client(sys.argv[1]), body=body, min_score=20, **more)
    print("a generated client sent a", type(body).__name__, "and got", len(reply.hits), "hit")
    assert [hit.score for hit in reply.hits] == [26]
"""


def generated_client_works(bench: Bench, server: Server) -> bool:
    generate = [sys.executable, "-m", "openapi_python_client", "generate", "--meta=none"]
    generate += ["--url", server.url("/openapi.json"), "--output-path=generated"]
    use = [sys.executable, "-c", USE_OF_CLIENT, server.url("")]
    return all(subprocess.run(one, cwd=bench.scratch).returncode == 0 for one in (generate, use))


def measure(bench: Bench) -> bool:
    with bench.serve() as server:
        server.open("/v1/sets/adapters", b">a\nAGATCGGAAGAGC\n", "PUT").close()
        generated = generated_client_works(bench, server)
        command = [sys.executable, "-m", "schemathesis.cli", "run", server.url("/openapi.json")]
        command += ["--checks", ",".join(CHECKS), "--max-examples", "300", "--seed", "1"]
        passed = subprocess.run(command, cwd=bench.scratch).returncode == 0
        for route in ("/v1/screen", "/v1/align"):
            count = server.metric(f'requests_total{{route="{route}",status="200"}}')
            print(f"{route} accepted {count:.0f} of the requests")
        return passed and generated
