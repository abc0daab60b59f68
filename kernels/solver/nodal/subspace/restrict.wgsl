// Sums Uᵀ of the product over runs of vertices. An invocation takes a run and four quads.

#import solver/nodal/records
#import solver/nodal/subspace/pieces

@bind var<storage> state: NodalState;
// Ranges of `piece_vertices`.
@records vertex_runs: vec2u;
@records coarse_products: vec3f;
// `QUADS` for each run.
@records(write) run_loads: mat3x4f;

fn load_on(quad: vec4f, force: vec3f) -> mat3x4f {
    return mat3x4f(quad * force.x, quad * force.y, quad * force.z);
}

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let is_due = state.last_cg.done == 0u && id.x < 4u * RUNS;
    let run = vertex_runs(min(id.x / 4u, RUNS - 1u));
    let first_quad = 4u * (id.x % 4u);
    var sums = array<mat3x4f, 4>();
    for (var i = run.x; i < select(0u, run.y, is_due); i++) {
        let vertex = piece_vertices(i);
        let force = coarse_products(vertex);
        let entry = vertex * QUADS + first_quad;
        sums[0] += load_on(fields(entry), force);
        sums[1] += load_on(fields(entry + 1u), force);
        sums[2] += load_on(fields(entry + 2u), force);
        sums[3] += load_on(fields(entry + 3u), force);
    }
    if is_due {
        set_run_loads(4u * id.x, sums[0]);
        set_run_loads(4u * id.x + 1u, sums[1]);
        set_run_loads(4u * id.x + 2u, sums[2]);
        set_run_loads(4u * id.x + 3u, sums[3]);
    }
}
