"""Runs Supple, whose mesh and frames are the reference for every peer."""

import json
import re
import subprocess
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import meshio
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# A scene as plain numbers and lists, which JSON can carry.
Case = dict[str, Any]


class Run(NamedTuple):
    """What an engine made of a scene."""

    # The mean of a step.
    milliseconds: float
    # The positions after each step, by step, vertex and axis.
    frames: Floats
    # The steps that used up their iterations, where they are counted.
    unconverged_steps: int = 0


@dataclass(frozen=True)
class Supple:
    """The `supple` program, and a scratch folder to run it in."""

    program: Path
    folder: Path

    def report(self, text: str, *arguments: str) -> dict[str, Any]:
        """The JSON report of `supple run` on the scene `text`."""
        (self.folder / "scene.toml").write_text(text)
        line = [str(self.program), "run", "scene.toml", "--json", *arguments]
        output = subprocess.run(line, cwd=self.folder, check=True, capture_output=True).stdout
        return dict(json.loads(output))

    def run(self, text: str, *arguments: str) -> Run:
        """One run that writes its frames. Supple's timer leaves the writing out."""
        report = self.report(text, *arguments, "--out", "frames.npy")
        frames = np.load(self.folder / "frames.npy")[1:]
        return Run(report["ms_per_step_mean"], frames, report["unconverged_steps"])

    def describe(self, text: str, truth: Floats) -> Case:
        """The scene's one body, with Supple's mesh and lumped masses. What never moves in `truth` counts as pinned."""
        scene = tomllib.loads(text)
        material = scene["body"][0]["material"]

        # Supple has filled, scaled and placed the mesh that it writes.
        self.report(text, "--backend", "cpu", "--steps", "0", "--out", "rest.vtu")
        mesh = meshio.read(next(self.folder.glob("rest*.vtu")))
        points = mesh.points.astype(float)
        cells = mesh.cells[0].data

        # Each cell gives a quarter of its mass to each corner.
        volumes = np.abs(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]])) / 6
        masses = np.bincount(cells.ravel(), np.repeat(volumes, 4) * material["density"] / 4)

        pinned = np.flatnonzero(np.all(truth == truth[0], axis=(0, 2)))
        arrays = {"points": points, "cells": cells, "masses": masses, "pinned": pinned}
        settings = {key: scene[key] for key in ("dt", "steps", "gravity")}
        return {**settings, **material, **{key: array.tolist() for key, array in arrays.items()}}


def read_scene(path: Path) -> str:
    """The text of a scene, with its paths made absolute so that it runs in any folder."""
    return re.sub(r'(mesh|file) = "', lambda found: f"{found[0]}{path.resolve().parent}/", path.read_text())


def relative_error(frames: Floats, truth: Floats, case: Case) -> float:
    """`|x - x_truth| / |x_truth - x_rest|` over all frames."""
    return float(np.linalg.norm(frames - truth) / np.linalg.norm(truth - case["points"]))
