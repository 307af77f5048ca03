"""Turns whatever holds sequences into the bytes of a file, as often as retries need them."""

import io
import os
import re
import stat
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any, Literal, Protocol, TypeAlias, cast

from ._labels import Labels

CHUNK_BYTES = 1 << 18
REPLAY_BYTES = 1 << 28
"""How much of a source that can be read only once is kept for a retry."""
CHUNK_SECONDS = 1.0
"""The records of a slow source go up this often, or the server would take it for silent."""

_FILE_NAME = re.compile(r"\.(f(ast|n|a)?[aq]|[ct]sv|txt)(\.(b?gz|bz2|xz|zst))?\Z", re.IGNORECASE)
# The server would take a line that holds one of these for a header or a comment.
_MARKUP = re.compile(r"[>@;#!]")


class Record(Protocol):
    """Anything with an `id` and a `seq`, such as Biopython's `SeqRecord`."""

    @property
    def id(self) -> object: ...

    @property
    def seq(self) -> object: ...


Item: TypeAlias = str | tuple[object, object] | Record | os.PathLike[str]

IfMissing: TypeAlias = Literal["skip", "empty", "refuse"]
"""What becomes of a missing value: no record, an empty record, or an error."""

Sequences: TypeAlias = (
    str
    | bytes
    | os.PathLike[str]
    | IO[Any]
    | Record
    | Mapping[Any, Any]
    | Iterable[Item]
    | Iterable[Item | None]
)
"""A `Path` or a list of them, an open file, a file's text or bytes, a `{id: seq}` mapping, one
sequence, or any iterable of strings, `(id, seq)` pairs or records. A string's id is its index."""


@dataclass
class Upload:
    """A file's bytes. Each call of `chunks` starts again from the first."""

    chunks: Callable[[], Iterator[bytes]]
    name: str | None = None
    size: int | None = None
    labels: Labels | None = None
    """Of sequences from memory. They are known once the bytes have been read."""
    path: Path | None = None
    """Of a whole file that anyone may open."""

    def read(self) -> bytes:
        """All the bytes at once. It closes the upload."""
        with closing(self):
            return b"".join(self.chunks())

    def read_once(self) -> Iterator[bytes]:
        """The bytes, for a reader that is the first and the last: none are kept for a retry."""
        return self.chunks.source if isinstance(self.chunks, _Replay) else self.chunks()

    def is_read_once(self) -> bool:
        """Whether the source is a generator, a pipe or the like."""
        return isinstance(self.chunks, _Replay)

    def can_restart(self) -> bool:
        """Whether `chunks` may be called again."""
        return not isinstance(self.chunks, _Replay) or self.chunks.is_whole

    def close(self) -> None:
        """Frees what was kept for retries."""
        if isinstance(self.chunks, _Replay):
            self.chunks.kept.close()


class _Replay:
    """Reads a source once, and keeps its start, on disk if that is long, to give it again."""

    def __init__(self, source: Iterator[bytes]) -> None:
        self.source = source
        self.kept = SpooledTemporaryFile(max_size=1 << 22)  # noqa: SIM115
        self.is_whole = True

    def __call__(self) -> Iterator[bytes]:
        self.kept.seek(0)
        yield from _read(self.kept)
        for chunk in self.source:
            if self.is_whole and self.kept.tell() + len(chunk) <= REPLAY_BYTES:
                self.kept.write(chunk)
            else:
                self.is_whole = False
                self.kept.close()
            yield chunk


def paths_in(sequences: object) -> list[Path]:
    """The files that `sequences` names, if it is a path or a list of paths."""
    items = sequences if isinstance(sequences, list | tuple) else [sequences]
    paths = [Path(item) for item in items if isinstance(item, os.PathLike)]
    return paths if len(paths) == len(items) else []


def upload(sequences: Sequences | Upload, if_missing: IfMissing = "skip") -> Upload:
    """Sorts out what kind of thing holds the sequences. It reads none of them."""
    if isinstance(sequences, Upload):
        return sequences
    if isinstance(sequences, os.PathLike):
        return _from_path(Path(sequences))
    if hasattr(sequences, "read"):
        return _from_file(cast(IO[Any], sequences))
    if isinstance(sequences, str) and sequences.lstrip().startswith((">", "@")):
        sequences = _encode(sequences)
    if isinstance(sequences, bytes):
        data, starts = sequences, range(0, len(sequences), CHUNK_BYTES)
        return Upload(lambda: (data[at : at + CHUNK_BYTES] for at in starts), size=len(data))

    items: Iterable[Any]
    if is_letters(sequences) or hasattr(sequences, "id") and is_letters(_seq_of(sequences)):
        items = [sequences]
    elif hasattr(sequences, "columns"):
        raise TypeError('a table is ambiguous: give its columns, as zip(table["id"], table["seq"])')
    elif hasattr(sequences, "items"):
        items = sequences.items()
    elif isinstance(sequences, Iterable):
        items = sequences
    else:
        raise TypeError(f"cannot take sequences from {type(sequences).__name__}")
    labels = Labels(getattr(getattr(sequences, "index", None), "dtype", None))
    if isinstance(items, Collection):
        return Upload(lambda: _fasta(items, labels, if_missing), labels=labels)
    if hasattr(sequences, "iloc") and hasattr(sequences, "items"):
        # The items of a Series come as an iterator, but can be asked for again.
        return Upload(lambda: _fasta(sequences.items(), labels, if_missing), labels=labels)
    return Upload(_Replay(_fasta(items, labels, if_missing)), labels=labels)


