// Bounds how far each element can move in this step before it meets a feature of each part, and notes where its
// corners start. One invocation per element, which also takes the corner of the same index.

#import physics/proximity
#import solver/inputs
#import solver/outline

// A vertex that is a corner of some element; see `Inner`.
struct OutlineVertex {
    rest: vec3f,
    vertex: u32,
    neighbours: vec3u,
    // Of the way to each neighbour, and those ways at rest.
    shares: vec3f,
    edges: mat3x3f,
}

@bind var<storage> displacements: array<vec4f>;
@records outline_vertices: OutlineVertex;
// Those of each element's corners, from the body's centre.
@records element_rests: mat3x3f;
@records(write) corner_starts: CornerStart;
// For each element, its clearance from each four parts.
@table(write) element_clearances;

// See `outline.rs`.
const MOST_STRETCH = 0.25;
// A search that takes more visits than this gives up, and calls the element near.
const MOST_VISITS = 20000u / PARTS;

// A lower bound on the distance from `point` to the features of a `tree`, which need not be tight below `enough`.
fn least_distance_in(tree: vec2u, point: vec3f, enough: f32) -> f32 {
    var least = HUGE;
    var next = tree.x;
    for (var visits = 0u; next < tree.y && least > enough && visits < MOST_VISITS; visits++) {
        let branch = feature_branches(next);
        let to_box = length(max(max(branch.low - point, point - branch.high), vec3f(0.0)));

        // A box that is further away than it is large stands for what it holds.
        let is_leaf = branch.skip == next + 1u;
        let is_far = to_box >= min(least, 0.5 * distance(branch.low, branch.high));
        if is_far {
            least = min(least, to_box);
        } else if is_leaf {
            least = min(least, nearest_of(mat3x3f(branch.span[0] - point, branch.span[1], branch.span[2]), false).apart);
        }
        next = select(next + 1u, branch.skip, is_far);
    }
    return select(least, 0.0, next < tree.y);
}

fn lengths_of(edges: mat3x3f) -> vec3f {
    return vec3f(length(edges[0]), length(edges[1]), length(edges[2]));
}

fn start_corner(index: u32) {
    let corner = outline_vertices(index);
    let displacement = displacements[corner.vertex].xyz;
    let around = corner.neighbours;
    let neighbours = mat3x3f(displacements[around.x].xyz, displacements[around.y].xyz, displacements[around.z].xyz);
    let edges = corner.edges + neighbours - mat3x3f(displacement, displacement, displacement);
    let rest_lengths = lengths_of(corner.edges);
    let is_stretched = any(abs(lengths_of(edges) - rest_lengths) > MOST_STRETCH * rest_lengths);
    let inward = edges * corner.shares;
    let shortened = min(select(INNER_DEPTH, SHALLOW_DEPTH, is_stretched) / max(length(inward), TINY), 1.0);
set_corner_starts(corner.vertex, CornerStart(corner.rest + displacement, shortened * inward));
}

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x < OUTLINE_VERTICES {
        start_corner(id.x);
    }
    if id.x >= ELEMENTS {
        return;
    }

    // The sphere around the element.
    let element = elements(id.x);
    let v = element.vertices;
    let corners = element_rests(id.x) + mat3x3f(displacements[v.x].xyz, displacements[v.y].xyz, displacements[v.z].xyz);
    let centre = 0.5 * (min(min(corners[0], corners[1]), corners[2]) + max(max(corners[0], corners[1]), corners[2]));
    let radius = max(max(distance(corners[0], centre), distance(corners[1], centre)), distance(corners[2], centre));

    var bounds = vec4f(HUGE);
    for (var index = 0u; index < PARTS; index++) {
        let part = parts[index];
        let carried = carry(part, centre);
        let margin = part.feature_radius + radius + length(carried) + 2.0 * length(part.turned.xyz) * radius;
        let bound = least_distance_in(tree_of(part, element.kind), to_part(part, centre + carried), margin) - margin;
        bounds = select(bounds, vec4f(bound), vec4u(index % 4u) == vec4u(0u, 1u, 2u, 3u));
        if index % 4u == 3u || index + 1u == PARTS {
            set_element_clearances(id.x * PART_QUADS + index / 4u, bounds);
            bounds = vec4f(HUGE);
        }
    }
}
