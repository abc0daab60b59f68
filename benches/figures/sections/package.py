"""The Python package: what a call costs, large crowds, and crowds beside MuJoCo's rollouts."""

from collections.abc import Iterator
from functools import partial

import needs
from cells import BACKENDS, code, count, number, percent
from measurement import Measurement, Result, Row, Table
from program import REPOSITORY, Supple

# The scene in `benches/peers/`, its instances and its law.
ROLLOUTS = (("finger", 64, "stvk"), ("finger", 256, "stvk"), ("beam", 16, "stable-neo-hookean"), ("beam", 16, "stvk"))
SHOWN_TOLERANCES = ("MuJoCo, tolerance 0.1", "MuJoCo, tolerance 0.03")


def calls(backend: str, supple: Supple) -> Result:
    return supple.script("calls.py", backend) | {"backend": backend}


def rollouts(scene: str, instances: int, law: str, supple: Supple) -> Result:
    report = supple.script("peers/rollouts.py", REPOSITORY / f"benches/peers/{scene}.toml", instances, law)
    return report | {"scene": f"{instances} {scene}s, `{law}`"}


def call_rows(results: list[Result]) -> Iterator[Row]:
    for name, microseconds in results[0]["calls"].items():
        yield code(name) if name.endswith("()") else name, number(microseconds)


def crowd_rows(results: list[Result]) -> Iterator[Row]:
    for result in results:
        for crowd in result["crowds"]:
            yield (
                BACKENDS[result["backend"]],
                count(crowd["instances"]),
                number(crowd["milliseconds"]),
                number(crowd["megabytes"]),
            )


def lead(peer: Result, ours: list[Result], kind: int) -> str:
    """The rate of Supple's fastest run that has no more error of that kind than the peer's, over the peer's."""
    accurate = [row for row in ours if row["errors"][kind] <= peer["errors"][kind]]
    best = max(accurate, key=lambda row: row["steps_a_second"])
    method = "full" if best["name"] == "Supple full" else "pca"
    return f"{number(best['steps_a_second'] / peer['steps_a_second'])} by `{method}`"


def rollout_rows(results: list[Result]) -> Iterator[Row]:
    for result in results:
        runs = {row["name"]: row for row in result["rows"]}
        ours = [row for name, row in runs.items() if name.startswith("Supple")]
        for name in SHOWN_TOLERANCES:
            peer = runs[name]
            errors = ", ".join(map(percent, peer["errors"]))
            yield (
                result["scene"],
                name,
                number(peer["steps_a_second"]),
                errors,
                lead(peer, ours, 0),
                lead(peer, ours, 1),
            )
        for name in ("Supple pca, default settings", "Supple full"):
            error = runs[name]["errors"][0]
            yield result["scene"], name, number(runs[name]["steps_a_second"]), percent(error) if error else "", "", ""


PACKAGE = needs.package("supple")
CALLS = [
    Measurement(f"python/calls/{backend}", partial(calls, backend), [PACKAGE, *needs.of_backend(backend)])
    for backend in BACKENDS
]
CROWDS = [
    Measurement(
        f"python/rollouts/{scene}-{instances}-{law}",
        partial(rollouts, scene, instances, law),
        [PACKAGE, needs.package("mujoco"), needs.package("meshio")],
    )
    for scene, instances, law in ROLLOUTS
]
ROLLOUT_HEADER = (
    "crowd",
    "engine and setting",
    "steps a second",
    "errors",
    "Supple's lead at the first error",
    "at the second",
)
TABLES = [
    Table("python-calls", ("call", "µs"), CALLS[:1], call_rows),
    Table("python-crowds", ("backend", "instances", "step, ms", "memory, MB"), CALLS, crowd_rows),
    Table("rollouts", ROLLOUT_HEADER, CROWDS, rollout_rows),
]
