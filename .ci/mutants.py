"""Shows that each mutant that `cargo mutants` lists fails a test, with one build for nearly all.

In a copy of the tree, each expression that has mutants becomes a `match` between itself and them,
which the environment decides. One run of each test records which of these it reaches. Each mutant
then meets only those tests, until one fails. A mutant of a constant needs a build of its own.
"""

import argparse
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import tree_sitter_rust
from tree_sitter import Language, Node, Parser

WORK = Path("target/mutants").resolve()
TREE = WORK / "tree"
CARGO = os.environ.get("CARGO", "cargo")
SWITCH = b"""
#[allow(missing_docs)]
pub mod switch {
    use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::*};
    static SEEN: [AtomicBool; 1 << 14] = [const { AtomicBool::new(false) }; 1 << 14];
    static CHOSEN: AtomicUsize = AtomicUsize::new(0);
    #[inline(always)]
    pub fn chosen(site: usize) -> usize {
        if !SEEN[site].load(Acquire) { note(site) }
        CHOSEN.load(Relaxed)
    }
    #[cold]
    fn note(site: usize) {
        let setting = std::env::var("MUTANT").unwrap_or_default();
        if let Ok(number) = setting.parse() {
            CHOSEN.store(number, Relaxed);
        } else if let Ok(mut log) = std::fs::File::options().append(true).open(setting) {
            _ = std::io::Write::write_all(&mut log, format!("{site}\\n").as_bytes());
        }
        SEEN[site].store(true, Release);
    }
}
"""
OPERATORS = {"binary_expression", "unary_expression", "type_cast_expression"}
CONSTANTS = {"const_item", "static_item", "const_block", "array_type", "type_arguments"}
HOLDERS = {"FnValue": "function_item", "MatchArm": "match_expression"}
HOLDERS |= {"StructField": "struct_expression"}


@dataclass(eq=False)
class Mutant:
    """`text` is the mutated `site`. `key` is the name without the line, which edits move."""

    number: int
    name: str
    key: str
    file: str
    site: Node
    text: bytes
    switchable: bool


def is_constant(node: Node) -> bool:
    parent = node.parent
    if parent is None:
        return False
    modifiers = [word.type for child in parent.children[:2] for word in child.children]
    in_const_fn = parent.type == "function_item" and "const" in modifiers
    is_length = parent.child_by_field_name("length") == node
    return parent.type in CONSTANTS or in_const_fn or is_length or is_constant(parent)


def site_of(node: Node, genre: str) -> Node:
    """The expression to switch. A new operator may bind otherwise, so that is its whole chain."""
    if genre in HOLDERS:
        while node.type != HOLDERS[genre] and node.parent:
            node = node.parent
        return node.children[-1] if genre == "FnValue" else node
    if not node.is_named and node.parent:
        node = node.parent
    while node.parent and node.parent.type in OPERATORS:
        node = node.parent
    return node


def list_mutants() -> list[Mutant]:
    mutants: list[Mutant] = []
    parse, seen = cache(Parser(Language(tree_sitter_rust.language())).parse), Counter[str]()
    listed = json.loads(subprocess.check_output(["cargo", "mutants", "--list", "--json"]))
    for number, entry in enumerate(listed, 1):
        source, genre = Path(entry["file"]).read_bytes(), entry["genre"]
        lines = source.decode().splitlines(keepends=True)
        start, end = (
            len(
                "".join(
                    [*lines[: at["line"] - 1], lines[at["line"] - 1][: at["column"] - 1]]
                ).encode()
            )
            for at in (entry["span"]["start"], entry["span"]["end"])
        )
        node = parse(source).root_node.descendant_for_byte_range(start, end)
        assert node
        site = site_of(node, genre)
        if genre == "StructField" and source[end : end + 1] == b",":
            end += 1
        new = entry["replacement"].encode()
        text = source[site.start_byte : start] + new + source[end : site.end_byte]
        key = re.sub(r":\d+:\d+", "", entry["name"])
        seen[key] += 1
        # The arms of a `match` cannot give an `impl Trait` two types.
        opaque = genre == "FnValue" and "impl " in entry["function"]["return_type"]
        switchable = not (opaque or is_constant(site) or site.type == "let_chain")
        key = f"{key} #{seen[key]}"
        mutants.append(Mutant(number, entry["name"], key, entry["file"], site, text, switchable))
    return mutants


