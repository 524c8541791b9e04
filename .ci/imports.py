"""Checks how the Rust source is arranged, and prints each fault.

- A layer imports only from the layers before it.
- No two files import each other through `crate::` or `super::` paths that name their modules.
- No string in the library names a command-line flag.
- The files that are mutated are those of the reading path, in its order.
"""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import tomllib

LAYERS = [
    "kernel",
    "field",
    "family",
    "mac",
    "format",
    "device",
    "table",
    "error",
    "sys",
    "game",
    "book",
    "files",
    "channel",
]

TOKEN = re.compile(
    r"""(?P<comment> //[^\n]* | /\*.*?\*/ )
      | (?P<string> [bc]?r(?P<fence>\#*)".*?"(?P=fence) | [bc]?"(?:\\.|[^"\\])*" )
      | b?'(?:\\.[^']*|[^'\\])' | \w+ | :: | \S""",
    re.DOTALL | re.VERBOSE,
)
FLAG = re.compile(r"(?:(?<![\w-])|(?<=\\[nt]))--[a-zA-Z][\w-]*")

Module = tuple[str, ...]


@dataclass(frozen=True)
class Import:
    """A path from the crate's root, and whether a `pub use` passes it on."""

    path: Module
    exported: bool


def expand(tokens: list[str], at: int) -> tuple[list[Module], int]:
    """The paths in the tree that starts at `at`, such as `a::{b, c::d}`, and where it ends."""
    if tokens[at] == "{":
        paths: list[Module] = []
        while tokens[at] != "}" and tokens[at + 1] != "}":
            branch, at = expand(tokens, at + 1)
            paths += branch
            if tokens[at] == "as":
                at += 2
        return paths, tokens.index("}", at) + 1
    if tokens[at + 1] == "::" and tokens[at + 2] != "<":
        tails, end = expand(tokens, at + 2)
        return [(tokens[at], *tail) for tail in tails], end
    return [(tokens[at],)], at + 1


def absolute(path: Module, module: Module) -> Module:
    """`path`, as written inside `module`, from the crate's root."""
    for name in path:
        if name == "crate":
            module = ()
        elif name == "super":
            module = module[:-1]
        elif name != "self":
            module = (*module, name)
    return module


def is_exported(tokens: list[str], at: int) -> bool:
    """Whether the path at `at` follows `pub use` or `pub(...) use`."""
    return tokens[at - 1] == "use" and tokens[at - 2] in ("pub", ")")


class Source:
    """One Rust file."""

    def __init__(self, file: Path, root: Path) -> None:
        self.file = file
        self.text = file.read_text(encoding="utf-8")
        self.tokens = [token[0] for token in TOKEN.finditer(self.text) if not token["comment"]]
        names = file.relative_to(root).with_suffix("").parts
        is_folder = names[-1] == "mod" or names in (("lib",), ("main",))
        self.module: Module = names[:-1] if is_folder else names

    def imports(self) -> Iterator[Import]:
        """Every path that starts with `crate` or `super`, in a `use` or in code."""
        tokens = self.tokens
        # For each open brace, the module that it is in.
        scopes = [self.module]
        at = 0
        while at < len(tokens):
            if tokens[at] in ("crate", "super") and tokens[at + 1] == "::":
                exported = is_exported(tokens, at)
                paths, at = expand(tokens, at)
                yield from (Import(absolute(path, scopes[-1]), exported) for path in paths)
                continue
            if tokens[at] == "{":
                opens_module = tokens[at - 2] == "mod"
                scopes.append((*scopes[-1], tokens[at - 1]) if opens_module else scopes[-1])
            elif tokens[at] == "}":
                scopes.pop()
            at += 1

    def exports(self) -> Iterator[Module]:
        """The paths that its `pub use` items pass on."""
        for at in range(2, len(self.tokens)):
            if is_exported(self.tokens, at):
                yield from (absolute(path, self.module) for path in expand(self.tokens, at)[0])


Crate = dict[Module, Source]


def read_crate(root: Path) -> Crate:
    sources = [Source(file, root) for file in sorted(root.rglob("*.rs"))]
    return {source.module: source for source in sources}


def layer_faults(library: Crate) -> Iterator[str]:
    # `crate::Tag` is an import from `mac`, whose `Tag` the root passes on.
    origins = {path[-1]: path[0] for path in library[()].exports()}
    for module, source in library.items():
        if module and module[0] in LAYERS:
            names = {used.path[0] for used in source.imports() if used.path}
            layers = {origins.get(name, name) for name in names}
            for later in LAYERS[LAYERS.index(module[0]) + 1 :]:
                if later in layers:
                    yield f"{source.file} imports from the later layer {later}"


def cycle_faults(crate: Crate) -> Iterator[str]:
    edges: set[tuple[Module, Module]] = set()
    for module, source in crate.items():
        for used in source.imports():
            target = used.path
            while target not in crate:
                target = target[:-1]
            passes_on_a_child = used.exported and target[: len(module)] == module
            if not passes_on_a_child:
                edges.add((module, target))
    for first, second in sorted(edges):
        if first < second and (second, first) in edges:
            yield f"{crate[first].file} and {crate[second].file} import each other"


def flag_faults(library: Crate) -> Iterator[str]:
    for source in library.values():
        for token in TOKEN.finditer(source.text):
            for flag in FLAG.findall(token["string"] or ""):
                line = source.text.count("\n", 0, token.start()) + 1
                yield f"{source.file}:{line} names the flag {flag}"


def reading_path_faults() -> Iterator[str]:
    page = Path("docs/architecture.md").read_text(encoding="utf-8")
    tables = page.split("## The reading path")[1].split("The path relies on")[0]
    listed = re.findall(r"\[`[\w/]+`\]\(\.\./(src/[\w/]+\.rs)\)", tables)
    mutated = tomllib.loads(Path(".cargo/mutants.toml").read_text(encoding="utf-8"))
    if listed != mutated["examine_globs"]:
        yield ".cargo/mutants.toml does not list the reading path of docs/architecture.md"
    yield from (
        f"the reading path has no file {file}" for file in listed if not Path(file).exists()
    )


def main() -> int:
    library = read_crate(Path("src"))
    faults = [*layer_faults(library), *cycle_faults(library), *flag_faults(library)]
    faults += reading_path_faults()
    for program in sorted(Path("bin").glob("*/main.rs")):
        faults += cycle_faults(read_crate(program.parent))
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
