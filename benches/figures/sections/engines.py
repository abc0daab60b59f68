"""Supple beside other engines, by the scripts in `benches/peers/`."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

import needs
from cells import NOTHING, number, percent
from measurement import Measurement, Result, Row, Table, having
from program import REPOSITORY, Supple
from scenes import trial

MUJOCO = [needs.package("mujoco"), needs.package("meshio")]
SWINGS = {"bridge": needs.in_corpus("reference/bridge.toml"), "beam": REPOSITORY / "benches/peers/beam.toml"}
# What runs beside MuJoCo in a swing, with what it needs.
RIVALS: dict[str, list[needs.Need]] = {"cpu": [], "gpu": [needs.adapter], "rapier": [needs.cargo]}
# A run of a peer in contact is given up after so many seconds.
TIME_LIMIT = 22
PEER_THREADS = 2


def swing(scene: Path, rival: str, supple: Supple) -> Result:
    rows = supple.script("peers/run.py", supple.program, scene, "--engines", rival)[scene.stem]
    return {"scene": scene.stem, "rival": rival, "rows": rows}


def contact(body: str, action: str, supple: Supple) -> Result:
    scene = trial(body, action)
    report = supple.script(
        "peers/contact.py", supple.program, scene, "--threads", PEER_THREADS, "--time-limit", TIME_LIMIT
    )
    return {"scene": f"{body}, {action}", "rows": report[scene.stem]}


def swing_measurements() -> Iterator[Measurement]:
    for (name, scene), (rival, rival_needs) in product(SWINGS.items(), RIVALS.items()):
        corpus = [needs.corpus] if name == "bridge" else []
        yield Measurement(f"engines/{name}/{rival}", partial(swing, scene, rival), [*corpus, *MUJOCO, *rival_needs])


def contact_measurements() -> Iterator[Measurement]:
    peers = [*MUJOCO, needs.package("superdex")]
    for body, action in product(("cow", "bunny", "dinosaur"), ("drop", "poke")):
        yield Measurement(f"engines/{body}-{action}", partial(contact, body, action), [needs.corpus, *peers])


def named(rows: list[Result], start: str) -> list[Result]:
    return [row for row in rows if row["name"].startswith(start)]


def fastest(rows: list[Result]) -> Result:
    return min(rows, key=lambda row: row["milliseconds"])


def swing_rows(results: list[Result]) -> Iterator[Row]:
    for result in results:
        mujoco = fastest(named(result["rows"], "MuJoCo"))
        rivals = named(result["rows"], "Supple")
        if result["rival"] == "rapier":
            rivals = [fastest(named(result["rows"], "Rapier"))]

        # Of the runs with a fixed count of iterations, only the fastest that has no more error than MuJoCo is shown.
        fixed = [row for row in rivals if "iterations" in row["name"]]
        accurate = [row for row in fixed if row["error"] <= mujoco["error"]]
        shown = [row for row in rivals if row not in fixed or (accurate and row is fastest(accurate))]

        for row in (mujoco, *shown):
            speed = mujoco["milliseconds"] / row["milliseconds"]
            error = percent(row["error"]) if row["error"] else NOTHING
            yield result["scene"], row["name"], number(row["milliseconds"]), error, number(speed)


def short_reason(failure: str) -> str:
    return "over the time limit" if "not finished" in failure else failure.partition(":")[0]


def contact_cell(rows: list[Result]) -> str:
    """The step and the error of the fastest that ended."""
    ended = [row for row in rows if "failure" not in row]
    if not ended:
        return " or ".join(sorted({short_reason(row["failure"]) for row in rows}))
    best = fastest(ended)
    step = f"{number(best['milliseconds'])} ms"
    return f"{step}, {percent(best['error'])}" if best["error"] else step


def depth_cell(rows: list[Result]) -> str:
    """How far a vertex is inside the collider, in the fastest that ended."""
    ended = [row for row in rows if "failure" not in row]
    return number(1e3 * fastest(ended)["depth"]) if ended else NOTHING


def contact_rows(results: list[Result]) -> Iterator[Row]:
    ours = ("Supple full, default", "Supple full, tolerance 0.03", "Supple auto, budget 0.1")
    for result in results:
        engines = [having(result["rows"], name=name) for name in ours]
        engines += [named(result["rows"], peer) for peer in ("SuperDex", "MuJoCo")]
        yield result["scene"], *map(contact_cell, engines), ", ".join(map(depth_cell, engines[2:]))


SWING_HEADER = ("scene", "engine and setting", "step, ms", "error", "speed over MuJoCo's")
CONTACT_HEADER = (
    "scene",
    "`full`",
    "`full`, tolerance 0.03",
    "`auto`",
    "SuperDex",
    "MuJoCo",
    "depth of the last three, mm",
)
TABLES = [
    Table("engines", SWING_HEADER, list(swing_measurements()), swing_rows),
    Table("engines-contact", CONTACT_HEADER, list(contact_measurements()), contact_rows),
]
