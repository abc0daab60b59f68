"""The three methods that dent, trained with default settings on the pokes of the corpus."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

import needs
from cells import code, number, percent, seconds
from measurement import Measurement, Result, Row, Table
from program import Supple
from scenes import BODIES, trial
from timing import NO_ESTIMATE, Runs
from training import model_path, training

METHODS = ("enriched", "corrected", "contact-field")


def first_poke(body: str, _: Supple) -> Path:
    return trial(body, "poke")


def measure(body: str, training_name: str, supple: Supple) -> Result:
    runs = Runs(supple, trial(body, "poke"))
    flags = ("--model", model_path(supple, training_name))
    return {
        "body": body,
        "full": runs.full(),
        "reduced": runs.scored(*flags),
        "unwatched": runs.timed(*flags, *NO_ESTIMATE),
        "other_load": Runs(supple, trial(body, "poke", load=2)).untimed(*flags),
    }


def measurements() -> Iterator[Measurement]:
    for method, body in product(METHODS, BODIES):
        model = training(f"dents/{body}/{method}/train", partial(first_poke, body), method, [needs.corpus])
        yield Measurement(f"dents/{body}/{method}/cpu", partial(measure, body, model.name), [needs.corpus], model)


def rows(results: list[Result]) -> Iterator[Row]:
    for result in results:
        full = result["full"]
        reduced = result["reduced"]
        yield (
            code(reduced["method"]),
            BODIES[result["body"]],
            seconds(result["training"]["seconds"]),
            percent(reduced["error"]),
            percent(result["other_load"]["error"]),
            number(full["ms"]),
            number(reduced["ms"]),
            number(full["ms"] / reduced["ms"]),
            number(full["ms"] / result["unwatched"]["ms"]),
        )


RUNS = list(measurements())
HEADER = (
    "method",
    "body",
    "training",
    "error",
    "second poke",
    "`full`, ms",
    "reduced, ms",
    "speed-up",
    "without the estimate",
)
TABLES = [Table("dents", HEADER, RUNS, rows)]
