"""Runs the vectors on an emulated Cortex-M4, compares traces, and measures verifying.

Usage: measure.py PROGRAMS OTMAC, in a folder that it may write to.
"""

import hmac
import json
import subprocess
import sys
from pathlib import Path

PROGRAMS, OTMAC = Path(sys.argv[1]), sys.argv[2]
VECTORS = Path(__file__).parents[2] / "vectors"
TARGETS = {"flash": 12 * 1024, "stack": 2 * 1024}
# The inputs go where the board has its book, and zeros must follow them.
ROOM = (2 << 20) - 64
SHORT, LONG = 1024, 5120

Inputs = list[bytes]


def require(condition: bool, fault: str) -> None:
    if not condition:
        sys.exit(fault)


def run(program: str, inputs: Inputs, *options: str, status: int = 0) -> str:
    Path("inputs").write_bytes(b"".join(len(x).to_bytes(4, "little") + x for x in inputs))
    command = ["qemu-system-arm", "-machine", "mps2-an386", "-display", "none", "-semihosting"]
    command += ["-device", "loader,file=inputs,addr=0x200000,force-raw=on"]
    command += ["-kernel", str(PROGRAMS / program), *options]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    require(done.returncode == status, f"{program}: {done}")
    return done.stdout


def trace(program: str, inputs: Inputs, status: int = 0) -> list[str]:
    """The address and function of each instruction that is executed."""
    usage = subprocess.check_output(["qemu-system-arm", "-help"], text=True)
    step = ["-accel", "tcg,one-insn-per-tb=on"] if "one-insn-per-tb" in usage else ["-singlestep"]
    run(program, inputs, *step, "-d", "exec,nochain", "-D", "trace", status=status)
    with open("trace") as lines:
        return [f"{line.split('/')[1]} {line.split()[-1]}" for line in lines if "/" in line]


def flash(program: str) -> int:
    sizes = subprocess.check_output(["llvm-size", PROGRAMS / program], text=True)
    return sum(map(int, sizes.splitlines()[1].split()[:2]))


def run_vectors() -> None:
    schemes = json.loads((VECTORS / "schemes.json").read_text())
    cases: list[Inputs] = []
    for case in schemes["tags"]:
        key, tag, pattern = (bytes.fromhex(case[field]) for field in ("key", "tag", "pattern"))
        message = (pattern * case["length"])[: case["length"]]
        cases.append([b"tag", case["scheme"].encode(), key, tag, message])
    for case in schemes["refusals"]:
        if case["error"] == "range":
            cases.append([b"range", case["scheme"].encode(), bytes.fromhex(case["key"]), b"", b""])
    for case in json.loads((VECTORS / "books.json").read_text())["cases"]:
        book = bytes.fromhex(case["peer_book"] or case["book"])
        for tag in case["tags"]:
            name, content = bytes.fromhex(tag["name"]), bytes.fromhex(tag["content"])
            cases.append([b"book", book, name, tag["tag_file"].encode(), content])
    for kind in (b"tag", b"range", b"book"):
        chosen = [case for case in cases if case[0] == kind]
        groups: list[list[Inputs]] = [[]]
        for case in chosen:
            if sum(len(x) + 4 for other in [*groups[-1], case] for x in other) > ROOM:
                groups.append([])
            groups[-1].append(case)
        passed = sum(int(run("vectors", [x for case in group for x in case])) for group in groups)
        require(0 < passed == len(chosen), f"only {passed} of {len(chosen)} vectors ran")
        print(f"{passed} {kind.decode()} vectors pass")


def tagged(message: bytes, *options: str) -> Inputs:
    """A new book, and its peer's tag file for the message."""
    for old in ("a.book", "b.book", "image.bin.otmac"):
        Path(old).unlink(missing_ok=True)
    Path("image.bin").write_bytes(message)
    for words in (
        ["keygen", "a.book", "b.book", "--tags", "4", *options],
        ["tag", "--book", "a.book", "image.bin"],
    ):
        subprocess.run([OTMAC, *words], check=True, capture_output=True)
    return [Path("b.book").read_bytes(), Path("image.bin.otmac").read_bytes(), message]


