"""What the blocking and the async client share: requests, and when to send them again."""

import os
import random
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote

import httpx
from tqdm.auto import tqdm

from ._errors import Error, TransportError
from ._jobs import Job
from ._labels import Sides
from ._replies import check_receipt, refusal
from ._sequences import Sequences, Upload, upload

DEFAULT_URL = "http://localhost:8080"
RETRIES = 5
LONGEST_WAIT = 60.0
"""A `Retry-After` of more seconds than this is raised, not waited for."""

_CONNECT_SECONDS = 10.0
_DROPPED = (httpx.ReadError, httpx.WriteError, httpx.RemoteProtocolError)


def connection_options(url: str, api_key: str | None, timeout: float | None) -> dict[str, Any]:
    """The arguments of either httpx client."""
    if not url.lower().startswith(("http://", "https://")):
        raise ValueError(f"the server's URL must start with http:// or https://, not {url!r}")
    key = (os.environ.get("SWSIEVE_API_KEY", "") if api_key is None else api_key).strip()
    if not key.isprintable():
        raise ValueError("the API key holds a control character")
    return {
        "base_url": url,
        "headers": {"Authorization": f"Bearer {key}".encode()} if key else {},
        "timeout": httpx.Timeout(timeout, connect=timeout or _CONNECT_SECONDS),
        # Each unread result holds a connection, so a cap could block its own caller for ever.
        "limits": httpx.Limits(max_connections=None, max_keepalive_connections=20),
    }


@dataclass
class Call:
    """A request that can be sent several times."""

    method: str
    path: str
    headers: dict[str, str] = field(default_factory=dict)
    pieces: list[bytes | Upload] = field(default_factory=list)
    progress: bool = False
    columns: list[str] | None = None
    sides: Sides = field(default_factory=Sides)
    keeps_uploads: bool = False
    """Whether a later request sends them too."""
    sent: int = 0
    """The bytes of the body that the last attempt has sent."""
    _failures: int = 0

    @property
    def _uploads(self) -> list[Upload]:
        return [piece for piece in self.pieces if isinstance(piece, Upload)]

    def body(self) -> Generator[bytes, None, None]:
        """The body from its start."""
        self.sent = 0
        with closing(self._chunks()) as chunks:
            for chunk in chunks:
                self.sent += len(chunk)
                yield chunk

    def check_receipt(self, response: httpx.Response) -> None:
        """Raises if the server has not read the body that was sent."""
        check_receipt(response.headers.get("X-Received-Bytes"), self.sent)

    def _chunks(self) -> Generator[bytes, None, None]:
        chunks = (
            chunk
            for piece in self.pieces
            for chunk in (piece.chunks() if isinstance(piece, Upload) else [piece])
        )
        if not self.progress:
            yield from chunks
            return
        sizes = [piece.size if isinstance(piece, Upload) else len(piece) for piece in self.pieces]
        # The held side is small: only the last upload's size must be known for a fair total.
        total = self._uploads[-1].size and sum(filter(None, sizes)) if self._uploads else None
        with tqdm(total=total, desc="upload", unit="B", unit_scale=True, leave=False) as bar:
            for chunk in chunks:
                yield chunk
                bar.update(len(chunk))

    def wait_or_raise(self, failure: httpx.Response | httpx.RequestError, retries: int) -> float:
        """The seconds to wait before the next attempt, if there is to be one.

        It is asked only before a reply has begun, so no hit is ever delivered twice.
        """
        error: Error
        if isinstance(failure, httpx.Response):
            error, passing = refusal(failure), failure.status_code in (429, 503)
            header = failure.headers.get("Retry-After", "")
            asked = float(header) if header.isdecimal() else 0.0
        else:
            # A server that refuses an upload and hangs up may be seen only to hang up.
            error, passing, asked = _broken(failure), isinstance(failure, _DROPPED), 0.0
        if not passing or self._failures >= retries or asked > LONGEST_WAIT:
            raise error
        if not all(piece.can_restart() for piece in self._uploads):
            error.args = (f"{error} (not retried: the input can be read only once)",)
            raise error
        backoff = min(0.25 * 2.0 ** min(self._failures, 8), LONGEST_WAIT)
        self._failures += 1
        return max(asked, backoff) * random.uniform(1.0, 1.25)

    def close(self) -> None:
        """Frees what was kept for retries."""
        if not self.keeps_uploads:
            for piece in self._uploads:
                piece.close()


def _broken(cause: httpx.RequestError) -> TransportError:
    url = cause.request.url
    reason = str(cause) or type(cause).__name__
    error = TransportError(f"the connection to {url.netloc.decode()} failed: {reason}")
    error.__cause__ = cause
    return error


@contextmanager
def reading_reply() -> Iterator[None]:
    """Names what httpx raises while a reply is being read."""
    try:
        yield
    except httpx.RequestError as cause:
        raise TransportError(f"the reply was cut, so hits may be missing: {cause!r}") from cause


def put_set(name: str, sequences: Sequences, progress: bool) -> Call:
    """`PUT /v1/sets/{name}`."""
    headers = {"Content-Type": "application/octet-stream"}
    return Call("PUT", set_path(name), headers, [upload(sequences)], progress)


def set_path(name: str) -> str:
    """The route of a set, which no name can leave."""
    if not name.strip("."):
        raise ValueError(f"{name!r} cannot name a set")
    return f"/v1/sets/{quote(name, safe='')}"


def as_job(call: Call) -> Call:
    """The same screen or alignment, to be run without its client."""
    call.headers["Prefer"] = "respond-async"
    return call


def accepted_job(response: httpx.Response) -> str:
    """The id of the job that a request has become."""
    if response.status_code != 202:
        raise TransportError("the server is too old to take jobs")
    return str(response.headers.get("Location", "")).rpartition("/")[2]


def job_path(job: Job | str) -> str:
    """The route of a job, which no id can leave."""
    name = job.id if isinstance(job, Job) else job
    if not name.strip("."):
        raise ValueError(f"{name!r} is not the id of a job")
    return f"/v1/jobs/{quote(name, safe='')}"
