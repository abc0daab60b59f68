"""Supple simulates soft bodies in real time, on the CPU or on any GPU.

A `Scene` describes bodies and what acts on them. A `Simulation` steps many instances of it, which each can be steered
and reset alone. Units are SI, and arrays are NumPy's.

>>> import supple
>>> simulation = supple.Simulation(supple.Scene.demo("beam"), backend="cpu", instances=4)
>>> simulation.set_stiffness_factor([0.5, 1, 2, 4])
>>> simulation.step(10)
>>> len(simulation.positions())
4
"""

from . import _native
from ._errors import Error, GpuError, InputError, SolveError, SuppleWarning, WriteError
from ._files import Model, State
from ._picture import Picture
from ._readouts import Mesh, Pose, Reaction
from ._scene import Scene, demo_names, method_names
from ._simulation import Simulation
from ._studies import Backend, adapters, compare, train

__version__: str = _native.VERSION

__all__ = [
    "Backend",
    "Error",
    "GpuError",
    "InputError",
    "Mesh",
    "Model",
    "Picture",
    "Pose",
    "Reaction",
    "Scene",
    "Simulation",
    "SolveError",
    "State",
    "SuppleWarning",
    "WriteError",
    "adapters",
    "compare",
    "demo_names",
    "method_names",
    "train",
]
