"""Times MuJoCo flex and Rapier's FEM soft bodies beside Supple, on scenes of one pinned body under gravity.

    pip install -r benches/peers/requirements.txt
    python benches/peers/run.py SUPPLE SCENE...

Each engine is measured against Supple's converged CPU run of the engine's own law, so a law costs it no error.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import mujoco_flex
import numpy as np
from reference import Case, Run, Supple, read_scene, relative_error


def with_supple(supple: Supple, text: str, *arguments: str) -> Run:
    """The frames of one run, and the time of a second that writes nothing, and so reads nothing back from a GPU."""
    frames = supple.run(text, *arguments).frames
    return Run(supple.report(text, *arguments)["ms_per_step_mean"], frames)


def with_mujoco(case: Case, tolerance: float) -> Run:
    model, data = mujoco_flex.build(case, "stvk", tolerance)
    times = []
    frames = []
    for _ in range(case["steps"]):
        milliseconds, frame = mujoco_flex.timed_step(model, data)
        times.append(milliseconds)
        frames.append(frame)
    return Run(float(np.mean(times)), np.array(frames))


def with_rapier(case: Case, law: str, tolerance: float) -> Run:
    line = ["cargo", "run", "--quiet", "--release", "--manifest-path", str(Path(__file__).parent / "rapier/Cargo.toml")]
    given = json.dumps(case | {"law": law, "tolerance": tolerance}).encode()
    output = subprocess.run(line, input=given, check=True, stdout=subprocess.PIPE).stdout
    rows = np.frombuffer(output, "<f4").reshape(case["steps"], -1).astype(float)
    return Run(1e3 * float(np.mean(rows[:, 0])), rows[:, 1:].reshape(case["steps"], -1, 3))


def measure(supple: Supple, path: Path) -> Iterator[tuple[str, float, float]]:
    """Each engine's name, mean milliseconds a step and error."""
    text = read_scene(path)
    laws = ("corotational", "stable-neo-hookean", "stvk")
    runs = {law: with_supple(supple, text.replace('"stvk"', f'"{law}"'), "--backend", "cpu") for law in laws}
    case = supple.describe(text, runs["stvk"].frames)

    def row(name: str, run: Run, law: str = "stvk") -> tuple[str, float, float]:
        return name, run.milliseconds, relative_error(run.frames, runs[law].frames, case)

    by_mujoco = [row(f"MuJoCo, tolerance {tolerance}", with_mujoco(case, tolerance)) for tolerance in (1e-2, 1e-4, 1e-8)]
    yield from by_mujoco
    # A reduced model is also asked for about as little error as MuJoCo has.
    errors = (0.02, 0.005) if min(error for _, _, error in by_mujoco) < 0.02 else (0.02,)
    for law in laws[:2]:
        for tolerance in (1e-2, 1e-3):
            yield row(f"Rapier, {law}, tolerance {tolerance}", with_rapier(case, law, tolerance), law)
    yield row("Supple full, cpu", runs["stvk"])
    yield row("Supple full, cpu, tolerance 0.03", with_supple(supple, f"solver.tolerance = 0.03\n{text}", "--backend", "cpu"))
    for budget in ("", *(f", iterations = 1, cg_iterations = {count}" for count in (3, 4, 5, 7))):
        loose = f"solver = {{ tolerance = 0.03{budget} }}\n{text}"
        yield row(f"Supple full, gpu, tolerance 0.03{budget}", with_supple(supple, loose, "--backend", "gpu"))
    for error in errors:
        asked = f"solver.tolerance = 0.03\n{text}\ntrain.error = {error}\n"
        for backend in ("cpu", "gpu"):
            flags = ("--method", "pca", "--backend", backend, "--estimate-every", "0")
            yield row(f"Supple pca, {backend}, train.error {error}", with_supple(supple, asked, *flags))


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    for scene_path in map(Path, sys.argv[2:]):
        with tempfile.TemporaryDirectory() as scratch:
            runner = Supple(Path(sys.argv[1]).resolve(), Path(scratch))
            for label, milliseconds, error in measure(runner, scene_path):
                print(f"{scene_path.stem:<8} {label:<70} mean {milliseconds:9.3f} ms {100 * error:9.3f} %", flush=True)
