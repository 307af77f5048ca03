"""`swsieve pcr`, against a search that tries every place."""

import random

import pytest
from sequences import BASES, random_letters, reverse_complement

FORWARD, REVERSE = "GCTAAGTCCATTGACGGA", "TTCGGATCAACGTGCATC"


def rows(done):
    header, *lines = (line.split("\t") for line in done.stdout.splitlines())
    assert " ".join(header) == "pair target start end length strand forward_edits reverse_edits"
    return [tuple(int(cell) if cell.isdigit() else cell for cell in line) for line in lines]


def sites(primer, text, starts, most, exact):
    """(start, end, mismatches) on the forward strand, and on the reverse."""
    found = [], []
    for start in range(starts):
        piece = text[start : start + len(primer)]
        for strand, bases in enumerate([piece, reverse_complement(piece)]):
            wrong = [a != b for a, b in zip(primer, bases, strict=False)]
            if len(piece) == len(primer) and sum(wrong) <= most and not any(wrong[::-1][:exact]):
                found[strand].append((start, start + len(primer), sum(wrong)))
    return found


def products(pairs, targets, longest, circular, most=2, exact=3):
    found = []
    for target, bases in targets.items():
        text, limit = (bases * 2, min(longest, len(bases))) if circular else (bases, longest)
        for name, primers in pairs.items():
            forward, reverse = (sites(one, text, len(text), most, exact) for one in primers)
            own = []
            for strand, lefts, rights in [
                ("+", forward[0], reverse[1]),
                ("-", reverse[0], forward[1]),
                (".", forward[0], forward[1]),
                (".", reverse[0], reverse[1]),
            ]:
                for start, left_end, left in lefts:
                    for right_start, end, right in rights:
                        faces = start < right_start and left_end < end
                        if faces and start < len(bases) and end - start <= limit:
                            edits = (right, left) if strand == "-" else (left, right)
                            own.append((name, target, start, end, end - start, strand, *edits))
            found += sorted(own, key=lambda row: (row[2], row[3], ".+-".index(row[5])))
    return found


def template(rng, primers, count):
    """Sites of either strand with up to three substitutions, on a circle that is cut anywhere."""
    pieces = []
    for _ in range(count):
        site = list(rng.choice(primers))
        for at in rng.sample(range(len(site)), rng.choice([0, 0, 1, 2, 3])):
            site[at] = rng.choice(BASES.replace(site[at], ""))
        site = "".join(site)
        pieces += [
            rng.choice([site, reverse_complement(site)]),
            random_letters(rng, rng.randrange(90)),
        ]
    bases = "".join(pieces)
    origin = rng.randrange(len(bases))
    return bases[origin:] + bases[:origin]


@pytest.fixture
def planted(swsieve):
    rng = random.Random(17)
    pairs = {"one": (FORWARD, REVERSE), "two": (random_letters(rng, 21), REVERSE)}
    primers = [FORWARD, REVERSE, pairs["two"][0]]
    targets = {f"t{index}": template(rng, primers, rng.choice([2, 5, 30])) for index in range(25)}
    table = "".join(f"{name}\t{forward}\t{reverse}\n" for name, (forward, reverse) in pairs.items())
    (swsieve.folder / "pairs.tsv").write_text(table)
    swsieve.fasta("t.fa", targets)
    return pairs, targets


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize(("most", "exact"), [(2, 3), (3, 0)])
def test_every_product_is_found(swsieve, planted, circular, most, exact):
    options = [] if most == 2 else ["--max-mismatches", most, "--exact-end", exact]
    options += ["--circular"] * circular
    found = rows(swsieve("pcr", "-p", "pairs.tsv", "t.fa", "--max-product", 400, *options))
    assert found == products(*planted, 400, circular, most, exact)
    assert {row[5] for row in found} == set("+-.")
    assert any(row[3] > len(planted[1][row[1]]) for row in found) == circular


