// Places every vertex from the coordinates. One invocation per `ITEMS` runs of four vertices.

#import solver/affine/position

@bind var<storage, read_write> displacements: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let rotation = state.progress.rotation;
    let shift = state.progress.shift;
    copy_position();
    let end = min((group.x + 1u) * LANES * ITEMS * 4u, counts.vertices);
    for (var v = 4u * (group.x * LANES * ITEMS + lane); v < end; v += 4u * LANES) {
        var u = mat4x3f();
        for (var quad = 0u; quad < QUADS; quad++) {
            let q = position_of(quad);
            u += mat4x3f(q * basis_rows(v, quad), q * basis_rows(v + 1u, quad), q * basis_rows(v + 2u, quad), q * basis_rows(v + 3u, quad));
        }
        // The basis and the buffer are padded to whole runs.
        displacements[v] = vec4f(in_world(v, u[0], rotation, shift), 0.0);
        displacements[v + 1u] = vec4f(in_world(v + 1u, u[1], rotation, shift), 0.0);
        displacements[v + 2u] = vec4f(in_world(v + 2u, u[2], rotation, shift), 0.0);
        displacements[v + 3u] = vec4f(in_world(v + 3u, u[3], rotation, shift), 0.0);
    }
}
