"""Steps a second of a crowd from Python, beside MuJoCo's batched rollouts of the same body on the same cores.

    pip install -r benches/peers/requirements.txt ./bindings/python
    python benches/peers/rollouts.py benches/peers/finger.toml INSTANCES [LAW] [--json FILE]

Each instance is shaken by a random field of its own, which is set in every step, and each engine gives every vertex after
every step. Supple's models are trained on other fields.

Each run has two errors. The first is against backward Euler, solved to convergence in full order. MuJoCo's integrator damps
more than that, so the second is against the engine's own converged run, which leaves that difference out.
"""

import argparse
import json
import os
import time
import tomllib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import mujoco
import mujoco_flex
import numpy as np
import supple
from mujoco import rollout
from reference import Case, Floats, relative_error

# Of a field along each axis: its usual size in m/s², and the seconds between its random values.
SHAKE = 3.0
SHAKE_INTERVAL = 0.2
MUJOCO_TOLERANCES = (1e-1, 3e-2, 1e-2, 1e-3)
MUJOCO_CONVERGED = 1e-8
TRAINING_ERRORS = (0.05, 0.02, 0.005)
TOLERANCES = (0.1, 0.03, 0.001)


class Row(NamedTuple):
    name: str
    steps_a_second: float
    # Against backward Euler, and against the engine's own converged run.
    errors: tuple[float, float]


def shakes(keys: dict[str, Any], instances: int) -> Floats:
    """The field of each step and instance: straight lines between random values."""
    times = keys["dt"] * np.arange(1, keys["steps"] + 1)
    knots = np.arange(0, times[-1] + SHAKE_INTERVAL, SHAKE_INTERVAL)
    values = np.random.default_rng(0).normal(0, SHAKE, (3 * instances, len(knots)))
    return np.array([np.interp(times, knots, row) for row in values]).T.reshape(len(times), instances, 3)


def with_supple(simulation: supple.Simulation, fields: Floats) -> tuple[float, Floats]:
    """The steps a second, and the frames."""
    frames = []
    start = time.perf_counter()
    for field in fields:
        simulation.set_field(field)
        simulation.step()
        frames.append(simulation.positions())
    return len(fields) * simulation.instances / (time.perf_counter() - start), np.array(frames)


def with_mujoco(case: Case, tolerance: float, fields: Floats) -> tuple[float, Floats]:
    """The same. A vertex that is not pinned is a body on three sliders, so a field is a force on each."""
    model, data = mujoco_flex.build(case, case["law"], tolerance)
    instances = fields.shape[1]
    is_free = model.flex_vertbodyid > 0
    forces = np.einsum("v,sia->isva", np.array(case["masses"])[is_free], fields).reshape(instances, len(fields), -1)
    whole = mujoco.mjtState.mjSTATE_FULLPHYSICS
    first = np.zeros((instances, mujoco.mj_stateSize(model, whole)))
    mujoco.mj_getState(model, data, first[0], whole)
    first[:] = first[0]
    datas = [mujoco.MjData(model) for _ in range(os.cpu_count() or 1)]

    with rollout.Rollout(nthread=len(datas)) as pool:
        start = time.perf_counter()
        states, _ = pool.rollout(model, datas, first, forces, control_spec=mujoco.mjtState.mjSTATE_QFRC_APPLIED)
        seconds = time.perf_counter() - start

    # A state has the time, and then the sliders.
    frames = np.tile(np.array(case["points"]), (len(fields), instances, 1, 1))
    frames[:, :, is_free] += states[:, :, 1 : 1 + model.nq].reshape(instances, len(fields), -1, 3).swapaxes(0, 1)
    return len(fields) * instances / seconds, frames


def describe(keys: dict[str, Any], mesh: supple.Mesh, truth: Floats) -> Case:
    """The scene's one body, with lumped masses. What never moves in `truth` counts as pinned."""
    material = keys["body"][0]["material"]
    volumes = np.abs(np.linalg.det(mesh.vertices[mesh.cells[:, 1:]] - mesh.vertices[mesh.cells[:, :1]])) / 6
    masses = np.bincount(mesh.cells.ravel(), np.repeat(volumes, 4) * material["density"] / 4)
    pinned = np.flatnonzero(np.all(truth == mesh.vertices, axis=(0, 1, 3)))
    arrays = {"points": mesh.vertices, "cells": mesh.cells, "masses": masses, "pinned": pinned}
    return {**keys, **material, **{key: array.tolist() for key, array in arrays.items()}}


def reduced_crowds(keys: dict[str, Any], instances: int) -> Iterator[tuple[str, supple.Simulation]]:
    """By `pca`, with the error estimate on. The first has the default settings."""
    # Training varies the fields of its scene, in strength and in time.
    lessons = [{"acceleration": 2 * SHAKE * axis} for axis in np.eye(3)]
    for error in (None, *TRAINING_ERRORS):
        body = {**keys["body"][0], "method": "pca", "train": {"error": error}}
        model = supple.train(supple.Scene.from_dict({**keys, "body": [body], "field": lessons}))
        for tolerance in TOLERANCES if error else (None,):
            scene = supple.Scene.from_dict({**keys, "solver": {"tolerance": tolerance}})
            name = f"train.error {error}, tolerance {tolerance}" if error else "default settings"
            yield f"Supple pca, {name}", supple.Simulation(scene, "cpu", instances, model=model)


def measure(path: Path, instances: int, law: str) -> list[Row]:
    keys = tomllib.loads(path.read_text())
    keys["body"][0]["material"]["law"] = law
    fields = shakes(keys, instances)
    full = supple.Simulation(supple.Scene.from_dict(keys), "cpu", instances)
    full_rate, truth = with_supple(full, fields)
    case = describe(keys, full.mesh(), truth)

    def row(name: str, converged: Floats, rate: float, frames: Floats) -> Row:
        errors = (relative_error(frames, truth, case), relative_error(frames, converged, case))
        percents = "".join(f"{100 * error:8.2f} %" for error in errors)
        print(f"{path.stem:<8} {name:<50} {rate:9.0f} steps a second{percents}", flush=True)
        return Row(name, rate, errors)

    _, converged = with_mujoco(case, MUJOCO_CONVERGED, fields)
    peers = [row(f"MuJoCo, tolerance {limit}", converged, *with_mujoco(case, limit, fields)) for limit in MUJOCO_TOLERANCES]
    ours = [row("Supple full", truth, full_rate, truth)]
    ours += [row(name, truth, *with_supple(crowd, fields)) for name, crowd in reduced_crowds(keys, instances)]

    # Each of MuJoCo's runs is set beside the fastest of Supple's that has no more error.
    for peer in peers:
        rates = [max(run.steps_a_second for run in ours if run.errors[kind] <= peer.errors[kind]) for kind in (0, 1)]
        first, second = np.array(rates) / peer.steps_a_second
        print(f"{path.stem:<8} against {peer.name}: {first:.1f} times by the first error, {second:.1f} by the second")
    return [*peers, *ours]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scene", type=Path, metavar="SCENE")
    parser.add_argument("instances", type=int, metavar="INSTANCES")
    parser.add_argument("law", nargs="?", choices=mujoco_flex.LAWS, default="stvk", help="by default stvk")
    parser.add_argument("--json", type=Path, metavar="FILE", help="the rows")
    arguments = parser.parse_args()

    # Both engines have the same linear cells.
    warnings.filterwarnings("ignore", ".*too stiff")
    rows = measure(arguments.scene, arguments.instances, arguments.law)
    if arguments.json:
        arguments.json.write_text(json.dumps({"rows": [row._asdict() for row in rows]}))


if __name__ == "__main__":
    main()
