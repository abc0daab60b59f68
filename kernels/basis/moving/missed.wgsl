// The stress of each cell where the step begins, in the volume that the sample misses; see `missed.rs`.

#import basis/moving/floating
#import lib/items
#import solver/cell_forces

@bind var<storage> displacements: array<vec4f>;
@bind var<storage> floating: Floating;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let to_rest = turn_change(conjugate(floating.rotation));
    let run = item_run(group, lane, CELLS);
    for (var index = run.x; index < run.y; index += LANES) {
        let cell = force_cells(index);
        let corners = cell.corners;
        let in_world = gradient_in(cell, mat4x3f(displacements[corners.x].xyz, displacements[corners.y].xyz, displacements[corners.z].xyz, displacements[corners.w].xyz));
        let gradient = in_world + to_rest * (IDENTITY + in_world);

        var material = cell.material;
        material.law = select(material.law, STABLE_NEO_HOOKEAN, volume_left(material, gradient) < LEAST_VOLUME);
        store_stress(index, cell, elastic_stress(material, gradient));
    }
}
