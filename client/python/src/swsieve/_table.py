"""The table of a run, which outlives its stream of hits."""

import warnings
from typing import TYPE_CHECKING

from ._hit import Hit, to_frame
from ._labels import Sides

if TYPE_CHECKING:
    import pandas


class Table:
    """Gathers hits for `to_pandas()`, and keeps them for its next call."""

    def __init__(self, columns: list[str] | None, sides: Sides) -> None:
        self._columns = columns
        self._sides = sides
        self._frame: pandas.DataFrame | None = None
        self.rows: list[Hit] = []

    def frame(self, hits_in_all: int) -> "pandas.DataFrame":
        """A copy of the table. All the hits have been read by now, into `rows` or by the caller."""
        if self._frame is None:
            columns = self._columns
            fetched = columns and list(dict.fromkeys([*columns, "query_index", "target_index"]))
            frame = self._sides.label(to_frame(self.rows, fetched))
            self._frame = frame[list(dict.fromkeys(columns))] if columns else frame
            self.rows = []
        if lacking := hits_in_all - len(self._frame):
            message = (
                f"{lacking} of the {hits_in_all} hits were read before, and are not in the table"
            )
            warnings.warn(message, stacklevel=3)
        return self._frame.copy()
