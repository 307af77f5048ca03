"""A hit, and its drawing."""

import re
from dataclasses import MISSING, dataclass, fields
from typing import Literal

_COMPLEMENT = str.maketrans("ACGTURYKMBDHVacgturykmbdhv", "TGCAAYRMKVHDBtgcaayrmkvhdb")
_NOT_A_LETTER = re.compile(r"[^A-Za-z*.]")


@dataclass(slots=True, kw_only=True)
class Hit:
    """One alignment of a query to a target.

    Coordinates are 0-based and half-open, on the sequences as given. They, `identity` and `cigar`
    are None with `no_traceback`, and where `align` finds nothing.
    """

    query: str
    target: str
    strand: Literal["+", "-"]
    """`-` if the query's reverse complement was aligned."""
    score: int
    query_start: int | None = None
    query_end: int | None = None
    query_len: int
    target_start: int | None = None
    target_end: int | None = None
    target_len: int
    identity: float | None = None
    cigar: str | None = None
    """Runs of `=`, `X`, `I` (query only) and `D` (target only), along the target as given."""
    query_index: int
    target_index: int
    evalue: float | None = None
    bitscore: float | None = None
    margin: int | None = None
    """With `best`, the lead over the best other query."""
    edits: int | None = None
    """With `max_edits` or `max_mismatches`, the mismatched, inserted and deleted letters."""
    frame: int | None = None
    """With `translate`, the DNA's frame: 1 to 3, or -1 to -3. `strand` is then the DNA's too."""
    query_description: str | None = None
    """This and the following are set only if `columns` names them."""
    target_description: str | None = None
    query_coverage: float | None = None
    target_coverage: float | None = None
    query_seq: str | None = None
    target_seq: str | None = None

    def alignment(self, query: object, target: object) -> str:
        """Draws the hit in three lines, given both whole sequences (strings or Biopython's).

        The query is on top, reverse-complemented if the strand is `-`.
        """
        if self.cigar is None:
            raise ValueError("this hit has no alignment to draw: its cigar is None")
        if self.frame is not None:
            raise ValueError("a translated hit is drawn by the format pretty, not here")
        above = _letters(query, "query", self.query_len)[self.query_start : self.query_end]
        below = _letters(target, "target", self.target_len)[self.target_start : self.target_end]
        if self.strand == "-":
            above = above.translate(_COMPLEMENT)[::-1]
        steps = "".join(step * int(n) for n, step in re.findall(r"(\d+)(\D)", self.cigar))
        marks = steps.translate(str.maketrans("=XID", "|.  "))
        return f"{_gapped(above, steps, 'D')}\n{marks}\n{_gapped(below, steps, 'I')}"


def _letters(sequence: object, side: str, length: int) -> str:
    letters = _NOT_A_LETTER.sub("", str(getattr(sequence, "seq", sequence)))
    if len(letters) != length:
        raise ValueError(f"this hit's {side} has {length} letters, not {len(letters)}")
    return letters


def _gapped(letters: str, steps: str, gap: str) -> str:
    remaining = iter(letters)
    return "".join("-" if step == gap else next(remaining) for step in steps)


REQUIRED = [field.name for field in fields(Hit) if field.default is MISSING]
"""The fields that a hit cannot be without."""
