// Writes each vertex's contact force: the part of its force that its springs do not explain. See `point_forces` in
// `touch.rs`. One invocation per `ITEMS` vertices.

#import lib/items
#import methods/warp/depth
#import methods/warp/forces
#import solver/placement

@bind var<storage> nodes: array<WarpNode>;
@bind var<storage, read_write> contact_forces: array<vec4f>;

// Whether it is within a cell of a collider.
fn is_near_collider(vertex: Vertex, displacement: vec3f) -> bool {
    var nearest = HUGE;
    for (var i = 0u; i < parts_near(vertex); i++) {
        nearest = min(nearest, signed_distance(parts[i].shape, to_part(parts[i], vertex.arm + displacement)).w);
    }
    return nearest - 0.5 * inputs.gap < CELL_SIZE;
}

fn contact_force(v: u32) -> vec3f {
    let vertex = vertices(v);
    let displacement = nodes[v].warped;
    var force = nodes[v].force;
    if parts_near(vertex) == 0u || all(force == vec3f(0.0)) {
        return vec3f(0.0);
    }

    // Take away the springs.
    let range = pulls_on(v);
    for (var i = range.x; i < range.y; i++) {
        force -= pulls[i].stiffness * (pulls[i].goal - displacement);
    }

    // Far from the colliders, what springs leave over is the error of the solve.
    let is_sprung = range.x < range.y;
    return select(force, vec3f(0.0), is_sprung && !is_near_collider(vertex, displacement));
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = item_run(group, lane, VERTICES);
    for (var v = run.x; v < run.y; v += LANES) {
        contact_forces[crowd_member * VERTICES + v] = vec4f(placement.rotation * contact_force(v), 0.0);
    }
}
