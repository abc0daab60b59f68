"""Files and pictures, and the command that the package brings."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import supple
from scenes import SMALL


def command(*arguments: object) -> subprocess.CompletedProcess[str]:
    line = [sys.executable, "-m", "supple", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(("backend", "method"), [("cpu", "full"), ("cpu", "auto"), ("cpu", "pca"), ("gpu", "pca")])
@pytest.mark.filterwarnings("ignore:.*estimated")
def test_frames_equal_those_of_the_command_line(backend: supple.Backend, method: str, tmp_path: Path) -> None:
    done = command("run", SMALL, "--backend", backend, "--method", method, "--out", tmp_path / "run.npy", "--json")
    assert json.loads(done.stdout)["method"] == method

    scene = supple.Scene.load(SMALL)
    simulation = supple.Simulation(scene, backend, method=method)
    frames = [simulation.positions()[0]]
    for _ in range(scene.steps):
        simulation.step()
        frames.append(simulation.positions()[0])
    assert_array_equal(frames, np.load(tmp_path / "run.npy"))


def test_every_output_equals_that_of_the_command_line(tmp_path: Path) -> None:
    names = [f"run.{kind}" for kind in ("npy", "pvd", "glb", "obj", "ply", "csv", "png", "gif")] + ["last.vtu"]
    for folder in ("command", "python"):
        (tmp_path / folder).mkdir()
    command("run", SMALL, "--backend", "cpu", "--steps", 5, *(f"--out={tmp_path / 'command' / name}" for name in names))
    supple.Simulation(supple.Scene.load(SMALL), "cpu").run(5, out=[tmp_path / "python" / name for name in names])

    by_command, by_python = ({file.name: file.read_bytes() for file in folder.iterdir()} for folder in tmp_path.iterdir())
    assert by_command.keys() >= {"run.gif", "run.csv", "run_0005.vtu"}
    assert by_python == by_command


def test_the_command_tells_its_errors_and_their_status() -> None:
    done = command("run", "nowhere.toml")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("error: cannot read nowhere.toml")
    assert command("--version").stdout.split() == ["supple", supple.__version__]


def test_a_recording_has_the_chosen_instances_and_is_dropped_on_an_error(crowd: supple.Simulation, tmp_path: Path) -> None:
    with crowd.record(tmp_path / "run.npy", instances=[3, 1]):
        crowd.set_force("push", [30, 0, 0], instances=3)
        crowd.step(2)
        crowd.step()
    frames = np.load(tmp_path / "run.npy")
    assert len(frames) == 4
    assert_array_equal(frames[-1], np.concatenate(crowd.positions(instances=[3, 1])))

    with pytest.raises(KeyboardInterrupt), crowd.record([tmp_path / "run.npy", tmp_path / "run.pvd"]):
        crowd.step()
        raise KeyboardInterrupt
    assert [file.name for file in tmp_path.iterdir()] == ["run.npy"]
    assert_array_equal(np.load(tmp_path / "run.npy"), frames)


def test_a_picture_shows_the_colliders_of_its_instance(crowd: supple.Simulation) -> None:
    crowd.move_collider("floor", [0, -0.05, 0], instances=2)
    crowd.step()
    assert crowd.picture(0) == crowd.picture(1) != crowd.picture(2)
    assert crowd.picture().data.startswith(b"\x89PNG")
    assert crowd.animate(3).data.startswith(b"GIF")
    assert crowd.time == pytest.approx(0.04)


def test_a_recording_goes_on_in_time_across_a_reset_and_past_an_instance_that_fails(tmp_path: Path) -> None:
    model = SMALL.with_name("1") / "warp.safetensors"
    simulation = supple.Simulation(supple.Scene.load(SMALL), "cpu", 2, model=model, estimate_every=0)
    with simulation.record(tmp_path / "run.pvd", instances=0):
        simulation.set_field([3e38, 3e38], 3e38, instances=1)
        with pytest.raises(supple.SolveError):
            simulation.step(16)
        steps = round(simulation.time / simulation.dt)
        simulation.reset()
        simulation.step(3)
    times = [float(found) for found in re.findall(r'timestep="(.*?)"', (tmp_path / "run.pvd").read_text())]
    assert times == pytest.approx(0.01 * np.arange(steps + 4))
