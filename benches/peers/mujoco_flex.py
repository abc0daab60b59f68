"""A case's body as a MuJoCo flex."""

import sys
import time
from typing import Any

import mujoco
import numpy as np
from numpy.typing import ArrayLike
from reference import Case, Floats

# The values of a flex's `elastic3d`, by the name of the nearest law in Supple.
LAWS = {"stvk": 0, "stable-neo-hookean": 1}


def words(numbers: ArrayLike) -> str:
    """Numbers as the value of an XML attribute."""
    return " ".join(map(str, np.ravel(numbers)))


def build(
    case: Case, law: str, tolerance: float, *, iterations: int = 5000, damping: float = 0, contact: str = "", collider: str = ""
) -> tuple[Any, Any]:
    """MuJoCo's model and its data. `contact` has the flex's contact attributes, and `collider` the XML of what it meets."""
    # MuJoCo would otherwise leave a log in the current folder.
    mujoco.set_mju_user_warning(lambda text: print(f"MuJoCo: {text}", file=sys.stderr))

    # Describe the body. Its law has no attribute in XML.
    pin = f'<pin id="{words(case["pinned"])}"/>' if case["pinned"] else ""
    contact_flag = "enable" if collider else "disable"
    spec = mujoco.MjSpec.from_string(f"""<mujoco><size memory="2G"/>
        <option timestep="{case["dt"]}" gravity="{words(case["gravity"])}" integrator="discrete" solver="CG"
            tolerance="{tolerance}" iterations="{iterations}" jacobian="sparse"><flag contact="{contact_flag}"/></option>
        <worldbody>
            <flexcomp name="body" type="direct" dim="3" radius="0" point="{words(case["points"])}" element="{words(case["cells"])}">
                <elasticity young="{case["young"]}" poisson="{case["poisson"]}" damping="{damping}"/>{pin}
                <contact selfcollide="none" {contact}/>
            </flexcomp>
            {collider}
        </worldbody></mujoco>""")
    spec.flexes[0].elastic3d = LAWS[law]
    model = spec.compile()
    data = mujoco.MjData(model)

    # MuJoCo shares the mass evenly among the vertices, so give it Supple's lumped masses.
    is_free = model.flex_vertbodyid > 0
    model.body_mass[model.flex_vertbodyid[is_free]] = np.array(case["masses"])[is_free]
    mujoco.mj_setConst(model, data)
    return model, data


def timed_step(model: Any, data: Any) -> tuple[float, Floats]:
    """Takes a step, and gives its milliseconds and the positions of the vertices after it."""
    start = time.perf_counter()
    mujoco.mj_step(model, data)
    milliseconds = 1e3 * (time.perf_counter() - start)

    # A step moves the joints, but does not work out where that puts the vertices.
    mujoco.mj_kinematics(model, data)
    mujoco.mj_flex(model, data)
    return milliseconds, data.flexvert_xpos.copy()
