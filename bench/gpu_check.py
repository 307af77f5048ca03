"""Checks and times a release binary on a real GPU, and writes one report. See docs/gpu.md.

The exit status is 1 if a check fails. Steps come in the order of their worth, each with a share of
the time, and the report is written as they go.
"""

import argparse
import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO
from unittest.mock import patch

from common import ROOT, Command, machine
from gpu_inputs import Inputs, Sides
from gpu_model import SCHEDULERS, WARP, Timeline, turns_on
from serving.harness import Bench, Server

# The simulator's cards, by architecture and multiprocessors.
CARDS = {(90, 132): "h100", (80, 108): "a100", (89, 58): "l4", (75, 40): "t4"}
MODES = ["local", "infix", "overlap", "global"]
SANITIZERS = ["memcheck", "racecheck", "initcheck", "synccheck"]
COUNTERS = [
    "gpu__time_duration.sum",
    "sm__inst_executed_pipe_alu.avg.pct_of_peak_sustained_active",
    "smsp__issue_active.avg.pct_of_peak_sustained_active",
    "sm__warps_active.avg.per_cycle_active",
    "dram__bytes.sum",
]


class OutOfTime(Exception):
    """A step has used up its share."""


@dataclass
class Done:
    status: int
    stdout: bytes
    stderr: str
    seconds: float


@dataclass
class Request:
    """The fastest of some equal requests."""

    cells: int
    seconds: float
    host_seconds: float


def screen(sides: Sides, options: str) -> Command:
    return ["screen", "-q", sides.queries, sides.targets, *options.split()]


def align(sides: Sides, options: str) -> Command:
    return ["align", sides.queries, sides.targets, *options.split()]


def comparisons(inputs: Inputs) -> Iterator[tuple[Command, str]]:
    """Commands, each with the kernel that the GPU is to use."""
    reads, proteins, genome = inputs.reads, inputs.proteins, inputs.genome
    linear = "--match 1 --mismatch 1 --gap-open 0 --gap-extend 1"
    affine = "--match 3 --mismatch 9 --gap-open 4 --gap-extend 1"
    for kernel in ["bpbc", "wordwise", "auto"]:
        yield screen(reads, "--min-score 34"), kernel
        yield screen(reads, "--top 5"), kernel
    for mode in MODES:
        yield screen(proteins, f"--mode {mode} --top 10"), "auto"
        yield screen(reads, f"--mode {mode} --top 10"), "wordwise"
        yield align(inputs.pairs, f"--mode {mode} --no-traceback"), "wordwise"
        yield align(inputs.long_pairs, f"--mode {mode} --no-traceback"), "auto"
    yield screen(proteins, "--min-score 60"), "auto"
    yield screen(proteins, "--min-score 40 --best --stream queries"), "auto"
    yield screen(reads, "--min-score 30 --best"), "wordwise"
    yield screen(reads, "--min-score 60 --no-traceback"), "bpbc"
    yield screen(genome, "--min-fraction 0.6 --all-hits --prune off"), "auto"
    for kernel in ["bpbc", "rve2", "rve3"]:
        yield align(inputs.pairs, "--no-traceback"), kernel
        yield align(inputs.pairs, f"--no-traceback {linear}"), kernel
    for scoring in [linear, affine]:
        for cut in ["--min-score 25", "--min-score 70", "--top 5"]:
            yield screen(reads, f"{scoring} {cut} --no-traceback"), "bpbc"