def without_hex(steps: list[str]) -> list[str]:
    """The `hex` crate branches on the digits of the tag file, which the forger wrote or saw."""
    return [step for step in steps if "_3hex" not in step]


def compare_traces(target: str) -> None:
    program = f"../../{target}/release/book"
    message, changed = bytes(range(250)), bytes(reversed(range(250)))
    for options in (
        "--scheme poly189",
        "--scheme poly189 --recycle",
        "--scheme short64",
        "--scheme short128 --recycle",
        "--scheme pairwise127 --max-size 300",
    ):
        books = [tagged(message, *options.split()) for _ in range(4)]
        right = [without_hex(trace(program, inputs)) for inputs in books]
        wrong = [without_hex(trace(program, [*inputs[:2], changed], status=1)) for inputs in books]
        for first, *others in (right, wrong):
            for other in others:
                parting = next((a for a, b in zip(first, other, strict=False) if a != b), None)
                require(first == other, f"{target} {options}: the traces part at {parting}")
        require(right[0] != wrong[0], "the traces do not even show the verdict")
        print(f"{target} {options}: four books give one trace of {len(right[0])} instructions")


def with_hmac(message: bytes) -> Inputs:
    key = bytes(range(32))
    return [key, hmac.digest(key, message, "sha256"), message]


def with_ed25519(message: bytes) -> Inputs:
    def openssl(words: str) -> bytes:
        return subprocess.check_output(["openssl", *words.split()])

    Path("image.bin").write_bytes(message)
    openssl("genpkey -algorithm ed25519 -out key.pem")
    key = openssl("pkey -in key.pem -pubout -outform DER")[-32:]
    return [key, openssl("pkeyutl -sign -rawin -inkey key.pem -in image.bin"), message]


def figures(program: str, short: Inputs, long: Inputs) -> tuple[int, int, float]:
    size, stack = flash(program) - flash("empty"), int(run(program, long))
    counts = [len(trace(program, inputs)) for inputs in (short, long)]
    each = (counts[1] - counts[0]) / (LONG - SHORT)
    print(f"{program}: flash {size}, stack {stack}, {each:.1f} instructions for each byte")
    return size, stack, each


def check_one_scheme() -> None:
    """`poly189` refuses a book of another scheme, and has none of its code."""
    run("poly189", tagged(b"m", "--scheme", "short64"), status=1)
    for program, is_expected in (("book", True), ("poly189", False)):
        symbols = subprocess.check_output(["llvm-nm", PROGRAMS / program], text=True)
        for name in ("PairwiseHash", "mersenne"):
            require((name in symbols) == is_expected, f"{program} is wrong about {name}")


def measure() -> None:
    inputs = tagged(bytes(SHORT)), tagged(bytes(LONG))
    ours = [figures(program, *inputs) for program in ("book", "poly189")]
    size, stack, each = (max(column) for column in zip(*ours, strict=True))
    for options in ("--recycle", "--scheme short64", f"--scheme pairwise127 --max-size {2 * LONG}"):
        used = int(run("book", tagged(bytes(LONG), *options.split())))
        print(f"book {options}: stack {used}")
        stack = max(stack, used)
    _, _, hmac_each = figures("hmac", with_hmac(bytes(SHORT)), with_hmac(bytes(LONG)))
    peer_stack = int(run("ed25519", with_ed25519(bytes(LONG))))
    print(f"ed25519: flash {flash('ed25519') - flash('empty')}, stack {peer_stack}")
    require(each < hmac_each, "verifying takes more instructions for each byte than HMAC")
    for what, most in (("flash", size), ("stack", stack)):
        require(most <= TARGETS[what], f"verifying takes over {TARGETS[what]} bytes of {what}")


if __name__ == "__main__":
    run_vectors()
    compare_traces("thumbv7em-none-eabi")
    compare_traces("thumbv6m-none-eabi")
    check_one_scheme()
    measure()
