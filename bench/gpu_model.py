"""A model of a GPU's time, from the simulator's timeline and the cycles of each inner loop.

Nothing here is a measurement. It leaves out what a warp does outside its inner loop, caches, and
uneven shares of the multiprocessors, so a real card is slower. docs/gpu.md states the model.
"""

import csv
import json
import os
import subprocess
import sys
import time
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from common import ROOT, Command
from serving.harness import megabytes

Line = dict[str, Any]

SCHEDULERS, WARP = 4, 32
OLDEST_LISTED = 75
# Seconds before a launch or a copy starts, and before a thread that has waited goes on.
LATENCY = 4e-6


def simulator_environment() -> dict[str, str]:
    """What scripts/with-sim gives a command."""
    ask: Command = [ROOT / "scripts/with-sim", "printenv", "LD_LIBRARY_PATH"]
    return os.environ | {"LD_LIBRARY_PATH": subprocess.check_output(ask, text=True).strip()}


@dataclass(frozen=True)
class Turn:
    """A row of cycles.tsv: one turn of a kernel's inner loop."""

    registers: int
    cells: int
    instructions: int
    cycles: int
    lone_cycles: int


@cache
def turns_on(architecture: int) -> dict[str, Turn]:
    """Each kernel's turn on the newest listed architecture up to this one."""
    turns = {}
    with (ROOT / "kernels/ptx/cycles.tsv").open() as file:
        for row in csv.DictReader(file, delimiter="\t"):
            kernel, listed = row.pop("kernel"), int(row.pop("architecture"))
            if listed <= max(architecture, OLDEST_LISTED):
                turns[kernel] = Turn(**{name: int(value) for name, value in row.items()})
    return turns


