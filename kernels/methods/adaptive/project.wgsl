// The encoder's first, linear layer, over the grid. One invocation per run of vertices and group of four outputs.

#import solver/inputs

// For each vertex and group.
@records duals: mat3x4f;
@bind var<storage> deformation: array<vec4f>;
@table(write) partial_codes;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let quad = id.x % CODE_QUADS;
    let run = id.x / CODE_QUADS;
    let length = (counts.vertices + RUNS - 1u) / RUNS;
    let end = min((run + 1u) * length, counts.vertices);
    var sum = vec4f(0.0);
    for (var v = run * length; v < end; v++) {
        sum += duals(v * CODE_QUADS + quad) * deformation[v].xyz;
    }
    if run < RUNS {
        set_partial_codes(id.x, sum);
    }
}
