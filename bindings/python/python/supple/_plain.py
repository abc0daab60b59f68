"""Turns a scene's dict into JSON, and takes out the meshes that it has as arrays."""

import json
import math
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arguments import Floats, array_of, floats_of
from ._errors import InputError


class BodyMesh(NamedTuple):
    """The mesh of the body of this index."""

    body: int
    vertices: Floats
    cells: NDArray[np.uint32]


def split_scene(keys: Mapping[str, Any]) -> tuple[str, list[BodyMesh]]:
    """The JSON of a scene in which a name stands in for each mesh of arrays, and those meshes."""
    meshes = []
    bodies = keys.get("body")
    if isinstance(bodies, Mapping):
        bodies = [bodies]
    if isinstance(bodies, list | tuple):
        bodies = list(bodies)
        for index, body in enumerate(bodies):
            mesh = body.get("mesh") if isinstance(body, Mapping) else None
            if isinstance(mesh, Mapping) and "vertices" in mesh:
                meshes.append(_mesh_of(index, mesh))
                bodies[index] = {**body, "mesh": "arrays"}
        keys = {**keys, "body": bodies}
    return json.dumps(_plain(keys, "")), meshes


def _mesh_of(body: int, mesh: Mapping[str, Any]) -> BodyMesh:
    if set(mesh) != {"vertices", "cells"}:
        raise InputError(f"body[{body}].mesh must have `vertices` and `cells`, and has {', '.join(map(str, mesh))}")

    vertices = floats_of("vertices", mesh["vertices"])
    if vertices.ndim != 2 or vertices.shape[1] not in (2, 3):
        raise InputError(f"`vertices` must have the shape (n, 3), or (n, 2) in 2D, not {vertices.shape}")

    cells = array_of("cells", mesh["cells"], "iu", "whole numbers")
    if cells.ndim != 2 or not 3 <= cells.shape[1] <= vertices.shape[1] + 1:
        wanted = "(n, 3) in 2D" if vertices.shape[1] == 2 else "(n, 4) for tetrahedra, or (n, 3) for a surface"
        raise InputError(f"`cells` must have the shape {wanted}, not {cells.shape}")
    outside = cells[(cells < 0) | (cells >= len(vertices))]
    if outside.size:
        raise InputError(f"`cells` must have vertices from 0 to {len(vertices) - 1}, and has {outside[0]}")
    return BodyMesh(body, vertices, cells.astype(np.uint32))


def _plain(value: object, place: str) -> object:
    """A `value` at this `place` in a scene, in the types that JSON has. A key that is None is left out."""
    if isinstance(value, Mapping):
        given = ((str(key), inner) for key, inner in value.items() if inner is not None)
        return {key: _plain(inner, f"{place}.{key}" if place else key) for key, inner in given}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist(), place)
    if isinstance(value, list | tuple | range):
        return [_plain(inner, f"{place}[{index}]") for index, inner in enumerate(value)]
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{place} must be finite, not {value}")
    if isinstance(value, str | int | float):
        return value
    raise TypeError(f"{place} must be a number, a string, a path, a list or a dict, not {type(value).__name__}")
