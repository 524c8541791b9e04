"""Runs a release's pages and examples against today's code. `.ci/deep last-release` starts it.

A step passes by its exit code, its assertions or the values that it returns, never by its wording.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path

# The steps that CHANGELOG.md breaks on purpose, named as this prints them, each with its reason.
BROKEN: dict[str, str] = {
    "examples: tokio": "Session::finish gives Pending, not false, until the peer has agreed",
    "python.md: Python 5": "the handshake takes two round trips, so a program must loop",
}

CHECKOUT = Path(__file__).resolve().parents[1]

# The profile is the checkout's, so that the dependencies are not built again.
MANIFEST = f"""
package = {{ name = "last-release", edition = "2024" }}
workspace = {{}}
profile.dev = {{ debug = false, incremental = false, codegen-units = 1 }}

[dependencies]
otmac = {{ path = '{CHECKOUT}', default-features = false, features = ["std"] }}
tempfile = "3"
"""

# A step's name, and what it said if it failed.
Steps = Iterator[tuple[str, str | None]]


@contextmanager
def empty_folder() -> Iterator[None]:
    with tempfile.TemporaryDirectory() as root:
        os.environ["OTMAC_STATE_DIR"] = f"{root}/state"
        os.mkdir(f"{root}/work")
        with chdir(f"{root}/work"):
            yield


def bash(script: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        ["timeout", "600", "bash", "-o", "pipefail", "-c", script],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        check=False,
    )


def failure(script: str) -> str | None:
    with empty_folder():
        done = bash(script)
    return f"{done.stdout}[exit {done.returncode}]" if done.returncode else None


def blocks(page: Path, language: str) -> list[tuple[str, str]]:
    """The options and the text of each block."""
    return re.findall(rf"^```{language}(,\w+)?\n(.*?)^```$", page.read_text(), re.S | re.M)


def cargo(package: Path, command: str) -> str:
    return f"cargo {command} --quiet --manifest-path '{package}/Cargo.toml'"


def console(page: Path) -> Steps:
    steps = re.split(r"^\$ ", "".join(text for _, text in blocks(page, "console")), flags=re.M)[1:]
    commands = [step.partition("\n")[0] for step in steps]
    with empty_folder():
        script = "".join(f"{{ {command}\n}}; printf '\\1%s\\1' $?\n" for command in commands)
        printed = iter(bash(script).stdout.split("\1"))
    for number, (step, command) in enumerate(zip(steps, commands, strict=True), 1):
        expected = re.search(r"^\[exit (\d+)\]$", step, re.M)
        said, status = next(printed, ""), next(printed, "never")
        right = status == (expected[1] if expected else "0")
        yield f"command {number}", None if right else f"$ {command}\n{said}[exit {status}]"


def rust(page: Path, release: Path) -> Steps:
    for number, (options, text) in enumerate(blocks(page, "rust"), 1):
        name = f"{page.stem.lower()}_{number}"
        program = text if "fn main(" in text else f"fn main() {{\n{text}}}\n"
        (release / f"examples/{name}.rs").write_text("#![allow(dead_code)]\n" + program)
        command = "check" if options == ",no_run" else "run"
        yield f"Rust {number}", failure(cargo(release, f"{command} --example {name}"))


def c(page: Path) -> Steps:
    for number, (_, text) in enumerate(blocks(page, "c"), 1):
        source = page.with_suffix(".c")
        source.write_text(text)
        build = f"cc -Werror '{source}' $(pkg-config --cflags --libs otmac)"
        yield f"C {number}", failure(f"otmac keygen mine.book theirs.book && {build} && ./a.out")


def python(page: Path) -> Steps:
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.IGNORE_EXCEPTION_DETAIL)
    names: dict[str, object] = {}
    with empty_folder():
        for number, (_, text) in enumerate(blocks(page, "pycon"), 1):
            test = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            said: list[str] = []
            result = runner.run(test, out=said.append, clear_globs=False)
            names = test.globs
            yield f"Python {number}", "".join(said) if result.failed else None


def examples(release: Path) -> Steps:
    for source in sorted(release.glob("examples/*.rs")):
        yield source.name, failure(cargo(release, f"test --example {source.stem}"))
    # The firmware needs another target to run, so it is only checked.
    for name, command in (
        ("tokio", "run"),
        ("firmware", "check --config 'profile.dev.panic=\"abort\"'"),
    ):
        manifest = release / f"examples/{name}/Cargo.toml"
        manifest.write_text(manifest.read_text().replace('"../.."', f"'{CHECKOUT}'"))
        yield name, failure(cargo(manifest.parent, command))


def main(release: Path) -> None:
    (release / "Cargo.toml").write_text(MANIFEST)
    shutil.copy(CHECKOUT / "Cargo.lock", release)
    groups = [("examples", examples(release))]
    for page in [release / "README.md", *sorted(release.glob("docs/*.md"))]:
        kinds = console(page), rust(page, release), c(page), python(page)
        groups += [(page.name, steps) for steps in kinds]
    results = {f"{place}: {name}": said for place, steps in groups for name, said in steps}

    faults = [
        f"{name} fails:\n{said}" for name, said in results.items() if said and name not in BROKEN
    ]
    faults += [
        f"{name} does not fail; take it out of BROKEN" for name in BROKEN if not results.get(name)
    ]
    for kind in "examples", "command", "Rust", "C 1", "Python":
        if not any(kind in name for name in results):
            faults.append(f"found no step like '{kind}'")
    if faults:
        sys.exit("\n\n".join(faults))
    print(f"{len(results) - len(BROKEN)} steps work, and {len(BROKEN)} are broken on purpose")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