def with_switches(source: bytes, mutants: list[Mutant]) -> bytes:
    """The original arm comes first, so that the compiler blames the others for a wrong type."""
    sites: dict[tuple[int, int], list[Mutant]] = defaultdict(list)
    for mutant in mutants:
        sites[mutant.site.byte_range].append(mutant)
    insertions: list[tuple[int, int, int, bytes]] = []
    for (start, end), group in sites.items():
        is_statement = group[0].site.type in ("block", "match_expression")
        left, right = (b"{", b"}") if is_statement else (b"(", b")")
        numbers = b"|".join(b"%d" % mutant.number for mutant in group)
        head = b"match crate::switch::chosen(%d) { n__ if !matches!(n__, %b) => "
        arms = b"".join(b", /*<%d*/ %d => %b /*>*/" % (m.number, m.number, m.text) for m in group)
        insertions.append((start, 1, -end, left + head % (group[0].number, numbers)))
        insertions.append((end, 0, -start, arms + b", _ => loop {} }" + right))
    for at, _, _, text in sorted(insertions, reverse=True):
        source = source[:at] + text + source[at:]
    return source.replace(b"inline(always)", b"inline")


def copy_tree(mutants: list[Mutant]) -> None:
    for file in subprocess.check_output(["git", "ls-files"], text=True).splitlines():
        text, copy = Path(file).read_bytes(), TREE / file
        here = [mutant for mutant in mutants if mutant.file == file]
        if here and here[0].switchable:
            text = with_switches(text, here)
        elif here:
            text = text[: here[0].site.start_byte] + here[0].text + text[here[0].site.end_byte :]
        if file == "src/lib.rs":
            text = b"#![allow(warnings, arithmetic_overflow, unconditional_panic)]" + text + SWITCH
        if file == "tests/command/sandbox.rs":
            passed_on = b'.env_clear().env("MUTANT", std::env::var("MUTANT").unwrap())'
            text = text.replace(b".env_clear()", passed_on)
        if not copy.exists() or copy.read_bytes() != text:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(text)
            copy.chmod(Path(file).stat().st_mode)


def cargo(command: str) -> tuple[list[Any], dict[str, str]]:
    """The compiler's errors, and the test programs by name."""
    line = [CARGO, *command.split(), "--quiet", "--features=serde", "--message-format=json"]
    done = subprocess.run(line, cwd=TREE, capture_output=True, text=True, check=False)
    said = [json.loads(line) for line in done.stdout.splitlines()]
    errors = [s["message"] for s in said if s.get("message", {}).get("level") == "error"]
    if done.returncode and not errors:
        sys.exit(done.stderr)
    tests = [s for s in said if s.get("executable") and s["profile"]["test"]]
    return errors, {s["target"]["name"]: s["executable"] for s in tests}


def build(mutants: list[Mutant]) -> tuple[list[Mutant], dict[str, str]]:
    """Builds those of the mutants that the compiler takes."""
    while True:
        copy_tree(mutants)
        errors, programs = cargo("check --lib")
        if not errors:
            errors, programs = cargo("test --no-run --lib --test=*")
        if not errors:
            return mutants, programs
        if not mutants[0].switchable:
            return [], {}
        refused = set()
        for span in (span for error in errors for span in error["spans"] if span["is_primary"]):
            before = (TREE / span["file_name"]).read_bytes()[: span["byte_start"]]
            refused |= set(re.findall(rb"/\*<(\d+)", before.rpartition(b"/*>*/")[2]))
        if not refused:
            sys.exit("".join(error["rendered"] for error in errors))
        mutants = [mutant for mutant in mutants if b"%d" % mutant.number not in refused]


