#!/usr/bin/env python3
"""Assembles the committed PTX with NVIDIA's ptxas, and counts each inner loop's instructions.

    scripts/sass.py            print registers and SASS instructions per cell
    scripts/sass.py --write    put those tables into docs/gpu.md and docs/rve.md, and the cycles
                               of each inner loop into kernels/ptx/cycles.tsv
    scripts/sass.py --check    assemble for every architecture; fail on a spill, on local memory,
                               above 128 registers, on a count 3% above the one in the docs, or
                               on stale cycles

ptxas and nvdisasm are installed into .tools/ if they are not there.
"""

from __future__ import annotations

import argparse
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, dataclass, fields
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
GPU_PAGE, RVE_PAGE = ROOT / "docs" / "gpu.md", ROOT / "docs" / "rve.md"
CYCLES = ROOT / "kernels" / "ptx" / "cycles.tsv"
TOOLS = ROOT / ".tools" / "cuda"
# Counts depend on the assembler's release. This ptxas is the last to take sm_70, and this nvdisasm
# reads everything after it.
PACKAGES = ["nvidia-cuda-nvcc-cu12==12.9.86", "nvidia-cuda-nvdisasm==13.2.86"]
PTXAS = TOOLS / "nvidia" / "cuda_nvcc" / "bin" / "ptxas"
NVDISASM = TOOLS / "nvidia" / "cu13" / "bin" / "nvdisasm"

ARCHITECTURES = [70, 75, 80, 86, 89, 90, 100, 120]
COUNTED = [80, 90]
# Those whose cycles are listed. sm_89 has the code of sm_86.
TIMED = [75, 80, 86, 90, 100, 120]
MOST_REGISTERS = 128
TOLERANCE = 1.03
TABLE = re.compile(r"(?<=<!-- sass -->\n).*?(?=<!-- /sass -->)", re.DOTALL)

# The integer pipe has 16 lanes, so a warp's instruction holds it for two cycles. IMAD, IDP, VIADD
# and half-precision sums go down other pipes.
INTEGER_PIPE = re.compile(
    r"(@\S+ )?(\w*MNMX\d?|P?LOP3|PRMT|SEL|IADD3?|LEA|ISETP|SHF|MOV|IABS|BMSK|SGXT|VOTE)\b"
)
# A guess at the cycles for which a turn waits on its shuffles and on shared memory.
WAITS = 50


@dataclass
class Turn:
    """One turn of an inner loop."""

    cells: int
    instructions: int
    # Of a scheduler that has warps enough, and of a warp that has a scheduler to itself.
    cycles: int
    lone_cycles: int


@dataclass
class Kernel:
    """One entry point, as assembled for one architecture."""

    name: str
    architecture: int
    registers: int
    local_bytes: int
    turn: Turn | None
    chain: float | None

    @property
    def per_cell(self) -> float | None:
        return self.turn.instructions / self.turn.cells if self.turn else None


def block_side(name: str) -> int | None:
    """The side of its blocks, if it is a kernel of recursive variable expansion."""
    side = re.match(r"wavefront|rve(\d)", name)
    return int(side[1] or 1) if side else None


def cells_per_step(name: str) -> int | None:
    """The cells that one thread fills in a turn of the inner loop, if the kernel has one."""
    if side := block_side(name):
        return side * side
    rows = re.search(r"_r(\d+)$", name)
    if rows is None:
        return None
    return int(rows[1]) * (32 if name.startswith("bpbc") else 2 if "16x2" in name else 1)


def inner_loop(code: str) -> list[str]:
    """The shortest loop that hands scores to the next lane and votes on going on."""
    labels: dict[str, int] = {}
    instructions: list[str] = []
    loops: list[list[str]] = []
    for line in code.splitlines():
        if label := re.match(r"(\.L_\w+):", line):
            labels[label[1]] = len(instructions)
        elif instruction := re.match(r"\s+/\*[0-9a-f]{4,}\*/\s*(.*)", line):
            instructions.append(instruction[1])
            branch = re.search(r"BRA.*`\((\.L_\w+)\)", line)
            if branch and branch[1] in labels:
                loops.append(instructions[labels[branch[1]] :])
    return min((loop for loop in loops if re.search("SHFL.UP.*VOTE", " ".join(loop))), key=len)


def time_turn(loop: list[str], cells: int) -> Turn:
    """Each instruction ends with its upper word, in which ptxas has put the cycles to the next."""
    cycles = max(len(loop), 2 * sum(bool(INTEGER_PIPE.match(line)) for line in loop))
    stalls = sum(int(line.split()[-1], 16) >> 41 & 15 for line in loop)
    return Turn(cells, len(loop), cycles, max(cycles, stalls) + WAITS)


def dependent_chain(loop: list[str]) -> float:
    """How many instructions a turn adds to the longest chain that waits on shuffled scores."""
    depths: dict[int, int] = {}

    def deepest_after(turns: int) -> int:
        for instruction in loop * turns:
            guard, opcode, operands = re.findall(r"(@\S+ )?(\S+) ?(.*)", instruction)[0]
            registers = [int(number) for number in re.findall(r"\bR(\d+)", operands)]
            if not registers or opcode.startswith(("ST", "ISETP")):
                continue
            result, *sources = registers
            waits = [depths[source] for source in sources if source in depths]
            if waits or opcode.startswith("SHFL"):
                depths[result] = 1 + max(waits, default=0)
            elif not guard:
                width = 4 if ".128" in opcode else 2 if re.search("64|WIDE|CS2R", opcode) else 1
                for register in range(result, result + width):
                    depths.pop(register, None)
        return max(depths.values())

    settled = deepest_after(12)
    return (deepest_after(12) - settled) / 12


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    return done.stdout + done.stderr


