"""Spreads one screen over servers or workers, with Dask. Needs the extra `swsieve[dask]`."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, cast

from typing_extensions import Unpack

try:
    import dask.config
    import dask.dataframe
    import pandas
    from dask.delayed import delayed
except ImportError as error:
    raise ImportError("swsieve.dask needs Dask: pip install 'swsieve[dask]'") from error

from . import _in_process
from ._client import Client
from ._errors import Error, ServerError, TransportError
from ._labels import Sides
from ._params import Params, chosen_columns, counting_params
from ._partitions import split
from ._replies import Summary
from ._sequences import Sequences, Upload, paths_in, upload
from ._table import Table

__all__ = ["screen"]

_PARTITIONS_PER_SERVER = 4
_PARTITIONS_IN_PROCESS = 16


def screen(
    servers: Sequence[str] | None,
    queries: Sequences,
    targets: Sequences,
    *,
    npartitions: int | None = None,
    api_key: str | None = None,
    timeout: float | None = None,
    device: str | None = None,
    threads: int | None = None,
    **params: Unpack[Params],
) -> dask.dataframe.DataFrame:
    """Screens partitions of the targets on the servers at these URLs.

    With None for `servers`, each worker screens its partitions itself, as `swsieve.screen` does
    with `device` and `threads`.

    The rows, their order and their values are those of `Client.screen(...).to_pandas()` on one
    server. As ever in Dask, the row labels start again in each partition.

    Workers read the targets' files themselves, under the same paths.
    A partition whose server fails goes to the next one; if all fail, so does its task, which
    `compute(retries=N)` has Dask run again.
    """
    if servers is None:
        if api_key is not None or timeout is not None:
            raise ValueError("api_key and timeout are for servers, and there are none")
    elif isinstance(servers, str) or not servers:
        raise ValueError("servers must be a list of at least one URL, or None")
    elif device is not None or threads is not None:
        raise ValueError("device and threads are the servers' to choose")
    if npartitions is not None and npartitions < 1:
        raise ValueError("npartitions must be at least 1")
    if params.get("stream") == "queries":
        raise ValueError("the targets are partitioned, so they must be the side that streams")
    if params.get("all_pairs"):
        raise ValueError("all_pairs has no targets to partition: use Client.screen")
    if columns := chosen_columns(params):
        # Merging the partitions needs these.
        merged_by = ("query_index", "target_index", "score")
        params["columns"] = columns + [name for name in merged_by if name not in columns]
    if isinstance(matrix := params.get("matrix"), os.PathLike):
        params["matrix"] = upload(matrix).read().decode("utf-8-sig", "replace")
    held, streamed = upload(queries), None if paths_in(targets) else upload(targets)
    place: _Servers | _Workers = _Workers(device or "auto", threads)
    if servers:
        place = _Servers(tuple(servers), api_key, timeout)
    cluster = _Cluster(place, held.read(), params)
    alphabet = cluster.check()
    usual = _PARTITIONS_PER_SERVER * len(servers) if servers else _PARTITIONS_IN_PROCESS
    parts = [_constant(part) for part in split(streamed or targets, npartitions or usual)]

    shared, db_size = _constant(cluster), params.get("db_size")
    has_evalues = params.get("top") or params.get("max_evalue") or "evalue" in (columns or ())
    if db_size is None and has_evalues:
        counts = [_task(_Cluster.letters, shared, *each, alphabet) for each in enumerate(parts)]
        db_size = _task(sum, counts)

    frames, first_target = [], 0
    for turn, part in enumerate(parts):
        result = _task(_Cluster.screen, shared, turn, part, db_size)
        frames.append(_task(_renumber, result[0], first_target))
        first_target = result[1] + first_target
    if top := params.get("top"):
        frames = [_task(_merge_top, frames, top)]
    sides = Sides(held.labels, streamed.labels if streamed else None)
    for labels in filter(None, (sides.query, sides.target)):
        labels.gather()
    shared = _constant(sides)
    frames = [_task(_restore, frame, shared) for frame in frames]
    empty = Table(chosen_columns(params), sides).frame(0)
    # Dask would turn labels such as tuples into text.
    has_objects = "object" in map(str, empty.dtypes)
    with dask.config.set({"dataframe.convert-string": False} if has_objects else {}):
        table = cast(Any, dask.dataframe).from_delayed(frames, empty)
    return cast(dask.dataframe.DataFrame, table[columns] if columns else table)


def _task(function: Callable[..., object], *arguments: object) -> Any:
    return delayed(function)(*arguments)


def _constant(value: object) -> Any:
    """Puts a value in the graph once, and keeps Dask from looking inside it."""
    return delayed(value, traverse=False)


@dataclass(repr=False)
class _Servers:
    urls: tuple[str, ...]
    api_key: str | None
    timeout: float | None

    def run(
        self, turn: int, queries: Sequences, targets: Any, params: Params
    ) -> tuple[pandas.DataFrame, Summary]:
        """Asks the server whose turn it is, or the next that works."""
        failures: list[Error] = []
        for step in range(len(self.urls)):
            url = self.urls[(turn + step) % len(self.urls)]
            try:
                with Client(url, api_key=self.api_key, timeout=self.timeout) as client:
                    hits = client.screen(queries, targets, **params)
                    return hits.to_pandas(), hits.summary
            except (ServerError, TransportError) as error:
                if _is_our_fault(error):
                    raise
                failures.append(error)
        raise TransportError(f"every server failed: {'; '.join(map(str, failures))}")


@dataclass
class _Workers:
    device: str
    threads: int | None

    def run(
        self, _turn: int, queries: Sequences, targets: Any, params: Params
    ) -> tuple[pandas.DataFrame, Summary]:
        """Screens in the process that has the task."""
        hits = _in_process.screen(
            queries, targets, device=self.device, threads=self.threads, **params
        )
        return hits.to_pandas(), hits.summary


@dataclass(repr=False)
class _Cluster:
    """Where the partitions are screened, and what all their runs share."""

    place: _Servers | _Workers
    queries: bytes
    params: Params

    def check(self) -> object:
        """Refuses bad parameters or queries now, and gives the alphabet."""
        params = self.params | {"db_size": self.params.get("db_size") or 1}
        # The caller may lack the workers' GPUs.
        place = _Workers("cpu", 1) if isinstance(self.place, _Workers) else self.place
        return place.run(0, self.queries, b"", params)[1].params["alphabet"]

    def letters(self, turn: int, part: Upload, alphabet: Any) -> int:
        """How many letters a partition holds."""
        return self.place.run(turn, "A", part, counting_params(self.params, alphabet))[1].cells

    def screen(self, turn: int, part: Upload, db_size: int | None) -> tuple[pandas.DataFrame, int]:
        """A partition's hits, and how many targets it holds."""
        if db_size is not None and self.params.get("db_size") is None:
            db_size = max(db_size, 1)
        frame, summary = self.place.run(
            turn, self.queries, part, self.params | {"db_size": db_size}
        )
        return frame, summary.targets


def _is_our_fault(error: Error) -> bool:
    """Whether any other server would refuse the request too."""
    if not isinstance(error, ServerError):
        return False
    return error.code.startswith("invalid_") or error.status in (400, 401, 413, 422)


def _renumber(frame: pandas.DataFrame, first_target: int) -> pandas.DataFrame:
    return frame.assign(target_index=frame["target_index"] + first_target)


def _restore(frame: pandas.DataFrame, sides: Sides) -> pandas.DataFrame:
    """Gives the rows the caller's positions and labels."""
    for name, labels in (("query_index", sides.query), ("target_index", sides.target)):
        if labels and labels.missing:
            frame = frame.assign(**{name: frame[name].map(labels.position).astype("int64")})
    return sides.label(frame)


def _merge_top(frames: list[pandas.DataFrame], top: int) -> pandas.DataFrame:
    # Equal scores are in target order already, and a sort on several keys is stable.
    ranked = pandas.concat(frames).sort_values(["query_index", "score"], ascending=[True, False])
    return ranked.groupby("query_index").head(top).reset_index(drop=True)
