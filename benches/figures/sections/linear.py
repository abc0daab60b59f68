"""`pca` and `modal` on bodies that move as a whole."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path

import needs
from cells import BACKENDS, count, number, percent, seconds
from measurement import Measurement, Result, Row, Table
from program import Supple
from scenes import bench_scene, demo, edited
from timing import NO_ESTIMATE, Runs
from training import model_path, training

METHODS = ("pca", "modal")


@dataclass(frozen=True)
class Case:
    name: str
    path: Path
    # A gravity that the training did not see.
    other_gravity: list[float]
    is_of_corpus: bool = True
    # Where its mesh is, if that is not where the scene says.
    files: Path | None = None

    def scene(self, supple: Supple) -> Path:
        return edited(supple, self.path, {}, self.files)


CASES = (
    Case("bridge", needs.in_corpus("reference/bridge.toml"), [4, -11, 5]),
    Case("armadillo", bench_scene("armadillo-hanging"), [-1, -10, 6], files=needs.in_corpus("meshes")),
    Case("beam", demo("beam"), [3, -9, 6], is_of_corpus=False),
)


def measure(case: Case, method: str, backend: str, training_name: str, supple: Supple) -> Result:
    runs = Runs(supple, case.scene(supple), backend)
    other_runs = replace(runs, scene=edited(supple, runs.scene, {"gravity": case.other_gravity}))
    flags = ("--method", method, "--model", model_path(supple, training_name))
    return {
        "scene": case.name,
        "backend": backend,
        "full": runs.full(),
        "reduced": runs.scored(*flags),
        "unwatched": runs.timed(*flags, *NO_ESTIMATE),
        "other_load": other_runs.untimed(*flags),
    }


def measurements() -> Iterator[Measurement]:
    for case, method, backend in product(CASES, METHODS, BACKENDS):
        corpus = [needs.corpus] if case.is_of_corpus else []
        model = training(f"linear/{case.name}/{method}/train", case.scene, method, corpus)
        run = partial(measure, case, method, backend, model.name)
        yield Measurement(f"linear/{case.name}/{method}/{backend}", run, corpus + needs.of_backend(backend), model)


def rows(results: list[Result]) -> Iterator[Row]:
    for result in results:
        full = result["full"]
        reduced = result["reduced"]
        yield (
            result["scene"],
            f"`{reduced['method']}`",
            f"{reduced['dofs']} of {count(full['dofs'])}",
            seconds(result["training"]["seconds"]),
            BACKENDS[result["backend"]],
            percent(reduced["error"]),
            percent(result["other_load"]["error"]),
            number(full["ms"]),
            number(result["unwatched"]["ms"]),
            number(full["ms"] / result["unwatched"]["ms"]),
            number(full["ms"] / reduced["ms"]),
        )


RUNS = list(measurements())
HEADER = (
    *("scene", "method", "unknowns", "training", "backend", "error", "under the other load"),
    *("`full`, ms", "reduced, ms", "speed-up", "with the estimate"),
)
TABLES = [Table("linear", HEADER, RUNS, rows)]
