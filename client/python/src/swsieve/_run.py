"""A screen or an alignment, and the requests that it takes."""

import json
import os
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ._call import Call
from ._hit import REQUIRED
from ._labels import Sides
from ._params import chosen_columns, counting_params
from ._replies import Summary
from ._sequences import IfMissing, Sequences, Upload, paths_in, upload

_SCREEN, _ALIGN = "/v1/screen", "/v1/align"


@dataclass
class Run:
    """A route, its parameters, and the files of each side in the order of sending."""

    path: str
    params: Mapping[str, object]
    files: dict[str, list[Upload]]
    progress: bool

    def lacks_db_size(self) -> bool:
        """Whether E-values need the targets' letters before the run, and they can be counted."""
        params, targets = self.params, self.files["targets"]
        are_shown = "evalue" in (chosen_columns(params) or ()) and not params.get("top")
        return (
            self.path == _SCREEN
            and params.get("db_size") is None
            and (params.get("max_evalue") is not None or are_shown)
            # The server counts the side that it holds.
            and params.get("stream") != "queries"
            and bool(targets)
            and not any(file.is_read_once() for file in targets)
        )

    def rehearsal(self) -> Call:
        """Screens no targets: that settles the alphabet, and refuses a bad run before the count."""
        files = {**self.files, "targets": [upload(b"")]}
        call = Run(self.path, {**self.params, "db_size": 1}, files, False).call()
        return replace(call, keeps_uploads=True)

    def count(self, rehearsal: Summary) -> Call:
        """The request whose `cells` are the targets' letters."""
        if not all(file.can_restart() for file in self.files["queries"]):
            raise ValueError("give db_size: the queries are many, and can be read only once")
        params = counting_params(self.params, rehearsal.params["alphabet"])
        files = {"queries": [upload("A")], "targets": self.files["targets"]}
        return Run(self.path, params, files, self.progress).call()

    def set_db_size(self, count: Summary) -> None:
        """Takes the reply to `count`."""
        self.params = {**self.params, "db_size": max(count.cells, 1)}

    def call(self) -> Call:
        """The request itself."""
        boundary = secrets.token_hex(16)
        head = f"--{boundary}\r\nContent-Disposition: form-data; name="
        text, columns = encode_params(self.params), chosen_columns(self.params)
        pieces: list[bytes | Upload] = [f'{head}"params"\r\n\r\n{text}'.encode()]
        for side, files in self.files.items():
            for file in files:
                name = "".join(
                    c if c.isprintable() and c not in '"\\' else "_" for c in file.name or side
                )
                pieces += [f'\r\n{head}"{side}"; filename="{name}"\r\n\r\n'.encode(), file]
        pieces.append(f"\r\n--{boundary}--\r\n".encode())
        headers = {"Content-Type": f"multipart/form-data; boundary={boundary}"}
        return Call("POST", self.path, headers, pieces, self.progress, columns, self._sides())

    def close(self) -> None:
        """Frees what was kept for retries."""
        for files in self.files.values():
            for file in files:
                file.close()

    def _sides(self) -> Sides:
        labels = {side: files[0].labels for side, files in self.files.items() if files}
        target = labels.get("queries" if self.params.get("all_pairs") else "targets")
        return Sides(labels.get("queries"), target, are_paired=self.path == _ALIGN)


def screen(
    queries: Sequences | None,
    targets: Sequences | None,
    query_set: str | None,
    target_set: str | None,
    progress: bool,
    params: Mapping[str, object],
    if_missing: IfMissing = "skip",
) -> Run:
    """`POST /v1/screen`."""
    if (queries is None) == (query_set is None):
        raise TypeError("give either queries or query_set")
    if params.get("all_pairs"):
        if targets is not None or target_set is not None:
            raise TypeError("all_pairs screens the queries against themselves: give no targets")
    elif (targets is None) == (target_set is None):
        raise TypeError("give either targets or target_set")
    files = [("queries", files_of(queries, if_missing)), ("targets", files_of(targets, if_missing))]
    if params.get("stream") == "queries":
        files.reverse()
    sets = {"query_set": query_set, "target_set": target_set}
    return Run(_SCREEN, {**params, **sets}, dict(files), progress)


def align(
    queries: Sequences,
    targets: Sequences,
    progress: bool,
    params: Mapping[str, object],
    if_missing: IfMissing = "empty",
) -> Run:
    """`POST /v1/align`."""
    files = {"queries": files_of(queries, if_missing), "targets": files_of(targets, if_missing)}
    return Run(_ALIGN, params, files, progress)


def files_of(sequences: Sequences | None, if_missing: IfMissing) -> list[Upload]:
    """One side's files, in order."""
    if sequences is None:
        return []
    return [upload(path) for path in paths_in(sequences)] or [upload(sequences, if_missing)]


def encode_params(params: Mapping[str, object]) -> str:
    """The parameters as JSON, with the columns that a `Hit` cannot be without."""
    given = {name: value for name, value in params.items() if value is not None}
    if (columns := chosen_columns(params)) is not None:
        given["columns"] = ",".join(columns + [name for name in REQUIRED if name not in columns])
    return json.dumps(given, default=_plain, allow_nan=False)


def _plain(value: Any) -> object:
    """A matrix file's text, or a NumPy number as Python's."""
    if isinstance(value, os.PathLike):
        return Path(value).read_text(encoding="utf-8-sig", errors="replace")
    if hasattr(value, "item"):
        return value.item()
    raise TypeError(f"{value!r} cannot be the value of a parameter")
