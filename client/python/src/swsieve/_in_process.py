"""`screen` and `align` with no server."""

import json
import os
from collections import deque
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from tqdm.auto import tqdm
from typing_extensions import Unpack

from . import _native
from ._client import Hits
from ._errors import Error
from ._hit import Hit
from ._labels import Labels, Sides
from ._params import Params, chosen_columns
from ._replies import Summary, decode_summary
from ._run import encode_params, files_of
from ._sequences import IfMissing, Sequences
from ._staging import SequenceSet, name_of, stage
from ._table import Table

if TYPE_CHECKING:
    from swsieve_native._extension import Run


def screen(
    queries: Sequences | SequenceSet,
    targets: Sequences | SequenceSet | None = None,
    *,
    device: str = "auto",
    threads: int | None = None,
    progress: bool = False,
    **params: Unpack[Params],
) -> Hits:
    """Aligns every query to every target in this process, and gives the hits that `params` keep.

    It takes and gives what `Client.screen` does, with a `SequenceSet` in place of a stored set.
    `device` is `auto`, `cpu`, `cuda` or `cuda:N`, and `threads` defaults to one a core.
    It returns at the first hit, and the run goes on while the hits are read.
    """
    if params.get("all_pairs") and targets is not None:
        raise TypeError("all_pairs screens the queries against themselves: give no targets")
    if targets is None and not params.get("all_pairs"):
        raise TypeError("give targets, or all_pairs=True")
    return _start("screen", queries, targets, params, device, threads, progress)


def align(
    queries: Sequences,
    targets: Sequences,
    *,
    device: str = "auto",
    threads: int | None = None,
    progress: bool = False,
    **params: Unpack[Params],
) -> Hits:
    """Aligns query i to target i in this process, and gives one hit a pair, whatever its score.

    The options are those of `screen`. For one pair at a time, an `Aligner` is faster.
    """
    if isinstance(queries, SequenceSet) or isinstance(targets, SequenceSet):
        raise TypeError("only screen takes a SequenceSet")
    if targets is None:
        raise TypeError("give targets")
    return _start("align", queries, targets, params, device, threads, progress)


def _start(
    task: Literal["screen", "align"],
    queries: Sequences | SequenceSet,
    targets: Sequences | SequenceSet | None,
    params: Mapping[str, object],
    device: str,
    threads: int | None,
    progress: bool,
) -> Hits:
    engine, text = _native.engine(device, threads), encode_params(params)
    if_missing: IfMissing = "empty" if task == "align" else "skip"
    with ExitStack() as cleanup, _native.failures():
        first, query_labels = _side(queries, "queries", if_missing, cleanup)
        second, target_labels = None, query_labels
        if targets is not None:
            second, target_labels = _side(targets, "targets", if_missing, cleanup)
        run = engine.start(task, text, first, second)
        cleanup.callback(run.cancel)
        bar = tqdm(desc=task, unit=" records", unit_scale=True, leave=False) if progress else None
        if bar is not None:
            cleanup.callback(bar.close)
        sides = Sides(query_labels, target_labels, are_paired=task == "align")
        return _RunHits(run, chosen_columns(params), sides, bar, cleanup.pop_all())


def _side(
    sequences: Sequences | SequenceSet, role: str, if_missing: IfMissing, cleanup: ExitStack
) -> tuple[Any, Labels | None]:
    """A side as the extension takes it, and its labels."""
    if isinstance(sequences, SequenceSet):
        return sequences._set, sequences._labels
    files = files_of(sequences, if_missing)
    staged = [stage(file, cleanup) for file in files]
    if len(files) > 1:
        return (None, staged), None
    content = [staged[0]] if isinstance(staged[0], Path) else staged[0]
    return (name_of(files[0], role), content), files[0].labels


class _RunHits(Hits):
    """The hits of a run in this process. Whatever ends their reading early cancels it."""

    def __init__(
        self,
        run: "Run",
        columns: list[str] | None,
        sides: Sides,
        bar: "tqdm[Any] | None",
        cleanup: ExitStack,
    ) -> None:
        self._run, self._sides, self._bar, self._cleanup = run, sides, bar, cleanup
        self._table = Table(columns, sides)
        self._maker = _native.hit_maker(columns)
        self._process = os.getpid()
        self._block: deque[Hit] = deque()
        self._dropped = 0
        self._summary: Summary | None = None
        self._is_open = True
        self._refill()

    def __next__(self) -> Hit:
        if self._block or self._refill():
            return self._block.popleft()
        raise StopIteration

    @property
    def summary(self) -> Summary:
        if self._summary is None:
            raise RuntimeError("the summary comes after the last hit: read all the hits first")
        return self._summary

    def close(self) -> None:
        self._is_open = False
        self._block.clear()
        self._cleanup.close()

    def _fill_table(self) -> None:
        """The engine fills the columns itself, unless each hit needs the caller's positions."""
        if self._sides.has_gaps():
            return super()._fill_table()
        while self._block:
            self._table.add(self._block.popleft())
        self._refill(into_table=True)

    def _refill(self, into_table: bool = False) -> bool:
        """Waits for hits, and is false at their end. The table takes them all."""
        if self._summary is None and os.getpid() != self._process:
            raise Error("the run belongs to the process that this one was forked from")
        try:
            with _native.failures():
                while not self._block and self._summary is None:
                    self._take(into_table)
        except BaseException:
            self.close()
            raise
        return bool(self._block)

    def _take(self, into_table: bool) -> None:
        if not self._is_open:
            raise Error("the run was stopped before its end, so hits may be missing")
        run = self._run
        taken = run.take_columns(self._table.names) if into_table else run.take(self._maker)
        if self._bar is not None:
            self._bar.update(run.records_done() - self._bar.n)
        if isinstance(taken, str):
            self._summary = decode_summary(json.loads(taken))
            self._summary.hits -= self._dropped
            self.close()
        elif isinstance(taken, tuple):
            self._table.add_columns(taken)
        elif self._sides.has_gaps():
            self._block.extend(filter(self._sides.restore, taken))
            self._dropped += len(taken) - len(self._block)
        else:
            self._block.extend(taken)
