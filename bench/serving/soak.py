"""Ten times more requests than the server can finish, with disconnects and costly requests."""

import asyncio
import itertools
import json
import random
import statistics
import subprocess
import time
from collections import Counter
from dataclasses import dataclass

from common import random_dna

from . import costly
from .harness import Bench, Server, post

OVERLOAD = 10
DISCONNECTS = 0.1
MIN_SCORE = 60
SECONDS_BETWEEN_COSTLY = 3


@dataclass
class Case:
    """A request's bytes, and the TSV that the command line gives for it."""

    request: bytes
    expected: bytes


def make_cases(bench: Bench, rng: random.Random) -> list[Case]:
    """Reads that hold pieces of a random panel, sent as JSON, raw and multipart in turn."""
    panel = [random_dna(rng, 250) for _ in range(400)]
    panel_file = bench.scratch / "panel.fa"
    panel_file.write_text(fasta(panel))
    cases = []
    for number in range(30):
        reads = [random_dna(rng, 150) for _ in range(rng.randint(20, 100))]
        reads[::10] = [read[:100] + rng.choice(panel)[:50] for read in reads[::10]]
        screen = [
            str(bench.binary),
            "screen",
            "-q",
            str(panel_file),
            "-",
            f"--min-score={MIN_SCORE}",
        ]
        local = subprocess.run(screen, input=fasta(reads).encode(), check=True, capture_output=True)
        part = 'Content-Disposition: form-data; name="targets"'
        kind, body = [
            ("application/json", json.dumps({"targets": reads})),
            ("text/plain", fasta(reads)),
            (
                "multipart/form-data; boundary=b",
                f"--b\r\n{part}\r\n\r\n{fasta(reads)}\r\n--b--\r\n",
            ),
        ][number % 3]
        path = f"/v1/screen?query_set=panel&min_score={MIN_SCORE}&format=tsv"
        cases.append(Case(post(path, kind, body.encode()), local.stdout))
    return cases


def fasta(sequences: list[str]) -> str:
    return "".join(f">{index}\n{letters}\n" for index, letters in enumerate(sequences))


def unchunk(body: bytes) -> bytes | None:
    """The content of a chunked body, or None if it was cut."""
    content = b""
    while body != b"0\r\n\r\n":
        size, found, body = body.partition(b"\r\n")
        if not found:
            return None
        content, body = content + body[: int(size, 16)], body[int(size, 16) + 2 :]
    return content


async def ask(port: int, case: Case, leave: tuple[int, float] | None = None) -> str:
    """Sends one request and names the outcome. `leave` gives up after so many bytes and seconds."""
    try:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        try:
            writer.write(case.request[: leave[0]] if leave else case.request)
            if leave:
                await asyncio.sleep(leave[1])
                return "left"
            head, _, body = (await reader.read()).partition(b"\r\n\r\n")
        finally:
            writer.close()
    except OSError as error:
        return type(error).__name__
    status = head[9:12].decode() or "no reply"
    content = unchunk(body) if b"chunked" in head else body
    return "wrong" if status == "200" and content != case.expected else status


async def capacity(port: int, cases: list[Case]) -> float:
    """Requests a second, with so many waiting that batches are as full as under overload."""

    async def repeat(case: Case) -> int:
        done = 0
        while time.monotonic() < started + 10:
            if await ask(port, case) == "200":
                done += 1
            else:
                await asyncio.sleep(0.1)
        return done

    started = time.monotonic()
    return sum(await asyncio.gather(*map(repeat, cases * 4))) / (time.monotonic() - started)


async def send_costly(server: Server, door: asyncio.Lock, outcomes: Counter[str]) -> None:
    """Each costly request in turn, for ever. Its client leaves after a second at most."""
    for request in itertools.cycle(costly.requests().values()):
        # Smaller requests would leave it no room, so they wait a moment, and then catch up.
        async with door:
            await asyncio.sleep(0.4)
            asking = asyncio.create_task(asyncio.to_thread(costly.ask, server, request, 1))
            await asyncio.sleep(0.1)
        outcomes[(await asking)[0]] += 1
        await asyncio.sleep(SECONDS_BETWEEN_COSTLY)


async def overload(server: Server, cases: list[Case], rng: random.Random, seconds: int) -> bool:
    rate = OVERLOAD * await capacity(server.port, cases)
    outcomes: Counter[str] = Counter()
    running: set[asyncio.Task[str]] = set()

    def count(task: asyncio.Task[str]) -> None:
        running.discard(task)
        outcomes[task.result()] += 1

    of_costly: Counter[str] = Counter()
    door = asyncio.Lock()
    sender = asyncio.create_task(send_costly(server, door, of_costly))
    await asyncio.sleep(0)
    memory: list[float] = []
    started, due = time.monotonic(), 0.0
    while due < seconds:
        due += rng.expovariate(rate)
        await asyncio.sleep(started + due - time.monotonic())
        async with door:
            case = rng.choice(cases)
        leave = (rng.randrange(2 * len(case.request)), rng.random())
        task = asyncio.create_task(
            ask(server.port, case, leave if rng.random() < DISCONNECTS else None)
        )
        running.add(task)
        task.add_done_callback(count)
        if due > len(memory):
            memory.append(server.megabytes("VmRSS"))
    offered = (outcomes.total() + len(running)) / (time.monotonic() - started)
    has_sent_to_the_end = sender.cancel()
    await asyncio.wait(running)
    # Idle threads end after 10 s, and free pages go back every 5 s.
    await asyncio.sleep(16)

    fifth = len(memory) // 5
    levels = [statistics.median(memory[part * fifth : (part + 1) * fifth]) for part in range(5)]
    idle = server.megabytes("VmRSS")
    claimed = server.metric("queued_cells") + server.metric("queued_bytes")
    print(f"capacity {rate / OVERLOAD:.1f} requests/s; offered {offered:.0f} for {seconds} s")
    print(f"served {outcomes['200'] / seconds:.1f} requests/s")
    print(f"outcomes: {dict(outcomes)}; still claimed at the end: {claimed:.0f}")
    print(f"costly requests: {dict(of_costly)}")
    print("median MB in each fifth:", *(f"{level:.0f}" for level in levels), end="; ")
    print(f"peak {server.megabytes('VmHWM'):.0f}; idle afterwards {idle:.0f}")
    # The allocator's caches fill mostly in the first minute. A leak would outlast the load.
    flat = levels[-1] < 1.1 * levels[1] and idle < levels[-1] / 3
    kept_pace = offered > 0.95 * rate
    as_expected = (
        set(outcomes) == {"200", "429", "left"} and 2 * of_costly["429"] < of_costly.total()
    )
    return as_expected and has_sent_to_the_end and flat and claimed == 0 and kept_pace


def measure(bench: Bench) -> bool:
    rng = random.Random(1)
    cases = make_cases(bench, rng)
    # One scoring thread leaves a core to the clients.
    with bench.serve("--threads=1", f"--set=panel={bench.scratch / 'panel.fa'}") as server:
        return asyncio.run(overload(server, cases, rng, bench.seconds or 300))
