"""Reads a scene of one body and one collider, and refuses what the peers would not be given."""

import json
import tomllib
from pathlib import Path
from typing import Any

from reference import read_scene

Table = dict[str, Any]

# The peers are run with this law alone.
LAW = "stable-neo-hookean"

# The defaults of docs/reference/scene.md. They are written into the scene, over any material in the mesh file, so that
# every engine gets the same numbers.
SCENE_DEFAULTS = {"dt": 0.01, "steps": 100, "gravity": [0, -9.81, 0]}
BODY_DEFAULTS = {"velocity": [0, 0, 0]}
MATERIAL_DEFAULTS = {"law": LAW, "young": 1e6, "poisson": 0.4, "density": 1000}


def load(path: Path) -> Table:
    """The scene with its defaults filled in. One that is not supported is a `ValueError`."""
    scene: Table = SCENE_DEFAULTS | tomllib.loads(read_scene(path))
    check(scene)
    body = BODY_DEFAULTS | scene["body"][0]
    body["material"] = MATERIAL_DEFAULTS | body.get("material", {})
    return scene | {"body": [body]}


def check(scene: Table) -> None:
    """Raises a `ValueError` if Supple would simulate something that the peers would not."""
    allow_only(scene, "the scene", "dt steps gravity body collider")
    if len(scene.get("body", [])) != 1 or len(scene.get("collider", [])) != 1:
        raise ValueError("the scene must have one body and one collider")

    body = scene["body"][0]
    allow_only(body, "the body", "name mesh cells material damping scale rotate translate velocity pin")
    if body.get("material", {}).get("law", LAW) != LAW:
        raise ValueError(f"the law must be {LAW}")
    allow_only(body.get("damping", {}), "damping", "stiffness")
    for pin in body.get("pin", []):
        allow_only(pin, "a pin", "name box near vertices file set")

    collider = scene["collider"][0]
    if collider.get("shape") == "plane":
        allow_only(collider, "a plane", "name shape position friction normal")
    elif collider.get("shape") == "sphere":
        allow_only(collider, "a sphere", "name shape position friction radius keys")
    else:
        raise ValueError("the collider must be a plane or a sphere")
    for key in collider.get("keys", []):
        allow_only(key, "a key", "time position translate")


def allow_only(table: Table, owner: str, allowed: str) -> None:
    for key in table:
        if key not in allowed.split():
            raise ValueError(f"the peers cannot be given `{key}` in {owner}")


def to_text(scene: Table) -> str:
    """The scene as TOML."""
    return "".join(f"{key} = {inline(value)}\n" for key, value in scene.items())


def inline(value: object) -> str:
    """A TOML value on one line."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(inline, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
