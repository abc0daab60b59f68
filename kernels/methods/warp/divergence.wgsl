// The right-hand side of rotation-strain warping's Poisson problem: Σ V (exp([w]×) (I + S) − I) ∇N over a vertex's cells.

#import methods/warp/vertex

@bind var<storage> linear: array<vec4f>;
@bind var<storage> domains: array<Domain>;
@bind var<storage, read_write> right: array<vec4f>;
@bind var<storage, read_write> solution: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = vertex_run(group, lane);
    for (var v = run.x; v < run.y; v += LANES) {
        let starts = vertex_of(v).starts;
        var sum = vec3f(0.0);
        // A cell has V ∇N of this vertex, and then the shape gradient and the vertex of each other corner.
        for (var i = starts.z; i < starts.w; i += 4u) {
            var g = mat3x3f();
            for (var k = 1u; k < 4u; k++) {
                let corner = link(i + k);
                g += outer((linear[u32(corner.w)] - linear[v]).xyz, corner.xyz);
            }
            let w = 0.5 * (off_diagonal_of(g) - off_diagonal_of(transpose(g)));
            let strain = g - skew(w);
            sum += (strain + turn_change(turn_by(w - domains[0].joint[1])) * (IDENTITY + strain)) * link(i).xyz;
        }
        right[v] = vec4f(sum, 0.0);
        solution[v] = vec4f(0.0);
    }
}