def _from_path(path: Path) -> Upload:
    def chunks() -> Iterator[bytes]:
        with path.open("rb") as file:
            yield from _read(file)

    status = path.stat()
    if stat.S_ISREG(status.st_mode):
        return Upload(chunks, str(path), status.st_size, path=path)
    return Upload(_Replay(chunks()), str(path), path=path)


def _from_file(file: IO[Any]) -> Upload:
    name = file.name if isinstance(getattr(file, "name", None), str) else None
    # From other kinds, `seekable()` is no promise: a gzip file over a pipe says yes.
    if not (isinstance(file, io.BufferedReader | io.BytesIO) and file.seekable()):
        return Upload(_Replay(_read(file)), name)
    start = file.tell()

    def chunks() -> Iterator[bytes]:
        file.seek(start)
        return _read(file)

    return Upload(chunks, name)


def _read(file: IO[Any]) -> Iterator[bytes]:
    while chunk := file.read(CHUNK_BYTES):
        yield _encode(chunk) if isinstance(chunk, str) else chunk


def _encode(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def is_letters(value: object) -> bool:
    """Whether this is a string, or one of Biopython's sequence types."""
    return isinstance(value, str) or hasattr(type(value), "back_transcribe")


def _seq_of(record: object) -> object:
    return getattr(record, "seq", None)


def _is_missing(value: object) -> bool:
    """Whether this is None, NaN, or pandas' NA or NaT."""
    if isinstance(value, str):
        return False
    is_nan = isinstance(value, Real) and value != value
    return value is None or is_nan or type(value).__name__ in ("NAType", "NaTType")


def _fasta(items: Iterable[Any], labels: Labels, if_missing: IfMissing) -> Iterator[bytes]:
    labels.clear()
    records: list[str] = []
    size, due = 0, time.monotonic() + CHUNK_SECONDS
    for index, item in enumerate(items):
        label, letters = _label_and_letters(index, item)
        labels.add(index, label)
        if _is_missing(letters):
            if if_missing == "refuse":
                raise TypeError(f"sequence {index} is missing, which a job cannot skip: drop it")
            labels.missing.append(index)
            if if_missing == "skip":
                continue
            letters = ""
        records.append(_fasta_record(index, item, label, letters))
        size += len(records[-1])
        if size >= CHUNK_BYTES or time.monotonic() >= due:
            yield _encode("".join(records))
            records, size, due = [], 0, time.monotonic() + CHUNK_SECONDS
    if records:
        yield _encode("".join(records))


def _label_and_letters(index: int, item: Any) -> tuple[object, object]:
    if hasattr(item, "seq"):
        name, letters = item.id, item
    elif isinstance(item, tuple | list) and len(item) == 2:
        name, letters = item
    else:
        name, letters = str(index), item
    return name, _seq_of(letters) if hasattr(letters, "seq") else letters


def _fasta_record(index: int, item: object, name: object, letters: object) -> str:
    if isinstance(letters, bytes):
        letters = letters.decode(errors="surrogateescape")
    if isinstance(letters, os.PathLike):
        raise TypeError("several files must be a list of paths alone, and a set takes one file")
    if not is_letters(letters):
        raise TypeError(
            f"sequence {index} is {type(letters).__name__}, "
            "not a string, an (id, seq) pair or a record"
        )
    name, letters = str(name), str(letters)
    if "\n" in name or "\r" in name:
        raise ValueError(f"the id of sequence {index} holds a line break: {name!r}")
    # A name such as "reads.fa" is also a valid peptide, and would be searched as one.
    if "." in letters and _FILE_NAME.search(letters):
        raise TypeError(f"a string is a sequence; to send a file, write Path({letters!r})")
    if not letters.isalpha() and (mark := _MARKUP.search(letters)):
        raise ValueError(f"sequence {index} ({name}) holds {mark[0]!r}, which is not a letter")
    return f">{name}{_description(item, name)}\n{letters}\n"


def _description(item: object, name: str) -> str:
    """What follows the id in a record's header. Biopython's `description` is the whole header."""
    text = getattr(item, "description", None)
    if not name or not isinstance(text, str) or text == "<unknown description>":
        return ""
    words = " ".join(text.splitlines())
    return (" " + f"{words} ".removeprefix(f"{name} ")).rstrip()