def run(programs: dict[str, str], test: str, setting: str, seconds: float) -> str:
    program, name = test.split()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.chmod(folder, 0o755)
        child = subprocess.Popen(
            # A mutant can loop while it allocates.
            ["prlimit", f"--as={4 << 30}", "--core=0", programs[program], "--exact", name],
            cwd=TREE,
            env=os.environ | {"MUTANT": setting, "TMPDIR": folder, "HOME": folder},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        try:
            return "caught" if child.wait(seconds) else "passed"
        except subprocess.TimeoutExpired:
            return "timed out"
        finally:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
            child.wait()


class Trials:
    """What is known of tests and mutants. Each fact is a line of the journal."""

    def __init__(self, journal: Path) -> None:
        self.seconds: dict[str, float] = {}
        self.reaching: dict[str, set[str]] = defaultdict(set)
        self.passed: dict[str, set[str]] = defaultdict(set)
        self.results: dict[str, str] = {}
        # For each file and test, how many mutants it has met, and how many it has killed.
        self.met, self.kills = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
        self.journal = journal.open("a", buffering=1)
        for line in journal.read_text().splitlines():
            self.learn(*json.loads(line))

    def learn(self, result: str, test: str, keys: list[str], seconds: float = 0) -> None:
        if result == "reaches":
            self.seconds[test] = seconds
        for key in keys:
            if result == "reaches":
                self.reaching[key].add(test)
                continue
            self.met[key.split(":")[0], test] += 1
            if result == "passed":
                self.passed[key].add(test)
            else:
                self.results[key] = result
                self.kills[key.split(":")[0], test] += 1

    def cost_of_a_kill(self, file: str, test: str) -> float:
        return self.seconds[test] * (self.met[file, test] + 3) / (self.kills[file, test] + 0.3)

    def record(self, *fact: Any) -> None:
        self.journal.write(json.dumps(fact) + "\n")
        self.learn(*fact)

    def measure(self, programs: dict[str, str], mutants: list[Mutant], test: str) -> None:
        with tempfile.NamedTemporaryFile("r") as log:
            os.chmod(log.name, 0o666)
            start = time.monotonic()
            is_logged = run(programs, test, log.name, 600) == "passed"
            seconds, firsts = time.monotonic() - start, set(map(int, log))
        # A test that limits the size of files cannot write the log, and may reach anything.
        if not is_logged and run(programs, test, "0", 600) != "passed":
            sys.exit(f"{test} fails with no mutant")
        sites = {
            (m.file, m.site.byte_range) for m in mutants if m.number in firsts or not is_logged
        }
        keys = [m.key for m in mutants if (m.file, m.site.byte_range) in sites]
        self.record("reaches", test, keys, seconds)

    def attack(self, programs: dict[str, str], budget: float, mutant: Mutant) -> None:
        """Tries tests for `budget` seconds, first those that are quick or did well in its file."""
        tests = self.reaching[mutant.key] if mutant.switchable else set(self.seconds)
        untried = tests - self.passed[mutant.key]
        for test in sorted(untried, key=partial(self.cost_of_a_kill, mutant.file)):
            if mutant.key not in self.results and self.seconds[test] <= budget:
                budget -= self.seconds[test]
                result = run(programs, test, str(mutant.number), 2 + 6 * self.seconds[test])
                self.record(result, test, [mutant.key])


def main() -> int:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--jobs", type=int, default=os.cpu_count())
    options.add_argument(
        "--resume", action="store_true", help="keep findings: only tests were added"
    )
    options.add_argument("--only", default="", help="a pattern for the names of mutants")
    arguments = options.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)
    if not arguments.resume:
        (WORK / "journal").unlink(missing_ok=True)
    trials, listed = Trials(WORK / "journal"), list_mutants()
    hopeful = [m for m in listed if m.switchable and trials.results.get(m.key) != "unviable"]
    viable, programs = build(hopeful)
    trials.record("unviable", "", [mutant.key for mutant in hopeful if mutant not in viable])
    tests = {
        f"{name} {test}"
        for name, program in programs.items()
        for test in re.findall(r"(.*): test", subprocess.getoutput(f"'{program}' --list"))
        if not test.startswith("compile_fail")
    }
    chosen = [mutant for mutant in listed if re.search(arguments.only, mutant.name)]
    with ThreadPoolExecutor(arguments.jobs) as pool:
        list(pool.map(partial(trials.measure, programs, viable), tests - set(trials.seconds)))
        for budget in (0.1, 0.5, 3, 20, float("inf")):
            switched = [mutant for mutant in chosen if mutant.switchable]
            list(pool.map(partial(trials.attack, programs, budget), switched))
    for mutant in chosen:
        if not mutant.switchable and mutant.key not in trials.results:
            built, programs = build([mutant])
            if built:
                trials.attack(programs, float("inf"), mutant)
            else:
                trials.record("unviable", "", [mutant.key])
    missed = [mutant.name for mutant in chosen if mutant.key not in trials.results]
    print(*missed, Counter(trials.results.get(m.key, "missed") for m in chosen), sep="\n")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
