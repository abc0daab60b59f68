"""Wrong input raises an exception that says what was expected, and changes nothing."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import supple
from scenes import SMALL, block, block_keys
from supple import InputError, Scene, Simulation

CORNERS = np.eye(4, 3)

CALLS: list[tuple[Callable[[Any], object], type[Exception], str]] = [
    (lambda crowd: crowd.set_field(np.zeros((3, 3))), InputError, r"shape \(3,\), or \(4, 3\).* has the shape \(3, 3\)"),
    (lambda crowd: crowd.set_field([0, 1]), InputError, r"has the shape \(2,\)"),
    (lambda crowd: crowd.set_field([[0, 1, 0], [1]]), InputError, "rows of one length"),
    (lambda crowd: crowd.set_field("down"), TypeError, "`acceleration` must be real numbers, not str"),
    (lambda crowd: crowd.set_field(np.zeros(3, complex)), TypeError, "an array of complex128"),
    (lambda crowd: crowd.set_field(None), TypeError, "not NoneType"),
    (lambda crowd: crowd.set_field([0, np.nan, 0]), InputError, r"must be finite, and has nan at \[1\]"),
    (lambda crowd: crowd.set_field([0, 1e300, 0]), InputError, "not finite"),
    (lambda crowd: crowd.set_tension("tendon", [50, 50, 50, -1]), InputError, "a cable cannot push"),
    (lambda crowd: crowd.set_tension("tendon", [1, 2]), InputError, r"a number, or have the shape \(4,\)"),
    (lambda crowd: crowd.set_tension("tendn", 1), InputError, "did you mean `tendon`"),
    (lambda crowd: crowd.set_tension(0, 1), TypeError, "`name` must be a string, not int"),
    (lambda crowd: crowd.set_pressure("tendon", 1), InputError, "tendon is not a pressure"),
    (lambda crowd: crowd.set_stiffness_factor([2, 2, 2, 0]), InputError, "from 0.01 to 100, not 0"),
    (lambda crowd: crowd.move_collider("flor", [0, 0, 0]), InputError, "did you mean `floor`"),
    (lambda crowd: crowd.move_collider("floor", [0, 0, 0], [0, 0, 0, 0]), InputError, "all zeros"),
    (lambda crowd: crowd.set_start(translation=[[0, 1, 0]] * 3 + [[0, -1, 0]]), InputError, "block #4: starts inside floor"),
    (lambda crowd: crowd.set_start(collider_positions=[0, 0, 0]), TypeError, "a dict of names and positions"),
    (lambda crowd: crowd.drag(10**6, [0, 0, 0]), InputError, "has a vertex 1000000"),
    (lambda crowd: crowd.drag(0.5, [0, 0, 0]), TypeError, "whole numbers"),
    (lambda crowd: crowd.positions("blok"), InputError, "did you mean `block`"),
    (lambda crowd: crowd.positions(0), TypeError, "`body` must be a string"),
    (lambda crowd: crowd.positions(vertices=[10**6]), InputError, "`vertices` must be from 0 to"),
    (lambda crowd: crowd.anchor_reaction("push"), InputError, "push has no reaction"),
    (lambda crowd: crowd.actuator("leash"), InputError, "neither a pressure nor a cable"),
    (lambda crowd: crowd.reset([0, 4]), InputError, "`instances` must be from 0 to 3, and has 4"),
    (lambda crowd: crowd.reset([0.5]), TypeError, "whole numbers, a mask or a slice"),
    (lambda crowd: crowd.reset([True]), InputError, r"a mask in `instances` must have the shape \(4,\)"),
    (lambda crowd: crowd.step(-1), InputError, "`steps` must be from 0"),
    (lambda crowd: crowd.step(1.0), TypeError, "`steps` must be a whole number, not float"),
    (lambda crowd: crowd.restore(b"state"), TypeError, "must be a supple.State"),
    (lambda crowd: crowd.restore(Simulation(block(), "cpu").save()), InputError, "of other bodies, instances"),
    (lambda crowd: crowd.run(out="run.xyz"), InputError, "must end in one of"),
    (lambda crowd: crowd.run(out="run.csv", instances=2), InputError, "of all instances together"),
    (lambda crowd: crowd.run(out="no/such/folder/run.npy"), supple.WriteError, "cannot write"),
]

MAKERS: list[tuple[Callable[[], object], type[Exception], str]] = [
    (lambda: Scene.load("nowhere.toml"), InputError, "nowhere.toml"),
    (lambda: Scene.demo("beem"), InputError, "did you mean `beam`"),
    (lambda: block(material={"yung": 1}), InputError, r"body\[0\].material.*did you mean `young`"),
    (lambda: block(material={"young": "soft"}), InputError, r"body\[0\].material.young: .*expected a number"),
    (lambda: block(translate=[0, np.inf, 0]), InputError, r"body\[0\].translate\[1\] must be finite"),
    (lambda: block(name={1}), TypeError, r"body\[0\].name must be a number, a string"),
    (lambda: Scene.from_arrays(CORNERS.T, [[0, 1, 2]]), InputError, r"\(n, 3\), or \(n, 2\) in 2D, not \(3, 4\)"),
    (lambda: Scene.from_arrays(CORNERS, [0, 1, 2, 3]), InputError, r"\(n, 4\) for tetrahedra"),
    (lambda: Scene.from_arrays(CORNERS, [[0.0, 1, 2, 3]]), TypeError, "`cells` must be whole numbers"),
    (lambda: Scene.from_arrays(CORNERS, [[1, 2, 3, 4]]), InputError, "from 0 to 3, and has 4"),
    (lambda: Scene.from_arrays(CORNERS, np.zeros((0, 4), int)), InputError, "no cell"),
    (lambda: Simulation(block(), instances=0), InputError, "`instances` must be from 1"),
    (lambda: Simulation(block(), instances=10**5), InputError, "from 1 to 65535"),
    (lambda: Simulation(block(), method="pcb"), InputError, "did you mean `pca`"),
    (lambda: Simulation(block(), model=SMALL.with_name("1") / "pca.safetensors"), InputError, "trained for another mesh"),
    (lambda: Simulation(block(), model=SMALL), InputError, "scene.toml"),
    (lambda: Simulation(block(), "cuda"), InputError, '"auto", "gpu" or "cpu"'),  # type: ignore[arg-type]
    (lambda: Simulation(SMALL), TypeError, "must be a supple.Scene"),  # type: ignore[arg-type]
    (lambda: supple.train(block(), "full"), InputError, "has no model to train"),
    (lambda: supple.State.from_bytes(b"state"), InputError, "state"),
]


@pytest.mark.parametrize(("call", "kind", "words"), CALLS, ids=[case[2] for case in CALLS])
def test_a_wrong_call(crowd: Simulation, call: Callable[[Any], object], kind: type[Exception], words: str) -> None:
    with pytest.raises(kind, match=words):
        call(crowd)
    untouched = Simulation(block(), "cpu", instances=4)
    for simulation in (crowd, untouched):
        simulation.step(2)
    assert_array_equal(crowd.positions(), untouched.positions())


@pytest.mark.parametrize(("make", "kind", "words"), MAKERS, ids=[case[2] for case in MAKERS])
def test_a_wrong_scene_or_setting(make: Callable[[], object], kind: type[Exception], words: str) -> None:
    with pytest.raises(kind, match=words):
        make()


def test_of_several_bodies_one_must_be_named() -> None:
    keys = block_keys()
    keys["body"].append(keys["body"][0] | {"name": "twins", "instances": [[1, 0, 0], [2, 0, 0]]})
    with pytest.warns(supple.SuppleWarning, match="pass through each other"):
        simulation = Simulation(Scene.from_dict(keys), "cpu")
    with pytest.raises(InputError, match="give `body`: one of block, twins"):
        simulation.positions()
    with pytest.raises(InputError, match="different numbers of instances"):
        simulation.reset([0])
    assert simulation.positions("twins")[:, :, 0].mean(axis=1) == pytest.approx([1, 2])


def test_trouble_in_a_run_is_a_warning_once_and_at_the_users_line() -> None:
    simulation = Simulation(Scene.from_dict(block_keys() | {"solver": {"iterations": 1}}), "cpu")
    simulation.set_force("push", [0, 500, 0])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(5):
            simulation.step()
            simulation.positions()
    assert [Path(warning.filename).name for warning in caught] == ["test_errors.py"]
    assert "did not converge" in str(caught[0].message)


def test_a_long_run_warns_though_nothing_is_read() -> None:
    simulation = Simulation(Scene.from_dict(block_keys() | {"solver": {"iterations": 1}}), "cpu")
    simulation.set_force("push", [0, 500, 0])
    with pytest.warns(supple.SuppleWarning, match="did not converge"):
        simulation.step(64)
