"""What the blocking and the async client share: requests, and when to send them again."""

import json
import os
import random
import secrets
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

import httpx
from tqdm.auto import tqdm

from ._errors import Error, TransportError
from ._hit import REQUIRED
from ._jobs import Job
from ._params import chosen_columns
from ._replies import check_receipt, refusal
from ._sequences import Sequences, Upload, paths_in, upload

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


def screen(
    queries: Sequences | None,
    targets: Sequences | None,
    query_set: str | None,
    target_set: str | None,
    progress: bool,
    params: Mapping[str, object],
) -> Call:
    """`POST /v1/screen`."""
    if (queries is None) == (query_set is None):
        raise TypeError("give either queries or query_set")
    if params.get("all_pairs"):
        if targets is not None or target_set is not None:
            raise TypeError("all_pairs screens the queries against themselves: give no targets")
    elif (targets is None) == (target_set is None):
        raise TypeError("give either targets or target_set")
    files = [("queries", queries), ("targets", targets)]
    if params.get("stream") == "queries":
        files.reverse()
    sets = {"query_set": query_set, "target_set": target_set}
    return _multipart("/v1/screen", {**params, **sets}, files, progress)


def align(
    queries: Sequences, targets: Sequences, progress: bool, params: Mapping[str, object]
) -> Call:
    """`POST /v1/align`."""
    return _multipart("/v1/align", params, [("queries", queries), ("targets", targets)], progress)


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


def _multipart(
    path: str,
    params: Mapping[str, object],
    sides: Sequence[tuple[str, Sequences | None]],
    progress: bool,
) -> Call:
    boundary = secrets.token_hex(16)
    head = f"--{boundary}\r\nContent-Disposition: form-data; name="
    given = {name: value for name, value in params.items() if value is not None}
    if (columns := chosen_columns(params)) is not None:
        given["columns"] = ",".join(columns + [name for name in REQUIRED if name not in columns])
    text = json.dumps(given, default=_plain, allow_nan=False)
    pieces: list[bytes | Upload] = [f'{head}"params"\r\n\r\n{text}'.encode()]
    for side, sequences in sides:
        if sequences is None:
            continue
        for file in [upload(path) for path in paths_in(sequences)] or [upload(sequences)]:
            name = "".join(
                c if c.isprintable() and c not in '"\\' else "_" for c in file.name or side
            )
            pieces += [f'\r\n{head}"{side}"; filename="{name}"\r\n\r\n'.encode(), file]
    pieces.append(f"\r\n--{boundary}--\r\n".encode())
    headers = {"Content-Type": f"multipart/form-data; boundary={boundary}"}
    return Call("POST", path, headers, pieces, progress, columns)


def _plain(value: Any) -> object:
    """A matrix file's text, or a NumPy number as Python's."""
    if isinstance(value, os.PathLike):
        return Path(value).read_text(encoding="utf-8-sig", errors="replace")
    if hasattr(value, "item"):
        return value.item()
    raise TypeError(f"{value!r} cannot be the value of a parameter")
