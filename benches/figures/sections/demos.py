"""Each method against full order, on the scenes that come with the repository."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import needs
from cells import BACKENDS, NOTHING, code, count, number, percent, seconds
from measurement import Measurement, Result, Row, Table, series
from program import Supple
from scenes import demo, shipped_model
from timing import NO_ESTIMATE, Runs
from training import model_path, training


@dataclass(frozen=True)
class Case:
    scene: str
    method: str
    # The name of a shipped model that the scene does not name itself.
    model: str | None = None

    def path(self, _: Supple) -> Path:
        return demo(self.scene)


def measure(case: Case, backend: str, supple: Supple, training_name: str | None = None) -> Result:
    runs = Runs(supple, demo(case.scene), backend)
    flags: list[object] = ["--method", case.method]
    if training_name:
        flags += ["--model", model_path(supple, training_name)]
    elif case.model:
        flags += ["--model", shipped_model(case.model)]
    return {
        "scene": case.scene,
        "backend": backend,
        "full": runs.full(),
        "reduced": runs.scored(*flags),
        "unwatched": runs.timed(*flags, *NO_ESTIMATE),
    }


def ready(name: str, backend: str, cases: list[Case]) -> Measurement:
    """Of cases that need no training."""
    runs = series(partial(measure, case, backend) for case in cases)
    return Measurement(f"demos/{name}/{backend}", runs, needs.of_backend(backend))


def trained(case: Case, backend: str) -> Measurement:
    model = training(f"demos/{case.scene}/train", case.path, case.method)
    runs = partial(measure, case, backend, training_name=model.name)
    return Measurement(f"demos/{case.scene}/{backend}", runs, needs.of_backend(backend), model)


def rows(results: list[Result]) -> Iterator[Row]:
    for result in results:
        full = result["full"]
        reduced = result["reduced"]
        yield (
            BACKENDS[result["backend"]],
            code(reduced["method"]),
            code(result["scene"]),
            f"{count(reduced['dofs'])} of {count(full['dofs'])}",
            seconds(result["training"]["seconds"]) if "training" in result else NOTHING,
            percent(reduced["error"]),
            number(full["ms"]),
            number(reduced["ms"]),
            number(full["ms"] / reduced["ms"]),
            number(full["ms"] / result["unwatched"]["ms"]),
        )


GENERAL = [
    Case("poke", "auto"),
    Case("swing", "pca", model="swing-pca"),
    Case("swing", "modal", model="swing-modal"),
    Case("tee", "warp"),
    Case("adaptive-bend", "adaptive"),
]
ON_HANDLES = [
    Case("jelly-circle", "corrected"),
    Case("jelly-3d", "handles", model="jelly-3d-handles"),
    Case("jelly-3d", "contact-field"),
]


def of_each_method(backend: str) -> list[Measurement]:
    enriched = trained(Case("two-contacts", "enriched"), backend)
    return [ready("general", backend, GENERAL), ready("handles", backend, ON_HANDLES), enriched]


OF_EACH_METHOD = [*of_each_method("cpu"), *of_each_method("gpu")]
CORRECTED = ready("corrected", "cpu", [Case(scene, "corrected") for scene in ("auxetic", "worm", "finger")])
FIELDS = ready("fields", "cpu", [Case(scene, "contact-field") for scene in ("jelly-star", "hand")])
ENRICHED = trained(Case("capsule", "enriched"), "cpu")
ACTUATED = [trained(Case(scene, "pca"), backend) for scene in ("gripper", "pneumatic") for backend in BACKENDS]

HEADER = (
    *("backend", "method", "scene", "unknowns", "training", "error"),
    *("`full`, ms", "reduced, ms", "speed-up", "without the estimate"),
)
TABLES = [
    Table("demos", HEADER, OF_EACH_METHOD, rows),
    Table("corrected", HEADER, [CORRECTED], rows),
    Table("contact-field", HEADER, [FIELDS], rows),
    Table("enriched", HEADER, [ENRICHED], rows),
    Table("actuators", HEADER, ACTUATED, rows),
]
