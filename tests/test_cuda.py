"""The release binary on simulated GPUs: the CPU's bytes, whatever the device and its faults."""

import json
import os
import random
import re
import subprocess
import sys
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import pytest
from sequences import ADAPTER, AMINO_ACIDS, BASES, random_letters, reverse_complement

CARDS = ["t4", "l4", "a100", "h100"]
# Under `auto`, a GPU gets only what takes the CPU a while.
SLOW_CPU = ["--simd", "portable", "--prune", "off"]


@pytest.fixture(scope="session")
def library_path(root):
    """What `scripts/with-sim` gives a command. Asking once saves a call of cargo for each run."""
    command = [root / "scripts/with-sim", "printenv", "LD_LIBRARY_PATH"]
    return subprocess.check_output(command, text=True).strip()


@dataclass
class Run:
    stdout: str
    stderr: str
    launches: list


class Simulator:
    """Runs the binary under settings such as `devices="sm_90"`."""

    def __init__(self, swsieve, library_path):
        self.swsieve, self.library_path = swsieve, library_path
        self.log = swsieve.folder / "launches.jsonl"

    def environment(self, start_seconds=0, devices="sm_80", **settings):
        """By default `auto` opens the GPUs at once, and the card is small enough to be filled."""
        settings["devices"] = devices
        named = {f"SWSIEVE_SIM_{name.upper()}": str(value) for name, value in settings.items()}
        if start_seconds is not None:
            named["SWSIEVE_GPU_START_SECONDS"] = str(start_seconds)
        return named | {"LD_LIBRARY_PATH": self.library_path}

    def __call__(self, *args, status=0, **settings):
        self.log.write_text("")
        env = self.environment(stats=self.log, **settings)
        done = self.swsieve(*args, status=status, env=env)
        launches = [json.loads(line) for line in self.log.read_text().splitlines()]
        return Run(done.stdout, done.stderr, launches)

    def on_cpu(self, *args):
        rows = self.swsieve(*args, "--device", "cpu").stdout
        assert rows.count("\n") > 5, "too few hits to tell devices apart"
        return rows

    def compare(self, *args, kernel="auto", **settings):
        """Checks a run against the CPU's, and gives the names of the kernels that did its work."""
        run = self(*args, "--device", "cuda", "--kernel", kernel, **settings)
        assert run.stdout == self.on_cpu(*args)
        kernels = {launch["kernel"] for launch in run.launches}
        assert kernels, "the GPU did nothing"
        return " ".join(sorted(kernels))


@pytest.fixture
def sim(swsieve, library_path):
    return Simulator(swsieve, library_path)


def mutated(rng, letters, alphabet):
    """With a substitution, insertion or deletion at about every twelfth letter."""
    edited = (random_letters(rng, rng.randrange(3), alphabet) for _ in letters)
    return "".join(b if rng.random() < 0.08 else a for a, b in zip(letters, edited, strict=True))


def screen(swsieve, queries, count, longest, alphabet=BASES):
    """The start of a command on ragged targets, of which a third hold something like a query."""
    rng, targets = random.Random(1), []
    for _ in range(count):
        target = random_letters(rng, rng.randrange(longest), alphabet)
        if rng.random() < 1 / 3:
            at = rng.randint(0, len(target))
            target = target[:at] + mutated(rng, rng.choice(queries), alphabet) + target[at:]
        flipped = alphabet == BASES and rng.random() < 0.5
        targets.append(reverse_complement(target) if flipped else target)
    return ["screen", "-q", swsieve.fasta("q.fa", queries), swsieve.fasta("t.fa", targets)]


@pytest.fixture
def reads(swsieve):
    queries = [ADAPTER, "GTGYCAGCMGCCGCGGTNA", random_letters(random.Random(2), 150)]
    return screen(swsieve, queries, count=150, longest=120)


@pytest.fixture
def proteins(swsieve):
    """The longest query outgrows half precision against its relatives."""
    rng = random.Random(2)
    queries = [random_letters(rng, length, AMINO_ACIDS) for length in (9, 70, 520)]
    return screen(swsieve, queries, count=35, longest=150, alphabet=AMINO_ACIDS)


