"""Imports each run of FOLDER into Blender as docs/guide/outputs.md says, measures it, and renders its last frame."""

import sys
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Vector
from numpy.typing import NDArray
from runs import Floats, Run, assert_close, check_all

# Rows of Blender's coordinates times this are the scene's, since Blender turns +y into +z.
TO_SCENE = np.array([[1.0, 0.0, 0.0], [0.0, 0.0, -1.0], [0.0, 1.0, 0.0]])
# Surfaces are in single precision. This is a share of the scene's size.
TOLERANCE = 1e-4
MOST_SHAPE_KEYS = 200
PICTURE_SIZE = 240


class Surface:
    """An object as it is at the current frame, in the scene's coordinates."""

    def __init__(self, blender_object: Any) -> None:
        mesh = blender_object.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
        matrix = np.array(blender_object.matrix_world)
        rotation = matrix[:3, :3].T @ TO_SCENE
        self.vertices: Floats = read(mesh.vertices, "co", 3) @ rotation + matrix[:3, 3] @ TO_SCENE
        self.triangles = read(mesh.loops, "vertex_index", 1).astype(int).reshape(-1, 3)
        self.corner_normals: Floats = (read(mesh.corner_normals, "vector", 3) @ rotation).reshape(-1, 3, 3)

        corners = self.vertices[self.triangles]
        self.area_vectors: Floats = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
        self.volume = float(np.sum(corners[:, 0] * self.area_vectors) / 3)

    def share_shaded_within(self, degrees: float) -> float:
        """The share of the area whose shading normals are this close to those of their faces."""
        areas = np.linalg.norm(self.area_vectors, axis=1)
        projections = np.einsum("tck,tk->tc", self.corner_normals, self.area_vectors)
        is_close = projections.min(axis=1) >= areas * np.cos(np.radians(degrees))
        return float(areas[is_close].sum() / areas.sum())


def read(collection: Any, attribute: str, width: int) -> Floats:
    values = np.empty(len(collection) * width)
    collection.foreach_get(attribute, values)
    return values.reshape(-1, width)


def nearest(points: Floats, among: Floats) -> NDArray[np.intp]:
    return np.array([np.square(among - point).sum(axis=1).argmin() for point in points])


def bounds(points: Floats) -> Floats:
    return np.array([points.min(axis=0), points.max(axis=0)])


def obj_vertices(run: Run, frame: int) -> Floats:
    lines = run.path(f"_{frame:04}.obj").read_text().splitlines()
    return np.array([line.split()[1:] for line in lines if line.startswith("v ")], dtype=float)


def expected_motions(run: Run) -> list[Floats]:
    """For each body, [frame, vertex, 3] of points among which its surface's vertices must be."""
    if not run.case.has_surface:
        return run.body_positions

    # The `.npy` holds the cells that fill a surface, so it gives only the surface's rough place.
    motion = np.array([obj_vertices(run, frame) for frame in range(len(run.times))])
    for surface, cells in zip(motion, run.positions):
        assert_close(bounds(surface), bounds(cells), 0.05 * run.size, "the surface's bounds")
    return [motion]


def check_facing(run: Run, surface: Surface) -> None:
    if run.dimension == 2:
        assert (surface.area_vectors[:, 2] > 0).all(), "a flat body does not face +z"
    else:
        assert surface.volume > 0, "triangles face inwards"

    # The bar is a box, whose edges must stay sharp.
    degrees = 20 if run.case.name == "crowd" else 80
    assert surface.share_shaded_within(degrees) > 0.95, "shading normals stray from their faces"


def render(run: Run, label: str) -> Floats:
    """Renders with Cycles from the front, and gives [row from the top, column, RGB]."""
    scene = bpy.context.scene

    # Aim a camera at the bodies, from far enough to be outside the drum.
    box = bounds(run.positions[-1] @ TO_SCENE.T)
    diagonal = np.linalg.norm(box[1] - box[0])
    distance = diagonal * (5 if run.case.name == "drum" else 1.8)
    direction = Vector((0, -1, 0) if run.dimension == 2 else (0.35, -1, 0.35)).normalized()
    location = Vector(box.mean(axis=0)) + direction * distance
    bpy.ops.object.camera_add(location=location, rotation=direction.to_track_quat("Z", "Y").to_euler())
    scene.camera = bpy.context.object
    scene.camera.data.clip_start = distance / 100

    # Light them with a sun and a grey sky.
    bpy.ops.object.light_add(type="SUN", rotation=(0.8, 0, -0.4))
    bpy.context.object.data.energy = 2
    scene.world = bpy.data.worlds.new("sky")
    scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (0.4, 0.4, 0.4, 1)

    scene.view_settings.view_transform = "Standard"
    scene.render.engine = "CYCLES"
    scene.cycles.samples = 8
    scene.cycles.use_denoising = False
    scene.render.resolution_x = PICTURE_SIZE
    scene.render.resolution_y = PICTURE_SIZE
    scene.render.filepath = str(run.picture(label))
    bpy.ops.render.render(write_still=True)
    pixels = np.array(bpy.data.images.load(scene.render.filepath).pixels)
    return pixels.reshape(PICTURE_SIZE, PICTURE_SIZE, 4)[::-1, :, :3]


def check_colours(run: Run, pixels: Floats) -> None:
    def rows_with(channel: int) -> NDArray[np.intp]:
        others = np.delete(pixels, channel, axis=2).max(axis=2)
        rows = np.nonzero(pixels[:, :, channel] > others + 0.15)[0]
        assert len(rows) > 200, f"the picture has next to no {['red', 'green', 'blue'][channel]}"
        return rows

    if run.case.name == "textured":
        assert rows_with(1).mean() < rows_with(2).mean(), "the texture is upside down"
    else:
        # The first body is orange.
        rows_with(0)


