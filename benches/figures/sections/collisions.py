"""Bodies that meet each other."""

from collections.abc import Iterator

import needs
from cells import code, count, number
from measurement import Measurement, Result, Row, Table
from program import Supple
from scenes import bench_scene, demo, edited
from timing import Runs

PILE_STEPS = 40
SHEET_CELLS = (2_400, 24_000)


def pile(supple: Supple) -> Result:
    runs = Runs(supple, demo("pile"))
    return {"runs": [runs.timed("--method", method, "--steps", PILE_STEPS) for method in ("full", "pca")]}


def sheets(supple: Supple) -> Result:
    dispatches = []
    for cells in SHEET_CELLS:
        scene = edited(supple, bench_scene("sheets"), {"body.mesh.cells": cells})
        report = supple.report("bench", scene, "--method", "full", "--backend", "gpu", "--steps", 1)
        for kernel in report["results"][0]["kernels"]:
            if kernel["kernel"].endswith("detect"):
                dispatches.append({"cells": cells, "ms": kernel["ms_per_step"] / kernel["dispatches_per_step"]})
    return {"dispatches": dispatches}


def pile_rows(results: list[Result]) -> Iterator[Row]:
    for run in results[0]["runs"]:
        yield code(run["method"]), number(run["ms"]), number(run["iterations_per_step"])


def sheet_rows(results: list[Result]) -> Iterator[Row]:
    for dispatch in results[0]["dispatches"]:
        yield count(dispatch["cells"]), number(dispatch["ms"])


TABLES = [
    Table(
        "pile", ("method", "step, ms", "Newton iterations a step"), [Measurement("collisions/pile", pile)], pile_rows
    ),
    Table(
        "sheets",
        ("`cells` of a sheet", "`detect`, ms"),
        [Measurement("collisions/sheets", sheets, [needs.adapter])],
        sheet_rows,
    ),
]
