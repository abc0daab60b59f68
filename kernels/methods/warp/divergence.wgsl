// The right-hand side of rotation-strain warping's Poisson problem: Σ V (exp([w]×) (I + S) − I) ∇N over a vertex's cells.

#import methods/warp/node
#import methods/warp/vertex

@bind var<storage> linear: array<vec4f>;
@bind var<storage> domains: array<Domain>;
@bind var<storage, read_write> right: array<vec4f>;
@bind var<storage, read_write> solution: array<vec4f>;

// What a corner adds to the displacement gradient of a cell around `vertex`.
fn gradient_by(corner: Neighbour, vertex: u32) -> mat3x3f {
    return outer((linear[corner.vertex] - linear[vertex]).xyz, corner.gradient);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = vertex_run(group, lane);
    for (var v = run.x; v < run.y; v += LANES) {
        let fan = vertices(v).fan;
        var sum = vec3f(0.0);
        for (var i = fan.x; i < fan.y; i++) {
            let cell = fans(i);
            let g = gradient_by(cell.others[0], v) + gradient_by(cell.others[1], v) + gradient_by(cell.others[2], v);
            let w = rotation_vector(g);
            let strain = g - skew(w);
            sum += (strain + turn_change(turn_by(w - domains[0].joint[1])) * (IDENTITY + strain)) * cell.weighted_gradient;
        }
        right[v] = vec4f(sum, 0.0);
        solution[v] = vec4f(0.0);
    }
}
