// Writes the solver's basis at the sites: the map's Jacobian, and the held group. One item per site and group.

#import $CORRECTION
#import $CUSHIONS
#import $DENT
#import lib/items
#import methods/handles/skin

@bind var<storage> state: AffineState;
@bind var<storage> displacements: array<vec4f>;
@bind var<storage> histories: array<mat4x3f>;
@records(write) basis: mat3x4f;

// The vertex that is dragged and the corners of the cushions are sites too, for this step.
fn vertex_of_site(site: u32) -> u32 {
    let corner = max(site, SITES + 1u) - SITES - 1u;
    return select(vertex_at(min(site, SITES), true), cushions(corner / 3u).vertices[corner % 3u], site > SITES);
}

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
    let sites = SITES + 1u + 3u * cushion_count();
    let run = item_run(group, lane, sites * QUADS);

    // The free groups. A pinned vertex only jumps.
    var item = run.x;
    for (; item < min(run.y, sites * FREE_QUADS); item += LANES) {
        let site = item % sites;
        let quad = item / sites;
        let vertex = vertex_of_site(site);
        let undented = skinned_rows(vertex, quad) + correction_rows(vertex, quad);
        let rows = undented + dent_rows(site, vertex, quad, undented);
        set_basis(vertex * QUADS + quad, rows * rig_vertices(vertex).freedom);
    }

    for (; item < run.y; item += LANES) {
        let site = item % sites;
        let vertex = vertex_of_site(site);
        set_basis(vertex * QUADS + FREE_QUADS, held_rows(site, vertex));
    }
}
