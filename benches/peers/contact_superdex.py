"""SuperDex Physics in contact.

Its law and its damping are Supple's. But it has single precision and a consistent mass matrix, and its penalty acts
on three points inside each surface triangle, not on the vertices.
"""

import sys
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from collider import Collider
from reference import Case, Run
from superdex import physics

NAME = "SuperDex"

# In metres: the distance at which the penalty starts, and half the depth over which it reaches its full stiffness.
# The defaults of 1 mm and 5 mm let vertices sink in further.
CONTACT_THRESHOLD = 0.0005
CONTACT_SMOOTHING = 0.001


@dataclass(frozen=True)
class Setting:
    newton_iterations: int

    def __str__(self) -> str:
        return f"Armijo, {self.newton_iterations} Newton iterations"


SETTINGS = (Setting(newton_iterations=2), Setting(newton_iterations=3), Setting(newton_iterations=6))


def simulate(case: Case, collider: Collider, setting: Setting, threads: int) -> Run:
    # The calling thread steps only if there are no workers. The log would otherwise go among the rows.
    physics.initialize(num_worker_threads=threads if threads > 1 else 0)
    physics.set_log_callback(lambda _channel, text, _file, _line: print(f"{NAME}: {text}", file=sys.stderr))
    try:
        return step_through(case, collider, create_scene(case, setting))
    finally:
        physics.set_log_callback(None)
        physics.shutdown()


def step_through(case: Case, collider: Collider, scene: Any) -> Run:
    # A pair mixes the parameters of its two sides, so both get the same.
    contact = physics.ContactParams(
        coulomb_friction_coefficient=collider.friction,
        penalty_threshold_default=CONTACT_THRESHOLD,
        penalty_smoothing_half_distance=CONTACT_SMOOTHING,
    )
    body = add_body(scene, case, contact)
    obstacle = add_collider(scene, collider, contact)

    # Each step meets the collider where it is at the step's end, as in Supple.
    times = []
    displacements = []
    unconverged_steps = 0
    for step, position in enumerate(collider.positions[1:], start=1):
        obstacle.set_root_transform(physics.TransformRT(translation=position.tolist()))
        start = time.perf_counter()
        scene.step(case["dt"])
        times.append(1e3 * (time.perf_counter() - start))
        status = scene.get_solver_stats().convergence_status
        if status == physics.ConvergenceStatus.DIVERGED:
            raise RuntimeError(f"diverged in step {step}")
        if status == physics.ConvergenceStatus.STOPPED:
            unconverged_steps += 1
        displacements.append(np.array(body.get_displacements(), float).reshape(-1, 3))
    return Run(float(np.mean(times)), np.array(displacements) + case["points"], unconverged_steps)


def create_scene(case: Case, setting: Setting) -> Any:
    scene = physics.create_scene("contact")
    scene.set_gravity(case["gravity"])
    solver = scene.get_solver_params()
    solver.integration_method = physics.IntegrationMethod.BACKWARD_EULER
    solver.non_linear_solver.line_search_type = physics.LineSearchType.ARMIJO
    solver.non_linear_solver.max_iter = setting.newton_iterations
    scene.set_solver_params(solver)
    return scene


def add_body(scene: Any, case: Case, contact: Any) -> Any:
    points = np.array(case["points"])
    shape = physics.create_tet_mesh_shape(points.ravel().tolist(), np.ravel(case["cells"]).tolist())
    material = physics.SoftMaterialParams(
        type=physics.SoftMaterialType.NEO_HOOKEAN,
        neo_hookean=physics.NeoHookeanMaterialParams(youngs_modulus=case["young"], poisson_ratio=case["poisson"]),
        density=case["density"],
        stiffness_damping_coefficient=case["damping"],
    )
    body = scene.create_soft_actor(shape=shape, material=material, contact=contact)

    # Keep the body's frame at the world's, so that its displacements are those in the world.
    body.set_recentering_params(physics.RecenteringParams(use_recentering=False))

    # Free vertices start with the scene's velocity, and pinned ones stay.
    velocities = np.full(points.shape, case["velocity"], float)
    if case["pinned"]:
        velocities[case["pinned"]] = 0
        body.add_boundary_condition_nodes_world(case["pinned"], points[case["pinned"]].ravel().tolist())
    body.set_node_velocities_local(velocities.ravel().tolist())
    return body


def add_collider(scene: Any, collider: Collider, contact: Any) -> Any:
    if collider.shape == "plane":
        shape = physics.create_plane_shape(normal=collider.normal.tolist(), distance=0)
    else:
        shape = physics.create_sphere_shape(center=[0, 0, 0], radius=collider.radius)
    placement = physics.TransformRT(translation=collider.positions[0].tolist())
    return scene.create_rigid_actor(shape=shape, world_from_local=placement, is_static=True, contact=contact)
