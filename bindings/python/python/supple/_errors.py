"""Supple's exceptions, and its warning."""


class Error(Exception):
    """The base of Supple's exceptions."""


class InputError(Error, ValueError):
    """A scene, mesh, model, name, shape or number is wrong, or a file cannot be read."""


class WriteError(Error, OSError):
    """An output could not be written. An older file of that name is as it was."""


class GpuError(Error, RuntimeError):
    """There is no adapter, it is too small for the scene, or it was lost."""


class SolveError(Error, RuntimeError):
    """An instance has diverged, or is no longer finite. `Simulation.failed` tells which."""


class SuppleWarning(UserWarning):
    """A result may be wrong, or an input had to be mended. The text has the cause and a remedy."""