def assemble(module: Path, architecture: int, is_read: bool) -> list[Kernel]:
    with tempfile.NamedTemporaryFile(suffix=".cubin") as cubin:
        log = run(PTXAS, "-v", f"-arch=sm_{architecture}", module, "-o", cubin.name)
        listing = run(NVDISASM, "-c", "-hex", cubin.name) if is_read else ""
    listing = re.sub(r" */\* 0x\w+ \*/\s*/\* (0x\w+) \*/", r" \1", listing)
    code = {part.split(":")[0]: part for part in listing.split("\n.text.")[1:]}
    kernels = []
    for report in log.split("Compiling entry function '")[1:]:
        name = report.split("'")[0]
        registers = int(re.findall(r"Used (\d+) registers", report)[0])
        local = sum(map(int, re.findall(r"(\d+) bytes (?:stack frame|spill)", report)))
        cells = cells_per_step(name)
        loop = inner_loop(code[name]) if cells and code else None
        turn = time_turn(loop, cells) if loop and cells else None
        chain = dependent_chain(loop) if loop and block_side(name) else None
        kernels.append(Kernel(name, architecture, registers, local, turn, chain))
    if len(kernels) != module.read_text().count(".entry "):
        sys.exit(f"ptxas did not report on every kernel of {module}:\n{log}")
    return kernels


def assemble_all(architectures: list[int], read: list[int]) -> list[Kernel]:
    """Only the code of the architectures in `read` is disassembled, which is slow."""
    if not (PTXAS.exists() and NVDISASM.exists()):
        run(sys.executable, "-m", "pip", "install", "--upgrade", "--target", TOOLS, *PACKAGES)
    jobs = [
        (module, architecture, architecture in read)
        for module in sorted((ROOT / "kernels" / "ptx").glob("*.ptx"))
        for architecture in architectures
        if architecture >= int(re.findall(r"\.target sm_(\d+)", module.read_text())[0])
    ]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return [kernel for found in pool.map(lambda job: assemble(*job), jobs) for kernel in found]


def table(kernels: list[Kernel], page: Path) -> str:
    chains = page == RVE_PAGE
    rows: dict[str, dict[int, str]] = {}
    for kernel in kernels:
        if kernel.per_cell is not None and (kernel.chain is not None) == chains:
            last = f"{kernel.chain:.1f}" if chains else kernel.registers
            figures = f"{kernel.per_cell:.2f} | {last}"
            rows.setdefault(kernel.name, {})[kernel.architecture] = figures
    heading = "chain" if chains else "registers"
    lines = [
        ["kernel", *(f"sm_{each}: per cell | {heading}" for each in COUNTED)],
        ["---", *("---: | ---:" for _ in COUNTED)],
    ]
    for name in sorted(rows, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(2), name)):
        lines.append([f"`{name}`", *(rows[name].get(each, " | ") for each in COUNTED)])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def cycle_rows(kernels: list[Kernel]) -> list[str]:
    rows = ((k.name, k.architecture, k.registers, *astuple(k.turn)) for k in kernels if k.turn)
    return ["\t".join(map(str, row)) for row in sorted(rows)]


def faults(kernels: list[Kernel], recorded: str) -> list[str]:
    rows = {name: rest.split("|") for name, rest in re.findall(r"\| `(\w+)` \|(.*)", recorded)}
    found = []
    if not set(cycle_rows(kernels)) <= set(CYCLES.read_text().splitlines()):
        found.append(f"{CYCLES.name} is stale: run scripts/sass.py --write")
    for kernel in kernels:
        where = f"{kernel.name} on sm_{kernel.architecture}"
        if kernel.local_bytes:
            found.append(f"{where} spills or uses local memory")
        if kernel.registers > MOST_REGISTERS:
            found.append(f"{where} takes {kernel.registers} registers")
        if kernel.per_cell is None:
            continue
        if kernel.name not in rows:
            found.append(f"{where} is not in the table: run scripts/sass.py --write")
            continue
        before = float(rows[kernel.name][2 * COUNTED.index(kernel.architecture)])
        if kernel.per_cell > before * TOLERANCE:
            found.append(f"{where} rose from {before} to {kernel.per_cell:.2f} a cell")
    return found


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--write", action="store_true")
    action.add_argument("--check", action="store_true")
    arguments = parser.parse_args()

    read = TIMED if arguments.write else COUNTED
    kernels = assemble_all(ARCHITECTURES if arguments.check else read, read)
    pages = [GPU_PAGE, RVE_PAGE]
    if arguments.check:
        if found := faults(kernels, "".join(TABLE.findall(page.read_text())[0] for page in pages)):
            sys.exit("\n".join(found))
        print(f"{len(kernels)} kernel builds: no spills, no local memory, no count has risen")
    elif arguments.write:
        heading = ["kernel", "architecture", "registers", *(field.name for field in fields(Turn))]
        CYCLES.write_text("\n".join(["\t".join(heading), *cycle_rows(kernels), ""]))
        for page in pages:
            page.write_text(TABLE.sub(table(kernels, page), page.read_text()))
    else:
        print("\n".join(table(kernels, page) for page in pages), end="")


if __name__ == "__main__":
    main()
