#!/usr/bin/env python3
"""Writes the example inputs, the same on every run: `generate.py [FOLDER]`.

The queries are real sequences. Everything that they are searched in is synthetic, and its headers
say what was planted there.
"""

import sys
import textwrap
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from random import Random

Record = tuple[str, str]

# Published by Illumina.
ADAPTERS = {
    "TruSeq_read1": "AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC",
    "TruSeq_read2": "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGTA",
}
# Published by Oxford Nanopore Technologies.
BARCODES = {
    "BC01": "AAGAAAGTTGTCGGTGTCTTTGTG",
    "BC02": "TCGATTCCGTTTGTAGTCGTCTGT",
    "BC03": "GAGTCTTGTGTCCCAGTTACCAGG",
    "BC04": "TTCGGATTCTATCGTGTTTCCCTA",
}
# The universal primers for the V4 region of 16S rRNA.
PRIMERS = {"515F": "GTGYCAGCMGCCGCGGTAA", "806R": "GGACTACNVGGGTWTCTAAT"}
# Human: UniProt P68871, P99999, and the first repeat of P0CG48.
PROTEINS = {
    "hemoglobin_beta": "MVHLTPEEKSAVTALWGKVNVDEVGGEALGRLLVVYPWTQRFFESFGDLSTPDAVMGNPKVKAHGKKVLGAFSD"
    "GLAHLDNLKGTFATLSELHCDKLHVDPENFRLLGNVLVCVLAHHFGKEFTPPVQAAYQKVVAGVANALAHKYH",
    "cytochrome_c": "MGDVEKGKKIFIMKCSQCHTVEKGGKHKTGPNLHGLFGRKTGQAPGYSYTAANKNKGIIWGEDTLMEYLENPKKYIP"
    "GTKMIFVGIKKKEERADLIAYLKKATNE",
    "ubiquitin": "MQIFVKTLTGKTITLEVEPSDTIENVKAKIQDKEGIPPDQQRLIFAGKQLEDGRTLSDYNIQKESTLHLVLRLRGG",
}

BASES = "ACGT"
AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
# The standard code, with each base of a codon in the order T, C, A, G.
TRANSLATIONS = "FFLLSSSSYY**CC*WLLLLPPPPHHQQRRRRIIIMTTTTNNKKSSRRVVVVAAAADDEEGGGG"
CODONS = dict(zip(map("".join, product("TCAG", repeat=3)), TRANSLATIONS, strict=True))
READ_LENGTH = 100
IUPAC = {"Y": "CT", "M": "AC", "W": "AT", "V": "ACG", "N": "ACGT"}


def random_letters(rng: Random, length: int, alphabet: str = BASES) -> str:
    return "".join(rng.choices(alphabet, k=length))


def reverse_complement(bases: str) -> str:
    return bases.translate(str.maketrans("ACGT", "TGCA"))[::-1]


def mutate(rng: Random, letters: str, rate: float, alphabet: str = BASES) -> str:
    """Changes about `rate` of the letters; a fifth of the changes are insertions or deletions."""
    mutated = []
    for letter in letters:
        if rng.random() < rate:
            other = rng.choice(alphabet.replace(letter, ""))
            letter = rng.choices([other, letter + other, ""], weights=[8, 1, 1])[0]
        mutated.append(letter)
    return "".join(mutated)


def read_pairs(rng: Random) -> Iterator[tuple[Record, Record]]:
    """Both reads run into an adapter where the insert is shorter than they are."""
    short_inserts = {7: 52, 18: 61, 26: 38, 41: 75, 63: 84, 88: 90}
    for number in range(1, 101):
        insert = random_letters(rng, short_inserts.get(number, 250))
        first, second = (
            mutate(rng, strand + adapter + "G" * READ_LENGTH, 0.02)[:READ_LENGTH]
            for strand, adapter in zip(
                (insert, reverse_complement(insert)), ADAPTERS.values(), strict=True
            )
        )
        header = f"read{number} insert={len(insert)}"
        yield (header, first), (header, second)


def barcoded_reads(rng: Random) -> Iterator[Record]:
    for number in range(1, 21):
        name = rng.choice([*BARCODES, "none"])
        read = random_letters(rng, 35) + BARCODES.get(name, "") + random_letters(rng, 400)
        if rng.random() < 0.5:
            read = reverse_complement(read)
        yield f"long{number} barcode={name}", mutate(rng, read, 0.06)


