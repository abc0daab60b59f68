"""The scenes of the tests."""

from pathlib import Path
from typing import Any

import supple

REPOSITORY = Path(__file__).parents[3]
# It has one body in 2D, and a model for each method beside it.
SMALL = REPOSITORY / "fixtures/formats/scene.toml"
MASS = 2.0
GRAVITY = 9.81


def block_keys(**body: Any) -> dict[str, Any]:
    """A block of 2 kg just above a floor, with a spring that is slack, a force and a cable."""
    usual = {
        "name": "block",
        "mesh": {"shape": "box", "size": [0.2, 0.1, 0.1], "cells": 40},
        "order": 2,
        "material": {"young": 1e5},
        "damping": {"stiffness": 0.02},
        "translate": [0, 0.051, 0],
        "spring": [{"name": "leash", "box": [[-1, -1, -1], [-0.09, 1, 1]], "stiffness": 1}],
        "force": [{"name": "push", "box": [[0.09, -1, -1], [1, 1, 1]], "force": [0, 0, 0]}],
        "cable": [{"name": "tendon", "points": [[-0.09, 0.03, 0], [0.09, 0.03, 0]], "tension": 0}],
    }
    return {"steps": 20, "body": [usual | body], "collider": [{"name": "floor", "shape": "plane", "friction": 0.4}]}


def block(**body: Any) -> supple.Scene:
    """Its scene."""
    return supple.Scene.from_dict(block_keys(**body))
