"""Translated search against Biopython, masking, `--self` and `columns`, as a user runs them."""

import json
import re
from random import Random

import pytest
from Bio.Align import PairwiseAligner, substitution_matrices
from Bio.Data import CodonTable
from Bio.Seq import translate
from sequences import AMINO_ACIDS, matrix_scores, random_letters, rescore, reverse_complement

FRAMES = [1, 2, 3, -1, -2, -3]
UBIQUITIN = "MQIFVKTLTGKTITLEVEPSDTIENVKAKIQDKEGIPPDQQRLIFAGKQLEDGRTLSDYNIQKESTLHLVLRLRGG"


@pytest.fixture(scope="module")
def blosum62():
    """Biopython's, with the X of NCBI's later matrix: -1 against all but a stop."""
    matrix = substitution_matrices.load("BLOSUM62")
    for letter in AMINO_ACIDS:
        matrix["X", letter] = matrix[letter, "X"] = -1
    return matrix


def read(bases, code):
    codons = re.findall("...", bases)
    return "".join("X" if "N" in codon else translate(codon, code) for codon in codons)


def in_frame(bases, frame, code):
    return read((bases if frame > 0 else reverse_complement(bases))[abs(frame) - 1 :], code)


@pytest.mark.parametrize("code", [1, 2, 4, 11])
@pytest.mark.parametrize("mode", ["local", "infix"])
@pytest.mark.parametrize("side", ["targets", "queries"])
def test_translated_scores_equal_biopython_s_best_of_six_frames(
    swsieve, blosum62, side, mode, code
):
    rng = Random(code)
    dna = [random_letters(rng, rng.randrange(30, 200), "ACGT" * 20 + "N") for _ in range(12)]
    proteins = [random_letters(rng, 30, AMINO_ACIDS)]
    for bases, frame in zip(dna, FRAMES * 2, strict=True):
        whole = in_frame(bases, frame, code)
        proteins.append(whole[2:14] + random_letters(rng, 2, AMINO_ACIDS) + whole[18:40])
    aligner = PairwiseAligner(mode="local" if mode == "local" else "global")
    aligner.substitution_matrix, aligner.open_gap_score, aligner.extend_gap_score = (
        blosum62,
        -12,
        -1,
    )
    if mode == "infix":
        aligner.end_deletion_score = 0

    queries, targets = (proteins, dna) if side == "targets" else (dna, proteins)
    files = swsieve.fasta("q.fa", queries), swsieve.fasta("t.fa", targets)
    options = ["--translate", side, "--genetic-code", code, "--mode", mode]
    hits = swsieve.hits("screen", "-q", *files, *options, "--min-score", -999)
    assert len(hits) == len(dna) * len(proteins)
    role = "target" if side == "targets" else "query"
    for hit in hits:
        pair = {"query": queries[hit["query_index"]], "target": targets[hit["target_index"]]}
        scores = []
        for frame in FRAMES:
            framed = pair | {role: in_frame(pair[role], frame, code)}
            scores.append(aligner.score(framed["target"], framed["query"]))
        assert (hit["score"], hit["frame"]) == (max(scores), FRAMES[scores.index(max(scores))])

        # The bases between the coordinates are those that the CIGAR aligns.
        bases = pair[role][hit[f"{role}_start"] : hit[f"{role}_end"]]
        pair[role] = in_frame(bases, 1 if hit["strand"] == "+" else -1, code)
        along = hit | {"strand": "+", f"{role}_start": 0, f"{role}_end": len(bases) // 3}
        assert rescore(along, *pair.values(), matrix_scores(blosum62), 11, 1) == hit["score"]

    files = (
        swsieve.fasta("q.fa", [queries[hit["query_index"]] for hit in hits]),
        swsieve.fasta("t.fa", [targets[hit["target_index"]] for hit in hits]),
    )
    unnamed = dict.fromkeys(["query", "target", "query_index", "target_index"])
    aligned = swsieve.hits("align", *files, *options)
    assert [hit | unnamed for hit in aligned] == [hit | unnamed for hit in hits]


def test_every_genetic_code_is_biopython_s(swsieve):
    codons = [a + b + c for a in "ACGT" for b in "ACGT" for c in "ACGT"]
    for number, table in CodonTable.unambiguous_dna_by_id.items():
        protein = "".join(table.forward_table.get(codon, "*") for codon in codons)
        options = ["--translate", "targets", "--genetic-code", number, "--mode", "infix"]
        [hit] = swsieve.hits("align", f"seq:{protein}", f"seq:{''.join(codons)}", *options)
        assert hit["cigar"] == "64=", number


def test_translated_hits_are_written_as_blast_writes_them(swsieve):
    # The reverse complement of CC, the codons of MKWVHEFCY, and AAAA.
    bases = "seq:" + reverse_complement("CCATGAAATGGGTGCATGAATTTTGCTATAAAA")
    for side, pair, coordinates in [
        ("targets", ["seq:MKWVHEFCY", bases], ["1", "9", "31", "5"]),
        ("queries", [bases, "seq:MKWVHEFCY"], ["31", "5", "1", "9"]),
    ]:
        command = ["screen", "-q", *pair, "--translate", side, "--top", 1, "--format"]
        row = swsieve(*command, "blast6").stdout.split("\t")
        assert row[2:10] == ["100.000", "9", "0", "0", *coordinates]
        lines = swsieve(*command, "pretty").stdout.splitlines()
        assert "strand -, frame -3," in lines[1]
        assert lines[3].split() == ["query", coordinates[0], "MKWVHEFCY", coordinates[1]]
        assert lines[5].split() == ["target", coordinates[2], "MKWVHEFCY", coordinates[3]]
        header, row = swsieve(*command, "tsv").stdout.splitlines()
        assert header.endswith("\tframe") and row.endswith("\t-3")


def test_each_copy_of_a_gene_is_found_in_a_long_record_on_a_pipe(swsieve):
    rng, codons = Random(1), CodonTable.standard_dna_table.back_table
    gene, bases, planted = "".join(codons[acid] for acid in UBIQUITIN), "", []
    for copy in range(12):
        bases += random_letters(rng, rng.randrange(50_000))
        planted.append(len(bases))
        bases += reverse_complement(gene) if copy % 2 else gene
    options = ["--translate", "targets", "--all-hits", "--min-score", 200]
    hits = swsieve.hits("screen", "-q", UBIQUITIN, "-", *options, stdin=f">chromosome\n{bases}\n")
    frames = [
        -((len(bases) - start) % 3 + 1) if copy % 2 else start % 3 + 1
        for copy, start in enumerate(planted)
    ]
    found = [(hit["target_start"], hit["frame"], hit["cigar"]) for hit in hits]
    assert found == [(start, frame, "76=") for start, frame in zip(planted, frames, strict=True)]


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("-q proteins.fa contig.fa", 1, "set translate to targets"),
        ("-q contig.fa proteins.fa", 1, "set translate to the side that is DNA"),
        ("-q proteins.fa contig.fa --translate queries", 1, "names the side that is DNA"),
        ("-q contig.fa proteins.fa --translate targets", 2, "names the side that is DNA"),
        ("-q proteins.fa proteins.fa --translate targets", 1, "letter 4: `L` is not a nucleotide"),
        ("-q proteins.fa contig.fa --translate targets --format sam", 2, "sam cannot hold"),
        ("-q proteins.fa contig.fa --translate targets --format paf", 2, "paf cannot hold"),
        ("-q proteins.fa contig.fa --translate targets --mode global", 2, "local and infix"),
        ("-q proteins.fa contig.fa --translate targets --overlapping", 2, "overlapping"),
        ("-q proteins.fa contig.fa --translate targets --match 1", 2, "cannot go with match"),
        ("-q proteins.fa contig.fa --translate targets --genetic-code 7", 2, "6, 9, 10"),
        ("-q proteins.fa proteins.fa --genetic-code 4", 2, "genetic_code needs translate"),
        ("--self proteins.fa --best", 2, "cannot go with best"),
        ("--self proteins.fa -q proteins.fa", 2, "cannot be used with"),
        ("--self proteins.fa --translate targets", 2, "the same sequences"),
        ("--self proteins.fa --min-target-coverage 80", 2, "min_target_coverage must be from 0"),
        ("--self proteins.fa --columns query,qseq", 2, "`qseq` is not one of query, target"),
        ("--self proteins.fa --columns query,", 2, "an empty name"),
        ("--self proteins.fa --columns query,query", 2, "query twice"),
        ("--self proteins.fa --columns margin", 2, "needs best"),
        ("--self proteins.fa --columns edits", 2, "needs max_edits"),
        ("--self proteins.fa --columns evalue --mode global", 2, "needs statistics"),
        ("--self proteins.fa --columns query_seq --no-traceback", 2, "needs coordinates"),
        ("--self proteins.fa --columns query --format bed", 2, "not of bed"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(swsieve, examples, command, status, message):
    words = [examples / word if word.endswith(".fa") else word for word in command.split()]
    done = swsieve("screen", *words, "--min-score", 50, status=status)
    assert message in done.stderr


# The start of human huntingtin, and where NCBI's segmasker 2.12 masks it.
HUNTINGTIN = "MATLEKLMKAFESLKSF" + "Q" * 21 + "P" * 11
HUNTINGTIN += "QLPQPPPQAQPLLPQPQPPPPPPPPPPGPAVAEEPLHRPKKELSATKKDRVNHCLTICENIVAQS"
SEG_MASKS = [(17, 76)]


def masked_stretches(swsieve, letters, mask):
    options = ["--mask", mask, "--mode", "global", "--gap-open", 1000]
    [hit] = swsieve.hits("align", f"seq:{letters}", f"seq:{letters}", *options)
    columns = "".join(op * int(count) for count, op in re.findall(r"(\d+)(\D)", hit["cigar"]))
    return [match.span() for match in re.finditer("X+", columns)]


def test_masked_letters_match_nothing(swsieve):
    assert masked_stretches(swsieve, HUNTINGTIN, "low_complexity") == SEG_MASKS
    assert masked_stretches(swsieve, HUNTINGTIN, "lowercase") == []
    assert masked_stretches(swsieve, "MKWvheFCY", "lowercase") == [(3, 6)]
    assert masked_stretches(swsieve, "GATTacaGGC", "lowercase") == [(4, 7)]
    bases = "GATCGGTCAGCTTGAGCG" + "CA" * 15 + "TGGCTAAGTCCGTTAGCG"
    assert masked_stretches(swsieve, bases, "low_complexity") == [(18, 48)]


@pytest.mark.parametrize("stream", ["targets", "queries"])
def test_an_unmasked_repeat_warns_and_a_masked_one_finds_nothing(swsieve, stream):
    queries = swsieve.fasta("q.fa", {"ubiquitin": UBIQUITIN, "huntingtin": HUNTINGTIN})
    targets = swsieve.fasta("t.fa", [UBIQUITIN, "MSTD" + "Q" * 30 + "P" * 20 + "WYC"])
    command = ["screen", "-q", queries, targets, "--stream", stream, "--columns", "query"]
    plain = swsieve(*command, "--max-evalue", 1e-3)
    assert plain.stdout.split() == ["query", "ubiquitin", "huntingtin"]
    assert re.search(r"record 2 \(`huntingtin`\) is \d+% of low complexity", plain.stderr)
    masked = swsieve(*command, "--max-evalue", 1e-3, "--mask", "low_complexity")
    assert masked.stdout.split() == ["query", "ubiquitin"]
    assert "complexity" not in masked.stderr + swsieve(*command, "--min-score", 50).stderr


@pytest.mark.parametrize("stream", ["targets", "queries"])
def test_self_is_the_upper_triangle_of_the_full_screen(swsieve, stream):
    rng = Random(2)
    proteins = [random_letters(rng, rng.randrange(200), AMINO_ACIDS) for _ in range(150)]
    path, options = swsieve.fasta("set.fa", proteins), ["--max-evalue", 2, "--stream", stream]
    header, *rows = swsieve("screen", "-q", path, path, *options).stdout.splitlines()
    upper = [row for row in rows if int(row.split("\t")[12]) < int(row.split("\t")[13])]
    assert len(upper) > 20
    assert swsieve("screen", "--self", path, *options).stdout.splitlines() == [header, *upper]

    full = swsieve.hits("screen", "-q", path, path, *options, "--top", 999)
    others = [hit for hit in full if hit["query"] != hit["target"]]
    assert swsieve.hits("screen", "--self", path, *options, "--top", 999) == others


def test_columns_come_in_order_with_descriptions_coverage_and_letters(swsieve):
    queries = swsieve.fasta("q.fa", {"probe 16S\tV4, café": "ttGATTACAGGC"})
    targets = swsieve.fasta("t.fa", {"plain": "CCCCCGCCTGTAATCCCCCC", 'odd "x"': "GATTACAGGC"})
    columns = "target_seq,query_seq,strand,target_description,query_description,"
    columns += "query_coverage,target_coverage,score"
    command = ["screen", "-q", queries, targets, "--min-score", 20, "--columns", columns]
    assert swsieve(*command).stdout.splitlines() == [
        columns.replace(",", "\t"),
        "GCCTGTAATC\tGATTACAGGC\t-\t\t16S V4, café\t0.8333\t0.5000\t20",
        'GATTACAGGC\tGATTACAGGC\t+\t"""x"""\t16S V4, café\t0.8333\t1.0000\t20',
    ]
    [hit] = swsieve.hits(*command, "--min-target-coverage", 0.51, "--top", 5)
    assert list(hit) == columns.split(",")
    assert list(hit.values())[3:] == ['"x"', "16S\tV4, café", 0.8333, 1.0, 20]


@pytest.mark.parametrize("format", ["tsv", "jsonl"])
@pytest.mark.parametrize(
    "options",
    [
        "-q proteins.fa contig.fa --translate targets --top 2 --best",
        "-q primers.fa genome.fa --max-edits 1",
    ],
)
def test_a_hit_s_own_columns_give_the_usual_bytes(swsieve, examples, options, format):
    words = [examples / word if word.endswith(".fa") else word for word in options.split()]
    columns = ",".join(json.loads(swsieve("screen", *words, "--format", "jsonl").stdout.split()[0]))
    usual = swsieve("screen", *words, "--format", format).stdout
    assert swsieve("screen", *words, "--format", format, "--columns", columns).stdout == usual


def test_the_column_evalue_has_the_targets_counted(swsieve, examples):
    command = ["screen", "-q", examples / "proteins.fa", "--min-score", 200, "--columns", "evalue"]
    database = examples / "protein_db.fa"
    counted = swsieve(*command, database).stdout
    assert counted == swsieve(*command, database, "--max-evalue", 10).stdout
    assert "--db-size" in swsieve(*command, "-", stdin=database.read_text(), status=2).stderr
