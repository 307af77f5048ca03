"""The parameters of a run."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal, TypedDict, cast


class Params(TypedDict, total=False):
    """How pairs are scored and which hits are kept. What is left out or None takes its default.

    The names and meanings are those of the command line. The engine checks the values.
    """

    alphabet: Literal["auto", "dna", "protein"] | None
    match: int | None
    mismatch: int | None
    matrix: str | PathLike[str] | None
    """A built-in name, a matrix in NCBI's format, or the `Path` of a file that holds one."""
    gap_open: int | None
    """A gap of k letters costs `gap_open + k * gap_extend`."""
    gap_extend: int | None
    strand: Literal["both", "forward", "reverse"] | None
    mode: Literal["local", "infix", "overlap", "global"] | None
    no_wildcards: bool
    translate: Literal["targets", "queries"] | None
    """The side that is DNA, read in six frames against the other's proteins."""
    genetic_code: int | None
    mask: Literal["none", "lowercase", "low_complexity"] | None
    min_score: int | None
    min_fraction: float | None
    max_evalue: float | None
    """Targets that can be read only once need `db_size` too."""
    max_edits: float | None
    """At most so many edits; below 1, that share of the query's length."""
    max_mismatches: float | None
    exact_start: int | None
    exact_end: int | None
    adapter: Literal["back", "front", "prefix", "suffix"] | None
    """The queries are adapters that lie here in a read. A hit is the copy to cut at."""
    min_overlap: int | None
    db_size: int | None
    min_identity: float | None
    min_coverage: float | None
    min_target_coverage: float | None
    top: int | None
    best: bool
    min_margin: int | None
    all_hits: bool
    overlapping: bool
    circular: bool
    ends: int | None
    no_traceback: bool
    stream: Literal["targets", "queries"] | None
    name_column: str | int | None
    """Of a table: a heading, or a number from 1."""
    sequence_column: str | int | None
    all_pairs: bool
    """Screen the queries against themselves. Give no targets."""
    columns: str | Sequence[str] | None
    """The fields to fetch, besides those that every `Hit` has. `to_pandas()` gives just these."""


def chosen_columns(params: Mapping[str, object]) -> list[str] | None:
    """The names in `columns`, if it is given."""
    columns = cast(str | Sequence[str] | None, params.get("columns"))
    if columns is None:
        return None
    return [name.strip() for name in (columns.split(",") if isinstance(columns, str) else columns)]


def counting_params(params: Mapping[str, Any], alphabet: Any) -> Params:
    """Makes the cells of a one-letter query the targets' letters, by the server's own reading."""
    if side := params.get("translate"):
        alphabet = "dna" if side == "targets" else "protein"
    return Params(
        alphabet=alphabet,
        strand="forward" if alphabet == "dna" else None,
        top=1,
        no_traceback=True,
        name_column=params.get("name_column"),
        sequence_column=params.get("sequence_column"),
    )
