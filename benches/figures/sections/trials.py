"""The methods that need no training, on the real meshes of the corpus."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import needs
from cells import BACKENDS, NOTHING, number, percent, span
from measurement import Measurement, Result, Row, Table, having, series
from program import Supple
from scenes import BODIES, edited, trial
from timing import Runs

ACTIONS = ("poke", "pull", "swing", "drop")
LOADS = (1, 2)
LARGE_BODIES = ("bunny", "dinosaur")
TIGHT_BUDGET = 0.02
# `full` takes seconds a step on a software adapter, so only the start of a run is timed there.
GPU_STEPS = {"poke": 10, "pull": 10, "swing": 10, "drop": 6}


def on_cpu(body: str, action: str, load: int, supple: Supple) -> Result:
    runs = Runs(supple, trial(body, action, load), is_loose=action == "drop")
    tight = edited(supple, runs.scene, {"body.auto.error": TIGHT_BUDGET})
    return {
        "body": body,
        "action": action,
        "backend": "cpu",
        "full": runs.full(),
        "auto": runs.scored("--method", "auto"),
        "tight": runs.untimed("--method", "auto", variant=tight),
        "warp": runs.scored("--method", "warp"),
    }


def on_gpu(body: str, action: str, load: int, supple: Supple) -> Result:
    runs = Runs(supple, trial(body, action, load), "gpu", is_loose=action == "drop")
    return {"body": body, "action": action, "backend": "gpu", "auto": runs.untimed("--method", "auto")}


def start_on_gpu(body: str, action: str, supple: Supple) -> Result:
    runs = Runs(supple, trial(body, action), "gpu")
    times = {method: runs.timed("--method", method, "--steps", GPU_STEPS[action]) for method in ("full", "auto")}
    return {"body": body, "action": action, "backend": "gpu", **times}


ON_GPU = (needs.corpus, needs.adapter)
CPU_RUNS = [
    Measurement(f"trials/{body}-{action}-{load}/cpu", partial(on_cpu, body, action, load), [needs.corpus])
    for body, action, load in product(BODIES, ACTIONS, LOADS)
]
GPU_RUNS = [
    Measurement(f"trials/{body}-{load}/gpu", series(partial(on_gpu, body, action, load) for action in ACTIONS), ON_GPU)
    for body, load in product(BODIES, LOADS)
]
GPU_STARTS = [
    Measurement(f"trials/{body}-1/gpu-start", series(partial(start_on_gpu, body, action) for action in ACTIONS), ON_GPU)
    for body in LARGE_BODIES
]


def error_cells(results: list[Result], run: str) -> list[str]:
    """For each action, the errors under its loads."""
    return [", ".join(percent(result[run]["error"]) for result in having(results, action=action)) for action in ACTIONS]


def auto_errors(results: list[Result]) -> Iterator[Row]:
    settings = (("cpu", "auto", "default"), ("gpu", "auto", "default"), ("cpu", "tight", str(TIGHT_BUDGET)))
    for (backend, run, budget), body in product(settings, BODIES):
        if found := having(results, body=body, backend=backend):
            yield budget, BACKENDS[backend], BODIES[body], *error_cells(found, run)


def time_cells(results: list[Result]) -> Row:
    """The steps of `full` and `auto`, and their ratio, under each load."""
    full = ", ".join(number(result["full"]["ms"]) for result in results)
    auto = ", ".join(number(result["auto"]["ms"]) for result in results)
    speedups = ", ".join(number(result["full"]["ms"] / result["auto"]["ms"]) for result in results)
    return full or NOTHING, auto or NOTHING, speedups or NOTHING


def auto_times(results: list[Result]) -> Iterator[Row]:
    for body, action in product(BODIES, ACTIONS):
        cpu = having(results, body=body, action=action, backend="cpu")
        gpu = having(results, body=body, action=action, backend="gpu")
        if cpu or gpu:
            yield BODIES[body], action, *time_cells(cpu), *time_cells(gpu)


def warp_errors(results: list[Result]) -> Iterator[Row]:
    for body, name in BODIES.items():
        if found := having(results, body=body):
            speedups = [result["full"]["ms"] / result["warp"]["ms"] for result in found]
            yield name, *error_cells(found, "warp"), span(speedups)


TABLES = [
    Table("auto-errors", ("budget", "backend", "body", *ACTIONS), [*CPU_RUNS, *GPU_RUNS], auto_errors),
    Table(
        "auto-times",
        ("body", "action", "CPU: `full`, ms", "`auto`, ms", "speed-up", "GPU: `full`, ms", "`auto`, ms", "speed-up"),
        [*CPU_RUNS, *GPU_STARTS],
        auto_times,
    ),
    Table("warp-trials", ("body", *ACTIONS, "speed-up"), CPU_RUNS, warp_errors),
]
