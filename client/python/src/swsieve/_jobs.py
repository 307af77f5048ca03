"""Runs that outlive their connections."""

import json
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from ._errors import ServerError
from ._replies import Summary, decode_summary, decoding


@dataclass(kw_only=True)
class Job:
    """A screen or an alignment that the server runs without its client."""

    id: str
    state: Literal["queued", "running", "done", "failed"]
    created: float
    """In seconds since 1970."""
    expires: float | None = None
    """When the server will remove it, once it has ended."""
    progress: dict[str, int]
    """The streamed `records`, the `cells` and the `hits` that it has finished."""
    summary: Summary | None = None
    error: ServerError | None = None


def _build(values: dict[str, Any]) -> Job:
    summary, error = values.get("summary"), values.get("error")
    return Job(
        id=values["id"],
        state=values["state"],
        created=values["created"],
        expires=values.get("expires"),
        progress=values["progress"],
        summary=decode_summary(summary) if summary else None,
        error=ServerError(error["message"], error["code"]) if error else None,
    )


def decode_job(body: bytes) -> Job:
    """Decodes the description of a job."""
    with decoding():
        return _build(json.loads(body))


def decode_jobs(body: bytes) -> list[Job]:
    """Decodes a list of jobs."""
    with decoding():
        return [_build(values) for values in json.loads(body)["jobs"]]


def is_done(job: Job) -> bool:
    """Whether its hits can be fetched. It raises the error of a job that has failed."""
    if job.error:
        raise job.error
    return job.state == "done"


def pauses(timeout: float | None) -> Iterator[float]:
    """How long to wait between looks at a job, until `timeout` seconds have passed."""
    pause, deadline = 0.02, time.monotonic() + (math.inf if timeout is None else timeout)
    while (left := deadline - time.monotonic()) > 0:
        yield min(pause, left)
        pause = min(1.5 * pause, 2.0)
    raise TimeoutError(f"the job has not ended within {timeout} s, and goes on")
