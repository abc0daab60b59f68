"""What a measurement may need beside the program, and how to tell that it is missing."""

import importlib.util
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from program import Supple

# It gives the reason to skip a measurement, or None if there is none.
Need = Callable[[Supple], str | None]


def in_corpus(path: str) -> Path:
    return Path(os.environ.get("SUPPLE_CORPUS", ""), path).resolve()


def corpus(_: Supple) -> str | None:
    if "SUPPLE_CORPUS" not in os.environ:
        return "`SUPPLE_CORPUS` is not set"
    for folder in ("meshes", "reference", "trials"):
        if not in_corpus(folder).is_dir():
            return f"`SUPPLE_CORPUS` has no folder `{folder}`"
    return None


def adapter(supple: Supple) -> str | None:
    return None if supple.adapter else "there is no GPU adapter"


def of_backend(backend: str) -> list[Need]:
    return [adapter] if backend == "gpu" else []


def cargo(_: Supple) -> str | None:
    return None if shutil.which("cargo") else "`cargo` is not installed"


def package(name: str) -> Need:
    """The need of a Python package, by the name that imports it."""

    def need(_: Supple) -> str | None:
        return None if importlib.util.find_spec(name) else f"the Python package `{name}` is not installed"

    return need
