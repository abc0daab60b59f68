"""What quadratic cells cost."""

from collections.abc import Iterator
from functools import partial

import needs
from cells import BACKENDS, count, number, percent
from measurement import Measurement, Result, Row, Table, series
from program import Supple
from scenes import edited, trial
from timing import Runs

ORDERS = {1: "linear", 2: "quadratic"}
COARSE_POKE = {"body.cells": 1500, "steps": 30}


def measure(order: int, backend: str, supple: Supple) -> Result:
    runs = Runs(supple, edited(supple, trial("cow", "poke"), COARSE_POKE | {"body.order": order}), backend)
    return {"order": order, "backend": backend, "full": runs.full(), "auto": runs.scored("--method", "auto")}


def rows(results: list[Result]) -> Iterator[Row]:
    for result in results:
        full = result["full"]
        auto = result["auto"]
        times = (number(full["ms"]), number(auto["ms"]))
        yield ORDERS[result["order"]], count(full["dofs"]), BACKENDS[result["backend"]], *times, percent(auto["error"])


RUNS = [
    Measurement(
        f"quadratic/{backend}",
        series(partial(measure, order, backend) for order in ORDERS),
        [needs.corpus, *needs.of_backend(backend)],
    )
    for backend in BACKENDS
]
TABLES = [
    Table("quadratic", ("cells", "unknowns", "backend", "`full`, ms", "`auto`, ms", "error of `auto`"), RUNS, rows)
]
