#!/usr/bin/env python3
"""Whole jobs on an idle simulated card: the host's part measured, and the card's part modelled.

The host's CPU time and memory leave out the simulator's, and a real driver's too. Large sets repeat
their sequences, as the idle device works out each different pair once.
"""

import json
import os
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from common import Command, machine, numbered, parser, print_table, read_records, write_fasta
from gpu_model import Run, Timeline, host_megabytes, simulator_environment, turns_on
from serving.harness import Bench


@dataclass
class Outcome:
    job: str
    cells: int
    run: Run


class Jobs:
    def __init__(self, bench: Bench, card: str) -> None:
        self.bench, self.card = bench, card
        self.proteins = [s for _, s in read_records(bench.data / "protein/uniprot_20k.fa.gz")]
        self.database = self.fasta("database.fa", self.proteins)

    def fasta(self, name: str, sequences: list[str]) -> Path:
        return write_fasta(self.bench.scratch / name, numbered(sequences))

    def timeline(self) -> Timeline:
        timeline = Timeline(self.bench.scratch / "timeline", self.card)
        os.environ.update(timeline.settings)
        return timeline

    def command(self, job: str, *arguments: str | Path, cells: int = 0) -> Outcome:
        return Outcome(job, cells, self.timeline().run([self.bench.binary, *arguments, "--quiet"]))

    def screen(
        self, job: str, queries: Path, targets: Path, options: str, strands: int = 1
    ) -> Outcome:
        rows, columns = (sum(len(s) for _, s in read_records(side)) for side in (queries, targets))
        arguments: Command = ["-q", queries, targets, "--device", "cuda", *options.split()]
        return self.command(job, "screen", *arguments, cells=rows * columns * strands)

    def stored(self) -> Iterator[Outcome]:
        """The copies are of proteins unlike the query, so that it has the hits of one set."""
        queries = read_records(self.bench.data / "protein/queries10.fa")
        query = min((letters for _, letters in queries), key=lambda s: abs(len(s) - 375))
        body, timeline = f">query\n{query}\n".encode(), self.timeline()
        ask: Command = [self.bench.binary, "screen", "--device=cpu", "--min-score=60", "--quiet"]
        command: Command = [
            *ask,
            "--format=jsonl",
            "-q",
            self.fasta("one.fa", [query]),
            self.database,
        ]
        hits = subprocess.check_output(command).splitlines()
        related = {json.loads(hit)["target_index"] for hit in hits}
        others = [letters for index, letters in enumerate(self.proteins) if index not in related]
        stored = self.fasta("stored.fa", (self.proteins + others * 25)[:500_000])

        with self.bench.serve("--device=cuda", f"--set=stored={stored}") as server:

            def request(name: str, options: str) -> Outcome:
                before = server.cpu_seconds()
                with server.open(
                    f"/v1/screen?target_set=stored&format=jsonl&{options}", body
                ) as reply:
                    cells = json.loads(reply.read().splitlines()[-1])["summary"]["cells"]
                seconds = server.cpu_seconds() - before
                run = timeline.close(seconds, host_megabytes(server.process.pid))
                return Outcome(f"one protein of {len(query)} x 500,000 stored, {name}", cells, run)

            for asked in [("`min_score` 60", "min_score=60"), ("`top` 10", "top=10")]:
                request(*asked)
                outcomes = [request(*asked) for _ in range(self.bench.runs)]
                yield min(outcomes, key=lambda outcome: outcome.run.host_seconds)

    def many(self) -> Iterator[Outcome]:
        by_length = sorted(self.proteins, key=len)
        queries = self.fasta("many.fa", by_length[500::1000] * 50)
        job = "1,000 proteins x 20,000, `top` 10, 16 threads"
        yield self.screen(job, queries, self.database, "--top 10 --threads 16")

    def traced(self) -> Iterator[Outcome]:
        queries = self.bench.data / "protein/queries10.fa"
        job = "10 proteins x 20,000, `min_score` 60, traced back"
        yield self.screen(job, queries, self.database, "--min-score 60")

    def genome(self) -> Iterator[Outcome]:
        phage, genome = (self.bench.data / f"genome/{n}.fa.gz" for n in ("lambda", "ecoli_536"))
        job, options = "lambda x E. coli, `--prune off`", "--prune off --min-score 50000"
        yield self.screen(job, phage, genome, options, strands=2)

    def small(self) -> Iterator[Outcome]:
        first, second = (self.fasta(f"{at}.fa", [self.proteins[at]]) for at in (0, 1))
        yield self.command("one pair under `auto`", "align", first, second, "--no-traceback")
        examples = Path(__file__).parent.parent / "examples"
        adapters, reads = examples / "adapters.fa", examples / "reads.fq"
        yield self.screen("a small screen", adapters, reads, "--min-score 30", strands=2)