@pytest.mark.parametrize(
    "options",
    [
        "--min-score 28",
        "--min-fraction 0.7 --all-hits",
        "--top 3 --no-traceback",
        "--min-score 14 --best --match 1 --mismatch 1 --gap-open 0 --gap-extend 1",
        "--min-score 70 --stream queries --match 5 --mismatch 4 --gap-open 12 --format sam",
    ],
)
@pytest.mark.parametrize("kernel", ["bpbc", "wordwise"])
def test_reads_give_the_cpus_bytes(sim, reads, kernel, options):
    used = sim.compare(*reads, *options.split(), kernel=kernel)
    assert ("bpbc" in used) == (kernel == "bpbc")


@pytest.mark.parametrize("mode", ["infix", "overlap", "global"])
@pytest.mark.parametrize("inputs", ["reads", "proteins"])
def test_each_mode_gives_the_cpus_bytes(sim, request, inputs, mode):
    sim.compare(*request.getfixturevalue(inputs), "--mode", mode, "--top", 10)


@pytest.mark.parametrize(
    ("devices", "word"),
    [
        ("sm_70", "s32"),
        ("t4", "s32"),
        ("l4", "f16x2"),
        ("h100", "s16x2"),
        ("sm_120", "16x2"),
    ],
)
def test_each_architecture_scores_proteins_in_its_own_words(sim, proteins, devices, word):
    assert word in sim.compare(*proteins, "--min-score", 30, devices=devices)


def test_a_long_target_gives_the_cpus_bytes(sim, swsieve):
    rng = random.Random(1)
    genome = "".join(random_letters(rng, 5000) + mutated(rng, ADAPTER, BASES) for _ in range(20))
    inputs = [swsieve.fasta("q.fa", [ADAPTER]), swsieve.fasta("t.fa", [genome])]
    sim.compare("screen", "-q", *inputs, "--min-score", 36, "--all-hits")


@pytest.mark.parametrize(
    ("kernel", "mode"),
    [
        *((kernel, "local") for kernel in ["bpbc", "rve2", "rve3"]),
        *(("wordwise", mode) for mode in ["local", "infix", "overlap", "global"]),
    ],
)
def test_pairs_give_the_cpus_bytes(sim, swsieve, kernel, mode):
    rng = random.Random(1)
    queries = [random_letters(rng, rng.randint(1, 90)) for _ in range(40)]
    queries.append(random_letters(rng, 600))
    targets = [mutated(rng, query, BASES) for query in queries]
    inputs = [swsieve.fasta("q.fa", queries), swsieve.fasta("t.fa", targets)]
    used = sim.compare("align", *inputs, "--mode", mode, "--no-traceback", kernel=kernel)
    assert ("tiles" if kernel == "wordwise" else kernel) in used


def test_little_memory_makes_smaller_batches(sim, reads):
    command = [*reads, "--min-score", 28, "--device", "cuda"]
    roomy, cramped = sim(*command), sim(*command, memory=150_000)
    assert cramped.stdout == roomy.stdout == sim.on_cpu(*reads, "--min-score", 28)
    assert len(cramped.launches) > len(roomy.launches)


def last_before_a_launch(sim, command, call):
    """`CALL:N`, for the last such call before the first launch of the command is done."""
    return f"{call}:{sim(*command).launches[0]['calls'][call]}"


def test_one_failed_allocation_does_not_cost_the_gpu(sim, reads):
    command = [*reads, "--min-score", 28, *SLOW_CPU]
    run = sim(*command, fail=last_before_a_launch(sim, command, "cuMemAlloc") + ":OUT_OF_MEMORY")
    assert run.stdout == sim.on_cpu(*command)
    assert "failing cuMemAlloc" in run.stderr
    assert "retired" not in run.stderr