@pytest.mark.parametrize("remote", [False, True])
def test_bed_and_fasta_show_the_same_products(swsieve, planted, server, remote):
    command = ["pcr", "-p", "pairs.tsv", "t.fa", "--circular", *["--server", server.url] * remote]
    bed, fasta = "", ""
    for pair, target, start, end, _, strand, *edits in products(*planted, 3000, True):
        bases = (planted[1][target] * 2)[start:end]
        bed += f"{target}\t{start}\t{end}\t{pair}\t{sum(edits)}\t{strand}\n"
        fasta += f">{target}:{start}-{end}({strand}) {pair}\n"
        fasta += f"{reverse_complement(bases) if strand == '-' else bases}\n"
    assert swsieve(*command, "--format", "bed").stdout == bed
    swsieve(*command, "-o", "out.fa")
    assert (swsieve.folder / "out.fa").read_text() == fasta


def test_a_product_in_a_long_target_has_its_letters(swsieve):
    rng = random.Random(3)
    product = FORWARD + random_letters(rng, 200) + reverse_complement(REVERSE)
    filler = random_letters(rng, 1000) * 1500
    swsieve.fasta("t.fa", {"none": filler, "long": filler + product + filler, "short": product})
    swsieve.fasta("p.fa", {"515F": FORWARD, "806R": REVERSE})
    lines = swsieve("pcr", "-p", "p.fa", "t.fa", "--format", "fasta").stdout.splitlines()
    assert lines[::2] == [">long:1500000-1500236(+) 515F_806R", ">short:0-236(+) 515F_806R"]
    assert lines[1::2] == [product] * 2


def test_an_indel_needs_max_edits_and_gives_one_product(swsieve):
    swsieve.fasta("p.fa", {"a_F": FORWARD, "a_R": REVERSE})
    target = "TT" + FORWARD[:6] + FORWARD[7:] + "C" * 50 + reverse_complement(REVERSE) + "TT"
    assert rows(swsieve("pcr", "-p", "p.fa", target)) == []
    found = rows(swsieve("pcr", "-p", "p.fa", target, "--max-edits", 2))
    assert found == [("a", "target", 2, 87, 85, "+", 1, 0)]


@pytest.mark.parametrize(
    "sheet",
    [
        "Gene,Reverse primer,Probe,Forward primer\namp,{r},ACGTTGCAAC,/5Phos/{f}\n",
        "c\t0\t9\tamp_LEFT\t1\t+\tAA{f}\nc\t0\t9\tamp_LEFT_alt1\t1\t+\t{f}\n"
        "c\t0\t9\tamp_RIGHT\t1\t-\t{r}\n",
        "Name,Sequence\namp-R,{r}\namp-F,{f}\n",
        "primer {f} {r} amp\n",
    ],
)
def test_pairs_come_from_rows_or_names(swsieve, sheet):
    target = FORWARD + "C" * 50 + reverse_complement(REVERSE)
    done = swsieve("pcr", "-p", "-", target, stdin=sheet.format(f=FORWARD, r=REVERSE))
    assert rows(done) == [("amp", "target", 0, 86, 86, "+", 0, 0)]


@pytest.mark.parametrize(
    ("sheet", "options", "status", "words"),
    [
        ("a,{f},{r}\nb,{f},TBD\n", "", 1, "the pair `b` has no reverse primer"),
        (">a_F\n{f}\n>a_R\n{r}\n>probe\n{f}\n", "", 1, "`probe` does not say which pair"),
        ("a,{f},{r},{f}\n", "", 1, "--sequence-column"),
        ("", "", 1, "there are no primers"),
        ("a,{f},{r}\n", "-o out.xlsx", 2, "products are written as"),
        ("a,{f},{r}\n", "--max-edits 1 --max-mismatches 1", 2, "--max-mismatches"),
    ],
)
def test_failures_name_their_cause(swsieve, sheet, options, status, words):
    sheet = sheet.format(f=FORWARD, r=REVERSE)
    done = swsieve("pcr", "-p", "-", "ACGT", *options.split(), stdin=sheet, status=status)
    assert words in done.stderr
