"""Scenes."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._arguments import Path, body_index, check_type, count_of, path_of, text, unknown_name
from ._console import pass_on_messages
from ._errors import InputError
from ._files import Model
from ._plain import BodyMesh, split_scene

# A model or its file for every body, or one for each of some bodies by name.
Models = Model | Path | Mapping[str, Model | Path]

# The keys of a scene that are not a body's.
_SCENE_KEYS = ("gravity", "integrator", "dt", "steps", "contact", "solver", "collider", "field")


class Scene:
    """Bodies, what acts on them, and how time advances. It never changes, and one of its static methods makes it.

    The files that it names are read when a `Simulation` is built from it.
    """

    def __init__(self, read: Callable[..., _native.Scene], *sources: object) -> None:
        if not callable(read):
            raise TypeError("make a scene with `Scene.load`, `from_dict`, `from_arrays`, `from_mesh` or `demo`")
        self._recipe = (read, *sources)
        self._native = read(*sources)
        pass_on_messages()

    @staticmethod
    def load(path: Path) -> "Scene":
        """Reads a scene file. Its paths are relative to its folder."""
        return Scene(_load, os.path.abspath(path_of("path", path)))

    @staticmethod
    def from_toml(toml: str, folder: Path | None = None) -> "Scene":
        """Parses the text of a scene file. Its paths are relative to `folder`, or else to the working folder."""
        return Scene(_from_toml, text("toml", toml), _file_in(folder))

    @staticmethod
    def from_dict(keys: Mapping[str, Any], folder: Path | None = None) -> "Scene":
        """Takes the keys of a scene file as dicts, lists and arrays. Its paths are relative to `folder`.

        A body's `mesh` may also be `{"vertices": ..., "cells": ...}`, as `from_arrays` takes those.
        """
        check_type("keys", keys, Mapping, "a dict")
        return Scene(_from_json, *split_scene(keys), _file_in(folder))

    @staticmethod
    def from_arrays(vertices: ArrayLike, cells: ArrayLike, /, **keys: Any) -> "Scene":
        """A scene of one body, with any `keys` of a body or of a scene. The arrays are copied.

        `vertices` is (n, 3), and `cells` is (m, 4) for tetrahedra or (m, 3) for a surface that is to be filled. In 2D
        they are (n, 2) and (m, 3). The key `cells=` is how many tetrahedra fill a surface.
        """
        body = {key: value for key, value in keys.items() if key not in _SCENE_KEYS}
        scene = {key: value for key, value in keys.items() if key in _SCENE_KEYS}
        return Scene.from_dict({**scene, "body": [{**body, "mesh": {"vertices": vertices, "cells": cells}}]})

    @staticmethod
    def from_mesh(path: Path, *, units: str = "m", poke: bool = False, animation: str | int | None = None) -> "Scene":
        """What `supple run` makes of a bare mesh file: it is dropped, or poked, or plays the clip `animation`."""
        clip = None if animation is None else str(animation)
        return Scene(_from_mesh, os.path.abspath(path_of("path", path)), text("units", units), bool(poke), clip)

    @staticmethod
    def demo(name: str) -> "Scene":
        """One of the built-in scenes that `demo_names` lists."""
        return Scene(_demo, text("name", name))

    @property
    def dt(self) -> float:
        """The length of a step, in seconds."""
        return self._native.dt()

    @property
    def steps(self) -> int:
        """The length of a run."""
        return self._native.steps(None)

    @property
    def bodies(self) -> list[str]:
        """Their names. One that has none is `body 1`, `body 2` and so on."""
        return self._native.body_names()

    def __reduce__(self) -> tuple[type["Scene"], tuple[object, ...]]:
        return Scene, self._recipe

    def __repr__(self) -> str:
        return f"<supple.Scene of {', '.join(self.bodies) or 'nothing'}, {self.steps} steps of {self.dt:g} s>"


def demo_names() -> list[str]:
    """The names that `Scene.demo` takes."""
    return _native.demo_names()


def method_names() -> list[str]:
    """The names that a body's `method` can have."""
    return _native.method_names()


def with_choices(
    scene: Scene, method: str | None, model: Models | None = None, estimate_every: int | None = None
) -> _native.Scene:
    """The `scene` with what a run has chosen in place of its own settings."""
    check_type("scene", scene, Scene, "a supple.Scene, as `Scene.load` gives")
    native = scene._native
    if method is not None:
        if text("method", method) not in method_names():
            raise unknown_name("method", method, method_names())
        native = native.with_method(method)
    if model is not None:
        for name, given in (model if isinstance(model, Mapping) else dict.fromkeys(scene.bodies, model)).items():
            loaded = given if isinstance(given, Model) else Model.load(path_of("model", given))
            if method not in (None, loaded.method):
                raise InputError(f"the model is for `{loaded.method}`, but the method is `{method}`")
            native = native.with_model(body_index(name, scene.bodies), loaded._native)
    if estimate_every is not None:
        native = native.with_estimate_every(count_of("estimate_every", estimate_every))
    return native


def _file_in(folder: Path | None) -> str | None:
    """The file that a scene would be, for its paths to be relative to `folder`."""
    return None if folder is None else os.path.join(os.path.abspath(path_of("folder", folder)), "<scene>")


# A pickle names one of these, since it cannot name a native method.
def _load(path: str) -> _native.Scene:
    return _native.Scene.load(path)


def _demo(name: str) -> _native.Scene:
    return _native.Scene.demo(name)


def _from_toml(toml: str, path: str | None) -> _native.Scene:
    return _native.Scene.from_toml(toml, path)


def _from_mesh(path: str, units: str, poke: bool, animation: str | None) -> _native.Scene:
    return _native.Scene.from_mesh(path, units, poke, animation)


def _from_json(json: str, meshes: list[BodyMesh], path: str | None) -> _native.Scene:
    scene = _native.Scene.from_json(json, path)
    for mesh in meshes:
        scene = scene.with_mesh(*mesh)
    return scene
