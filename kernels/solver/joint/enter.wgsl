// Gives the joint solver a reduced body's basis for this step, and its first direction: to where that basis and frame
// put the vertices, and on by the guess. What its held coordinates must do becomes each vertex's jump.

#import lib/items
#import solver/affine/basis
#import solver/affine/state
#import solver/nodal/node

// The body's first vertex among all, and where its vertices begin in `bases`.
@bind var<storage> lodging: vec2u;
@bind var<storage> state: AffineState;
@bind var<storage> displacements: array<vec4f>;
@bind var<storage, read_write> joint_nodes: array<Node>;
@table(write) bases;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let to_world = turn_matrix(state.progress.rotation);
    let run = item_run(group, lane, counts.vertices);
    for (var v = run.x; v < run.y; v += LANES) {
        var local = vec3f(0.0);
        var jump = vec3f(0.0);
        for (var quad = 0u; quad < QUADS; quad++) {
            let rows = basis_rows(v, quad);
            local += (state.groups[quad].coordinates.position + state.groups[quad].coordinates.direction) * rows;
            if quad < FREE_QUADS {
                let turned = rows * transpose(to_world);
                let i = lodging.y + v * (3u * JOINT_QUADS + 1u) + 1u + 3u * quad;
                set_bases(i, turned[0]);
                set_bases(i + 1u, turned[1]);
                set_bases(i + 2u, turned[2]);
            } else {
                jump += state.groups[quad].coordinates.goal * rows;
            }
        }
        joint_nodes[lodging.x + v].goal = to_world * jump;
        joint_nodes[lodging.x + v].direction = in_world(v, local, state.progress.rotation, state.progress.shift) - displacements[v].xyz;
    }
}
