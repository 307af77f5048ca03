"""Times `trim` beside cutadapt and fastp, and checks `trim` and `demux` on real reads.

    python bench/reads.py [speed] [memory] [agreement] [demux] [multiqc]

Needs the data of data.py, and `cutadapt`, `fastp` and `multiqc` on the PATH for the parts that use
them.
"""

import gzip
import json
import random
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from common import (
    Command,
    fastest_in_turns,
    machine,
    parser,
    peak_megabytes,
    print_table,
    random_dna,
    read_records,
    reverse_complement,
    run,
    write_fasta,
)
from data import PRIMERS

ADAPTER = "AGATCGGAAGAGC"
TRUSEQ = ("AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC", "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGTA")
NANOPORE_ADAPTER = "AATGTACTTCGTTCAGTTACGTATTGCT"
AMPLICONS = 50_000


def fastq_records(path: Path) -> list[tuple[str, ...]]:
    data = path.read_bytes()
    lines = (gzip.decompress(data) if path.suffix == ".gz" else data).decode().splitlines()
    return [tuple(lines[at : at + 4]) for at in range(0, len(lines), 4)]


@dataclass
class Bench:
    binary: Path
    reads: Path
    folder: Path
    runs: int

    def repeated(self, times: int) -> Path:
        path = self.folder / f"illumina_{times}.fq.gz"
        path.write_bytes((self.reads / "illumina_100k.fq.gz").read_bytes() * times)
        return path

    def speed(self) -> None:
        reads = self.repeated(10)
        fastp = f"fastp -a {ADAPTER} -Q -L -G --dont_eval_duplication -j /dev/null -h /dev/null -w"
        tools: dict[str, tuple[Command, Command]] = {
            "swsieve": ([self.binary, "trim", "-a", ADAPTER, "-j"], [reads]),
            "cutadapt": (["cutadapt", "-a", ADAPTER, "-j"], [reads]),
            "fastp": (fastp.split(), ["-i", reads]),
        }
        out = {name: self.folder / f"{name}.fq.gz" for name in tools}
        # Cutadapt on several cores needs a standard input.
        pinned = ["sh", "-c", 'exec taskset -c "$@" </dev/null', "sh"]
        commands: list[Command] = [
            [*pinned, f"0-{cores - 1}", *start, str(cores), "-o", out[name], *end]
            for name, (start, end) in tools.items()
            for cores in (2, 1)
        ]
        seconds = fastest_in_turns(commands, self.runs)
        rows = (
            [name, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}", f"{one / seconds[1]:.2f}"]
            + [f"{out[name].stat().st_size / 1e6:.1f}"]
            for name, two, one in zip(tools, seconds[::2], seconds[1::2], strict=True)
        )
        print_table(["", "1 core, s", "2 cores, s", "gain", "1 core over swsieve's", "MB"], rows)

    def memory(self) -> None:
        trim: Command = [self.binary, "trim", "-a", ADAPTER, "-o", self.folder / "out.fq.gz"]
        rows = (
            [f"{times * 100_000:,}", f"{peak_megabytes([*trim, self.repeated(times)]):.0f}"]
            for times in (1, 10, 100)
        )
        print_table(["reads", "peak MB"], rows)

    def amplicons(self) -> Path:
        """Random inserts between 16S primers, with 1% of errors, a fifth of them gaps."""
        rng, path = random.Random(1), self.folder / "amplicons.fq"
        codes = {"Y": "CT", "M": "AC", "N": "ACGT", "V": "ACG", "W": "AT"}

        def read(letter: str) -> str:
            base = rng.choice(codes.get(letter, letter))
            if rng.random() >= 0.01:
                return base
            other = rng.choice("ACGT".replace(base, ""))
            return rng.choices([other, "", base + other], [8, 1, 1])[0]

        with path.open("w") as out:
            for number in range(AMPLICONS):
                forward = "".join(map(read, PRIMERS[rng.choice(["515F", "515F", "341F"])]))
                reverse = reverse_complement("".join(map(read, PRIMERS["806R"])))
                bases = (forward + random_dna(rng, rng.randrange(180, 240)) + reverse)[:250]
                out.write(f"@a{number}\n{bases}\n+\n{'I' * len(bases)}\n")
        return path

    def cases(self) -> Iterator[tuple[str, str, list[Path]]]:
        pairs = [self.reads / "illumina_100k_1.fq.gz", self.reads / "illumina_100k.fq.gz"]
        yield "Illumina pairs", f"-a {ADAPTER} -A {ADAPTER}", pairs
        yield "Illumina pairs", "-a {} -A {} -q 20 --quality-base 64".format(*TRUSEQ), pairs
        nanopore = [self.reads / "nanopore_barcoded.fq.gz"]
        for rate in ("0.1", "0.2", "0.3"):
            yield "nanopore", f"-g {NANOPORE_ADAPTER} --revcomp -e {rate}", nanopore
        barcodes = self.reads / "nanopore_barcodes12.fa"
        yield "nanopore", f"-g file:{barcodes} --revcomp -e 0.2", nanopore
        amplicons, forward = [self.amplicons()], PRIMERS["515F"]
        reverse = reverse_complement(PRIMERS["806R"])
        yield "amplicons", f"-a ^{forward}...{reverse}", amplicons
        yield "amplicons", f"-g {forward}...{reverse} -e 0.15", amplicons
        yield "amplicons", f"-g ^{forward} -g ^{PRIMERS['341F']} -a {reverse}$ -n 2", amplicons
        plain = ["GTGCCAGCAGCCGCGGTAA", "CCTACGGGAGGCAGCAG"]
        primers = write_fasta(self.folder / "primers.fa", zip(plain, plain, strict=True))
        yield "amplicons", f"-g ^file:{primers}", amplicons

    def agreement(self) -> None:
        def row(name: str, options: str, inputs: list[Path]) -> list[str]:
            outputs = [self.folder / f"{mate}.fq" for mate in range(len(inputs))]
            files = [word for own in zip(["-o", "-p"], outputs, strict=False) for word in own]
            results = []
            programs: list[Command] = [[self.binary, "trim"], ["cutadapt"]]
            for program in programs:
                run([*program, *options.split(), *map(str, files), *inputs])
                results.append([record for path in outputs for record in fastq_records(path)])
            given = [record for path in inputs for record in fastq_records(path)]
            changed = sum(a[1] != b[1] for a, b in zip(given, results[1], strict=True))
            differ = sum(a != b for a, b in zip(*results, strict=True))
            shown = re.sub(r"[A-Z]{13,}", "SEQ", re.sub(r"file:\S+", "file:FILE", options))
            return [name, f"`{shown}`", f"{len(given):,}", f"{changed:,}", str(differ)]

        heading = ["reads", "options", "records", "cut by cutadapt", "different"]
        print_table(heading, (row(*case) for case in self.cases()))

    def demux(self) -> None:
        def row(name: str) -> list[object]:
            out = self.folder / name
            barcodes = self.reads / "nanopore_barcodes12.fa"
            run(
                [self.binary, "demux", "-b", barcodes, "-o", out / "{sample}.fq", self.reads / name]
            )
            calls = [
                f"truebc={int(file.stem[2:])}" in header.split()
                for file in out.glob("BC*.fq")
                for header, *_ in fastq_records(file)
            ]
            reads = len(list(read_records(self.reads / name)))
            assert len(calls) + len(fastq_records(out / "unassigned.fq")) == reads
            return [name, reads, len(calls), sum(calls)]

        names = ["nanopore_barcoded.fq.gz", "nanopore_unbarcoded.fq.gz"]
        print_table(["file", "reads", "assigned", "rightly"], map(row, names))

    def multiqc(self) -> None:
        """Fails unless MultiQC finds each report's own counts in it."""
        out, reads = self.folder / "reports", self.reads / "nanopore_barcoded.fq.gz"
        barcodes = self.reads / "nanopore_barcodes12.fa"
        trim, demux = out / "trim.json", out / "demux_mqc.json"
        run(
            [
                self.binary,
                "demux",
                "-b",
                barcodes,
                "-o",
                out / "{sample}.fq",
                "--json",
                demux,
                reads,
            ]
        )
        options = ["-g", NANOPORE_ADAPTER, "-e", "0.2", "-m", "500", "-o", "/dev/null"]
        run([self.binary, "trim", *options, "--json", trim, reads])
        run(["multiqc", "--strict", "--no-version-check", "--no-ai", "-o", out, trim, demux])
        shown = json.loads((out / "multiqc_data/multiqc_data.json").read_text())
        tables = shown["report_saved_raw_data"]
        [of_trim] = tables["multiqc_cutadapt"].values()
        counts = json.loads(trim.read_text())["read_counts"]
        assert of_trim["r_written"] == counts["output"] < of_trim["r_processed"] == counts["input"]
        [of_demux] = (table for name, table in tables.items() if "swsieve_demux" in name)
        counted = {
            name: own for name, own in json.loads(demux.read_text())["data"].items() if own["reads"]
        }
        assert counted.items() <= of_demux.items() and len(counted) > 5
        print(f"\nMultiQC {shown['config_version']} shows {', '.join(shown['report_plot_data'])}")


def main() -> None:
    parts = ["speed", "memory", "agreement", "demux", "multiqc"]
    options = parser(__doc__)
    options.add_argument("parts", nargs="*", help=", ".join(parts))
    arguments = options.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        options.error(f"no such part: {', '.join(unknown)}")
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.binary, arguments.data / "reads", Path(folder), arguments.runs)
        for part in arguments.parts or parts:
            getattr(bench, part)()


if __name__ == "__main__":
    main()
