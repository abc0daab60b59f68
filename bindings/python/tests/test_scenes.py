"""Scenes from files, dicts and arrays; models; and states."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import supple
from scenes import SMALL, block

CORNERS = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]) * 0.1
pytestmark = pytest.mark.filterwarnings("ignore:.*too stiff")


def end_of(scene: supple.Scene) -> np.ndarray:
    simulation = supple.Simulation(scene, "cpu")
    simulation.step(5)
    return simulation.positions()


def test_a_file_its_text_a_dict_and_arrays_give_the_same_run(tmp_path: Path) -> None:
    (tmp_path / "one.node").write_text("4 3 0 0\n0 0 0 0\n1 0.1 0 0\n2 0 0.1 0\n3 0 0 0.1\n")
    (tmp_path / "one.ele").write_text("1 4 0\n0 0 1 2 3\n")
    text = "dt = 0.02\n[[body]]\nmesh = 'one.node'\nmaterial.young = 1e4\npin = [{ vertices = [0, 1, 3] }]"
    (tmp_path / "scene.toml").write_text(text)
    body = {"material": {"young": np.float32(1e4)}, "pin": [{"vertices": np.array([0, 1, 3])}]}

    expected = end_of(supple.Scene.load(tmp_path / "scene.toml"))
    assert expected[0, 2, 1] < 0.099
    from_arrays = supple.Scene.from_arrays(np.asfortranarray(CORNERS), np.array([[0, 1, 2, 3]], np.int8), dt=0.02, **body)
    for scene in (
        supple.Scene.from_toml(text, tmp_path),
        supple.Scene.from_dict({"dt": 0.02, "body": [body | {"mesh": tmp_path / "one.node"}]}),
        from_arrays,
        pickle.loads(pickle.dumps(from_arrays)),
    ):
        assert_array_equal(end_of(scene), expected)


def test_triangles_are_a_surface_in_3d_and_cells_in_2d() -> None:
    triangles = [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]
    filled = supple.Simulation(supple.Scene.from_arrays(CORNERS, triangles, cells=300), "cpu")
    assert filled.mesh().cells.shape[1] == 4
    assert filled.info()[0]["mass"] == pytest.approx(1 / 6, rel=0.15)

    flat = supple.Simulation(supple.Scene.from_arrays(CORNERS[:3, :2], [[0, 1, 2]]), "cpu")
    assert_array_equal(flat.positions(), [CORNERS[:3, :2]])


def test_a_demo_brings_its_model_and_a_bare_mesh_is_dropped(tmp_path: Path) -> None:
    assert supple.Simulation(supple.Scene.demo("jelly-circle"), "cpu").info()[0]["method"] == "corrected"
    (tmp_path / "one.node").write_text("4 3 0 0\n0 0 0 0\n1 100 0 0\n2 0 100 0\n3 0 0 100\n")
    (tmp_path / "one.ele").write_text("1 4 0\n0 0 1 2 3\n")
    simulation = supple.Simulation(supple.Scene.from_mesh(tmp_path / "one.node", units="mm"), "cpu")
    simulation.run()
    assert simulation.positions()[0, :, 1].min() == pytest.approx(-0.015, abs=1e-3)


def test_a_trained_model_is_saved_compared_and_run(tmp_path: Path) -> None:
    scene = supple.Scene.load(SMALL)
    model = supple.train(scene, "pca", samples=tmp_path / "samples")
    model.save(tmp_path / "model.safetensors")
    assert model.method == "pca"
    assert not (tmp_path / "samples").exists()
    assert pickle.loads(pickle.dumps(model)).held_out_error == model.held_out_error

    found = supple.compare(scene, model=tmp_path / "model.safetensors", backend="cpu", out=tmp_path / "both.png")
    frames = []
    for simulation in (supple.Simulation(scene, "cpu"), supple.Simulation(scene, "cpu", model={"body 1": model})):
        simulation.run(out=tmp_path / "frames.npy")
        frames.append(np.load(tmp_path / "frames.npy"))
    assert found["error"] == pytest.approx(np.linalg.norm(frames[1] - frames[0]) / np.linalg.norm(frames[0] - frames[0][0]))
    assert (found["method"], found["backend"]) == ("pca", "cpu")
    assert (tmp_path / "both.png").read_bytes().startswith(b"\x89PNG")


def test_a_state_brings_back_the_run_and_what_was_set(crowd: supple.Simulation, tmp_path: Path) -> None:
    crowd.set_stiffness_factor([1, 2, 3, 4])
    crowd.set_force("push", [20, 0, 0], instances=2)
    crowd.step(5)
    crowd.save().save(tmp_path / "state")
    crowd.step(5)

    other = supple.Simulation(block(), "cpu", instances=4)
    other.restore(pickle.loads(pickle.dumps(supple.State.load(tmp_path / "state"))))
    other.step(5)
    assert other.time == crowd.time
    assert_allclose(other.positions(), crowd.positions(), atol=1e-6)
