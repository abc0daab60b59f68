"""Times a run of a scene, and finds its error against full order on the CPU."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean

import numpy as np
from numpy.typing import NDArray
from program import Report, Supple

Frames = NDArray[np.float64]

NO_ESTIMATE = ("--estimate-every", 0)
# Steps that take less than this in all are too short to time once, and writing frames between them empties the CPU's caches.
SHORT_RUN_MS = 500
SHORT_RUN_REPEATS = 3


@dataclass(frozen=True)
class Runs:
    """Runs of one scene on one backend. Each gives the report of `supple run`, and a timed one adds the mean step as `ms`."""

    supple: Supple
    scene: Path
    backend: str = "cpu"
    # Whether the error leaves out each frame's rigid motion, which would swamp the deformation of a falling body.
    is_loose: bool = False

    def timed(self, *flags: object) -> Report:
        report = self.once(*flags)
        return report | {"ms": self.mean_step(report, flags)}

    def untimed(self, *flags: object, variant: Path | None = None) -> Report:
        """One run with its `error`. A `variant` of the scene runs in its place, and is held to the same truth."""
        path = self.supple.path("scratch", "frames.npy")
        report = replace(self, scene=variant or self.scene).once(*flags, "--out", path)
        error = relative_error(np.load(path).astype(float), self.truth(), self.is_loose)
        return report | {"error": error}

    def scored(self, *flags: object) -> Report:
        """A timed run with its `error`."""
        report = self.untimed(*flags)
        return report | {"ms": self.mean_step(report, flags)}

    def full(self) -> Report:
        """A timed run in full order. On the CPU its frames are kept as the truth."""
        flags = ("--method", "full")
        if self.backend != "cpu":
            return self.scored(*flags)
        path = self.supple.path("scratch", "truth.npy")
        report = self.once(*flags, "--out", path)
        path.replace(self.truth_path())
        return report | {"ms": self.mean_step(report, flags)}

    def once(self, *flags: object) -> Report:
        return self.supple.report("run", self.scene, "--backend", self.backend, *flags)

    def mean_step(self, report: Report, flags: tuple[object, ...]) -> float:
        """That of the run in `report`, or if it was short, that of some more with the same `flags`."""
        if report["ms_per_step_mean"] * report["steps"] >= SHORT_RUN_MS:
            return float(report["ms_per_step_mean"])
        return fmean(self.once(*flags)["ms_per_step_mean"] for _ in range(SHORT_RUN_REPEATS))

    def truth(self) -> Frames:
        if not self.truth_path().exists():
            Runs(self.supple, self.scene).full()
        frames: Frames = np.load(self.truth_path()).astype(float)
        return frames

    def truth_path(self) -> Path:
        digest = hashlib.sha256(self.scene.read_bytes()).hexdigest()[:12]
        return self.supple.path("truths", f"{self.scene.stem}-{digest}.npy")


def relative_error(frames: Frames, truth: Frames, is_loose: bool) -> float:
    """`|x - x_full| / |x_full - x_rest|` over all frames. The first frame is at rest."""
    if is_loose:
        return float(np.linalg.norm(deformation(frames) - deformation(truth)) / np.linalg.norm(deformation(truth)))
    return float(np.linalg.norm(frames - truth) / np.linalg.norm(truth - truth[0]))


def deformation(frames: Frames) -> Frames:
    """The displacements that are left once each frame's best rigid motion is taken out."""
    centred = frames - frames.mean(axis=1, keepdims=True)
    left, _, right = np.linalg.svd(centred.transpose(0, 2, 1) @ centred[0])
    displacements: Frames = centred @ left @ right - centred[0]
    return displacements
