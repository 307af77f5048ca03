"""The way to the engine of the wheel `swsieve-native`."""

import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from functools import cache
from typing import TYPE_CHECKING, Any

from ._errors import ServerError
from ._hit import REQUIRED, Hit

if TYPE_CHECKING:
    from swsieve_native._extension import Engine, HitMaker, Pool

VERSION = "0.2.0"


@cache
def extension() -> Any:
    """The extension module, or an `ImportError` that says how to get it."""
    advice = (
        f"install the wheel swsieve-native {VERSION}, or build it from swsieve's repository with "
        "`pip install ./bindings/python`"
    )
    try:
        from swsieve_native import _extension
    except ModuleNotFoundError as error:
        message = f"to run swsieve in this process, {advice}; `Client` needs only a server"
        raise ImportError(message, name="swsieve_native") from error
    if _extension.VERSION != VERSION:
        raise ImportError(f"swsieve-native is at {_extension.VERSION}: {advice}")
    return _extension


@contextmanager
def failures() -> Iterator[None]:
    """Raises the engine's errors as a server's are, so that one handler serves both."""
    failure = extension().Failure
    try:
        yield
    except failure as error:
        raise ServerError(*error.args) from None


def hit_maker(columns: Sequence[str] | None) -> "HitMaker[Hit]":
    """It gives a hit the fields that a server would send."""
    wanted = None if columns is None else {*columns, *REQUIRED}
    names = [(each.name, wanted is None or each.name in wanted) for each in fields(Hit)]
    maker: HitMaker[Hit] = extension().HitMaker(Hit, names)
    return maker


@dataclass
class Process:
    """What belongs to this process. A forked child has none of its parent's threads."""

    engines: "dict[tuple[str, int | None], Engine]" = field(default_factory=dict)
    pool: "Pool | None" = None
    lock: threading.Lock = field(default_factory=threading.Lock)
    parent: "Process | None" = None
    """Kept, since freeing its engines would call on those threads."""


process = Process()


def _start_child() -> None:
    global process
    process = Process(parent=process)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_child)


def pool() -> "Pool | None":
    """The threads that share a long pair in a forked child. Other processes need none."""
    if process.parent and process.pool is None:
        with process.lock:
            process.pool = process.pool or extension().Pool()
    return process.pool


def engine(device: str, threads: int | None) -> "Engine":
    """The one engine with these options. It lasts as long as the process."""
    if threads is not None and threads < 1:
        raise ValueError("threads must be at least 1")
    with process.lock, failures():
        if (device, threads) not in process.engines:
            process.engines[device, threads] = extension().Engine(device, threads)
        return process.engines[device, threads]
