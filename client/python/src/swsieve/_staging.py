"""Puts sequences where the engine's threads can read them without Python."""

from contextlib import ExitStack, closing
from itertools import chain
from pathlib import Path
from tempfile import NamedTemporaryFile

from . import _native
from ._labels import Labels
from ._sequences import Sequences, Upload, upload

MEMORY_BYTES = 1 << 25
"""More than this waits in a temporary file."""


def stage(file: Upload, cleanup: ExitStack) -> bytes | Path:
    """A file's own path, or else all its bytes, read now and on this thread."""
    with closing(file):
        if file.path is not None:
            return file.path.absolute()
        chunks, held, size = file.read_once(), [], 0
        for chunk in chunks:
            held.append(chunk)
            if (size := size + len(chunk)) > MEMORY_BYTES:
                spool = cleanup.enter_context(NamedTemporaryFile(prefix="swsieve-"))  # noqa: SIM115
                spool.writelines(chain(held, chunks))
                spool.flush()
                return Path(spool.name)
        return b"".join(held)


def name_of(file: Upload, otherwise: str) -> str:
    """What messages call it. A path may hold bytes that are not text."""
    return (file.name or otherwise).encode(errors="replace").decode()


class SequenceSet:
    """Sequences that are read once, and then serve as either side of any `swsieve.screen`.

    It takes what `Client.put_set` does, and keeps the labels. It also keeps what screens work out
    from it, such as its codes, its index and its copy on a GPU. Threads may share it.
    """

    def __init__(self, sequences: Sequences) -> None:
        kind, file = _native.extension().SequenceSet, upload(sequences)
        with ExitStack() as cleanup, _native.failures():
            self._set = kind(name_of(file, "the set"), stage(file, cleanup))
        self._labels: Labels | None = file.labels
        if file.labels:
            file.labels.gather()

    def __len__(self) -> int:
        return len(self._set)

    def __repr__(self) -> str:
        return f"<swsieve.SequenceSet of {len(self)} sequences>"
