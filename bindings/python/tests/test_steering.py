"""Controls and readings, for all instances and for some."""

from collections.abc import Callable

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import supple
from scenes import GRAVITY, MASS, SMALL, block, block_keys


def test_each_of_256_that_all_differ_moves_as_it_does_alone() -> None:
    scene = block(method="modal", train={"size": 6})
    model = supple.train(scene)
    shares = np.random.default_rng(0).random((256, 8))

    def run(rows: np.ndarray) -> np.ndarray:
        simulation = supple.Simulation(scene, "cpu", len(rows), model=model, estimate_every=0)
        up, sideways = np.eye(3)[[1, 0]]
        simulation.set_start(translation=0.01 * rows[:, :1] * up, velocity=rows[:, 1:2] * sideways)
        simulation.set_stiffness_factor(0.5 + rows[:, 2])
        simulation.set_friction_factor(2 * rows[:, 3])
        for step in range(8):
            simulation.set_field(step * rows[:, 4:5] * sideways)
            simulation.move_collider("floor", 1e-4 * step * rows[:, 5:6] * up)
            simulation.set_force("push", rows[:, 6:7] * up)
            simulation.set_tension("tendon", 20 * rows[:, 7])
            simulation.step()
        return simulation.positions()

    together = run(shares)
    assert len(np.unique(together[:, 0, 0])) == 256
    for instance in range(0, 256, 15):
        assert_array_equal(run(shares[[instance]])[0], together[instance])


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_an_instance_that_is_reset_begins_again_and_the_others_go_on(backend: supple.Backend) -> None:
    model = SMALL.with_name("1") / "pca.safetensors"
    simulation = supple.Simulation(supple.Scene.load(SMALL), backend, 3, model=model, estimate_every=0)
    simulation.step(10)
    after_ten = simulation.positions()
    simulation.set_field([5, 0], instances=1)
    simulation.reset(instances=[1])
    simulation.step(10)

    assert simulation.backend == backend
    assert_allclose(simulation.times(), [0.2, 0.1, 0.2])
    assert_allclose(simulation.positions()[1], after_ten[1], atol=1e-6)
    assert np.abs(simulation.positions()[0] - after_ten[0]).max() > 1e-3
    assert_allclose(simulation.collider_pose("circle").position[1], [0.1 - 0.05 / 3, 0.37 - 0.08 / 3])


def test_forces_balance_the_weight_of_each_instance(crowd: supple.Simulation) -> None:
    extra = np.array([0.0, 2, 4, 8])
    crowd.set_field(np.outer(extra, [0, -1, 0]))
    crowd.set_stiffness_factor([1, 2, 4, 8])
    crowd.step(60)

    weights = MASS * (GRAVITY + extra)
    assert_allclose(crowd.collider_reaction("floor").force[:, 1], -weights, rtol=1e-2)
    assert_allclose(crowd.contact_forces().sum(axis=1)[:, 1], weights, rtol=1e-2)
    # Halfway up, the stress carries half of the weight.
    assert_allclose(crowd.stresses()[:, :, 1].mean(axis=1), -weights / 2 / 0.02, rtol=0.1)
    assert np.abs(crowd.velocities()).max() < 1e-3


def test_friction_stops_each_instance_by_its_own_factor(crowd: supple.Simulation) -> None:
    factors = np.array([0, 0.25, 0.5, 1])
    crowd.set_friction_factor(factors)
    crowd.set_start(velocity=[2, 0, 0])
    crowd.step(30)
    assert_allclose(crowd.velocities()[:, :, 0].mean(axis=1), 2 - 0.4 * factors * GRAVITY * 0.3, atol=0.07)


def test_a_start_turns_the_body_with_its_spring_and_places_its_floor(crowd: supple.Simulation) -> None:
    rest = crowd.positions()[0]
    quarter_turn = [0, np.sqrt(0.5), 0, np.sqrt(0.5)]
    crowd.set_start(translation=[0, -1, 0], rotation=quarter_turn, collider_positions={"floor": [0, -1, 0]}, instances=-1)

    assert_allclose(crowd.positions(instances=3)[0], rest[:, [2, 1, 0]] * [1, 1, -1] - [0, 1, 0], atol=1e-12)
    assert_allclose(crowd.anchor_pose("leash").position[[0, 3]], [[-0.1, 0.051, 0], [0, -0.949, 0.1]], atol=1e-9)
    crowd.step(20)
    crowd.reset()
    assert_allclose(crowd.collider_pose("floor").position[:, 1], [0, 0, 0, -1])


def test_springs_cables_and_drags_act_on_the_instances_that_are_named(crowd: supple.Simulation) -> None:
    crowd.move_anchor("leash", [-2.1, 0.051, 0], instances=[0])
    crowd.set_tension("tendon", 100, instances=slice(1, 2))
    crowd.drag(0, [0, 0.5, 0], instances=np.array([False, False, True, False]))
    crowd.step(20)

    assert_allclose(crowd.anchor_reaction("leash", instances=[0, 3]).force[:, 0], [2, 0], atol=0.01)
    tendon = crowd.actuator("tendon")
    assert_array_equal(tendon["tension"], [0, 100, 0, 0])
    assert tendon["length"][1] < 0.95 * tendon["length"][3]
    heights = crowd.positions(vertices=0)[:, 0, 1]
    assert heights[2] > 0.2 > heights[3]
    crowd.release()
    rise = crowd.velocities(instances=2)[0, :, 1].mean()
    crowd.step(10)
    assert crowd.velocities(instances=2)[0, :, 1].mean() - rise == pytest.approx(-0.1 * GRAVITY, rel=0.1)


