// Lists the vertices of a piece that a contact or a spring holds, for one workgroup.

#import lib/workgroup
#import solver/nodal/blocks
#import solver/nodal/subspace/pieces

// The stiffness with which the subspace is held at a vertex.
struct Hold {
    diagonal: vec3f,
    vertex: u32,
    off_diagonal: vec3f,
}

// Each piece has the places that it has in `piece_vertices`.
@bind var<storage, read_write> holds: array<Hold>;
@records linearized: Linearized;
@records vertex_masses: f32;

fn is_held(vertex: u32) -> bool {
    return total(vertex_blocks(vertex).touch[0]) > 0.0;
}

// The vertex can give way on its own, so its contact C acts in series with the stiffness D of the cells around it.
fn hold_at(vertex: u32, mass_weight: f32) -> Hold {
    let cells = unpacked_block(linearized(vertex).stiffness) + IDENTITY * (mass_weight * vertex_masses(vertex));
    let series = holding_block(vertex) * unpacked_block(vertex_blocks(vertex).inverse) * cells;
    return Hold(diagonal_of(series), vertex, 0.5 * off_diagonal_of(series + transpose(series)));
}

// Returns how many there are. Each lane looks at a run of the vertices, so the order is fixed.
fn list_holds(vertices: vec2u, mass_weight: f32) -> u32 {
    let run = rows_of(vertices.y - vertices.x);
    let first = vertices.x + lane * run;
    let end = min(first + run, vertices.y);
    var count = 0u;
    for (var i = first; i < end; i++) {
        count += u32(is_held(piece_vertices(i)));
    }
    var place = vertices.x + sum_before(count);
    let last_place = place + count;
    for (var i = first; place < last_place; i++) {
        let vertex = piece_vertices(i);
        if is_held(vertex) {
            holds[place] = hold_at(vertex, mass_weight);
            place++;
        }
    }
    storageBarrier();
    return u32(sum_lanes(vec4f(f32(count))).x);
}
