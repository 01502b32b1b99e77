"""Fails if a loop that relies on the compiler's vectoriser is compiled to scalar code.

    tools/check_vectorised.py [--list]

Such a loop has the line `// Vectorised.` before it. This builds `cpu-ref` optimised, traces each
instruction back through its inlined calls, and looks at every copy of each marked loop: one for
each instruction set, type and caller. Nothing is run, so the processor needs neither set.
"""

import argparse
import os
import platform
import re
import subprocess
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MARK = "// Vectorised."
INSTRUCTION_SETS = ("avx2", "avx512")

LEAST_SHARE = 0.05
"""Of a copy's instructions, those that must work on vectors. Most loops also have scalar code
for their last few items, and a scalar loop has next to none."""

FUNCTION = re.compile(r"[0-9a-f]+ <(.*)>:")
ENTRY = re.compile(rf"lopc_cpu_ref::simd::({'|'.join(INSTRUCTION_SETS)})::run::<(.*)>")
INSTRUCTION = re.compile(r" *([0-9a-f]+):\s+(.*)")
ON_VECTORS = re.compile(r"vp.*%xmm|.*%[yz]mm")
FROM_OR_TO_SCALARS = re.compile(r"vp?(broadcast|insert|insr|extr)")


@dataclass(frozen=True)
class Loop:
    file: Path
    lines: range

    def __str__(self) -> str:
        return f"{self.file.relative_to(ROOT)}:{self.lines.start}"


@dataclass(frozen=True)
class Instruction:
    address: str
    instruction_set: str
    function: str
    is_vector: bool


@dataclass(frozen=True)
class Copy:
    loop: Loop
    instruction_set: str
    function: str
    callers: tuple[str, ...]


def output(*command: str | Path, given: str | None = None) -> str:
    return subprocess.run(
        command, input=given, stdout=subprocess.PIPE, text=True, check=True, cwd=ROOT
    ).stdout


def marked_loops() -> Iterator[Loop]:
    """Each runs from the line after its mark to where its brackets close."""
    for file in sorted((ROOT / "cpu-ref/src").rglob("*.rs")):
        lines = [line.strip() for line in file.read_text().splitlines()]
        for mark in (number for number, line in enumerate(lines, 1) if line == MARK):
            depth = 0
            for last, line in enumerate(lines[mark:], mark + 1):
                code = line.partition("//")[0]
                depth += sum(map(code.count, "([{")) - sum(map(code.count, ")]}"))
                if depth == 0 and code.endswith(("}", ";", ",")):
                    yield Loop(file, range(mark + 1, last + 1))
                    break


def build() -> Path:
    """As a shared library, which keeps all code without a program to call it."""
    os.environ |= {"CARGO_INCREMENTAL": "0", "RUSTFLAGS": ""}
    folder = Path(os.environ.get("CARGO_TARGET_DIR", "target"), "vectorised")
    cargo = ["cargo", "rustc", "-q", "--locked", "--release", "-p", "lopc-cpu-ref"]
    flags = ["-Cdebuginfo=line-tables-only", "-Cstrip=none", "-Csymbol-mangling-version=v0"]
    output(*cargo, "--crate-type=dylib", "--target-dir", folder, "--", *flags)
    return folder / "release/liblopc_cpu_ref.so"


def instructions(library: Path) -> Iterator[Instruction]:
    """Those of the functions that `vectorised!` and its kin compile."""
    entry = None
    for line in output("llvm-objdump", "-dC", "--no-show-raw-insn", library).splitlines():
        if function := FUNCTION.fullmatch(line):
            entry = ENTRY.match(function[1])
        elif entry and (found := INSTRUCTION.fullmatch(line)):
            address, text = found.groups()
            is_vector = bool(ON_VECTORS.match(text)) and not FROM_OR_TO_SCALARS.match(text)
            yield Instruction(f"0x{address}", entry[1], entry[2], is_vector)


def copies(library: Path, loops: list[Loop]) -> dict[Copy, Counter[bool]]:
    """How many instructions of each copy work on vectors, and how many do not."""
    loop_at = {f"{loop.file}:{line}": loop for loop in loops for line in loop.lines}
    code = list(instructions(library))
    addresses = "\n".join(instruction.address for instruction in code)
    stacks = output("llvm-symbolizer", "-e", library, "--functions=none", given=addresses)
    found: dict[Copy, Counter[bool]] = defaultdict(Counter)
    for instruction, stack in zip(code, stacks.strip().split("\n\n"), strict=True):
        frames = [frame.rpartition(":")[0] for frame in stack.splitlines()]
        # The outermost frame in a loop: a closure in its body adds another.
        depths = {loop_at[frame]: depth for depth, frame in enumerate(frames) if frame in loop_at}
        for loop, depth in depths.items():
            callers = tuple(frames[depth + 1 :])
            copy = Copy(loop, instruction.instruction_set, instruction.function, callers)
            found[copy][instruction.is_vector] += 1
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--list", action="store_true", help="print the copies that pass, too")
    is_listing = parser.parse_args().list
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        print("Skipped the check of vectorised loops, which needs Linux on x86-64", file=sys.stderr)
        return
    loops = list(marked_loops())
    found = copies(build(), loops)
    compiled = {(copy.loop, copy.instruction_set) for copy in found}
    faults = [
        f"{loop} is not compiled for {name}; is all of it inlined into `vectorised!`?"
        for loop in loops
        for name in INSTRUCTION_SETS
        if (loop, name) not in compiled
    ]
    for copy, counts in found.items():
        function = copy.function.replace("lopc_cpu_ref::", "")
        text = f"{counts[True]} of {counts.total()} for {copy.instruction_set}, in {function}"
        text += f", from {Path(copy.callers[0]).name}" if copy.callers else ""
        if counts[True] < LEAST_SHARE * counts.total():
            faults.append(f"{copy.loop} has too few vector instructions: {text}")
        elif is_listing:
            print(f"{copy.loop} has {text}")
    if faults:
        sys.exit("\n".join(sorted(faults)))


if __name__ == "__main__":
    main()
