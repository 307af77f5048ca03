"""What the server cannot know of sequences that came from memory: their labels, and the gaps."""

import pickle
import weakref
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from tempfile import TemporaryFile
from typing import IO, TYPE_CHECKING, Any

from ._hit import Hit

if TYPE_CHECKING:
    import pandas

BLOCK_LABELS = 1 << 16
"""So many labels are kept in memory. Earlier ones wait on disk, so a generator may be any size."""


class Labels:
    """One input's labels, by position. Only those that an id cannot carry are kept."""

    def __init__(self, dtype: Any = None) -> None:
        self._dtype = dtype
        self.clear()

    def clear(self) -> None:
        """Starts again, as the upload does."""
        self._kinds: set[type] = set()
        self._kept: dict[int, object] = {}
        self._block: dict[int, object] = {}
        self._file: IO[bytes] | None = None
        self._blocks_on_disk = 0
        self.missing = array("q")
        """The positions of the missing values, in order."""

    def add(self, position: int, label: object) -> None:
        """Notes a sequence's label."""
        self._kinds.add(type(label))
        if type(label) is str and label.isprintable() and " " not in label:
            return
        if type(label) not in (str, int, float) and type(label).__module__ != "numpy":
            # A copy of it, read back from disk, might not equal it.
            self._kept[position] = label
            return
        self._block[position] = label
        if len(self._block) >= BLOCK_LABELS:
            if self._file is None:
                self._file = TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            pickle.dump(self._block, self._file)
            self._blocks_on_disk += 1
            self._block = {}

    def is_missing(self, position: int) -> bool:
        """Whether the value at this position is."""
        at = bisect_left(self.missing, position)
        return at < len(self.missing) and self.missing[at] == position

    def position(self, index: int) -> int:
        """Where the server's sequence `index` stood before the missing values were left out."""
        missing = self.missing
        return index + bisect_right(range(len(missing)), index, key=lambda at: missing[at] - at)

    def column(self, positions: Sequence[int], ids: Sequence[str]) -> "pandas.Series[Any]":
        """The labels at these positions, whose sequences the server knows by these ids."""
        import pandas

        wanted = set(positions)
        found = {at: block[at] for block in self._blocks() for at in block.keys() & wanted}
        labels: list[Any] = [found.get(at, name) for at, name in zip(positions, ids, strict=True)]
        try:
            return pandas.Series(labels, dtype=self._column_type())
        except OverflowError:
            return pandas.Series(labels, dtype=object)

    def _column_type(self) -> Any:
        """It depends on all the labels, and so not on which of them have hits."""
        if self._dtype is not None and str(self._dtype) not in ("object", "str"):
            return self._dtype
        if all(issubclass(kind, str) for kind in self._kinds):
            return "string"
        if bool not in self._kinds and all(issubclass(kind, Integral) for kind in self._kinds):
            return "int64"
        return "float64" if all(issubclass(kind, float) for kind in self._kinds) else "object"

    def _blocks(self) -> Iterator[dict[int, object]]:
        yield self._kept
        yield self._block
        if self._file is not None:
            self._file.seek(0)
            for _ in range(self._blocks_on_disk):
                yield pickle.load(self._file)

    def gather(self) -> None:
        """Brings all into memory, from where threads can share them and Dask can send them."""
        self._kept = {at: label for block in self._blocks() for at, label in block.items()}
        self._block, self._file = {}, None


@dataclass
class Sides:
    """The labels of a run. A file or a stored set has none."""

    query: Labels | None = None
    target: Labels | None = None
    are_paired: bool = False
    """In pairs, a missing value went up as an empty record, to keep the others in step."""

    def has_gaps(self) -> bool:
        """Whether any value was missing."""
        return any(labels and labels.missing for labels in (self.query, self.target))

    def restore(self, hit: Hit) -> bool:
        """Gives a hit the caller's positions. It is false for a pair with a missing value."""
        if self.are_paired:
            sides = (self.query, self.target)
            return not any(labels and labels.is_missing(hit.query_index) for labels in sides)
        if self.query:
            hit.query_index = self.query.position(hit.query_index)
        if self.target:
            hit.target_index = self.target.position(hit.target_index)
        return True

    def label(self, table: "pandas.DataFrame") -> "pandas.DataFrame":
        """Puts labels in place of ids, in a table that has the caller's positions."""
        for side, labels in (("query", self.query), ("target", self.target)):
            if labels and side in table:
                column = labels.column(table[f"{side}_index"].tolist(), table[side].tolist())
                table = table.assign(**{side: column.set_axis(table.index)})
        return table