@pytest.mark.parametrize(
    ("call", "failure"),
    [
        ("cuMemAlloc", "+:OUT_OF_MEMORY"),
        ("cuMemAllocHost", "+:OUT_OF_MEMORY"),
        ("cuLaunchKernel", ":LAUNCH_OUT_OF_RESOURCES"),
        ("cuMemcpyDtoHAsync", ":LAUNCH_FAILED"),
        ("cuStreamSynchronize", ":ECC_UNCORRECTABLE"),
    ],
)
def test_the_cpu_takes_over_unless_cuda_was_asked_for(sim, reads, call, failure):
    command = [*reads, "--min-score", 28, *SLOW_CPU]
    fail = last_before_a_launch(sim, command, call) + failure
    cause = f"CUDA_ERROR_{failure.split(':')[1]}"

    survived = sim(*command, fail=fail)
    assert survived.stdout == sim.on_cpu(*command)
    assert survived.stderr.count("cuda:0 is retired") == 1
    assert cause in survived.stderr

    assert cause in sim(*command, "--device", "cuda", fail=fail, status=1).stderr


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"devices": ""}, "CUDA_ERROR_NO_DEVICE"),
        ({"devices": "sm_61"}, "need sm_70"),
        ({"memory": 10}, "CUDA_ERROR_OUT_OF_MEMORY"),
        ({"fail": "cuInit:1+:SYSTEM_DRIVER_MISMATCH"}, "CUDA_ERROR_SYSTEM_DRIVER_MISMATCH"),
        ({"fail": "cuModuleLoadDataEx:1+:UNSUPPORTED_PTX_VERSION"}, "UNSUPPORTED_PTX_VERSION"),
        ({"fail": "cuModuleLoadDataEx:1+:INVALID_PTX"}, "for the module pack: ptxas fatal"),
    ],
)
def test_an_unusable_gpu_is_passed_over_or_explained(sim, reads, settings, reason):
    command = [*reads, "--min-score", 28, *SLOW_CPU]
    assert sim(*command, **settings).stdout == sim.on_cpu(*command)
    assert reason in sim(*command, "--device", "cuda", status=1, **settings).stderr


def test_cuda_with_no_driver_says_why(swsieve, reads):
    # An empty file hides any real driver on this machine.
    (swsieve.folder / "libcuda.so.1").touch()
    command, env = [*reads, "--min-score", 28], {"LD_LIBRARY_PATH": str(swsieve.folder)}
    assert "cpu" in swsieve(*command, env=env).stderr
    message = swsieve(*command, "--device", "cuda", env=env, status=1).stderr
    assert "no usable NVIDIA driver" in message
    assert "libcuda.so.1" in message


def test_a_gpu_is_chosen_by_its_number(sim, reads):
    command = [*reads, "--min-score", 28, "--device"]
    run = sim(*command, "cuda:1", devices="sm_70,sm_90")
    assert run.stdout == sim.on_cpu(*command[:-1])
    assert {launch["device"] for launch in run.launches} == {1}
    assert "no cuda:2" in sim(*command, "cuda:2", devices="sm_70,sm_90", status=1).stderr


def test_a_small_job_under_auto_leaves_the_driver_alone(sim, swsieve, reads):
    pair = swsieve.fasta("pair.fa", [ADAPTER])
    for command in [["align", pair, pair, "--no-traceback"], [*reads, "--min-score", 28]]:
        run = sim(*command, start_seconds=None, fail="*:1:UNKNOWN")
        assert "failing" not in run.stderr
        assert "on cpu" in run.stderr


def test_a_large_job_under_auto_opens_the_gpu(sim, reads):
    command = [*reads, "--min-score", 28, *SLOW_CPU]
    run = sim(*command, start_seconds=1e-6)
    assert run.stdout == sim.on_cpu(*command)
    assert "cuda:0" in run.stderr
    assert "SWSIEVE_GPU_START_SECONDS" in sim(*command, start_seconds="soon", status=2).stderr


@pytest.mark.parametrize("card", CARDS)
def test_a_small_screen_takes_few_launches(sim, examples, card):
    command = ["screen", "-q", examples / "adapters.fa", examples / "reads.fq", "--min-score", 30]
    assert 0 < len(sim(*command, "--device", "cuda", devices=card).launches) < 30


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ("--kernel wordwise", "wordwise_f16x2:1:max.f16x2:min.f16x2"),
        ("--kernel bpbc", "bpbc:1:xor.b32:or.b32"),
    ],
)
def test_a_miscompiled_kernel_fails_its_trial(sim, reads, options, fault):
    command = [*reads, "--min-score", 28, *SLOW_CPU, *options.split()]
    run = sim(*command, miscompile=fault)
    assert run.stdout == sim.on_cpu(*command)
    assert "cuda:0 is retired: in the trial of" in run.stderr
    assert "in the trial of" in sim(*command, "--device=cuda", miscompile=fault, status=1).stderr


