"""Opens each run of FOLDER in ParaView as docs/guide/outputs.md says, measures it, and renders its last frame."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from paraview import servermanager, simple
from runs import Floats, Run, assert_close, check_all
from vtkmodules.util.numpy_support import vtk_to_numpy

POINT_ARRAYS = {"displacement": 3, "velocity": 3, "contact_force": 3}
CELL_ARRAYS = {"stress": 6, "von_mises": 1, "region": 1, "body": 1}
STRESS_COMPONENTS = ["XX", "YY", "ZZ", "XY", "YZ", "XZ"]
# Fields are in single precision. This is a share of their largest value.
TOLERANCE = 1e-5
# In these runs a velocity is the last step's motion over dt, as backward Euler has it.
BACKWARD_EULER = ["drum", "gripper", "crowd", "quadratic", "textured"]


def arrays(data: Any) -> dict[str, Floats]:
    return {data.GetArrayName(k): vtk_to_numpy(data.GetArray(k)).astype(float) for k in range(data.GetNumberOfArrays())}


def check_layout(reader: Any) -> None:
    for data, expected in [(reader.PointData, POINT_ARRAYS), (reader.CellData, CELL_ARRAYS)]:
        found = {name: data[name].GetNumberOfComponents() for name in data.keys()}  # noqa: SIM118
        assert found == expected, f"the arrays are {found}"
    components = [reader.CellData["stress"].GetComponentName(k) for k in range(6)]
    assert components == STRESS_COMPONENTS, f"the stress has {components}"


def check_frame(run: Run, cell_sizes: Any, frame: int, time: float) -> None:
    """`cell_sizes` is a reader's output, with the area and volume of each cell added."""
    cell_sizes.UpdatePipeline(time)
    grid = servermanager.Fetch(cell_sizes)
    on_points = arrays(grid.GetPointData())
    on_cells = arrays(grid.GetCellData())
    fields = arrays(grid.GetFieldData())

    # The points are those of the `.npy`, and no cell is inside out.
    positions = run.positions[frame]
    assert_close(vtk_to_numpy(grid.GetPoints().GetData()), positions, 0, f"the points of frame {frame}")
    assert_close(fields.pop("TimeValue"), run.times[frame], 1e-7, "TimeValue")
    assert on_cells["Volume" if run.dimension == 3 else "Area"].min() > 0, "a cell is inverted"

    # The fields of the points follow from the motion.
    assert_close(on_points["displacement"], positions - run.positions[0], TOLERANCE * run.size, "displacement")
    if frame > 0 and run.case.name in BACKWARD_EULER:
        velocities = (positions - run.positions[frame - 1]) / run.dt
        assert_close(on_points["velocity"], velocities, TOLERANCE * np.abs(velocities).max(), "velocity")
    if run.case.name == "gripper" and frame == run.case.steps:
        on_block = np.array([run.columns[f"block f{axis}"][frame] for axis in "xyz"])
        assert_close(on_points["contact_force"].sum(axis=0), -on_block, 0.01 * np.abs(on_block).max(), "contact_force")

    # The von Mises stress follows from the tensor.
    normal = on_cells["stress"][:, :3]
    shear = on_cells["stress"][:, 3:]
    deviator = normal - normal.mean(axis=1, keepdims=True)
    von_mises = np.sqrt(1.5 * np.square(deviator).sum(axis=1) + 3 * np.square(shear).sum(axis=1))
    assert_close(on_cells["von_mises"], von_mises, TOLERANCE * np.abs(on_cells["stress"]).max(), "von_mises")

    # Bodies count from 0, and each named region has cells.
    assert set(on_cells["body"]) == set(range(len(run.body_names))), "bodies are numbered wrongly"
    assert all(name.startswith("region ") for name in fields), f"the fields are {list(fields)}"
    assert {number[0] for number in fields.values()} <= set(on_cells["region"]), "a named region has no cells"
    assert run.case.name != "regions" or len(fields) == 341, f"the tree has {len(fields)} named branches"


def render(run: Run, reader: Any) -> None:
    # Open at the rest frame, where ParaView takes its range of colours from a stress of zero.
    view = simple.GetActiveViewOrCreate("RenderView")
    view.ViewTime = 0
    view.ViewSize = [480, 270]
    view.OrientationAxesVisibility = False
    simple.GetAnimationScene().UpdateAnimationUsingDataTimeSteps()
    simple.HideAll(view)
    display = simple.Show(reader, view)
    assert list(display.ColorArrayName) == ["CELLS", "von_mises"], f"the colour is {display.ColorArrayName}"

    # Rescale over all time steps, and go to the last.
    display.RescaleTransferFunctionToDataRangeOverTime()
    view.ViewTime = reader.TimestepValues[-1]
    reader.UpdatePipeline(view.ViewTime)
    largest_stress = reader.CellData["von_mises"].GetRange()[1]
    top_of_scale = simple.GetColorTransferFunction("von_mises").RGBPoints[-4]
    assert top_of_scale >= largest_stress > 0, "the colours do not span the stress"

    # Look from the front, and in 3D from a little above and to the right.
    display.SetScalarBarVisibility(view, True)
    view.CameraPosition = [0.35, 0.35, 1] if run.dimension == 3 else [0, 0, 1]
    view.CameraFocalPoint = [0, 0, 0]
    simple.Render(view)
    simple.ResetCamera(view)
    simple.SaveScreenshot(str(run.picture("pvd")), view)


def check_pvd(run: Run) -> None:
    reader = simple.OpenDataFile(str(run.path(".pvd")))
    times = list(reader.TimestepValues)
    assert len(times) == len(run.times), f"{len(times)} time steps"
    assert_close(times, run.times, 1e-7, "the time steps")
    render(run, reader)
    check_layout(reader)
    cell_sizes = simple.CellSize(Input=reader)
    for frame, time in enumerate(times):
        check_frame(run, cell_sizes, frame, time)


def check_vtu(run: Run) -> None:
    reader = simple.OpenDataFile(str(run.path(".vtu")))
    check_frame(run, simple.CellSize(Input=reader), run.case.steps, run.times[-1])
    check_layout(reader)


if __name__ == "__main__":
    print(simple.GetParaViewSourceVersion(), file=sys.stderr)
    status = check_all(Path(sys.argv[1]).resolve(), {"pvd in ParaView": check_pvd, "vtu in ParaView": check_vtu})

    # Under pvbatch, even `sys.exit(0)` ends in an X error and a status of 1.
    if status != 0:
        sys.exit(status)
