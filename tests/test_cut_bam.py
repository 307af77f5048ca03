"""Aligned BAM records of either strand, cut by `trim` and read by pysam."""

from array import array
from random import Random

import pysam
from sequences import random_letters, reverse_complement

MATCH, INSERTION, DELETION, SKIP, CLIP = range(5)
# Each entry of MM, and how many kinds of modification it has.
ENTRIES = {"C+mh?": 2, "A+a.": 1, "T-a": 1, "G+76792?": 1, "N+n": 1}


def random_cigar(rng, length):
    clips = rng.choices([0, 5, 40], k=2)
    operations, left = [(CLIP, clips[0])], length - sum(clips)
    while left > 12:
        pairs, gap = rng.randint(1, 8), (rng.choice([INSERTION, DELETION, SKIP]), rng.randint(1, 3))
        operations += [(MATCH, pairs), gap]
        left -= pairs + gap[1] * (gap[0] == INSERTION)
    return [op for op in [*operations, (MATCH, left), (CLIP, clips[1])] if op[1]]


def random_record(rng, header, bases):
    record = pysam.AlignedSegment(header)
    record.query_name, record.flag = "read", rng.choice([0, 16])
    record.query_sequence = reverse_complement(bases) if record.is_reverse else bases
    record.reference_id, record.reference_start = 0, 100
    record.cigartuples = random_cigar(rng, len(bases))
    calls, likelihoods = "", array("B")
    for head, kinds in ENTRIES.items():
        count = len(bases) if head[0] == "N" else bases.count(head[0])
        skips = [rng.randrange(3) for _ in range(count // 3)]
        calls += head + "".join(f",{skip}" for skip in skips) + ";"
        likelihoods.extend(rng.randbytes(kinds * len(skips)))
    record.set_tags([("MM", calls), ("ML", likelihoods), ("MN", len(bases))])
    return record


def test_the_bases_that_stay_keep_their_modifications_and_their_places(swsieve, tmp_path):
    rng = Random(1)
    front, back = random_letters(rng, 20), random_letters(rng, 20)
    header = pysam.AlignmentHeader.from_references(["chr"], [1000])
    flanks = [(rng.randrange(15), rng.randrange(15)) for _ in range(200)]
    with pysam.AlignmentFile(tmp_path / "in.bam", "wb", header=header) as bam:
        for before, after in flanks:
            start, middle, end = (random_letters(rng, count) for count in (before, 80, after))
            bam.write(random_record(rng, header, start + front + middle + back + end))

    swsieve("trim", "-e", 0, "-g", f"{front}...{back}", "-o", "out.bam", "in.bam")

    def staying(items, start):
        return [(place - start, value) for place, value in items if 0 <= place - start < 80]

    files = [pysam.AlignmentFile(tmp_path / name) for name in ("in.bam", "out.bam")]
    for whole, cut, flank in zip(*files, flanks, strict=True):
        start = 20 + flank[whole.is_reverse]
        assert cut.query_sequence == whole.query_sequence[start : start + 80]
        calls = {kind: staying(own, start) for kind, own in whole.modified_bases.items()}
        assert cut.modified_bases == {kind: own for kind, own in calls.items() if own} != {}
        assert cut.get_tag("MN") == 80
        pairs = [record.get_aligned_pairs(matches_only=True) for record in (whole, cut)]
        assert staying(pairs[0], start) == pairs[1]
