"""Checks that imports run one way: `python3 .ci/imports.py [REPOSITORY]`.

It fails on a circle among the files and folders of one folder, and on a top-level folder that imports one that comes
after it in `LAYERS`. Rust paths are followed through re-exports to the file that defines the item. Test code is left
out. A folder's `mod.rs` is no sibling of its children, so they may use what it defines.
"""

import re
import sys
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

# The order of docs/reference/architecture.md. `error` and `chunks` are single files that all may use.
LAYERS = {
    "src": [
        *("error", "chunks", "mesh", "physics", "scene", "io", "gpu", "world", "solver", "nn", "basis", "reduce"),
        *("methods", "simulation", "render", "tools", "cli", "bin"),
    ],
    "kernels": ["lib", "physics", "meter", "solver", "nn", "basis", "methods", "simulation", "view"],
}

COMMENT_OR_LITERAL = re.compile(
    r"""//[^\n]* | /\*.*?\*/ | \bb?r(\#*)".*?"\1 | "(?:\\.|[^"\\])*" | '(?:\\.[^']*|[^'\\])'""", re.DOTALL | re.VERBOSE
)
TEST_ATTRIBUTE = re.compile(r"#\[(?:test|cfg\((?:all\()?test\b[^\]]*)\]")
MODULE = re.compile(r"\bmod\s+(\w+)\s*;")
USE = re.compile(r"\buse\s+([\w:{][^;]*);")
PATH = re.compile(r"(?<![\w:])\w+(?:::\w+)+")
VISIBILITY = re.compile(r"\bpub\s*\([^)]*\)")
DEFINITION = re.compile(r"^(?:\w+ +)*(?:fn|struct|enum|union|trait|type|const|static|macro_rules!) +(\w+)", re.MULTILINE)
KERNEL_IMPORT = re.compile(r"^[ \t]*#import\s+([^$\s]\S*)", re.MULTILINE)

# A file or folder as the names that lead to it, such as ("src", "io", "text"). A `mod.rs` has its folder's.
Place = tuple[str, ...]
Segments = tuple[str, ...]


@dataclass(frozen=True)
class Import:
    source: Place
    target: Place
    # The file, the line and the path as it is written.
    evidence: str


@dataclass
class Module:
    file: Path
    place: Place
    parent: "Module | None"
    children: dict[str, "Module"] = field(default_factory=dict)
    definitions: set[str] = field(default_factory=set)
    # What its `use` lines bring in, by name and by `*`.
    aliases: dict[str, Segments] = field(default_factory=dict)
    globs: list[Segments] = field(default_factory=list)
    # Every path in it, with its line.
    paths: list[tuple[int, Segments]] = field(default_factory=list)


def blanked(text: str) -> str:
    """Nothing but the line ends, so that what follows keeps its line."""
    return " " + "\n" * text.count("\n")


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def end_of_item(code: str, start: int) -> int:
    """Just past the `;` or the block that ends the item at `start`, or at the bracket that closes around it."""
    depth = 0
    for offset in range(start, len(code)):
        depth += (code[offset] in "([{") - (code[offset] in ")]}")
        if depth < 0:
            return offset
        if depth == 0 and code[offset] in ";}":
            return offset + 1
    return len(code)


def product_code(text: str) -> str:
    """Rust without its comments, literals, visibilities and test code."""
    code = COMMENT_OR_LITERAL.sub(lambda found: blanked(found[0]), text)
    while attribute := TEST_ATTRIBUTE.search(code):
        end = end_of_item(code, attribute.end())
        code = code[: attribute.start()] + blanked(code[attribute.start() : end]) + code[end:]
    return VISIBILITY.sub("pub", code)


def use_leaves(tree: str) -> Iterator[tuple[str, Segments]]:
    """Each name that a tree such as `a::{b as c, d::*}` brings in, with its path."""
    prefixes: list[Segments] = [()]
    for text, delimiter in re.findall(r"([^{},]*)([{},]|$)", tree):
        written, *renamed = re.split(r"\s+as\s+", text.strip())
        path = prefixes[-1] + tuple(re.findall(r"\w+|\*", written))
        if delimiter == "{":
            prefixes.append(path)
        elif written:
            path = path[:-1] if path[-1] == "self" else path
            yield (renamed[0] if renamed else path[-1]), path
        if delimiter == "}":
            prefixes.pop()


def read_module(file: Path, place: Place, parent: Module | None) -> Module:
    """The module in `file`, with all that it declares."""
    code = product_code(file.read_text(encoding="utf-8"))
    module = Module(file, place, parent, definitions=set(DEFINITION.findall(code)))

    # Paths in `use` lines, and then those in the rest of the code.
    for use in USE.finditer(code):
        for name, path in use_leaves(use[1]):
            if name == "*":
                module.globs.append(path[:-1])
            else:
                module.aliases[name] = path
            module.paths.append((line_at(code, use.start()), path))
    rest = USE.sub(lambda found: blanked(found[0]), code)
    module.paths += [(line_at(rest, found.start()), tuple(found[0].split("::"))) for found in PATH.finditer(rest)]

    # The modules that it declares.
    folder = file.parent if parent is None or file.name == "mod.rs" else file.with_suffix("")
    for name in MODULE.findall(code):
        beside = folder / f"{name}.rs"
        child_file = beside if beside.is_file() else folder / name / "mod.rs"
        module.children[name] = read_module(child_file, (*place, name), module)
    return module


