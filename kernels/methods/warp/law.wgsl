// What Hooke's law gives at each cell's linear strain, less what its own law does; see `law.rs`.

#import lib/items
#import solver/cell_forces

@bind var<storage> linear: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = item_run(group, lane, CELLS);
    for (var index = run.x; index < run.y; index += LANES) {
        let cell = force_cells(index);
        let corners = cell.corners;
        let gradient = gradient_in(cell, mat4x3f(linear[corners.x].xyz, linear[corners.y].xyz, linear[corners.z].xyz, linear[corners.w].xyz));

        let material = cell.material;
        let most = min(MOST_STRAIN, MOST_STRAIN_OF_SHEAR * sqrt(material.mu / max(abs(material.lambda), 1e-3 * material.mu)));
        let whole_strain = (gradient + transpose(gradient)) * 0.5;
        let strain = whole_strain * (most / max(sqrt(double_dot(whole_strain, whole_strain)), most));
        store_stress(index, cell, hooke(material, strain) - elastic_stress(material, strain));
    }
}
