"""Writes what the IPC Toolkit finds for pairs of primitives, degenerate ones included.

pip install ipctk numpy; python tests/oracles/proximity.py > fixtures/oracles/ipctk.json
"""

import json

import ipctk
import numpy as np

GAP = 0.05
random = np.random.default_rng(1)


def points():
    """A point near a triangle: over each corner and edge, beyond them, in its plane, and of a sliver."""
    for width in (1, 1e-3):
        for x in (-0.01, 0, 0.25, 1, 1.02):
            for y in (-0.02, 0, 0.3 * width, 0.75 * width):
                for z in (0, 1e-4, 0.02):
                    yield [[x, y, z], [0, 0, 0], [1, 0, 0], [0, width, 0]]


def edges():
    """Crossing, parallel and nearly so, collinear, and with ends that face ends and sides."""
    for angle in (0, 1e-5, 1e-3, 0.02, 0.05, 0.7, np.pi / 2, np.pi):
        along = np.array([np.cos(angle), np.sin(angle), 0])
        for x, back in ((0.5, 0.5), (0.5, 0), (1, 0), (1.01, 0), (0.9, -0.01)):
            for z in (0, 1e-4, 0.02):
                start = np.array([x, 0, z]) - back * along
                yield [[0, 0, 0], [1, 0, 0], start, start + along]


def case(kind, corners, turns):
    x = np.array(corners, dtype=float)
    if turns:
        x = x @ np.linalg.qr(random.normal(size=(3, 3)))[0] + random.normal(size=3)
    x = x.astype(np.float32).astype(float)
    mollifier = 1.0
    if kind == "edges":
        squared = ipctk.edge_edge_distance(*x)
        mollifier = ipctk.edge_edge_mollifier(*x, ipctk.edge_edge_mollifier_threshold(*x))
        if mollifier < 1e-3:
            # The toolkit's choice of the nearest parts is approximate for parallel edges, so it is asked for each.
            ends = [(0, 2, 3), (1, 2, 3), (2, 0, 1), (3, 0, 1)]
            squared = min(squared, *(ipctk.point_edge_distance(*x[list(own)]) for own in ends))
    elif kind == "triangle":
        squared = ipctk.point_triangle_distance(*x)
    else:
        squared = ipctk.point_edge_distance(*x[:3, :2])
    distance = squared**0.5
    energy = mollifier * ipctk.barrier(distance, GAP) if distance > 1e-5 else None
    return [kind, x.tolist(), distance, energy]


cases = [case("triangle", own, i % 2) for i, own in enumerate(points())]
cases += [case("edges", own, i % 2) for i, own in enumerate(edges())]
for x in (-0.01, 0, 0.4, 1, 1.03):
    cases += [case("edge", [[x, y, 0], [0, 0, 0], [1, 0, 0], [1, 0, 0]], False) for y in (0, 1e-4, -0.02)]
print(json.dumps({"ipctk": ipctk.__version__, "gap": GAP, "cases": cases}, separators=(",", ":")))
