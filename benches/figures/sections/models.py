"""The errors that the shipped models of dents carry from their training."""

from collections.abc import Iterator
from functools import partial

from cells import code, number, percent
from measurement import Measurement, Result, Row, Table, series
from program import Report, Supple
from scenes import demo, shipped_model
from timing import Runs

SCENES = ("jelly-circle", "auxetic", "worm", "finger", "jelly-star", "jelly-3d", "hand")
BASELINES = ("linear", "corrected", "dense", "weighted")


def measure(scene: str, supple: Supple) -> Result:
    return {
        "scene": scene,
        "model": supple.report("inspect", shipped_model(scene)),
        "run": Runs(supple, demo(scene)).untimed(),
    }


def static_error(model: Report, kind: str) -> float | None:
    error = model.get(f"{kind}_error")
    return None if error is None else float(error)


def shipped_rows(results: list[Result]) -> Iterator[Row]:
    for result in results:
        model = result["model"]
        errors = [static_error(model, kind) for kind in ("internal", "contact", "dent")]
        yield code(result["scene"]), code(model["method"]), *map(percent, errors), percent(result["run"]["error"])


def baseline_rows(results: list[Result]) -> Iterator[Row]:
    for result in results:
        if result["model"]["method"] != "contact-field":
            continue
        field = float(result["model"]["dent_error"])
        baselines = [float(result["model"][f"{baseline}_dent_error"]) for baseline in BASELINES]
        yield code(result["scene"]), percent(field), *map(percent, baselines), number(field / min(baselines))


MODELS = [Measurement("models", series(partial(measure, scene) for scene in SCENES))]
# tests/suite/dents.rs finds the table by this header.
SHIPPED_HEADER = ("scene", "method", "internal", "with contact", "dent", "run")
BASELINE_HEADER = ("scene", "`contact-field`", "linear", "`corrected`", "dense", "weighted", "over the best of those")
TABLES = [
    Table("shipped-models", SHIPPED_HEADER, MODELS, shipped_rows),
    Table("field-baselines", BASELINE_HEADER, MODELS, baseline_rows),
]