def test_no_thread_is_in_the_driver_when_a_reader_leaves(sim, swsieve):
    rng = random.Random(1)
    pairs = swsieve.fasta("pairs.fa", [random_letters(rng, 12) for _ in range(60_000)])
    command = [swsieve.binary, "align", pairs, pairs, "--no-traceback", "--device=cuda"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*command, "--threads=2"], env=sim.environment(), **pipes) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize(
    ("inputs", "options"),
    [
        ("reads", "--min-score 28 --kernel bpbc"),
        ("reads", "--top 3 --kernel bpbc --match 3 --mismatch 9"),
        ("reads", "--top 3 --mode infix"),
        ("proteins", "--min-score 30"),
        ("proteins", "--top 3 --mode global"),
    ],
)
def test_an_idle_device_gives_the_scores_and_turns_of_the_kernels(sim, request, inputs, options):
    command = [*request.getfixturevalue(inputs), *options.split(), "--device=cuda", "--threads=1"]
    runs = [sim(*command, idle=idle) for idle in ("false", "true")]
    assert runs[0].stdout == runs[1].stdout
    scoring = ([one for one in run.launches if re.search(r"_r\d+$", one["kernel"])] for run in runs)
    for interpreted, stood_in in zip(*scoring, strict=True):
        # In a short launch, the most executed instruction may be one that builds the profile.
        if stood_in["turns"] > 100 * stood_in["warps"]:
            assert stood_in["turns"] == interpreted["turns"], interpreted["kernel"]


def test_the_model_overlaps_streams_until_the_card_is_full(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "bench")
    from gpu_model import LATENCY, Card, makespan, turns_on

    card = Card("h100", 90, 132, 1980, 228 << 10, 1024, 1 << 16, 2048, 32, 3350, 50)
    kernel, turns = "wordwise_s16x2_r32", 100_000
    # CUDASW++4.0 reports 5,710 GCUPS for a like kernel on this card.
    assert card.ceiling(kernel) == pytest.approx(5.71e12, rel=0.1)

    def seconds(warps, streams, after=()):
        launch = {"kernel": kernel, "threads": 128, "shared_bytes": 0, "bytes": 0}
        launch |= {"turns": warps * turns, "longest_warp": turns}
        steps = [{"stream": s, "ticket": t, "after": [], "launch": launch} for t, s in streams]
        steps[-1]["after"] = after
        return makespan(card, steps)

    lone = turns * turns_on(90)[kernel].lone_cycles / 1.98e9 + LATENCY
    assert seconds(4, [(1, 1), (2, 2)]) == pytest.approx(lone)
    assert seconds(4, [(1, 1), (2, 1)]) == pytest.approx(2 * lone)
    assert seconds(4, [(1, 1), (2, 2)], after=[(1, 1)]) == pytest.approx(2 * lone)
    cells = 2 * 10_000 * turns * 32 * 64
    assert seconds(10_000, [(1, 1), (2, 2)]) == pytest.approx(cells / card.ceiling(kernel), 1e-3)


def check_gpu(sim, root, **settings):
    report = sim.swsieve.folder / "report.md"
    command = [root / "scripts/check-gpu", sim.swsieve.binary, "--small", "--report", report]
    command += ["--simulator", f"{sim.library_path.split(':')[0]}/libcuda.so.1"]
    # Without the rest of the path, a profiler that is installed here is not found.
    env = sim.environment(**settings) | {"PATH": f"{os.path.dirname(sys.executable)}:/bin"}
    return subprocess.run(command, env=env, capture_output=True).returncode, report.read_text()


def test_check_gpu_runs_every_entry_point_and_writes_a_report(sim, root):
    status, report = check_gpu(sim, root, devices="h100")
    assert (status, report.splitlines()[-1]) == (0, "Every check passed."), report
    assert "cuda:0: Simulated h100" in report
    ptx = "".join(path.read_text() for path in (root / "kernels/ptx").glob("*.ptx"))
    assert set(re.findall(r"\.entry (\w+)", ptx)) <= set(report.split())
    assert re.search(r"one protein, `top` 10 \|.*\| 0\.\d+ \| `\w+_r\d+` \|", report)


