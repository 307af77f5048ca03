"""The server's replies, and how they are decoded."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

import httpx

from ._errors import ServerError, TransportError
from ._hit import Hit
from ._labels import Sides
from ._params import Params


@dataclass(kw_only=True)
class Summary:
    """What a finished run did."""

    queries: int
    targets: int
    hits: int
    cells: int
    cells_filled: int = 0
    """How many of the cells were computed; pruning skips the others."""
    seconds: float
    device: str
    kernel: str
    warnings: list[str] = field(default_factory=list)
    tables: list[str] = field(default_factory=list)
    """How each table among the inputs was read."""
    params: Params
    """The parameters, with their defaults filled in."""


@dataclass(kw_only=True)
class SetInfo:
    """A stored set."""

    name: str
    sequences: int
    residues: int
    alphabet: str
    read_only: bool = False


@dataclass(kw_only=True)
class Device:
    """Something that a server scores on."""

    name: str
    description: str
    retired: str | None = None
    """Why it is no longer used, after a fault."""


@dataclass(kw_only=True)
class Info:
    """A server's version, devices and limits."""

    version: str
    devices: list[Device]
    limits: dict[str, int]


Reply = TypeVar("Reply", Hit, Summary, SetInfo, Device, Info)


def _build(kind: type[Reply], values: dict[str, Any]) -> Reply:
    try:
        return kind(**values)
    except TypeError:
        # A newer server may send more fields.
        return kind(**{f.name: values[f.name] for f in fields(kind) if f.name in values})


@contextmanager
def decoding() -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, KeyError) as error:
        raise TransportError(f"the reply is not a swsieve server's: {error!r}") from error


def decode_info(body: bytes) -> Info:
    """Decodes the description of a server."""
    with decoding():
        values = json.loads(body)
        return _build(Info, values | {"devices": [_build(Device, d) for d in values["devices"]]})


def decode_set(body: bytes) -> SetInfo:
    """Decodes the description of a stored set."""
    with decoding():
        return _build(SetInfo, json.loads(body))


def decode_sets(body: bytes) -> list[SetInfo]:
    """Decodes the list of stored sets."""
    with decoding():
        return [_build(SetInfo, values) for values in json.loads(body)["sets"]]


def decode_summary(values: dict[str, Any]) -> Summary:
    """Takes the parameters out of a summary's other fields."""
    params = {name: value for name, value in values.items() if name in Params.__annotations__}
    return _build(Summary, values | {"params": params})


def check_receipt(received: int | str | None, sent: int) -> None:
    """Raises if the server says that it read another length than was sent."""
    if received is not None and str(received) != str(sent):
        raise TransportError(
            f"the server read {received} bytes of the upload, but {sent} were sent: a proxy has "
            "lost or changed a part, so what the server made of it is wrong"
        )


def refusal(response: httpx.Response) -> ServerError:
    """The error that a failed response holds. A proxy's may be any text."""
    status = response.status_code
    try:
        error = response.json()["error"]
        return ServerError(error["message"], error["code"], status)
    except (ValueError, TypeError, KeyError):
        text = f"HTTP {status} {response.reason_phrase}: {response.text[:200].strip()}"
        return ServerError(text.removesuffix(": "), status=status)


class HitDecoder:
    """Turns a stream of JSON lines into hits, and knows whether it was whole."""

    def __init__(self, sent: int, sides: Sides) -> None:
        self._sent = sent
        self._sides = sides
        self._dropped = 0
        self._open_line = bytearray()
        self._summary: Summary | None = None

    def feed(self, chunk: bytes) -> Iterator[Hit]:
        """The hits whose lines end in this chunk."""
        lines, newline, rest = chunk.rpartition(b"\n")
        if not newline:
            self._open_line += rest
            return
        lines, self._open_line = bytes(self._open_line) + lines, bytearray(rest)
        has_gaps = self._sides.has_gaps()
        with decoding():
            # One call for all the lines is twice as fast as one for each.
            for values in json.loads(b"[%b]" % b",".join(lines.split(b"\n"))):
                if "score" in values:
                    hit = _build(Hit, values)
                    if not has_gaps or self._sides.restore(hit):
                        yield hit
                    else:
                        self._dropped += 1
                elif error := values.get("error"):
                    raise ServerError(error["message"], error["code"])
                elif summary := values.get("summary"):
                    check_receipt(values.get("received_bytes"), self._sent)
                    self._summary = decode_summary(summary)
                    self._summary.hits -= self._dropped

    def finish(self) -> None:
        """Raises unless the stream reached its last line."""
        if self._summary is None:
            raise TransportError("the reply was cut before its summary, so hits may be missing")

    @property
    def summary(self) -> Summary:
        """The last line."""
        if self._summary is None:
            raise RuntimeError("the summary comes after the last hit: read all the hits first")
        return self._summary
