"""Checks the limb arithmetic for all inputs. `.ci/deep arithmetic` starts it.

rustc compiles the library's source for each target, with overflow checks and with probes.rs as
its entry. machine.py runs the LLVM IR on symbolic words, and claims.py judges the results. Each
run also carries a sample, which the real object code must turn into the same bytes.

Usage: main.py [SUITE...], where `faults` is one more suite.
"""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import claims
from faults import FAULTS, Fault
from symbolic import Unproved
from syntax import Module

HERE = Path(__file__).resolve().parent
CHECKOUT = HERE.parents[1]
WORK = CHECKOUT / "target" / "arithmetic"


@dataclass
class Target:
    triple: str
    level: str
    # What the names of its GNU tools begin with.
    tools: str
    emulator: list[str]


X86 = Target("x86_64-unknown-linux-gnu", "3", "", [])
ARM64 = Target("aarch64-unknown-linux-gnu", "3", "aarch64-linux-gnu-", ["qemu-aarch64"])
ARM32 = Target("armv7-unknown-linux-gnueabi", "3", "arm-linux-gnueabi-", ["qemu-arm"])
CORTEX = Target("thumbv7em-none-eabi", "s", "arm-linux-gnueabi-", ["qemu-arm"])

# Each suite's target, the number of its back end in probes.rs, and its claims.
SUITES = {
    "scalar 64": (X86, 0, list(claims.scalar_claims())),
    "scalar arm64": (ARM64, 0, list(claims.scalar_claims())),
    "scalar 32": (ARM32, 0, list(claims.scalar_claims())),
    "firmware": (CORTEX, 0, list(claims.scalar_claims())),
    "avx2": (X86, 1, list(claims.narrow_claims())),
    "neon": (ARM64, 1, list(claims.narrow_claims())),
    "ifma": (X86, 2, list(claims.ifma_claims())),
}


def compile_probes(target: Target, fault: Fault | None = None) -> Path:
    """Gives the path of the IR. The object file lies beside it."""
    shutil.rmtree(WORK / "src", ignore_errors=True)
    shutil.copytree(CHECKOUT / "src", WORK / "src", copy_function=shutil.copy)
    shutil.copy(CHECKOUT / "Cargo.lock", WORK)
    manifest = (CHECKOUT / "Cargo.toml").read_text().split("[[bin]]")[0]
    (WORK / "Cargo.toml").write_text(manifest.replace("\nmembers =", "\nexclude ="))
    for parent, child in [("mac/poly_hash.rs", "probes"), ("field/mersenne.rs", "sums")]:
        with (WORK / "src" / parent).open("a") as text:
            text.write(f'#[path = "{HERE}/{child}.rs"] mod {child};')
    for old, new in fault.edits.items() if fault else []:
        source = WORK / "src" / (fault.file if fault else "")
        if source.read_text().count(old) != 1:
            sys.exit(f"{source} no longer has one `{old}`: mend faults.py")
        source.write_text(source.read_text().replace(old, new))
    out = WORK / f"{target.triple}-{FAULTS.index(fault) if fault else 'whole'}.ll"
    cargo = ["cargo", "rustc", "--quiet", "--release", "--lib", "--no-default-features"]
    cargo += [] if target is X86 else ["-Zbuild-std=core", "--target", target.triple]
    rustc = ["-Awarnings", "-Coverflow-checks", "-Cpanic=abort", "-Ccodegen-units=1"]
    rustc += [f"-Copt-level={target.level}", f"--emit=llvm-ir={out},obj={out}.o"]
    subprocess.run([*cargo, "--", *rustc], cwd=WORK, check=True)
    return out


@cache
def module(ir: Path) -> Module:
    return Module(ir.read_text())


def prove(ir: Path, suite: str, index: int) -> tuple[bytes, bytes] | str:
    """The sample's request and answer, or why the claim is not proved."""
    _, backend, its_claims = SUITES[suite]
    try:
        call = claims.check(module(ir), backend, *its_claims[index])
    except Unproved as reason:
        return str(reason)
    return call.request, call.answer


def really(ir: Path, suite: str, requests: bytes) -> list[bytes]:
    """The answers of the object code. It calls nothing outside itself unless it panics."""
    target, folder = SUITES[suite][0], WORK / "run"
    folder.mkdir(exist_ok=True)
    (folder / "requests").write_bytes(requests)
    # Marked as a Cortex-M's, the code could not be linked into a Linux program.
    unmark = [f"{target.tools}objcopy", "-R", ".ARM.attributes", f"{ir}.o", "probes.o"]
    subprocess.run(unmark, cwd=folder, check=True)
    link = [f"{target.tools}gcc", "-static", str(HERE / "driver.c"), "probes.o", "-o", "driver"]
    link += ["-Wl,--unresolved-symbols=ignore-all,-z,noexecstack"]
    subprocess.run(link, cwd=folder, check=True)
    script = " ".join([*target.emulator, "./driver <requests"])
    shell = [str(HERE.parent / "with-ifma"), "."] if suite == "ifma" else ["sh"]
    said = subprocess.check_output(shell, input=script, cwd=folder, text=True)
    return [bytes.fromhex(line) for line in said.splitlines()]


def check(suite: str, pool: ProcessPoolExecutor) -> None:
    target, _, its_claims = SUITES[suite]
    ir, count = compile_probes(target), len(its_claims)
    samples = []
    outcomes = pool.map(prove, [ir] * count, [suite] * count, range(count))
    for (name, bits, _), outcome in zip(its_claims, outcomes, strict=True):
        if isinstance(outcome, str):
            sys.exit(f"{suite}: {name}, {bits} bits: {outcome}")
        samples.append(outcome)
    answers = really(ir, suite, b"".join(request for request, _ in samples))
    for (name, bits, _), (_, modelled), real in zip(its_claims, samples, answers, strict=True):
        if modelled != real:
            sys.exit(f"{suite}: {name}, {bits} bits: the model and the CPU differ")
    print(f"{suite}: {count} claims hold, and the CPU agrees on their samples", flush=True)


def catch(fault: Fault) -> None:
    suite, *wanted = fault.claim
    target, _, its_claims = SUITES[suite]
    index = [[name, bits] for name, bits, _ in its_claims].index(wanted)
    outcome = prove(compile_probes(target, fault), suite, index)
    if not isinstance(outcome, str) or not outcome.startswith("the result may"):
        sys.exit(f"not caught: {fault.name}: {outcome if isinstance(outcome, str) else 'proved'}")
    print(f"caught: {fault.name}: {outcome}", flush=True)


if __name__ == "__main__":
    os.environ["RUSTC_BOOTSTRAP"] = "1"
    with ProcessPoolExecutor() as workers:
        for chosen in sys.argv[1:] or [*SUITES, "faults"]:
            if chosen != "faults":
                check(chosen, workers)
                continue
            for planted in FAULTS:
                catch(planted)
