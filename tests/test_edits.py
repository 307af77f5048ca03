"""Thresholds in edits against edlib and seqkit, pruned or not, and what they refuse."""

import csv
import random
import subprocess

import edlib
import pytest
from sequences import AMINO_ACIDS, BASES, random_letters, reverse_complement

PRUNING = ["on", "off"]
GUIDE = "GACGCATAAAGATGAGACGC"


def edited(rng, letters, edits, alphabet=BASES, gaps=True):
    letters = list(letters)
    for _ in range(edits):
        at, other = rng.randrange(len(letters)), rng.choice(alphabet)
        letters[at] = rng.choice([other, "", letters[at] + other] if gaps else [other])
    return "".join(letters)


def planted(rng, alphabet=BASES, gaps=True, flank=30):
    """Queries, and targets that each hold one of them with up to five edits."""
    queries = [random_letters(rng, rng.randrange(15, 40), alphabet) for _ in range(12)]
    targets = []
    for _ in range(150):
        copy = edited(rng, rng.choice(queries), rng.randrange(6), alphabet, gaps)
        if alphabet == BASES and rng.random() < 0.5:
            copy = reverse_complement(copy)
        left, right = (random_letters(rng, rng.choice([0, flank]), alphabet) for _ in range(2))
        targets.append(left + copy + right)
    return queries, targets


def screen(swsieve, queries, targets, options):
    files = swsieve.fasta("q.fa", queries), swsieve.fasta("t.fa", targets)
    return swsieve.hits("screen", "-q", *files, *options.split())


@pytest.mark.parametrize("prune", PRUNING)
@pytest.mark.parametrize("alphabet", [BASES, AMINO_ACIDS])
@pytest.mark.parametrize(("mode", "most"), [("infix", 3), ("infix", 0.125), ("global", 4)])
def test_max_edits_finds_the_pairs_and_distances_of_edlib(swsieve, prune, alphabet, mode, most):
    queries, targets = planted(random.Random(1), alphabet, flank=30 if mode == "infix" else 1)
    expected = {}
    for q, query in enumerate(queries):
        strands = [query, reverse_complement(query)] if alphabet == BASES else [query]
        for t, target in enumerate(targets):
            method = "HW" if mode == "infix" else "NW"
            edits = min(edlib.align(one, target, mode=method)["editDistance"] for one in strands)
            if edits <= (most if most >= 1 else most * len(query)):
                expected[q, t] = (edits, len(query) - edits)
    hits = screen(swsieve, queries, targets, f"--max-edits {most} --mode {mode} --prune {prune}")
    found = {(h["query_index"], h["target_index"]): (h["edits"], h["score"]) for h in hits}
    assert found == expected
    assert 50 < len(found) < len(targets)


@pytest.mark.parametrize("prune", PRUNING)
def test_max_mismatches_finds_the_sites_of_seqkit(swsieve, prune):
    queries, targets = planted(random.Random(2), gaps=False)
    queries.append("ACACACACACACACACAC")
    genome = ["".join(targets[:100]), "AC" * 30, *targets[100:]]
    hits = screen(swsieve, queries, genome, f"--max-mismatches 3 --overlapping --prune {prune}")
    command = ["seqkit", "locate", "-m", "3", "-f", "q.fa", "t.fa"]
    table = subprocess.run(command, cwd=swsieve.folder, capture_output=True, text=True, check=True)
    expected = {
        (row["patternName"], row["seqID"], row["strand"], int(row["start"]) - 1, int(row["end"]))
        for row in csv.DictReader(table.stdout.splitlines(), delimiter="\t")
    }
    fields = ("query", "target", "strand", "target_start", "target_end")
    assert sorted(tuple(hit[field] for field in fields) for hit in hits) == sorted(expected)
    assert len(hits) > 100


def test_match_0_gives_the_edit_distance(swsieve):
    rng = random.Random(3)
    queries = [random_letters(rng, rng.randrange(1, 200)) for _ in range(40)]
    targets = [edited(rng, query + "AC", rng.randrange(20)) or "A" for query in queries]
    scoring = ["--mode=global", "--match=0", "--mismatch=1", "--gap-open=0", "--gap-extend=1"]
    files = swsieve.fasta("q.fa", queries), swsieve.fasta("t.fa", targets)
    distances = [edlib.align(*pair)["editDistance"] for pair in zip(queries, targets, strict=True)]
    assert [-hit["score"] for hit in swsieve.hits("align", *files, *scoring)] == distances


def test_a_pam_must_match_on_either_strand(swsieve):
    one_off = "T" + GUIDE[1:]
    sites = [one_off + "TGG", GUIDE + "TGA", GUIDE + "C" + "AGG"]
    targets = ["CCAT" + site + "TTAC" for site in sites]
    targets += [reverse_complement(target) for target in targets]
    hits = screen(swsieve, [GUIDE + "NGG"], targets, "--max-edits 1 --exact-end 3")
    assert [(hit["target_index"], hit["strand"], hit["cigar"]) for hit in hits] == [
        (0, "+", "1X22="),
        (2, "+", "19=1D4="),
        (3, "-", "22=1I"),
        (5, "-", "3=1D20="),
    ]


def test_overlapping_sites_are_all_found_with_or_without_traceback(swsieve):
    queries, targets = ["TTGATTGATT"], ["C" + "TTGA" * 5 + "TTC"]
    hits = screen(swsieve, queries, targets, "--max-edits 0 --overlapping")
    assert [hit["target_start"] for hit in hits] == [1, 5, 9, 13]
    bare = screen(swsieve, queries, targets, "--max-edits 0 --overlapping --no-traceback")
    assert [(hit["edits"], hit["target_start"]) for hit in bare] == [(0, None)] * 4


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--max-edits 1 --max-mismatches 1", "not both"),
        ("--max-edits 1 --gap-open 2", "cannot go with gap_open"),
        ("--max-mismatches 1 --matrix NUC.4.4", "cannot go with matrix"),
        ("--max-edits 1 --mode local", "infix and global"),
        ("--max-edits 1.5", "whole number"),
        ("--max-edits -1", "whole number"),
        ("--min-score 9 --exact-end 3", "exact_end needs max_edits"),
        ("--min-score 9 --overlapping --mode local", "overlapping works in the mode infix"),
        ("--min-score 9 --match 0", "match may be 0 only"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(swsieve, options, named):
    target = swsieve.fasta("t.fa", [GUIDE])
    assert named in swsieve("screen", "-q", GUIDE, target, *options.split(), status=2).stderr
