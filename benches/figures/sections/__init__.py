"""Every table of the page, and the measurements that they are made of."""

from measurement import Measurement, Table

from sections import (
    adaptive,
    collisions,
    demos,
    dents,
    engines,
    estimate,
    kernels,
    linear,
    models,
    package,
    quadratic,
    scaling,
    trials,
    warp,
)

SECTIONS = (
    *(demos, trials, linear, dents, models, estimate, warp, adaptive),
    *(engines, package, scaling, collisions, quadratic, kernels),
)
TABLES: list[Table] = [table for section in SECTIONS for table in section.TABLES]


def all_measurements() -> dict[str, Measurement]:
    """By name, each after its training."""
    found = {}
    for table in TABLES:
        for measurement in table.measurements:
            if measurement.training:
                found[measurement.training.name] = measurement.training
            found[measurement.name] = measurement
    return found


MEASUREMENTS = all_measurements()
