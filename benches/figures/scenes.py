"""Finds scene files, and writes copies of them with other settings."""

import hashlib
import json
import tomllib
from pathlib import Path
from typing import Any

from needs import in_corpus
from program import REPOSITORY, Supple

# The keys of a scene whose strings are paths.
PATH_KEYS = ("mesh", "file", "model", "interactions")

# The bodies of the corpus's trials, by their names there and in the page.
BODIES = {"woody": "flat figure", "cow": "cow", "bunny": "bunny", "dinosaur": "dinosaur"}


def demo(name: str) -> Path:
    return REPOSITORY / "fixtures/scenes" / f"{name}.toml"


def shipped_model(name: str) -> Path:
    return REPOSITORY / "fixtures/models" / f"{name}.safetensors"


def bench_scene(name: str) -> Path:
    return REPOSITORY / "benches/scenes" / f"{name}.toml"


def trial(body: str, action: str, load: int = 1) -> Path:
    """A scene of the corpus, under its first or its second load."""
    suffix = "" if load == 1 else "-unseen"
    return in_corpus(f"trials/{body}-{action}{suffix}.toml")


def edited(supple: Supple, scene: Path, edits: dict[str, Any], files: Path | None = None) -> Path:
    """A copy of `scene` in which dotted keys such as `body.mesh.cells` have new values, in every body.

    The files that the scene names are looked for in `files`, or else beside it.
    """
    keys = with_whole_paths(tomllib.loads(scene.read_text()), files or scene.parent)
    for dotted_key, value in edits.items():
        assign(keys, dotted_key.split("."), value)

    # The name tells it from every other copy.
    text = "".join(f"{key} = {as_toml(value)}\n" for key, value in keys.items())
    digest = hashlib.sha256(text.encode()).hexdigest()[:12]
    copy = supple.path("scenes", f"{scene.stem}-{digest}.toml")
    copy.write_text(text)
    return copy


def assign(table: dict[str, Any] | list[Any], keys: list[str], value: object) -> None:
    if isinstance(table, list):
        for entry in table:
            assign(entry, keys, value)
    elif len(keys) == 1:
        table[keys[0]] = value
    else:
        assign(table.setdefault(keys[0], {}), keys[1:], value)


def with_whole_paths(value: Any, folder: Path, key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: with_whole_paths(entry, folder, name) for name, entry in value.items()}
    if isinstance(value, list):
        return [with_whole_paths(entry, folder, key) for entry in value]
    # The key `model` also names a kind of contact, which has no extension.
    if key in PATH_KEYS and isinstance(value, str) and Path(value).suffix:
        return str((folder / value).resolve())
    return value


def as_toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {as_toml(entry)}" for key, entry in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