def check_colliders(run: Run, colliders: list[Any], frame: int) -> None:
    """Compares with the motion that the scene prescribes, or that the `.csv` reports."""
    time = run.times[frame]
    centres = [bounds(Surface(collider).vertices).mean(axis=0) for collider in colliders]
    if run.case.name == "drum":
        angle = 2.5 * time
        assert_close(centres[1], [-0.42 * np.sin(angle), 0.42 * np.cos(angle), 0], 2e-3, "the first paddle")
        assert Surface(colliders[0]).volume < 0 < Surface(colliders[1]).volume, "a collider is inside out"
    if run.case.name == "circle":
        start = np.array([-0.3, 0.52, 0])
        end = np.array([-0.215, 0.372, 0])
        assert_close(centres[0], start + (end - start) * time / 0.4, 2e-3, "the circle")
    if run.case.name == "gripper":
        assert_close(centres[0], [run.columns[f"block {axis}"][frame] for axis in "xyz"], 1e-5, "the free block")
        assert_close(Surface(colliders[1]).vertices[:, 1], 0, 1e-6, "the table's height")
        assert (Surface(colliders[1]).area_vectors[:, 1] > 0).all(), "the table faces down"


def check_glb(run: Run) -> None:
    # Import at the whole frame rate that is nearest to one frame a step.
    bpy.ops.wm.read_factory_settings(use_empty=True)
    scene = bpy.context.scene
    scene.render.fps = round(1 / run.dt)
    bpy.ops.import_scene.gltf(filepath=str(run.path(".glb")), import_shading="SMOOTH")
    (action,) = bpy.data.actions
    assert_close(action.frame_range, [0, run.times[-1] * scene.render.fps], 1e-3, "the range of frames")

    # Each body and each collider is an object.
    bodies = [item for item in scene.objects if item.data.shape_keys]
    colliders = [item for item in scene.objects if not item.data.shape_keys]
    assert len(bodies) == len(run.body_names), f"{len(bodies)} bodies"
    assert len(colliders) == run.case.colliders, f"{len(colliders)} colliders"
    if run.case.name == "gripper":
        assert [collider.name for collider in colliders] == ["block", "table"], "colliders lost their names"
    assert all(body.name.startswith(name) for body, name in zip(bodies, run.body_names)), "bodies lost their names"

    # A long run keeps every n-th frame and the last.
    stride = -(-run.case.steps // MOST_SHAPE_KEYS)
    kept_frames = [*range(0, run.case.steps, stride), run.case.steps]

    # Match the vertices at rest, and follow them along the timeline.
    scene.frame_set(0)
    motions = expected_motions(run)
    motions = [motion[:, nearest(Surface(body).vertices, motion[0])] for body, motion in zip(bodies, motions)]
    for frame in kept_frames:
        whole, fraction = divmod(run.times[frame] * scene.render.fps, 1)
        scene.frame_set(int(whole), subframe=fraction)
        for body, motion in zip(bodies, motions):
            assert_close(Surface(body).vertices, motion[frame], TOLERANCE * run.size, f"{body.name} in frame {frame}")
        check_colliders(run, colliders, frame)

    # Look at the last frame.
    for body in bodies:
        check_facing(run, Surface(body))
    check_colours(run, render(run, "glb"))

    # The shape keys after the basis are named by their times.
    for body in bodies:
        names = [key.name for key in body.data.shape_keys.key_blocks[1:]]
        assert all(name.endswith(" s") for name in names), f"a shape key is named {names[0]}"
        assert_close([float(name[:-2]) for name in names], run.times[kept_frames[1:]], 1e-6, "the keys' names")


def check_sequence(run: Run, extension: str) -> None:
    def imported(frame: int) -> list[Surface]:
        bpy.ops.wm.read_factory_settings(use_empty=True)
        path = str(run.path(f"_{frame:04}.{extension}"))
        if extension == "obj":
            bpy.ops.wm.obj_import(filepath=path)
        else:
            bpy.ops.wm.ply_import(filepath=path, forward_axis="NEGATIVE_Z", up_axis="Y")
        return [Surface(item) for item in bpy.context.scene.objects]

    # An OBJ has an object a body, and a PLY one for them all.
    motions = expected_motions(run)
    if extension == "ply":
        motions = [np.concatenate(motions, axis=1)]
    first = imported(0)
    last = imported(run.case.steps)
    assert len(last) == len(motions), f"{len(last)} objects"

    for at_rest, at_end, motion in zip(first, last, motions):
        expected = motion[-1, nearest(at_rest.vertices, motion[0])]
        assert_close(at_end.vertices, expected, TOLERANCE * run.size, "the last frame")
        check_facing(run, at_end)

    # Blender reads neither the face colours of a PLY nor the name of its texture.
    pixels = render(run, extension)
    if extension == "obj":
        check_colours(run, pixels)
    elif run.case.name == "textured":
        assert bpy.data.meshes[0].uv_layers, "the UVs are lost"


def main() -> int:
    print(f"Blender {bpy.app.version_string}", file=sys.stderr)
    checks = {
        "glb in Blender": check_glb,
        "obj in Blender": lambda run: check_sequence(run, "obj"),
        "ply in Blender": lambda run: check_sequence(run, "ply"),
    }
    return check_all(Path(sys.argv[1]).resolve(), checks)


if __name__ == "__main__":
    sys.exit(main())
