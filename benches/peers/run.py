"""Times MuJoCo flex and Rapier's FEM soft bodies beside Supple, on scenes of one pinned body under gravity.

    pip install -r benches/peers/requirements.txt
    python benches/peers/run.py SUPPLE SCENE...

Each engine is measured against Supple's converged CPU run of the engine's own law, so a law costs it no error.
"""

import json
import re
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import meshio
import mujoco
import numpy as np
from numpy.typing import NDArray

Frames = NDArray[np.float64]
Case = dict[str, Any]


def supple(command: str, text: str, folder: Path, *arguments: str) -> tuple[float, Frames]:
    """The mean milliseconds of a step, in a run that writes nothing, and the frames after rest."""
    (folder / "scene.toml").write_text(text)
    line = [command, "run", "scene.toml", "--json", *arguments]
    subprocess.run([*line, "--out", "frames.npy"], cwd=folder, check=True, capture_output=True)
    report = json.loads(subprocess.run(line, cwd=folder, check=True, capture_output=True).stdout)
    return report["ms_per_step_mean"], np.load(folder / "frames.npy")[1:]


def describe(command: str, text: str, folder: Path, truth: Frames) -> Case:
    """The scene as plain numbers, with Supple's lumped masses."""
    line = [command, "run", "scene.toml", "--backend", "cpu", "--steps", "0", "--out", "rest.vtu"]
    subprocess.run(line, cwd=folder, check=True, capture_output=True)
    mesh, scene = meshio.read(next(folder.glob("rest*.vtu"))), tomllib.loads(text)
    points, cells, material = mesh.points.astype(float), mesh.cells[0].data, scene["body"][0]["material"]
    volumes = np.abs(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]])) / 6
    masses = np.bincount(cells.ravel(), np.repeat(volumes, 4) * material["density"] / 4)
    pinned = np.flatnonzero(np.all(truth == truth[0], axis=(0, 2)))
    arrays = {"points": points, "cells": cells, "masses": masses, "pinned": pinned}
    settings = {key: scene[key] for key in ("dt", "steps", "gravity")}
    return {**settings, **material, **{key: array.tolist() for key, array in arrays.items()}}


def with_mujoco(case: Case, tolerance: float) -> tuple[float, Frames]:
    def words(key: str) -> str:
        return " ".join(map(str, np.ravel(case[key])))

    model = mujoco.MjModel.from_xml_string(f"""<mujoco><size memory="2G"/>
        <option timestep="{case["dt"]}" gravity="{words("gravity")}" integrator="discrete" solver="CG"
            tolerance="{tolerance}" iterations="5000" jacobian="sparse"><flag contact="disable"/></option>
        <worldbody><flexcomp name="body" type="direct" dim="3" radius="0" point="{words("points")}" element="{words("cells")}">
            <elasticity young="{case["young"]}" poisson="{case["poisson"]}"/><pin id="{words("pinned")}"/>
            <contact contype="0" conaffinity="0" selfcollide="none"/>
        </flexcomp></worldbody></mujoco>""")
    data, free = mujoco.MjData(model), model.flex_vertbodyid > 0
    model.body_mass[model.flex_vertbodyid[free]] = np.array(case["masses"])[free]
    mujoco.mj_setConst(model, data)
    times, frames = [], []
    for _ in range(case["steps"]):
        start = time.perf_counter()
        mujoco.mj_step(model, data)
        times.append(time.perf_counter() - start)
        mujoco.mj_kinematics(model, data)
        mujoco.mj_flex(model, data)
        frames.append(data.flexvert_xpos.copy())
    return 1e3 * float(np.mean(times)), np.array(frames)


def with_rapier(case: Case, law: str, tolerance: float) -> tuple[float, Frames]:
    line = ["cargo", "run", "--quiet", "--release", "--manifest-path", str(Path(__file__).parent / "rapier/Cargo.toml")]
    given = json.dumps(case | {"law": law, "tolerance": tolerance}).encode()
    output = subprocess.run(line, input=given, check=True, stdout=subprocess.PIPE).stdout
    rows = np.frombuffer(output, "<f4").reshape(case["steps"], -1).astype(float)
    return 1e3 * float(np.mean(rows[:, 0])), rows[:, 1:].reshape(case["steps"], -1, 3)


def measure(command: str, path: Path, folder: Path) -> Iterator[tuple[str, float, float]]:
    """Each engine's name, mean milliseconds a step and error."""
    text = re.sub(r'(mesh|file) = "', lambda found: f"{found[0]}{path.resolve().parent}/", path.read_text())
    laws = ("corotational", "stable-neo-hookean", "stvk")
    runs = {law: supple(command, text.replace('"stvk"', f'"{law}"'), folder, "--backend", "cpu") for law in laws}
    case = describe(command, text, folder, runs["stvk"][1])

    def row(name: str, run: tuple[float, Frames], law: str = "stvk") -> tuple[str, float, float]:
        truth = runs[law][1]
        return name, run[0], float(np.linalg.norm(run[1] - truth) / np.linalg.norm(truth - case["points"]))

    by_mujoco = [row(f"MuJoCo, tolerance {own}", with_mujoco(case, own)) for own in (1e-2, 1e-4, 1e-8)]
    yield from by_mujoco
    # A reduced model is also asked for about as little error as MuJoCo has.
    errors = (0.02, 0.005) if min(own[2] for own in by_mujoco) < 0.02 else (0.02,)
    for law in laws[:2]:
        for tolerance in (1e-2, 1e-3):
            yield row(f"Rapier, {law}, tolerance {tolerance}", with_rapier(case, law, tolerance), law)
    yield row("Supple full, cpu", runs["stvk"])
    yield row("Supple full, cpu, tolerance 0.03", supple(command, f"solver.tolerance = 0.03\n{text}", folder, "--backend", "cpu"))
    for budget in ("", *(f", iterations = 1, cg_iterations = {count}" for count in (3, 4, 5, 7))):
        loose = f"solver = {{ tolerance = 0.03{budget} }}\n{text}"
        yield row(f"Supple full, gpu, tolerance 0.03{budget}", supple(command, loose, folder, "--backend", "gpu"))
    for error in errors:
        asked = f"solver.tolerance = 0.03\n{text}\ntrain.error = {error}\n"
        for backend in ("cpu", "gpu"):
            yield row(f"Supple pca, {backend}, train.error {error}", supple(command, asked, folder, "--method", "pca", "--backend", backend))


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    # MuJoCo would otherwise leave a log in the current folder.
    mujoco.set_mju_user_warning(lambda text: print(f"MuJoCo: {text}", file=sys.stderr))
    for scene_path in map(Path, sys.argv[2:]):
        with tempfile.TemporaryDirectory() as scratch:
            for label, milliseconds, error in measure(str(Path(sys.argv[1]).resolve()), scene_path, Path(scratch)):
                print(f"{scene_path.stem:<8} {label:<70} mean {milliseconds:9.3f} ms {100 * error:9.3f} %", flush=True)
