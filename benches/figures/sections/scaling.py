"""How a step grows with the instances of a crowd, and with the cells of a mesh."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import needs
from cells import BACKENDS, NOTHING, count, megabytes, number
from measurement import Measurement, Result, Row, Table, series
from program import Supple
from scenes import bench_scene, demo, edited
from timing import NO_ESTIMATE, Runs
from training import model_path, training

INSTANCES = (1, 256, 1000)
CROWD_STEPS = 30
# The cells of the bar, with the methods that run on it. `pca` would train for minutes on the largest.
SIZES = {2_500: ("full", "pca", "warp"), 25_000: ("full", "pca", "warp"), 250_000: ("full", "warp")}
SIZE_STEPS = 5


def crowd_scene(_: Supple) -> Path:
    return demo("crowd")


CROWD_TRAINING = training("crowds/train", crowd_scene, "pca")


def crowds(backend: str, supple: Supple) -> Result:
    runs = Runs(supple, demo("crowd"), backend)
    flags = ("--model", model_path(supple, CROWD_TRAINING.name), "--steps", CROWD_STEPS, *NO_ESTIMATE)
    return {"backend": backend, "runs": [runs.timed(*flags, "--instances", instances) for instances in INSTANCES]}


def crowd_rows(results: list[Result]) -> Iterator[Row]:
    for result in results:
        for instances, run in zip(INSTANCES, result["runs"], strict=True):
            on_gpu = (NOTHING, NOTHING)
            if result["backend"] == "gpu":
                on_gpu = (number(run["dispatches_per_step"]), megabytes(run["gpu_bytes"]))
            yield (
                BACKENDS[result["backend"]],
                count(instances),
                number(run["ms"]),
                number(run["ms"] / instances),
                *on_gpu,
            )


def size(cells: int, supple: Supple) -> Result:
    runs = Runs(supple, edited(supple, bench_scene("bar"), {"body.mesh.cells": cells}), "gpu")
    times = {method: runs.timed("--method", method, "--steps", SIZE_STEPS, *NO_ESTIMATE) for method in SIZES[cells]}
    return {"cells": cells, **times}


def size_rows(results: list[Result]) -> Iterator[Row]:
    for result in results:
        steps = [number(result[method]["ms"]) if method in result else NOTHING for method in ("full", "pca", "warp")]
        yield count(result["cells"]), *steps, megabytes(result["full"]["gpu_bytes"])


CROWDS = [
    Measurement(f"crowds/{backend}", partial(crowds, backend), needs.of_backend(backend), CROWD_TRAINING)
    for backend in BACKENDS
]
BARS = [Measurement("size", series(partial(size, cells) for cells in SIZES), [needs.adapter])]
TABLES = [
    Table(
        "crowds",
        ("backend", "instances", "step, ms", "for each body, ms", "dispatches", "GPU memory"),
        CROWDS,
        crowd_rows,
    ),
    Table("size", ("`cells`", "`full`, ms", "`pca`, ms", "`warp`, ms", "GPU memory of `full`"), BARS, size_rows),
]
