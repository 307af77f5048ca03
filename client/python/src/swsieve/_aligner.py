"""One pair at a time, with no server."""

import warnings
from functools import partial
from typing import Any

from typing_extensions import Unpack

from . import _in_process, _native
from ._errors import ServerError
from ._hit import Hit
from ._params import Params, chosen_columns
from ._run import encode_params
from ._sequences import is_letters

_DIRECT_CELLS = 1 << 26
"""A larger pair becomes a run, which Ctrl-C can stop."""
_UNSHARED_CELLS = 1 << 18
"""A larger one may be shared among threads, which a forked child has lost."""


class Aligner:
    """Aligns one pair at a time in this process, on the CPU, with the parameters of `align`.

    Threads may share it, and it can be pickled.
    """

    def __init__(self, **params: Unpack[Params]) -> None:
        extension, maker = _native.extension(), _native.hit_maker(chosen_columns(params))
        with _native.failures():
            self._align = extension.Aligner(encode_params(params), maker).align
        self._failure: type[Exception] = extension.Failure
        self._params = params

    def align(self, query: object, target: object) -> Hit:
        """The best alignment of two sequences, whatever its score.

        Each is a string, bytes, or one of Biopython's sequences or records.
        """
        if type(query) is not str or type(target) is not str:
            return self._align_others(query, target)
        cells = len(query) * len(target)
        if cells > _DIRECT_CELLS:
            return self._run(query, target)
        pool = _native.pool() if cells > _UNSHARED_CELLS else None
        try:
            hit: Hit | None = self._align(query, target, pool)
        except self._failure as error:
            raise ServerError(*error.args) from None
        return hit or self._run(query, target)

    def _align_others(self, query: object, target: object) -> Hit:
        if self._params.get("columns") and (hasattr(query, "seq") or hasattr(target, "seq")):
            # The columns may show the records' descriptions.
            return self._run(query, target)
        hit = self.align(_letters(query, "query"), _letters(target, "target"))
        hit.query, hit.target = (str(getattr(side, "id", 0)) for side in (query, target))
        return hit

    def _run(self, query: Any, target: Any) -> Hit:
        hits = _in_process.align([query], [target], device="cpu", **self._params)
        [hit] = hits
        for warning in hits.summary.warnings:
            warnings.warn(warning, stacklevel=3)
        return hit

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._params), ()

    def __repr__(self) -> str:
        return f"swsieve.Aligner({', '.join(f'{k}={v!r}' for k, v in self._params.items())})"


def _letters(sequence: object, side: str) -> str:
    letters = getattr(sequence, "seq", sequence)
    if isinstance(letters, bytes):
        return letters.decode(errors="surrogateescape")
    if not is_letters(letters):
        kind = type(letters).__name__
        raise TypeError(f"the {side} is {kind}, not one sequence; swsieve.align takes many")
    return str(letters)
