"""The network of `warp` beside the geometric warps."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import needs
from cells import code, percent
from measurement import Measurement, Result, Row, Table, series
from program import Supple
from scenes import bench_scene, demo, edited
from timing import NO_ESTIMATE, Runs

# Each kind of warp, with its number of domains.
SETTINGS = (("network", 1), ("modal-warping", 1), ("rotation-strain", 1), ("network", 16), ("modal-warping", 16))


@dataclass(frozen=True)
class Case:
    path: Path
    is_of_corpus: bool = False
    # If it is given, the scene is solved statically with this Young's modulus.
    static_young: float | None = None


DRAGONS = (
    Case(bench_scene("dragon"), is_of_corpus=True),
    Case(bench_scene("dragon"), is_of_corpus=True, static_young=6e6),
)
ARMADILLOS = (
    Case(bench_scene("armadillo"), is_of_corpus=True),
    Case(bench_scene("armadillo"), is_of_corpus=True, static_young=3e5),
)
DEMOS = (Case(demo("tee")), Case(demo("tee"), static_young=2.8e6), Case(demo("wring")))


def measure(case: Case, supple: Supple) -> Result:
    statics = (
        {"integrator": "static", "steps": 1, "body.material.young": case.static_young} if case.static_young else {}
    )
    files = needs.in_corpus("meshes") if case.is_of_corpus else None
    runs = Runs(supple, edited(supple, case.path, statics, files))
    errors = []
    for kind, domains in SETTINGS:
        variant = edited(supple, runs.scene, {"body.warp": {"kind": kind, "domains": domains}})
        errors.append(runs.untimed(*NO_ESTIMATE, variant=variant)["error"])
    return {"scene": case.path.stem, "is_static": bool(statics), "errors": errors}


def rows(results: list[Result]) -> Iterator[Row]:
    for result in results:
        yield code(result["scene"]), "static" if result["is_static"] else "swing", *map(percent, result["errors"])


RUNS = [
    Measurement("warp/meshes", series(partial(measure, case) for case in (*DRAGONS, *ARMADILLOS)), [needs.corpus]),
    Measurement("warp/demos", series(partial(measure, case) for case in DEMOS)),
]
HEADER = (
    "scene",
    "motion",
    "1 domain: network",
    "modal warping",
    "rotation-strain",
    "16 domains: network",
    "modal warping",
)
TABLES = [Table("warp-baselines", HEADER, RUNS, rows)]
