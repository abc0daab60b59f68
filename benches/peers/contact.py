"""Times SuperDex Physics and MuJoCo flex beside Supple's `full` and `auto` on the CPU, on scenes with contact.

    pip install -r benches/peers/requirements.txt     # SuperDex needs Python 3.12
    python benches/peers/contact.py SUPPLE SCENE... [--engines supple superdex mujoco] [--plot FILE] [--json FILE]

A scene has one stable neo-Hookean body, which may have fixed pins, a velocity and stiffness damping, and one collider:
a plane, or a sphere that may have keys. Each engine and setting gets a row of

    ms a step     the mean, without set-up or output
    error         |x - x_truth| / |x_truth - x_rest| over all frames, where the truth is Supple's default run
    depth         the deepest that a vertex is inside the collider after any step
    unconverged   the steps that used up their iterations

Every engine runs its stable neo-Hookean law. Each peer's module says how its model differs from Supple's.
"""

import argparse
import importlib
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import contact_scene
from collider import Collider
from contact_scene import Table
from isolation import run_isolated
from plot import Point, write_plot
from reference import Case, Floats, Run, Supple, relative_error

# Each has a module `contact_NAME`, which is imported only if the peer is chosen.
PEERS = ("superdex", "mujoco")
ENGINES = ("supple", *PEERS)
THREAD_COUNTS = (1, 2)
SUPPLE_TOLERANCES = (0.003, 0.03, 0.3)
AUTO_BUDGETS = (0.02, 0.1, 0.3)
FULL_ON_CPU = ("--method", "full", "--backend", "cpu")
# A body that never moved would have this error.
DIVERGED_ERROR = 1.0

# An engine with its setting, and its run or why there is none.
Outcome = tuple[str, Run | str]
# The `name` of an outcome, and its figures.
Row = dict[str, Any]


def supple_outcomes(supple: Supple, scene: Table, default_run: Run) -> Iterator[Outcome]:
    yield "Supple full, default", default_run
    variants = [
        (f"Supple full, tolerance {tolerance}", "full", {"solver": {"tolerance": tolerance}})
        for tolerance in SUPPLE_TOLERANCES
    ]
    budgeted: list[tuple[str, str, Table]] = [
        (f"Supple auto, budget {budget}", "auto", {"body": [scene["body"][0] | {"auto": {"error": budget}}]})
        for budget in AUTO_BUDGETS
    ]
    for label, method, settings in [*variants, *budgeted]:
        try:
            yield label, supple.run(contact_scene.to_text(scene | settings), "--method", method, "--backend", "cpu")
        except subprocess.CalledProcessError as error:
            yield label, f"failed: {complaint(error)}"


def peer_outcomes(name: str, case: Case, collider: Collider, options: argparse.Namespace) -> Iterator[Outcome]:
    try:
        peer = importlib.import_module(f"contact_{name}")
    except ImportError as error:
        yield name, f"failed: {error}"
        return
    for setting in peer.SETTINGS:
        for threads in options.threads:
            simulate = partial(peer.simulate, case, collider, setting, threads)
            yield f"{peer.NAME}, {setting}, threads {threads}", run_isolated(simulate, options.time_limit)


def figures(run: Run | str, truth: Floats, case: Case, collider: Collider) -> Row:
    """Those of a run, or else its `failure`."""
    if isinstance(run, str):
        return {"failure": run}
    error = relative_error(run.frames, truth, case)
    # Written so that an error that is not a number has diverged too.
    if not error < DIVERGED_ERROR:
        return {"failure": f"diverged: error {100 * error:.3g} % at {run.milliseconds:.1f} ms a step"}
    depth = collider.deepest_penetration(run.frames)
    return {"milliseconds": run.milliseconds, "error": error, "depth": depth, "unconverged": run.unconverged_steps}


def columns(row: Row) -> str:
    """What is printed of a row after its label."""
    if "failure" in row:
        return str(row["failure"])
    return f"{row['milliseconds']:9.2f} {100 * row['error']:9.3f} {1e3 * row['depth']:9.2f} {row['unconverged']:12}"


def points(rows: list[Row]) -> list[Point]:
    """The rows that have an error to plot."""
    return [Point(row["name"], row["milliseconds"], row["error"]) for row in rows if row.get("error", 0) > 0]


def measure(supple: Supple, name: str, scene: Table, options: argparse.Namespace) -> list[Row]:
    """Prints the rows of one scene, and returns them."""
    # Supple's default run is the truth, and gives the peers their mesh.
    text = contact_scene.to_text(scene)
    truth = supple.run(text, *FULL_ON_CPU)
    body = scene["body"][0]
    case = supple.describe(text, truth.frames)
    case["velocity"] = body["velocity"]
    case["damping"] = body.get("damping", {}).get("stiffness", 0.0)
    collider = Collider.from_scene(scene)

    # One run at a time, so that each has every core.
    rows = []
    for engine in options.engines:
        if engine == "supple":
            outcomes = supple_outcomes(supple, scene, truth)
        else:
            outcomes = peer_outcomes(engine, case, collider, options)
        for label, run in outcomes:
            row = {"name": label} | figures(run, truth.frames, case, collider)
            print_row(name, label, columns(row))
            rows.append(row)
    return rows


def print_row(scene_name: str, label: str, columns: str) -> None:
    print(f"{scene_name:<14} {label:<64} {columns}", flush=True)


def complaint(error: subprocess.CalledProcessError) -> str:
    """What a failed run of Supple wrote, on one line."""
    return " ".join(error.stderr.decode().split())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("supple", type=Path, metavar="SUPPLE", help="the path of the supple program")
    parser.add_argument("scenes", type=Path, metavar="SCENE", nargs="+")
    parser.add_argument("--engines", nargs="+", choices=ENGINES, default=ENGINES, help="by default all")
    parser.add_argument("--threads", type=int, nargs="+", default=THREAD_COUNTS, help="of a peer; by default 1 and 2")
    parser.add_argument("--time-limit", type=float, default=40, metavar="SECONDS", help="for a run of a peer; by default 40")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="a picture of error against time, for each scene")
    parser.add_argument("--json", type=Path, metavar="FILE", help="the rows of each scene")
    arguments = parser.parse_args()

    # Refuse a bad scene before minutes go into the others.
    scenes = {}
    for path in arguments.scenes:
        try:
            scenes[path] = contact_scene.load(path)
        except (OSError, ValueError) as error:
            sys.exit(f"{path}: {error}")

    print_row("scene", "engine", f"{'ms a step':>9} {'error, %':>9} {'depth, mm':>9} {'unconverged':>12}")
    rows = {}
    for path, scene in scenes.items():
        with tempfile.TemporaryDirectory() as scratch:
            supple = Supple(arguments.supple.resolve(), Path(scratch))
            try:
                rows[path.stem] = measure(supple, path.stem, scene, arguments)
            except subprocess.CalledProcessError as error:
                sys.exit(f"{path}: Supple failed: {complaint(error)}")
    if arguments.plot:
        write_plot(arguments.plot, {name: points(found) for name, found in rows.items()})
    if arguments.json:
        arguments.json.write_text(json.dumps(rows))


if __name__ == "__main__":
    main()