def test_a_pressure_and_a_shortened_cable_are_set_for_each_instance() -> None:
    pressure = [{"name": "air", "box": [[-1, 0.049, -1], [1, 1, 1]], "pressure": 0}]
    cable = [{"name": "winch", "points": [[-0.09, 0, 0], [0.09, 0, 0]], "shorten": 0}]
    simulation = supple.Simulation(block(pressure=pressure, cable=cable), "cpu", 2)
    simulation.set_pressure("air", [1000, 0])
    simulation.set_shortening("winch", [-0.01, 0.005])
    simulation.step(40)
    assert_allclose(-simulation.collider_reaction("floor").force[:, 1] - MASS * GRAVITY, [20, 0], atol=0.5)
    assert_allclose(simulation.actuator("winch", instances=1)["length"], 0.175, atol=2e-4)


def test_a_scene_that_is_solved_as_one_takes_controls_and_gives_its_free_collider() -> None:
    keys = block_keys(order=1)
    keys["collider"].append({"name": "ball", "shape": "sphere", "radius": 0.03, "mass": 0.5, "position": [0, 0.135, 0]})
    with pytest.warns(supple.SuppleWarning, match="too stiff"):
        simulation = supple.Simulation(supple.Scene.from_dict(keys), "cpu")
    simulation.set_field([0, -GRAVITY, 0])
    simulation.move_collider("floor", [0, -0.001, 0])
    simulation.step(30)
    assert_allclose(simulation.collider_reaction("floor").force[0, 1], -2 * GRAVITY * (MASS + 0.5), rtol=0.03)
    assert_allclose(simulation.collider_pose("ball").position[0], simulation.free_colliders()[0]["position"])
    simulation.reset([0])
    assert simulation.time == 0


def test_in_2d_rotations_and_torques_are_numbers() -> None:
    simulation = supple.Simulation(supple.Scene.load(SMALL), "cpu", 2)
    simulation.move_collider("circle", [0, 1], [0.5, -1])
    simulation.step()
    simulation.move_collider("circle", [0, 2])
    simulation.set_field([0, 0], angular_acceleration=[0, 3])
    simulation.step(30)
    assert_allclose(simulation.collider_pose("circle").rotation, [0.5, -1])
    torques = simulation.anchor_reaction("pin 1").torque
    assert torques.shape == (2,)
    assert torques[1] > 100 * abs(torques[0])


def test_an_array_that_was_handed_out_or_in_is_not_shared(crowd: supple.Simulation) -> None:
    reads: list[Callable[[], np.ndarray]] = [crowd.positions, crowd.velocities, crowd.stresses, crowd.contact_forces]
    handed = [read() for read in reads]
    copies = [array.copy() for array in handed]
    field = np.array([0.0, -1.0, 0.0])
    crowd.set_field(field, instances=0)
    crowd.set_field(field.copy(), instances=1)
    field[:] = 100
    crowd.step(5)

    for read, array, copy in zip(reads, handed, copies, strict=True):
        assert_array_equal(array, copy)
        assert not np.array_equal(read(), copy)
    crowd.positions()[:] = 0
    assert_array_equal(crowd.positions()[0], crowd.positions()[1])
    assert crowd.positions().any()


def test_an_instance_that_fails_is_named_and_the_others_can_be_read() -> None:
    model = SMALL.with_name("1") / "warp.safetensors"
    simulation = supple.Simulation(supple.Scene.load(SMALL), "cpu", 3, model=model, estimate_every=0)
    simulation.set_field([3e38, 3e38], 3e38, instances=1)
    with pytest.raises(supple.SolveError, match="body 1 #2"):
        simulation.step(16)
    assert simulation.failed().tolist() == [False, True, False]
    assert np.isfinite(simulation.positions(instances=~simulation.failed())).all()
    simulation.reset(simulation.failed())
    simulation.step(2)
    assert not simulation.failed().any()


def test_the_instances_of_a_solved_static_scene_go_back_only_together() -> None:
    keys = [{"time": 0}, {"time": 1, "translate": [0, 0.1, 0]}]
    lifted = block_keys(pin=[{"box": [[-1, -1, -1], [-0.09, 1, 1]], "keys": keys}], spring=[])
    simulation = supple.Simulation(supple.Scene.from_dict(lifted | {"integrator": "static"}), "cpu", 2)
    simulation.step()
    solved = simulation.positions()
    simulation.reset([])
    with pytest.raises(supple.InputError, match="only go back together"):
        simulation.reset([1])
    simulation.set_start(translation=[[0, 0, 0], [1, 0, 0]])
    simulation.step()
    assert_allclose(simulation.positions() - solved, np.broadcast_to([[[0, 0, 0]], [[1, 0, 0]]], solved.shape), atol=1e-6)
