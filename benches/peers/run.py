"""Times MuJoCo flex and Rapier's FEM soft bodies beside Supple, on scenes of one pinned body under gravity.

    pip install -r benches/peers/requirements.txt
    python benches/peers/run.py SUPPLE SCENE... [--engines rapier cpu gpu] [--json FILE]

Each engine is measured against Supple's converged CPU run of the engine's own law, so a law costs it no error.
"""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import mujoco_flex
import numpy as np
from reference import Case, Run, Supple, read_scene, relative_error

# Supple's.
BACKENDS = ("cpu", "gpu")
ENGINES = ("rapier", *BACKENDS)
RAPIER_LAWS = ("corotational", "stable-neo-hookean")


class Row(NamedTuple):
    # The engine, a comma, and its setting.
    name: str
    # The mean of a step.
    milliseconds: float
    error: float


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


def measure(supple: Supple, path: Path, engines: list[str]) -> Iterator[Row]:
    text = read_scene(path)
    laws = ("stvk", *RAPIER_LAWS) if "rapier" in engines else ("stvk",)
    runs = {law: with_supple(supple, text.replace('"stvk"', f'"{law}"'), "--backend", "cpu") for law in laws}
    case = supple.describe(text, runs["stvk"].frames)

    def row(name: str, run: Run, law: str = "stvk") -> Row:
        return Row(name, run.milliseconds, relative_error(run.frames, runs[law].frames, case))

    # The peers.
    by_mujoco = [row(f"MuJoCo, tolerance {tolerance}", with_mujoco(case, tolerance)) for tolerance in (1e-2, 1e-4, 1e-8)]
    yield from by_mujoco
    if "rapier" in engines:
        for law in RAPIER_LAWS:
            for tolerance in (1e-2, 1e-3):
                yield row(f"Rapier, {law}, tolerance {tolerance}", with_rapier(case, law, tolerance), law)

    # Full order.
    if "cpu" in engines:
        yield row("Supple full, cpu", runs["stvk"])
        yield row("Supple full, cpu, tolerance 0.03", with_supple(supple, f"solver.tolerance = 0.03\n{text}", "--backend", "cpu"))
    if "gpu" in engines:
        for budget in ("", *(f", iterations = 1, cg_iterations = {count}" for count in (3, 4, 5, 7))):
            loose = f"solver = {{ tolerance = 0.03{budget} }}\n{text}"
            yield row(f"Supple full, gpu, tolerance 0.03{budget}", with_supple(supple, loose, "--backend", "gpu"))

    # A reduced model is also asked for about as little error as MuJoCo has.
    errors = (0.02, 0.005) if min(peer.error for peer in by_mujoco) < 0.02 else (0.02,)
    for error in errors:
        asked = f"solver.tolerance = 0.03\n{text}\ntrain.error = {error}\n"
        for backend in BACKENDS:
            if backend in engines:
                flags = ("--method", "pca", "--backend", backend, "--estimate-every", "0")
                yield row(f"Supple pca, {backend}, train.error {error}", with_supple(supple, asked, *flags))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("supple", type=Path, metavar="SUPPLE", help="the path of the supple program")
    parser.add_argument("scenes", type=Path, metavar="SCENE", nargs="+")
    parser.add_argument("--engines", nargs="+", choices=ENGINES, default=ENGINES, help="to run beside MuJoCo; by default all")
    parser.add_argument("--json", type=Path, metavar="FILE", help="the rows of each scene")
    arguments = parser.parse_args()

    rows: dict[str, list[dict[str, object]]] = {path.stem: [] for path in arguments.scenes}
    for path in arguments.scenes:
        with tempfile.TemporaryDirectory() as scratch:
            for row in measure(Supple(arguments.supple.resolve(), Path(scratch)), path, arguments.engines):
                print(f"{path.stem:<8} {row.name:<70} mean {row.milliseconds:9.3f} ms {100 * row.error:9.3f} %", flush=True)
                rows[path.stem].append(row._asdict())
    if arguments.json:
        arguments.json.write_text(json.dumps(rows))


if __name__ == "__main__":
    main()
