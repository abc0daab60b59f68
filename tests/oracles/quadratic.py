"""Compares `order = 2` with FElupe's quadratic cells, on meshes with curved edges, under weight and a pull.

pip install felupe meshio; python tests/oracles/quadratic.py target/release/supple
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import felupe as fem
import meshio
import numpy as np

YOUNG, POISSON, DENSITY = 2e5, 0.45, 1000.0
MU = YOUNG / (2 * (1 + POISSON))
LAMBDA = 2 * MU * POISSON / (1 - 2 * POISSON)
LENGTH, WIDTH = 0.2, 0.05
GRAVITY = np.array([0.0, -9.81, 2.0])
PULL = np.array([0.3, 0.1, 0.0])
TOLERANCE = 1e-5


class Triangle(fem.QuadraticTriangle):
    """In FElupe 12.3 one entry of its gradient disagrees with its shape functions. Differences of those are exact."""

    def gradient(self, rs):
        return np.array([self.function(rs + step / 2) - self.function(rs - step / 2) for step in np.eye(2)]).T


def bar(dimension):
    """A bar along x that is bowed, so that its mid-edge nodes are off the straight edges."""
    if dimension == 2:
        mesh = fem.Rectangle(b=(LENGTH, WIDTH), n=(7, 3))
    else:
        mesh = fem.Cube(b=(LENGTH, WIDTH, WIDTH), n=(7, 3, 3))
    mesh = mesh.triangulate().add_midpoints_edges()
    mesh.points[:, 1] += 0.02 * np.sin(np.pi * mesh.points[:, 0] / LENGTH)
    return mesh


def by_felupe(mesh, law, tip):
    dimension = mesh.dim
    if dimension == 2:
        field = fem.FieldPlaneStrain(fem.Region(mesh, Triangle(), fem.TriangleQuadrature(order=2)), dim=2)
    else:
        field = fem.Field(fem.RegionQuadraticTetra(mesh), dim=3)
    fields = fem.FieldContainer([field])
    if law == "linear":
        material = fem.LinearElastic(E=YOUNG, nu=POISSON)
    else:
        material = fem.NeoHookeCompressible(mu=MU, lmbda=LAMBDA)
    weight = np.append(GRAVITY[:dimension], [0.0] * (3 - dimension))
    items = [
        fem.SolidBody(material, fields),
        fem.SolidBodyForce(fields, values=weight, scale=DENSITY),
        fem.PointLoad(fields, [tip], values=PULL[:dimension]),
    ]
    step = fem.Step(items=items, boundaries={"wall": fem.Boundary(field, fx=0.0)})
    fem.Job(steps=[step]).evaluate(tol=1e-10, maxiter=50, verbose=False)
    return field.values


def by_supple(command, mesh, law, tip):
    dimension = mesh.dim
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        points = np.pad(mesh.points, ((0, 0), (0, 3 - dimension)))
        meshio.write_points_cells(folder / "bar.vtu", points, [(mesh.cell_type, mesh.cells)])
        (folder / "bar.toml").write_text(f"""
            integrator = "static"
            gravity = {GRAVITY[:dimension].tolist()}
            [[body]]
            mesh = "bar.vtu"
            order = 2
            material = {{ law = "{law}", young = {YOUNG}, poisson = {POISSON}, density = {DENSITY} }}
            pin = [{{ box = [{[-1] * dimension}, {[0] + [1] * (dimension - 1)}] }}]
            force = [{{ vertices = [{tip}], force = {PULL[:dimension].tolist()} }}]
        """)
        run = [command, "run", folder / "bar.toml", "--backend", "cpu", "--out", folder / "bar.npy"]
        subprocess.run(run, check=True, capture_output=True)
        frames = np.load(folder / "bar.npy")
    return (frames[-1] - frames[0])[:, :dimension]


def main():
    worst = 0.0
    for dimension in (2, 3):
        for law in ("linear", "neo-hookean"):
            mesh = bar(dimension)
            tip = int(np.argmax(mesh.points.sum(axis=1)))
            truth = by_felupe(mesh, law, tip)
            error = np.linalg.norm(by_supple(sys.argv[1], mesh, law, tip) - truth) / np.linalg.norm(truth)
            print(f"{dimension}D {law}: the tip moves {truth[tip]}, and the error is {error:.1e}")
            worst = max(worst, error)
    sys.exit(int(worst > TOLERANCE))


if __name__ == "__main__":
    main()