@dataclass(frozen=True)
class Card:
    """As the simulator describes it. Sizes are a multiprocessor's, and bandwidths are in GB/s."""

    name: str
    architecture: int
    multiprocessors: int
    megahertz: int
    shared_bytes: int
    reserved_shared_bytes: int
    registers: int
    threads: int
    blocks: int
    memory_bandwidth: int
    link_bandwidth: int

    def ceiling(self, kernel: str) -> float:
        """Cells a second, if every scheduler ran this inner loop and every cell were real."""
        turn = turns_on(self.architecture)[kernel]
        schedulers = SCHEDULERS * self.multiprocessors
        return schedulers * self.megahertz * 1e6 * WARP * turn.cells / turn.cycles

    def resident_warps(self, launch: Line, turn: Turn) -> int:
        threads: int = launch["threads"]
        shared: int = launch["shared_bytes"] + self.reserved_shared_bytes
        blocks = min(
            self.blocks,
            self.threads // threads,
            self.registers // (threads * -(-turn.registers // 8) * 8),
            self.shared_bytes // max(shared, 1),
        )
        return blocks * -(-threads // WARP)

    def launch_seconds(self, launch: Line) -> tuple[float, float]:
        """Its work, as seconds of the whole card, and the seconds of its longest warp."""
        hertz, turn = self.megahertz * 1e6, turns_on(self.architecture).get(launch["kernel"])
        if turn:
            a_turn = max(
                turn.cycles / SCHEDULERS, turn.lone_cycles / self.resident_warps(launch, turn)
            )
            cycles, longest = launch["turns"] * a_turn, launch["longest_warp"] * turn.lone_cycles
        else:
            cycles = 2 * launch["instructions"] / SCHEDULERS
            longest = 8 * launch["instructions"] / launch["warps"]
        moving = launch["bytes"] / self.memory_bandwidth / 1e9
        return max(cycles / self.multiprocessors / hertz, moving), longest / hertz


@dataclass
class Step:
    """Something in a stream. It takes `seconds` while it has its `share` of a resource."""

    resource: str
    share: float
    seconds: float
    waits_for: int = 0
    followers: list["Step"] = field(default_factory=list)


def step_of(card: Card, line: Line) -> Step:
    work, least, resource = 0.0, 0.0, "multiprocessors"
    if "launch" in line:
        work, least = card.launch_seconds(line["launch"])
    elif "copy" in line:
        work = 2 * line["copy"] / card.memory_bandwidth / 1e9
    elif direction := line.keys() & {"upload", "download"}:
        resource = direction.pop()
        work = line[resource] / card.link_bandwidth / 1e9
    else:
        return Step(resource, 0, 0)
    seconds = max(work, least) + LATENCY
    return Step(resource, work / seconds, seconds)


def makespan(card: Card, lines: list[Line]) -> float:
    """Seconds from the first step to the last, with a host that takes no time.

    A step starts when those that it follows have ended. Running steps take what they can use of
    their resource, the oldest first.
    """
    tickets: dict[int, list[int]] = defaultdict(list)
    steps: dict[int, Step] = {}
    for line in sorted(lines, key=lambda line: line["ticket"]):
        step = steps[line["ticket"]] = step_of(card, line)
        for stream, ticket in [*line["after"], (line["stream"], line["ticket"])]:
            if earlier := bisect_right(tickets[stream], ticket):
                steps[tickets[stream][earlier - 1]].followers.append(step)
                step.waits_for += 1
        tickets[line["stream"]].append(line["ticket"])

    now, running = 0.0, [step for step in steps.values() if not step.waits_for]
    while running:
        free: dict[str, float] = defaultdict(lambda: 1.0)
        speeds = []
        for step in running:
            speeds.append(min(1.0, free[step.resource] / step.share) if step.share else 1.0)
            free[step.resource] = max(0.0, free[step.resource] - step.share)
        moving = [(step, speed) for step, speed in zip(running, speeds, strict=True) if speed]
        elapsed = min(step.seconds / speed for step, speed in moving)
        now += elapsed
        ended = []
        for step, speed in moving:
            step.seconds -= elapsed * speed
            if step.seconds < 1e-12:
                ended.append(step)
        running = [step for step in running if not any(step is one for one in ended)]
        for follower in (follower for step in ended for follower in step.followers):
            follower.waits_for -= 1
            if not follower.waits_for:
                running.append(follower)
    return now


@dataclass
class Work:
    """What one simulated card was asked to do. It has no card if none was opened."""

    card: Card | None
    steps: list[Line]
    # The simulator's own CPU time.
    driver_seconds: float
    pinned_bytes: int

    def launches(self) -> list[Line]:
        return [step["launch"] for step in self.steps if "launch" in step]

    def bytes(self, direction: str) -> int:
        return sum(step.get(direction, 0) for step in self.steps)

    def seconds(self) -> float:
        return makespan(self.card, self.steps) if self.card else 0.0

    def main_kernel(self) -> str | None:
        """The one with an inner loop that has most of the work."""
        work: Counter[str] = Counter()
        turns = turns_on(self.card.architecture) if self.card else {}
        for launch in self.launches():
            if turn := turns.get(launch["kernel"]):
                work[launch["kernel"]] += launch["turns"] * turn.cycles
        return work.most_common(1)[0][0] if work else None


@dataclass
class Run:
    """Some work, and what it took of the host, as measured."""

    work: Work
    host_seconds: float
    resident_megabytes: float


def host_megabytes(pid: int) -> float:
    """The simulator keeps its own memory, and pinned memory, in `RssShmem`."""
    try:
        return megabytes(pid, "RssAnon") + megabytes(pid, "RssFile")
    except IndexError:  # It has ended.
        return 0


class Timeline:
    """The file that an idle device writes, read a stretch at a time."""

    def __init__(self, path: Path, card: str) -> None:
        path.write_text("")
        self.path, self.read_to, self.driver_seconds = path, 0, 0.0
        self.card: Card | None = None
        self.settings = {
            "SWSIEVE_SIM_DEVICES": card,
            "SWSIEVE_SIM_IDLE": "true",
            "SWSIEVE_SIM_TIMELINE": str(path),
        }

    def run(self, command: Command, environment: Mapping[str, str] = os.environ) -> Run:
        quiet = (os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)
        settings, peak = {**environment, **self.settings}, 0.0
        child = os.posix_spawn(command[0], tuple(command), settings, file_actions=[quiet])
        while not (ended := os.wait4(child, os.WNOHANG))[0]:
            time.sleep(0.005)
            peak = max(peak, host_megabytes(child))
        _, status, usage = ended
        if status != 0:
            sys.exit(f"{' '.join(map(str, command))} failed")
        return self.close(usage.ru_utime + usage.ru_stime, peak)

    def close(self, process_seconds: float, megabytes: float) -> Run:
        """The run since the last one, in which the process took so much."""
        work = self.take()
        return Run(work, process_seconds - work.driver_seconds, megabytes + work.pinned_bytes / 1e6)

    def take(self) -> Work:
        """The work since the last call."""
        with self.path.open() as file:
            file.seek(self.read_to)
            lines = [json.loads(line) for line in file.read().splitlines()]
            self.read_to = file.tell()
        self.card = next((Card(**line["card"]) for line in lines if "card" in line), self.card)
        totals, before = [line for line in lines if "driver_seconds" in line], self.driver_seconds
        self.driver_seconds = max((line["driver_seconds"] for line in totals), default=before)
        return Work(
            self.card,
            [line for line in lines if "ticket" in line],
            self.driver_seconds - before,
            max((line["pinned_bytes"] for line in totals), default=0),
        )
