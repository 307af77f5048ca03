"""Gathers the benchmarks' real data from Debian's packages, without installing them.

The data keeps the licences of those packages. Needs `apt-get download` and `dpkg`.
"""

import gzip
import re
import subprocess
import tempfile
from pathlib import Path

from common import parser, read_records, write_fasta

PACKAGES = (
    "bowtie-examples bowtie2-examples fasta3 minimap2 mmseqs2-examples ncbi-data porechop "
    "qcat-examples seqprep-data trimmomatic"
)
COPIES = {
    "genome/ecoli_536.fa.gz": "NC_008253.fna.gz",
    "genome/lambda.fa.gz": "lambda_virus.fa.gz",
    "long/MT-human.fa": "MT-human.fa.gz",
    "long/MT-orang.fa": "MT-orang.fa.gz",
    "long/titin_human.fa": "titin_hum.aa",
    "matrices/BLOSUM62": "BLOSUM62",
    "protein/uniprot_20k.fa.gz": "DB.fasta.gz",
    "reads/illumina_100k.fq.gz": "multiplex_bad_contam_2.fq.gz",
    "reads/illumina_100k_1.fq.gz": "multiplex_bad_contam_1.fq.gz",
    "reads/nanopore_barcoded.fq.gz": "barcode_1k.fastq.gz",
    "reads/nanopore_unbarcoded.fq.gz": "nobarcode_1k.fastq.gz",
}
PRIMERS = {
    "27F": "AGAGTTTGATCMTGGCTCAG",
    "341F": "CCTACGGGNGGCWGCAG",
    "515F": "GTGYCAGCMGCCGCGGTAA",
    "806R": "GGACTACNVGGGTWTCTAAT",
    "1492R": "TACGGYTACCTTGTTACGACTT",
}
# W2's queries are the database's proteins nearest in length to those of CUDASW++'s benchmark.
QUERY_LENGTHS = (144, 222, 375, 567, 729, 1000, 1500, 2005, 3005, 5147)


def gather(unpacked: Path, data: Path) -> None:
    def find(name: str) -> Path:
        return next(unpacked.rglob(name))

    for place, name in COPIES.items():
        content = find(name).read_bytes()
        unzip = name.endswith(".gz") and not place.endswith(".gz")
        (data / place).parent.mkdir(parents=True, exist_ok=True)
        (data / place).write_bytes(gzip.decompress(content) if unzip else content)

    write_fasta(data / "genome/16s_primers.fa", PRIMERS.items())
    proteins = list(read_records(data / "protein/uniprot_20k.fa.gz"))
    nearest = (min(proteins, key=lambda p: abs(len(p[1]) - length)) for length in QUERY_LENGTHS)
    write_fasta(data / "protein/queries10.fa", nearest)

    adapters = dict(r for f in ("TruSeq3-PE-2.fa", "TruSeq2-SE.fa") for r in read_records(find(f)))
    wanted = ("PE1_rc", "PE2_rc", "TruSeq2_PE_r", "TruSeq2_SE")
    write_fasta(data / "reads/illumina_adapters.fa", ((name, adapters[name]) for name in wanted))
    barcodes = dict(re.findall(r"'(BC\d\d)', '([ACGT]+)'", find("adapters.py").read_text()))
    write_fasta(data / "reads/nanopore_barcodes12.fa", sorted(barcodes.items())[:12])


def main() -> None:
    data = parser(__doc__).parse_args().data
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["apt-get", "download", *PACKAGES.split()], cwd=folder, check=True)
        for package in Path(folder).glob("*.deb"):
            subprocess.run(["dpkg", "--extract", package, folder], check=True)
        gather(Path(folder), data)
    print(f"wrote {data}")


if __name__ == "__main__":
    main()