def genome(rng: Random) -> Iterator[Record]:
    """A chromosome with an amplicon on each strand, and a plasmid with a damaged primer site."""

    def site(primer: str) -> str:
        return "".join(rng.choice(IUPAC.get(code, code)) for code in PRIMERS[primer])

    def amplicon() -> str:
        return site("515F") + random_letters(rng, 253) + reverse_complement(site("806R"))

    chromosome = random_letters(rng, 1200) + amplicon() + random_letters(rng, 2500)
    yield "chromosome", chromosome + reverse_complement(amplicon()) + random_letters(rng, 700)
    damaged = site("515F").replace("CCGCG", "CCTCG")
    yield "plasmid", random_letters(rng, 400) + damaged + random_letters(rng, 600)


def genome_reads(rng: Random, references: list[Record]) -> Iterator[Record]:
    for number in range(1, 21):
        name, bases = rng.choice(references)
        start = rng.randrange(len(bases) - READ_LENGTH)
        read, strand = bases[start : start + READ_LENGTH], rng.choice("+-")
        if strand == "-":
            read = reverse_complement(read)
        yield f"fragment{number} from={name}:{start}{strand}", mutate(rng, read, 0.03)


def guides(chromosome: str) -> Iterator[Record]:
    """Cas9 guides with their PAM. Each is changed more from its site, as an off-target site is."""
    pams = [at for at in range(100, len(chromosome)) if chromosome[at + 1 : at + 3] == "GG"]
    for changes, pam in enumerate(pams[::60][:5]):
        spacer = chromosome[pam - 20 : pam]
        changed = reverse_complement(spacer[:changes])[::-1] + spacer[changes:]
        yield f"guide{changes + 1} mismatches={changes}", changed + "NGG"


def protein_database(rng: Random) -> Iterator[Record]:
    for name, letters in PROTEINS.items():
        for percent in (15, 40, 60):
            relative = mutate(rng, letters, percent / 100, AMINO_ACIDS)
            before, after = (random_letters(rng, rng.randrange(30), AMINO_ACIDS) for _ in "NC")
            yield f"{name}_like{percent} changed={percent}%", before + relative + after
    for number in range(1, 21):
        yield f"random{number}", random_letters(rng, rng.randrange(80, 240), AMINO_ACIDS)


def contig(rng: Random) -> Iterator[Record]:
    """Two genes like ubiquitin's, one on each strand, with one like cytochrome c's between them."""

    def gene(name: str, rate: float) -> str:
        protein = mutate(rng, PROTEINS[name], rate, AMINO_ACIDS) + "*"
        return "".join(rng.choice([c for c in CODONS if CODONS[c] == acid]) for acid in protein)

    genes = [gene("ubiquitin", 0.05), gene("cytochrome_c", 0.25), gene("ubiquitin", 0.2)]
    genes[2] = reverse_complement(genes[2])
    spaced = "".join(random_letters(rng, 400) + bases for bases in genes)
    yield "contig genes=ubiquitin+,cytochrome_c+,ubiquitin-", spaced + random_letters(rng, 200)


def fasta(records: Iterable[Record]) -> str:
    return "".join(f">{header}\n{textwrap.fill(letters, 80)}\n" for header, letters in records)


def fastq(rng: Random, records: Iterable[Record]) -> str:
    return "".join(
        f"@{header}\n{bases}\n+\n{random_letters(rng, len(bases), 'FFFFFFFFFF:,')}\n"
        for header, bases in records
    )


def main() -> None:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    rng = Random(1981)
    first_reads, second_reads = zip(*read_pairs(rng), strict=True)
    references = list(genome(rng))
    files = {
        "adapters.fa": fasta(ADAPTERS.items()),
        "reads.fq": fastq(rng, first_reads),
        "reads_2.fq": fastq(rng, second_reads),
        "barcodes.fa": fasta(BARCODES.items()),
        "barcoded.fq": fastq(rng, barcoded_reads(rng)),
        "primers.fa": fasta(PRIMERS.items()),
        "genome.fa": fasta(references),
        "genome_reads.fq": fastq(rng, genome_reads(rng, references)),
        "proteins.fa": fasta(PROTEINS.items()),
        "protein_db.fa": fasta(protein_database(rng)),
        "contig.fa": fasta(contig(rng)),
        "guides.fa": fasta(guides(references[0][1])),
    }
    for name, text in files.items():
        (folder / name).write_text(text)


if __name__ == "__main__":
    main()
