"""Fails if the modules of a Rust folder import each other in a circle.

Siblings are the files and folders within one folder of a crate's src/. One uses another if any of its files names an
item of the other, directly or through a parent's `pub use`. Unit tests may import anything.
It reads paths only, so a call of a method that another file adds to a type is not seen.
"""

import graphlib
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
NOT_CODE = re.compile(r'//.*|"(?:\\.|[^"\\])*"|\'"\'')
UNIT_TESTS = re.compile(r"#\[cfg\(test\)\]\s*(?:pub\S* )?mod \w+ \{[\s\S]*")
USE = re.compile(r"\buse ([^;]+);")
PATH_IN_CODE = re.compile(r"\b(?:crate|super)(?:::\w+)+")

Module = tuple[str, ...]


def imported(tree: str) -> Iterator[tuple[str, Module]]:
    """Each name that a `use` binds, and its path as written."""
    stack: list[Module] = [()]
    for word, alias, mark in re.findall(r"([\w:*]*)(?: as (\w+))?\s*([{},])\s*", f"{tree},"):
        path = (*stack[-1], *filter(None, word.split("::")))
        if mark == "{":
            stack.append(path)
        elif word:
            yield alias or path[-1], path
        if mark == "}":
            stack.pop()


class Crate:
    def __init__(self, source: Path) -> None:
        self.paths: dict[Module, list[Module]] = {}
        self.bindings: dict[Module, dict[str, Module]] = {}
        for file in sorted(source.rglob("*.rs")):
            parts = file.relative_to(source).with_suffix("").parts
            if "tests" in parts:
                continue
            module = parts[:-1] if parts[-1] in ("mod", "lib", "main") else parts
            code = UNIT_TESTS.sub("", NOT_CODE.sub("", file.read_text()))
            uses = [binding for tree in USE.findall(code) for binding in imported(tree)]
            inline = [tuple(path.split("::")) for path in PATH_IN_CODE.findall(USE.sub("", code))]
            self.bindings.setdefault(module, {}).update(uses)
            self.paths.setdefault(module, []).extend([path for _, path in uses] + inline)

    def home(self, module: Module, path: Module) -> Module:
        """The module that defines what `path` names within `module`."""
        for position, word in enumerate(path):
            if word == "crate":
                module = ()
            elif word == "super":
                module = module[:-1]
            elif (*module, word) in self.paths:
                module = (*module, word)
            elif word != "self":
                origin = self.bindings.get(module, {}).get(word, path)
                return self.home(module, origin) if position > 0 and origin != path else module
        return module

    def circles(self) -> Iterator[list[str]]:
        """One circle for each folder that has any."""
        folders: dict[Module, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        for module, paths in self.paths.items():
            for used in (self.home(module, path) for path in paths):
                for depth, (user, other) in enumerate(zip(module, used, strict=False)):
                    if user != other:
                        folders[module[:depth]][user].add(other)
                        break
        for folder, uses in folders.items():
            try:
                graphlib.TopologicalSorter({user: sorted(uses[user]) for user in sorted(uses)}).prepare()
            except graphlib.CycleError as error:
                yield ["/".join((*folder, name)) for name in reversed(error.args[1])]


def main() -> None:
    sources = [ROOT / "src", *sorted(ROOT.glob("*/src"))]
    circles = [(source, circle) for source in sources for circle in Crate(source).circles()]
    for source, circle in circles:
        print(f"{source.relative_to(ROOT)}: {' uses '.join(circle)}")
    sys.exit(1 if circles else 0)


if __name__ == "__main__":
    main()