JOBS: dict[str, Callable[[Jobs], Iterator[Outcome]]] = {
    job.__name__: job for job in (Jobs.stored, Jobs.many, Jobs.traced, Jobs.genome, Jobs.small)
}
MEASURED = ["host CPU, ms", "MB back", "MB resident", "launches"]
MODELLED = ["ms", "GCUPS", "share of the ceiling", "with the host's time added"]


def row(outcome: Outcome) -> list[str]:
    work = outcome.run.work
    measured = [
        outcome.job,
        f"{outcome.run.host_seconds * 1e3:,.1f}",
        f"{work.bytes('download') / 1e6:,.2f}",
        f"{outcome.run.resident_megabytes:,.0f}",
        str(len(work.launches())),
    ]
    if not (work.card and (kernel := work.main_kernel())):
        return measured + ["-"] * len(MODELLED)
    seconds, at_ceiling = work.seconds(), outcome.cells / work.card.ceiling(kernel)
    return [
        *measured,
        f"{seconds * 1e3:,.1f}",
        f"{outcome.cells / seconds / 1e9:,.0f}",
        f"{at_ceiling / seconds:.0%} of `{kernel}`",
        f"{at_ceiling / (seconds + outcome.run.host_seconds):.0%}",
    ]


def kernel_rows(outcome: Outcome) -> Iterator[list[str]]:
    launches, card = defaultdict(list), outcome.run.work.card
    for launch in outcome.run.work.launches():
        launches[launch["kernel"]].append(launch)
    for kernel, own in sorted(launches.items()):
        assert card
        work, longest = zip(*map(card.launch_seconds, own), strict=True)
        warps = sum(launch["warps"] for launch in own) // len(own)
        times = (f"{sum(each) * 1e3:,.2f}" for each in (work, longest))
        yield [outcome.job, kernel, str(len(own)), f"{warps:,}", *times]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--card", default="h100", help="h100, a100, l4 or t4")
    options.add_argument("--kernels", action="store_true", help="also list each job's kernels")
    options.add_argument("--ceilings", action="store_true", help="also list each kernel's ceiling")
    options.add_argument("jobs", nargs="*", metavar="JOB", help=f"some of: {' '.join(JOBS)}")
    args = options.parse_args()
    if unknown := set(args.jobs) - set(JOBS):
        options.error(f"there is no job {unknown.pop()}")
    os.environ.update(simulator_environment())
    outcomes = []

    def rows(jobs: Jobs) -> Iterator[list[str]]:
        for outcome in (outcome for name in args.jobs or JOBS for outcome in JOBS[name](jobs)):
            outcomes.append(outcome)
            yield row(outcome)

    print(f"{machine()}; an idle simulated {args.card}")
    with tempfile.TemporaryDirectory() as folder:
        jobs = Jobs(Bench(args.binary, args.data, Path(folder), args.runs, None), args.card)
        print_table(["job", *MEASURED, *(f"modelled {name}" for name in MODELLED)], rows(jobs))
    if args.ceilings and (card := outcomes[-1].run.work.card):
        ceilings = ((k, card.ceiling(k) / 1e9) for k in sorted(turns_on(card.architecture)))
        print_table(["kernel", "modelled GCUPS"], ([k, f"{each:,.0f}"] for k, each in ceilings))
    if args.kernels:
        times = ["modelled ms of the whole card", "modelled ms of longest warps"]
        heading = ["job", "kernel", "launches", "warps in each", *times]
        print_table(heading, (line for outcome in outcomes for line in kernel_rows(outcome)))


if __name__ == "__main__":
    main()