def resolve(module: Module, path: Segments, followed: frozenset[tuple[Place, str]] = frozenset()) -> Module | None:
    """The module that defines what `path` means in `module`. None for what is of another crate, or local."""
    if not path:
        return module
    name, rest = path[0], path[1:]
    if name == "crate":
        return resolve(module.parent, path, followed) if module.parent else resolve(module, rest, followed)
    if name == "super":
        return resolve(module.parent, rest, followed) if module.parent else None
    if name in ("self", "*"):
        return resolve(module, rest, followed)
    if name in module.children:
        return resolve(module.children[name], rest, followed)
    if name in module.definitions:
        return module

    # The name came in by a `use` line. Each is followed once, since two may lead to each other.
    if (module.place, name) in followed:
        return None
    followed |= {(module.place, name)}
    if name in module.aliases:
        return resolve(module, module.aliases[name] + rest, followed)
    return next(filter(None, (resolve(module, glob + path, followed) for glob in module.globs)), None)


def named_module(module: Module, path: Segments) -> Module | None:
    """As `resolve`, but an item that a macro defines is taken to be in the module that the path names."""
    is_own_crate = path[0] in ("crate", "super") and len(path) > 1
    return resolve(module, path) or (resolve(module, path[:-1]) if is_own_crate else None)


def rust_imports(module: Module, repository: Path) -> Iterator[Import]:
    for line, path in module.paths:
        if target := named_module(module, path):
            yield Import(module.place, target.place, f"{module.file.relative_to(repository)}:{line}: {'::'.join(path)}")
    for child in module.children.values():
        yield from rust_imports(child, repository)


def kernel_imports(repository: Path) -> Iterator[Import]:
    """A line `#import $NAME` is a hook that the host fills, and is no import of a file."""
    for file in sorted((repository / "kernels").rglob("*.wgsl")):
        relative = file.relative_to(repository)
        text = file.read_text(encoding="utf-8")
        for found in KERNEL_IMPORT.finditer(text):
            evidence = f"{relative}:{line_at(text, found.start())}: {found[1]}"
            yield Import(relative.with_suffix("").parts, ("kernels", *found[1].split("/")), evidence)


def all_imports(repository: Path) -> list[Import]:
    roots = [repository / "src/lib.rs", *sorted(repository.glob("src/bin/*/main.rs"))]
    crates = [read_module(root, root.parent.relative_to(repository).parts, None) for root in roots]
    return [*(found for crate in crates for found in rust_imports(crate, repository)), *kernel_imports(repository)]


def sibling_graph(imports: list[Import]) -> dict[Place, dict[Place, Import]]:
    """For each file or folder, the siblings that it imports, each with the first import that shows it."""
    graph: dict[Place, dict[Place, Import]] = {}
    for found in imports:
        for depth, (source_name, target_name) in enumerate(zip(found.source, found.target, strict=False), start=1):
            if source_name != target_name:
                graph.setdefault(found.source[:depth], {}).setdefault(found.target[:depth], found)
                break
    return graph


def shortest_circle(graph: dict[Place, dict[Place, Import]], start: Place) -> list[Place] | None:
    ways = deque([[start]])
    reached = {start}
    while ways:
        way = ways.popleft()
        for following in graph.get(way[-1], {}):
            if following == start:
                return way
            if following not in reached:
                reached.add(following)
                ways.append([*way, following])
    return None


def circles(imports: list[Import]) -> Iterator[str]:
    graph = sibling_graph(imports)
    reported: list[set[Place]] = []
    for start in sorted(graph):
        circle = shortest_circle(graph, start)
        if circle and set(circle) not in reported:
            reported.append(set(circle))
            following = [*circle[1:], start]
            lines = [graph[source][target].evidence for source, target in zip(circle, following, strict=True)]
            names = " -> ".join(place[-1] for place in [start, *following])
            yield "\n    ".join([f"a circle in {'/'.join(start[:-1])}: {names}", *lines])


def layer_faults(imports: list[Import]) -> Iterator[str]:
    """Each folder that `LAYERS` lacks, and each import against its order."""
    folders = {place[:2] for found in imports for place in (found.source, found.target) if len(place) > 1}
    unplaced = {folder for folder in folders if folder[1] not in LAYERS[folder[0]]}
    for folder in sorted(unplaced):
        yield f"{'/'.join(folder)} has no place in the order: add it to LAYERS in .ci/imports.py"
    placed = folders - unplaced
    for found in imports:
        if found.source[:2] in placed and found.target[:2] in placed:
            order = LAYERS[found.source[0]]
            if order.index(found.target[1]) > order.index(found.source[1]):
                yield f"{found.source[1]} imports {found.target[1]}, which comes after it: {found.evidence}"


def main() -> None:
    repository = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parent.parent
    imports = all_imports(repository)
    faults = [*circles(imports), *layer_faults(imports)]
    if faults:
        sys.exit("\n".join(faults))
    print(f"{len(imports)} imports run one way")


if __name__ == "__main__":
    main()
