"""The table of a run, which outlives its stream of hits."""

import warnings
from array import array
from collections.abc import Sequence
from dataclasses import fields
from math import nan
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from ._hit import Hit
from ._labels import Sides

if TYPE_CHECKING:
    import pandas

_NUMBERS: dict[object, str] = {int: "int64", int | None: "Int64", float | None: "float64"}
_TYPES = {field.name: _NUMBERS.get(field.type, "string") for field in fields(Hit)}
_USUAL = [name for name in _TYPES if not name.endswith(("_description", "_coverage", "_seq"))]
_BLOCK_HITS = 512
"""So few that the garbage collector seldom sees them."""


class Table:
    """Gathers hits for `to_pandas()` by columns, and keeps them for its next call.

    A column of text is a list. One of numbers is the bytes of 64-bit floats, with NaN for None;
    those hold every whole number that a hit can have.
    """

    def __init__(self, columns: Sequence[str] | None, sides: Sides) -> None:
        self._shown = list(dict.fromkeys(columns or _USUAL))
        self._sides = sides
        self._hits: list[Hit] = []
        self._frame: pandas.DataFrame | None = None
        self.names = list(dict.fromkeys([*self._shown, "query_index", "target_index"]))
        """The columns that are gathered."""
        # An unknown name is for the engine to refuse.
        self._columns: list[Any] = [
            [] if _TYPES.get(name) == "string" else bytearray() for name in self.names
        ]

    def add(self, hit: Hit) -> None:
        """Takes the next hit."""
        self._hits.append(hit)
        if len(self._hits) >= _BLOCK_HITS:
            self._split_hits()

    def add_columns(self, columns: Sequence[list[str | None] | bytes]) -> None:
        """Takes the next hits, as more of each column of `names`."""
        self._split_hits()
        for column, more in zip(self._columns, columns, strict=True):
            column += more

    def _split_hits(self) -> None:
        for name, column in zip(self.names, self._columns, strict=True):
            values = map(attrgetter(name), self._hits)
            if _TYPES[name] == "string":
                column += values
            else:
                column += array("d", [nan if value is None else value for value in values])
        self._hits.clear()

    def frame(self, hits_in_all: int) -> "pandas.DataFrame":
        """One row a hit. The columns and their types never depend on the hits.

        All the hits have been read by now, into the table or by the caller.
        """
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas() needs pandas: pip install pandas") from error

        if self._frame is None:
            self._split_hits()
            series = dict(zip(self.names, map(_series, self.names, self._columns), strict=True))
            self._frame = self._sides.label(pandas.DataFrame(series, copy=False))[self._shown]
            self._columns = []
        if lacking := hits_in_all - len(self._frame):
            message = (
                f"{lacking} of the {hits_in_all} hits were read before, and are not in the table"
            )
            warnings.warn(message, stacklevel=3)
        return self._frame.copy()


def _series(name: str, column: Any) -> "pandas.Series[Any]":
    import numpy
    import pandas

    if _TYPES[name] == "string":
        return pandas.Series(column, dtype="string")
    numbers = numpy.frombuffer(column, dtype=float)
    if _TYPES[name] != "Int64":
        return pandas.Series(numbers.astype(_TYPES[name], copy=False), copy=False)
    is_none = numpy.isnan(numbers)
    whole = numpy.where(is_none, 0, numbers).astype("int64")
    return pandas.Series(pandas.arrays.IntegerArray(whole, is_none), copy=False)
