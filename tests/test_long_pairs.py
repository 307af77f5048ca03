"""Long pairs from the command line: pruning, and the warning about the other strand."""

import random

import pytest
from sequences import random_letters, reverse_complement

RNG = random.Random(16)
QUERY = random_letters(RNG, 6000)
COPY = "".join(RNG.choice(["A", "", "GT"]) if RNG.random() < 0.02 else base for base in QUERY)
REVERSED = reverse_complement(COPY)
UNRELATED = random_letters(RNG, 6000)


@pytest.mark.parametrize("mode", ["local", "infix", "overlap", "global"])
@pytest.mark.parametrize("command", ["align --strand both", "screen --min-score 2000 -q"])
def test_pruning_changes_no_byte(swsieve, command, mode):
    targets = [COPY, REVERSED, COPY[:3000] + UNRELATED[:700] + COPY[3000:], COPY[900:] + COPY[:900]]
    queries = [QUERY] * (len(targets) if command.startswith("align") else 1)
    files = swsieve.fasta("q.fa", queries), swsieve.fasta("t.fa", targets)
    # Forced on so loose a threshold, the sieve would try every diagonal, which takes long.
    ways = ["off", "auto", "on"] if command.startswith("align") else ["off", "auto"]
    off, *pruned = (
        swsieve.hits(*command.split(), *files, "--mode", mode, "--prune", prune) for prune in ways
    )
    assert [hit["strand"] for hit in off] == ["+", "-", "+", "+"]
    assert all(hits == off for hits in pruned)


def test_align_warns_once_of_pairs_that_are_similar_on_the_other_strand(swsieve):
    queries = swsieve.fasta("q.fa", [QUERY] * 4)
    targets = swsieve.fasta("t.fa", [COPY, REVERSED, UNRELATED, REVERSED])
    [warning] = [x for x in swsieve("align", queries, targets).stderr.splitlines() if "strand" in x]
    assert "record 2" in warning and "1 more" in warning and "--strand both" in warning
    for strand in ("forward", "both"):
        assert "strand" not in swsieve("align", queries, targets, "--strand", strand).stderr
