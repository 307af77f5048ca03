"""Cuts targets into runs of whole records, which the engine then parses."""

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

from ._sequences import CHUNK_BYTES, Sequences, Upload, paths_in, upload

_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}

# By a file's first byte, what precedes a record. A line of qualities may start with `@` too, so a
# FASTQ header must be followed by letters and by the `+` line. Wrapped FASTQ is left whole.
_BEFORE_RECORD = {
    b">": re.compile(rb"\n(?=>)"),
    b"@": re.compile(rb"\n(?=@([^\r\n]*)\r?\n[A-Za-z.]+\r?\n\+\1?\r?\n)"),
}


def split(targets: Sequences | Upload, count: int) -> list[Upload]:
    """About `count` partitions, in order. Files stay on disk; anything else is held in memory."""
    paths = [path.resolve() for path in paths_in(targets)]
    if not paths:
        return _split_in_memory(targets, count)
    total = max(sum(path.stat().st_size for path in paths), 1)
    return [part for path in paths for part in _split_file(path, total / count)]


def _split_in_memory(targets: Sequences | Upload, count: int) -> list[Upload]:
    data = upload(targets).read()
    cuts = {0}
    if pattern := _BEFORE_RECORD.get(data[:1]):
        found = (pattern.search(data, len(data) * i // count) for i in range(1, count))
        cuts.update(match.end() for match in found if match)
    spans = pairwise([*sorted(cuts), len(data)])
    return [Upload(partial(iter, [data[a:b]]), _name("targets", a)) for a, b in spans]


def _split_file(path: Path, share: float) -> list[Upload]:
    if not path.is_file():
        raise ValueError(f"{path} is not a regular file, so workers cannot read it")
    cuts = _find_cuts(path, share) if path.stat().st_size > share else []
    if not cuts:
        return [upload(path)]
    spans = zip([0, *cuts], [*cuts, None], strict=True)
    return [Upload(partial(_read_span, path, a, b), _name(str(path), a)) for a, b in spans]


def _name(origin: str, start: int) -> str:
    """The server counts records and lines from here, so its messages must say where that is."""
    return f"{origin} from byte {start}" if start else origin


def _decompressed(raw: IO[bytes]) -> Any:
    start = raw.read(8)
    raw.seek(0)
    for magic, decompressor in _DECOMPRESSORS.items():
        if start.startswith(magic):
            return decompressor(raw)
    return raw


def _find_cuts(path: Path, share: float) -> list[int]:
    """Offsets of records in the decompressed file, about one for each `share` bytes on disk."""
    cuts: list[int] = []
    block_bytes = min(max(int(share) // 4, 1 << 10), CHUNK_BYTES)
    with path.open("rb") as raw, _decompressed(raw) as file:
        try:
            block, offset = file.read(block_bytes), 0
            pattern = _BEFORE_RECORD.get(block[:1])
            last = path.stat().st_size - share / 2
            while pattern and block and (due := share * (len(cuts) + 1)) < last:
                if raw.tell() >= due and (match := pattern.search(block)):
                    cuts.append(offset + match.end())
                offset += len(block)
                block = file.read(block_bytes)
        except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
            raise ValueError(f"{path}: {error}") from error
    return cuts


def _read_span(path: Path, start: int, end: int | None) -> Iterator[bytes]:
    with path.open("rb") as raw, _decompressed(raw) as file:
        at = file.seek(start)
        while chunk := file.read(CHUNK_BYTES if end is None else min(CHUNK_BYTES, end - at)):
            at += len(chunk)
            yield chunk
    if at < (end or start + 1):
        raise ValueError(f"{path} has shrunk since it was partitioned")
