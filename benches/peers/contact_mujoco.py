"""MuJoCo flex in contact.

Its law is a simplified stable neo-Hookean one, which is near Supple's but not the same. Both engines have St.
Venant-Kirchhoff, but under that law a soft body collapses where it is pressed, and MuJoCo's error is larger. A step is
linearised once, contacts are soft and are found at its start, and a sphere meets cells, not vertices.
"""

from dataclasses import dataclass

import mujoco
import numpy as np
from collider import Collider
from contact_scene import LAW
from mujoco_flex import build, timed_step, words
from reference import Case, Run

NAME = "MuJoCo"

# Harder than the default of 0.9 to 0.95, under which light vertices sink in by centimetres.
IMPEDANCE = "0.99 0.999 0.001"
# Several times what a step needs if it converges at all.
ITERATIONS = 500
# After these MuJoCo goes on, but from the start or without some contacts.
FATAL_WARNINGS = ("BADQPOS", "BADQVEL", "BADQACC", "CONTACTFULL", "CNSTRFULL")


@dataclass(frozen=True)
class Setting:
    tolerance: float
    # The time constant and damping ratio of a contact.
    solref: str
    # The distance in metres at which a contact starts to push.
    margin: float

    def __str__(self) -> str:
        return f"tolerance {self.tolerance:g}, solref {self.solref}, margin {1e3 * self.margin:g} mm"


# The fastest, the most accurate under a sphere, and the most accurate on a floor.
SETTINGS = (
    Setting(tolerance=1e-2, solref="0.02 1", margin=0.002),
    Setting(tolerance=1e-3, solref="0.02 1", margin=0.002),
    Setting(tolerance=1e-4, solref="0.01 2", margin=0.003),
)


def simulate(case: Case, collider: Collider, setting: Setting, threads: int) -> Run:
    # The flex has priority, so the contact takes its attributes and not a mix with the collider's.
    contact_dimensions = 3 if collider.friction > 0 else 1
    contact = f"""priority="1" condim="{contact_dimensions}" friction="{collider.friction}"
        solref="{setting.solref}" solimp="{IMPEDANCE}" margin="{setting.margin}" """
    model, data = build(
        case,
        LAW,
        setting.tolerance,
        iterations=ITERATIONS,
        damping=case["damping"],
        contact=contact,
        collider=collider_xml(collider),
    )
    model.opt.cone = mujoco.mjtCone.mjCONE_ELLIPTIC
    data.qvel.reshape(-1, 3)[:] = case["velocity"]

    # The calling thread works beside those of the pool.
    mujoco.mju_threadpool(data, threads - 1)

    # Each step meets the collider where it is at the step's end, as in Supple.
    times = []
    frames = []
    unconverged_steps = 0
    for step, position in enumerate(collider.positions[1:], start=1):
        data.mocap_pos[0] = position
        milliseconds, frame = timed_step(model, data)
        for name in FATAL_WARNINGS:
            if data.warning[getattr(mujoco.mjtWarning, f"mjWARN_{name}")].number > 0:
                raise RuntimeError(f"warning {name} in step {step}")
        if data.solver_niter.max() >= ITERATIONS:
            unconverged_steps += 1
        times.append(milliseconds)
        frames.append(frame)
    return Run(float(np.mean(times)), np.array(frames), unconverged_steps)


def collider_xml(collider: Collider) -> str:
    """The collider as a mocap body, which goes where it is put."""
    if collider.shape == "plane":
        geom = f'<geom type="plane" size="0 0 1" zaxis="{words(collider.normal)}"/>'
    else:
        geom = f'<geom type="sphere" size="{collider.radius}"/>'
    return f'<body mocap="true">{geom}</body>'