def test_doctor_and_check_gpu_name_what_fails(sim, root):
    status, report = check_gpu(sim, root, fail="cuLaunchKernel:2:LAUNCH_FAILED", devices="sm_80")
    assert status == 1
    assert re.search(r"screen, auto +FAILED: .*CUDA_ERROR_LAUNCH_FAILED", report)
    assert re.search("FAILED: `screen .*CUDA_ERROR_LAUNCH_FAILED", report.split("## Verdict")[1])


@pytest.mark.parametrize("options", [[], ["--paper"], ["--device", "cuda"]])
def test_bench_prints_no_speed_from_the_simulator(sim, options):
    run = sim("bench", *options, status=1)
    assert run.stdout == ""
    assert "cuda:0 is the simulator" in run.stderr


def test_bench_times_the_cpu(swsieve):
    def figures(*options):
        lines = swsieve("bench", "--device", "cpu", *options).stdout.splitlines()
        rows = [line.strip("| ").split("|") for line in lines if re.search(r"\d \|$", line)]
        assert all(cell.strip() == "-" or float(cell) > 0 for row in rows for cell in row[1:])
        return [row[0].strip() for row in rows]

    assert figures("--kernel", "rve2") == ["rve2", "rve2_precomputed"]
    assert figures("--paper", "--pairs", 2) == [str(1024 << power) for power in range(7)]


def post_screens(server, count, length=30, at_once=4):
    """The hits and devices of the same `count` different requests, in which every target passes."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def post(seed):
        rng = random.Random(seed)
        query = random_letters(rng, length)
        targets = [random_letters(rng, 40) + mutated(rng, query, BASES) for _ in range(20)]
        asked = {"queries": [query], "targets": targets, "min_score": 25, "strand": "forward"}
        body, headers = json.dumps(asked).encode(), {"Content-Type": "application/json"}
        with direct.open(urllib.request.Request(f"{server.url}/v1/screen", body, headers)) as reply:
            return json.load(reply)

    with ThreadPoolExecutor(at_once) as pool:
        replies = list(pool.map(post, range(count)))
    return [reply["hits"] for reply in replies], [reply["summary"]["device"] for reply in replies]


def test_several_gpus_share_the_work(sim, server, start_server):
    env = sim.environment(devices=",".join(CARDS))
    hits, devices = post_screens(start_server("--device", "cuda", env=env), 24)
    assert hits == post_screens(server, 24)[0]
    assert all(hits)
    assert set(devices) == {"cuda:0", "cuda:1", "cuda:2", "cuda:3"}


def test_a_server_gives_only_large_batches_to_its_gpu(sim, start_server):
    server = start_server(*SLOW_CPU, env=sim.environment(start_seconds=None, idle="true"))
    assert "scoring on cuda:0" in server.log.read_text()
    assert post_screens(server, 2, length=30, at_once=1)[1] == ["cpu", "cpu"]
    assert post_screens(server, 2, length=300, at_once=1)[1] == ["cuda:0", "cuda:0"]


def test_a_server_outlives_one_of_its_gpus(sim, server, start_server):
    fail = "cuLaunchKernel:10:ECC_UNCORRECTABLE:1"
    env = sim.environment(devices="a100,a100", fail=fail, idle="true")
    failing = start_server(*SLOW_CPU, env=env)
    hits, devices = post_screens(failing, 24, length=300, at_once=1)
    assert hits == post_screens(server, 24, length=300)[0]
    assert devices[-2:] == ["cuda:0", "cuda:0"]
    assert "cuda:1 is retired" in failing.log.read_text()


def test_a_card_that_begins_to_reject_hits_is_retired(sim, server, start_server):
    sound = start_server(*SLOW_CPU, env=sim.environment(devices="t4", stats=sim.log))
    post_screens(sound, 1, length=300)
    kernels = [json.loads(line)["kernel"] for line in sim.log.read_text().splitlines()]
    fault = f"{kernels[-1]}:{kernels.count(kernels[-1]) + 1}:max.s32:min.s32"
    failing = start_server(*SLOW_CPU, env=sim.environment(devices="t4", miscompile=fault))
    hits, devices = post_screens(failing, 4, length=300, at_once=1)
    assert hits == post_screens(server, 4, length=300)[0]
    assert devices[-1] == "cpu"
    assert re.search("cuda:0 is retired: it (rejected|scored) a pair", failing.log.read_text())
