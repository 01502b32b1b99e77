"""Fails if Rust files of one crate import each other in a circle.

    tools/check_imports.py [FOLDER]

A name counts for the file that defines it, whatever re-exports it. Declaring a module or passing
a name on with `pub use` is no import, and unit tests are left out.
"""

import graphlib
import re
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

Names = tuple[str, ...]

NOT_CODE = re.compile(r"""//[^\n]*|/\*.*?\*/|'(?:\\.|[^'\\])'|"(?:\\.|[^"\\])*\"""", re.DOTALL)
UNIT_TESTS = re.compile(r"^#\[cfg\(test\)\]\nmod \w+ \{.*?^\}", re.DOTALL | re.MULTILINE)
USE = re.compile(r"(\bpub(?:\(\w+\))? )?\buse ([^;<]+);")
ELSEWHERE = re.compile(r"#\[path = \]\s*(?:pub )?mod (\w+);")
PATH = re.compile(r"(?<![\w$:])\w+(?:::\w+)+")


@dataclass
class Module:
    file: Path
    #: What each name that a `use` binds stands for.
    bound: dict[str, Names]
    used: list[Names]


def bindings(tree: str) -> Iterator[tuple[str, Names]]:
    """The names that a `use` tree binds, each with its path."""
    groups: list[Names] = [()]
    path: Names = ()
    alias = None
    tokens = iter([*re.findall(r"\w+|[{},*]", tree), ","])
    for token in tokens:
        if token == "{":
            groups.append(groups[-1] + path)
            path = ()
        elif token in ",}":
            if path:
                whole = groups[-1] + (() if path == ("self",) else path)
                yield alias or whole[-1], whole
            path, alias = (), None
            if token == "}":
                groups.pop()
        elif token == "as":
            alias = next(tokens)
        else:
            path += (token,)


def parse(file: Path) -> Module:
    code = NOT_CODE.sub("", UNIT_TESTS.sub("", file.read_text()))
    body = USE.sub("", code)
    words = set(re.findall(r"\w+", body))
    module = Module(file, {}, [tuple(path.split("::")) for path in PATH.findall(body)])
    # A module with a path of its own lies outside the crate's folder.
    module.bound = {name: ("::",) for name in ELSEWHERE.findall(code)}
    for is_public, tree in USE.findall(code):
        for name, path in bindings(tree):
            module.bound[name] = path
            if not is_public or name in words:
                module.used.append(path)
    return module


def owner(modules: dict[Names, Module], at: Names, path: Names, depth: int = 0) -> Names | None:
    """The module that defines what `path` means in the module `at`; None if in another crate."""
    for position, name in enumerate(path):
        if name == "crate":
            at = ()
        elif name == "super":
            at = at[:-1]
        elif (*at, name) in modules:
            at = (*at, name)
        elif at in modules and name in modules[at].bound and depth < len(modules):
            return owner(modules, at, modules[at].bound[name] + path[position + 1 :], depth + 1)
        elif name != "self":
            return at if position else None
    return at


def circles(root: Path) -> Iterator[list[Path]]:
    """The circles among the files of the crate with this root file."""
    modules: dict[Names, Module] = {(): parse(root)}
    for file in sorted(root.parent.rglob("*.rs")):
        names = file.relative_to(root.parent).with_suffix("").parts
        if file != root and names[-1] != "tests":
            modules[names[:-1] if names[-1] == "mod" else names] = parse(file)
    imports = {
        names: sorted(
            {
                found
                for path in module.used
                if (found := owner(modules, names, path)) in modules and found != names
            }
        )
        for names, module in modules.items()
    }
    while True:
        try:
            graphlib.TopologicalSorter(imports).prepare()
            return
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            imports[circle[0]].remove(circle[1])
            yield [modules[names].file for names in circle]


def main() -> int:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent.parent
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard"]
    files = subprocess.check_output([*listing, "*lib.rs", "*main.rs"], cwd=folder, text=True)
    roots = [folder / name for name in files.split() if Path(name).name in ("lib.rs", "main.rs")]
    # A command's main.rs uses the lib.rs beside it as another crate.
    roots = [root for root in roots if root.name == "lib.rs" or not root.with_stem("lib").exists()]
    found = [circle for root in roots if root.exists() for circle in circles(root)]
    for circle in found:
        print("import circle:", " -> ".join(str(file.relative_to(folder)) for file in circle))
    return 1 if found or not roots else 0


if __name__ == "__main__":
    sys.exit(main())
