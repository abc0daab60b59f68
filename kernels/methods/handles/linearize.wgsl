// Writes the solver's basis at the sites: the map's Jacobian, and the held group. One item per site and group.

#import $CORRECTION
#import $DENT
#import lib/items
#import methods/handles/skin

@bind var<storage> state: AffineState;
@bind var<storage> displacements: array<vec4f>;
@bind var<storage> histories: array<mat4x3f>;
@records(write) basis: mat3x4f;

// With the vertex that is dragged.
const ALL_SITES = SITES + 1u;

fn held_rows(site: u32, vertex: u32) -> mat3x4f {
    let last = displacements[vertex].xyz;
    let history = histories[vertex];
    let jump = skinned(vertex) + correction(vertex) + dent(site) - last;
    let field = inputs.acceleration + cross(inputs.angular, rig_vertices(vertex).rest + last);
    return transpose(mat4x3f(last, jump, history * inputs.still, field + history * inputs.load));
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    if state.progress.order == NO_SOLVE {
        return;
    }
    copy_columns();
    prepare_correction();
    let run = item_run(group, lane, ALL_SITES * QUADS);

    // The free groups. A pinned vertex only jumps.
    var item = run.x;
    for (; item < min(run.y, ALL_SITES * FREE_QUADS); item += LANES) {
        let site = item % ALL_SITES;
        let quad = item / ALL_SITES;
        let vertex = vertex_at(site, true);
        let undented = skinned_rows(vertex, quad) + correction_rows(vertex, quad);
        let rows = undented + dent_rows(site, vertex, quad, undented);
        set_basis(vertex * QUADS + quad, rows * rig_vertices(vertex).freedom);
    }

    for (; item < run.y; item += LANES) {
        let site = item % ALL_SITES;
        let vertex = vertex_at(site, true);
        set_basis(vertex * QUADS + FREE_QUADS, held_rows(site, vertex));
    }
}