class Check:
    def __init__(self, args: argparse.Namespace, scratch: Path, report: TextIO) -> None:
        self.binary: Path = args.binary.resolve()
        self.simulator: Path = args.simulator
        self.scratch, self.report = scratch, report
        self.end = time.monotonic() + args.seconds
        self.failures: list[str] = []
        self.unfinished: list[str] = []
        self.inputs = Inputs(scratch, args.small)
        self.description = ""

    def write(self, text: str) -> None:
        for out in (self.report, sys.stdout):
            print(text, file=out, flush=True)

    def table(self, heading: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        self.write(f"\n| {' | '.join(heading)} |\n|{' --- |' * len(heading)}")
        for row in rows:
            self.write(f"| {' | '.join(row)} |")

    def brief(self, command: Command) -> str:
        return " ".join(word.name if isinstance(word, Path) else word for word in command)

    @contextmanager
    def step(self, title: str, share: float) -> Iterator[None]:
        """Gives a step a share of the time that is left. Its failure stops no other."""
        self.write(f"\n## {title}")
        start = time.monotonic()
        signal.setitimer(signal.ITIMER_REAL, max(share * (self.end - start), 0.01))
        try:
            yield
        except OutOfTime:
            self.unfinished.append(title)
            self.write("\nCut short: its time ran out.")
        except (OSError, SystemExit) as error:
            self.fail(f"{title}: {error}")
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
        self.write(f"\n({time.monotonic() - start:.0f} s)")

    def fail(self, what: str) -> str:
        self.failures.append(" ".join(what.split()))
        return "**FAILED**"

    def run(self, command: Command, settings: Mapping[str, str] | None = None) -> Done:
        """If time runs out, it ends the command and its children, and shows their output."""
        start, environment = time.perf_counter(), {**os.environ, **(settings or {})}
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
            child = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=errors,
                env=environment,
                start_new_session=True,
            )
            try:
                status, seconds = child.wait(), time.perf_counter() - start
            except (OutOfTime, KeyboardInterrupt):
                os.killpg(child.pid, signal.SIGKILL)
                out.seek(0)
                text = out.read(8000).decode(errors="replace")
                self.write(f"\nEnded `{self.brief(command)}`, after:\n\n```\n{text}\n```")
                raise
            out.seek(0)
            errors.seek(0)
            return Done(status, out.read(), errors.read().decode(errors="replace"), seconds)

    def show(self, command: Command, must_pass: bool = True) -> str:
        done = self.run(command)
        text = (done.stdout.decode(errors="replace") + done.stderr).strip()
        verdict = (
            self.fail(self.brief(command)) if done.status and must_pass else f"status {done.status}"
        )
        self.write(f"\n`{self.brief(command)}`: {verdict}, {done.seconds:.1f} s")
        self.write(f"\n```\n{text[-30_000:]}\n```")
        return text

    def is_simulated(self) -> bool:
        return self.description.startswith("Simulated")

    def doctor(self) -> None:
        if shutil.which("nvidia-smi"):
            fields = "name,driver_version,clocks.max.sm,persistence_mode,pcie.link.gen.max"
            self.show(["nvidia-smi", f"--query-gpu={fields}", "--format=csv"], must_pass=False)
        found = re.search(r"^cuda:0: (.*)", self.show([self.binary, "doctor"]), re.MULTILINE)
        self.description = found[1] if found else ""
        if not found:
            self.fail("doctor found no GPU")
        if self.is_simulated():
            self.write("\n**This is the simulator. No time below says anything of a GPU.**")

    def compare(self) -> None:
        def row(command: Command, kernel: str) -> list[str]:
            gpu = self.run(
                [self.binary, *command, "--device=cuda", f"--kernel={kernel}", "--quiet"]
            )
            cpu = self.run([self.binary, *command, "--device=cpu", "--quiet"])
            name, hits = f"`{self.brief(command)}`, {kernel}", cpu.stdout.count(b"\n") - 1
            verdict = hashlib.sha256(cpu.stdout).hexdigest()[:8]
            if gpu.status or cpu.status or gpu.stdout != cpu.stdout or hits < 1:
                lines = zip(gpu.stdout.splitlines(), cpu.stdout.splitlines(), strict=False)
                first = next((f"{a[:200]!r} for {b[:200]!r}" for a, b in lines if a != b), "")
                first += "" if hits > 0 else "there are no hits to compare"
                verdict = self.fail(f"{name}: {gpu.stderr.strip()} {cpu.stderr.strip()} {first}")
            return [name, f"{hits:,}", verdict, f"{gpu.seconds:.2f}", f"{cpu.seconds:.2f}"]

        heading = ["command and kernel", "hits", "SHA-256 of both", "s on the GPU", "s on the CPU"]
        self.table(heading, (row(*each) for each in comparisons(self.inputs)))

    def start_up(self) -> None:
        tiny = screen(Sides(self.inputs.one_protein, self.inputs.one_protein), "--top 1")
        large = screen(Sides(self.inputs.proteins.queries, self.inputs.stored_proteins), "--top 1")
        cache = {"CUDA_CACHE_PATH": str(self.scratch / "cache")}

        def row(name: str, command: Command, device: str, runs: int) -> list[str]:
            done = [
                self.run([self.binary, *command, f"--device={device}"], cache) for _ in range(runs)
            ]
            if any(each.status for each in done):
                return [name, device, self.fail(f"{name} on {device}: {done[-1].stderr}")]
            return [name, device, f"{min(each.seconds for each in done):.3f}"]

        cases = [
            ("one pair, with nothing cached", tiny, "cuda", 1),
            *(("one pair", tiny, device, 3) for device in ["cuda", "auto", "cpu"]),
            *(
                ("the proteins against the stored set's file", large, device, 1)
                for device in ["cuda", "auto", "cpu"]
            ),
        ]
        self.table(["job", "`--device`", "seconds"], (row(*case) for case in cases))

    def stored_jobs(self) -> dict[str, tuple[Path, str, str]]:
        """Each has its queries, its set and its parameters."""
        inputs = self.inputs
        return {
            "one protein, `min_score` 60": (inputs.one_protein, "proteins", "min_score=60"),
            "one protein, `top` 10": (inputs.one_protein, "proteins", "top=10"),
            "one protein, `infix`": (inputs.one_protein, "proteins", "top=10&mode=infix"),
            "one pattern, `min_score` 60": (inputs.pattern, "texts", "min_score=60"),
            "one pattern, `top` 10": (inputs.pattern, "texts", "top=10"),
        }

    @contextmanager
    def serve(self) -> Iterator[Server]:
        sets = [
            f"--set=proteins={self.inputs.stored_proteins}",
            f"--set=texts={self.inputs.stored_texts}",
        ]
        with Bench(self.binary, self.scratch, self.scratch, 1, None).serve(
            "--device=cuda", "--prune=off", *sets
        ) as server:
            yield server

    def request(self, server: Server, queries: Path, name: str, parameters: str) -> Request:
        body, start, before = queries.read_bytes(), time.perf_counter(), server.cpu_seconds()
        with server.open(f"/v1/screen?target_set={name}&{parameters}", body) as reply:
            cells = json.loads(reply.read().splitlines()[-1])["summary"]["cells"]
        return Request(cells, time.perf_counter() - start, server.cpu_seconds() - before)

    def size(self) -> tuple[int, int]:
        """The GPU's architecture and multiprocessors."""
        found = re.search(r", sm_(\d+), (\d+) multiprocessors", self.description)
        return (int(found[1]), int(found[2])) if found else (0, 0)

    def model(self) -> dict[str, list[str]]:
        """The stored jobs on an idle simulated card of the same kind."""
        card = CARDS.get(self.size())
        if not (card and self.simulator.exists()):
            cards = ", ".join(CARDS.values())
            self.write(f"\nNo model: that needs {self.simulator}, and one of {cards}.")
            return {}
        library, timeline = self.scratch / "simulator", Timeline(self.scratch / "timeline", card)
        library.mkdir()
        (library / "libcuda.so.1").symlink_to(self.simulator.resolve())
        modelled = {}
        with (
            patch.dict(os.environ, timeline.settings, LD_LIBRARY_PATH=str(library)),
            self.serve() as server,
        ):
            for job, asked in self.stored_jobs().items():
                self.request(server, *asked)
                timeline.take()
                self.request(server, *asked)
                work = timeline.take()
                modelled[job] = [f"{work.seconds() * 1e3:.2f}", f"`{work.main_kernel()}`"]
        return modelled

    def stored(self) -> None:
        measured: dict[str, list[str]] = {}
        modelled: dict[str, list[str]] = {}
        try:
            with self.serve() as server:
                for job, asked in self.stored_jobs().items():
                    first, *later = (
                        self.request(server, *asked) for _ in range(self.inputs.size(12, 2))
                    )
                    best = min(later, key=lambda one: one.seconds)
                    times = (
                        f"{s * 1e3:.2f}" for s in (first.seconds, best.seconds, best.host_seconds)
                    )
                    measured[job] = [*times, f"{best.cells / best.seconds / 1e9:,.0f}"]
            modelled = self.model()
        finally:
            heading = ["job", "first request, ms", "later, ms", "host CPU, ms", "GCUPS"]
            rows = ([job, *own, *modelled.get(job, ["-", "-"])] for job, own in measured.items())
            self.table([*heading, "modelled ms on the card", "its main kernel"], rows)

    def bench(self, *options: str) -> None:
        if self.is_simulated():
            self.write("\n`swsieve bench` refuses the simulator.")
        else:
            self.show([self.binary, "bench", "--device=cuda", *options])

    def ceilings(self) -> None:
        architecture, multiprocessors = self.size()
        lanes = multiprocessors * SCHEDULERS * WARP
        turns = sorted(turns_on(architecture).items())
        rows = ([f"`{name}`", f"{lanes * turn.cells / turn.cycles:,.0f}"] for name, turn in turns)
        self.table(["kernel", "modelled ceiling: GCUPS for each GHz"], rows)

    def sanitize(self) -> None:
        tool = shutil.which("compute-sanitizer")
        if not tool:
            return self.write("\nThere is no compute-sanitizer here.")
        (self.scratch / "small").mkdir()
        small = Inputs(self.scratch / "small", small=True)
        commands = [
            screen(small.proteins, "--top 3"),
            screen(small.reads, "--min-score 30 --kernel bpbc"),
            align(small.long_pairs, "--mode global"),
        ]
        quiet: Command = ["--device=cuda", "--quiet", "--output", os.devnull]
        runs: list[tuple[str, Command]] = [
            (kind, [*command, *quiet]) for kind in SANITIZERS for command in commands
        ]
        if "not supported" in self.run([tool, self.binary, *runs[0][1]]).stdout.decode():
            return self.write("\ncompute-sanitizer does not support this machine.")
        for kind, command in [*runs, ("memcheck", ["doctor"])]:
            options = f"--tool {kind} --error-exitcode 9 --print-limit 5"
            self.show([tool, *options.split(), self.binary, *command])

    def profile(self) -> None:
        tool = shutil.which("ncu")
        if not tool:
            return self.write("\nThere is no ncu here.")
        inputs = self.inputs
        options = [
            "--clock-control",
            "none",
            "--print-summary",
            "per-kernel",
            "--launch-count",
            "60",
        ]
        for command in [
            screen(Sides(inputs.one_protein, inputs.stored_proteins), "--top 10"),
            screen(Sides(inputs.pattern, inputs.stored_texts), "--min-score 60"),
            screen(inputs.genome, "--min-fraction 0.6"),
        ]:
            quiet: Command = ["--device=cuda", "--prune=off", "--quiet", "--output", os.devnull]
            ncu = [tool, *options, "--metrics", ",".join(COUNTERS)]
            # Many machines forbid the counters, which is no fault of the binary.
            self.show([*ncu, self.binary, *command, *quiet], must_pass=False)

    def all(self) -> None:
        self.write(
            f"# swsieve on a GPU\n\n{machine()}. A figure is measured unless it says modelled."
        )
        with self.step("Doctor", 0.2):
            self.doctor()
        steps = [
            ("The CPU's bytes", 0.4, self.compare),
            ("Stored sets", 0.3, self.stored),
            ("Start-up", 0.25, self.start_up),
            ("The BPBC paper, with kernels apart from copies", 0.35, lambda: self.bench("--paper")),
            ("compute-sanitizer", 0.4, self.sanitize),
            ("ncu: each kernel's own time", 0.5, self.profile),
            ("Every kernel", 0.95, self.bench),
            ("Ceilings", 1.0, self.ceilings),
        ]
        for title, share, work in steps if self.description else []:
            with self.step(title, share):
                work()
        self.write("\n## Verdict\n")
        for line in [
            *(f"FAILED: {f}" for f in self.failures),
            *(f"Cut short: {t}" for t in self.unfinished),
        ]:
            self.write(f"- {line}")
        if not (self.failures or self.unfinished):
            self.write("Every check passed.")


def main() -> None:
    options = argparse.ArgumentParser(prog="scripts/check-gpu", description=__doc__)
    options.add_argument("binary", type=Path, help="a release build")
    options.add_argument(
        "--report", type=Path, default="gpu-report.md", help="default: %(default)s"
    )
    options.add_argument("--seconds", type=float, default=510, help="the most to take in all")
    options.add_argument("--small", action="store_true", help="tiny inputs, for the simulator")
    library = ROOT / "target/debug/deps/libswsieve_sim.so"
    options.add_argument(
        "--simulator", type=Path, default=library, help="its library, for the model"
    )
    args = options.parse_args()
    if not os.access(args.binary, os.X_OK):
        options.error(f"{args.binary} is not a program")

    def out_of_time(*_: object) -> None:
        raise OutOfTime

    signal.signal(signal.SIGALRM, out_of_time)
    with tempfile.TemporaryDirectory() as scratch, args.report.open("w") as report:
        check = Check(args, Path(scratch), report)
        check.all()
    sys.exit(1 if check.failures or {"Doctor", "The CPU's bytes"} & set(check.unfinished) else 0)


if __name__ == "__main__":
    main()
