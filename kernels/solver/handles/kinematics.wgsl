// From the poses of handles and colliders to the inner coordinates, with J·v and Jᵀ·w. Lane `i` keeps slot `i`.

#import nn/network
#import solver/handles/state

// The rotation from the mesh's own axes to the world's at rest, then sections that begin at the constants `AT_…`.
@table rig;

fn rig_entry(i: u32) -> vec4f {
    return rig(i);
}

// Three entries for each slot, and for one more that is all zeros.
struct SlotInfo {
    rest: vec3f,
    mass: f32,
    // 1 for each coordinate that is solved for.
    free: vec3f,
    turns: bool,
    // Its columns of the weights, or the parts of a collider: the first and the end.
    range: vec2u,
    parts: vec2u,
}

fn slot_info(slot: u32) -> SlotInfo {
    let i = AT_SLOTS + 3u * min(slot, ALL_SLOTS);
    let a = rig_entry(i);
    let b = rig_entry(i + 1u);
    let c = vec4u(rig_entry(i + 2u));
    return SlotInfo(a.xyz, a.w, b.xyz, b.w > 0.0, c.xy, c.zw);
}

// One use of a network: instance 0 is the internal one, and the others belong to the colliders.
struct Instance {
    network: u32,
    features: u32,
    feature_count: u32,
    // Where its pass is in `activations`. The signals of all products come after the last.
    values: u32,
    // Its codes, in fours.
    first_code: u32,
    end_code: u32,
    size: f32,
}

fn instance_of(n: u32) -> Instance {
    let a = vec4u(rig_entry(AT_INSTANCES + 2u * n));
    let b = rig_entry(AT_INSTANCES + 2u * n + 1u);
    return Instance(a.x, a.y, a.z, a.w, u32(b.x), u32(b.y), b.z);
}

// A vector in the world, as the rotation slot `frame` sees it: an axis that `slot` turns, or from `origin` to `slot`.
struct Feature {
    frame: u32,
    slot: u32,
    origin: u32,
    is_axis: bool,
    vector: vec3f,
    axes: mat3x3f,
}

var<workgroup> poses: array<vec4f, ALL_SLOTS>;
var<workgroup> motions: array<vec3f, ALL_SLOTS>;
var<workgroup> strengths: array<f32, PARTNERS + 1u>;

// Two entries: its slots, then its axis or the difference of its rest positions.
fn feature_of(i: u32) -> Feature {
    let slots = vec4u(rig_entry(i));
    let given = rig_entry(i + 1u).xyz;
    let vector = select(given + (poses[slots.y] - poses[slots.z]).xyz, turn_matrix(poses[slots.y]) * given, slots.w == 1u);
    return Feature(slots.x, slots.y, slots.z, slots.w == 1u, vector, turn_matrix(compose(poses[slots.x], rig_entry(0u))));
}

// An entry has the column's axis, or zero for a position, and its slot.
fn column_motion(column: u32, which: u32) -> vec3f {
    let entry = rig_entry(AT_COLUMNS + column);
    let slot = u32(entry.w);
    let turned = turn_change(poses[slot]) * entry.xyz;
    let of_axis = select(turned, cross(motions[slot], entry.xyz + turned), which == CHANGE);
    return select(select(poses[slot].xyz, motions[slot], which == CHANGE), of_axis, any(entry.xyz != vec3f(0.0)));
}

// Sets the `VALUE` of the inner coordinates from `poses`, or their `CHANGE` from `motions`. `instances` has a bit for
// each network to run.
fn set_inner(which: u32, instances: u32) {
    workgroupBarrier();
    for (var quad = lane; quad < COLUMN_QUADS; quad += LANES) {
        var columns = mat3x4f();
        for (var k = 0u; k < 4u; k++) {
            let motion = column_motion(4u * quad + k, which);
            let unit = vec4f(vec4u(k) == vec4u(0u, 1u, 2u, 3u));
            columns += mat3x4f(unit * motion.x, unit * motion.y, unit * motion.z);
        }
        inner[which].columns[quad] = columns;
    }
    var code = vec4f(0.0);
    for (var left = instances; CORRECTED && left != 0u; left &= left - 1u) {
        let instance = instance_of(firstTrailingBit(left));
        let signals = select(instance.values, SIGNALS, which == CHANGE);
        for (var i = lane; i < instance.feature_count; i += LANES) {
            let f = feature_of(instance.features + 2u * i);
            let own = select(motions[f.slot] - motions[f.origin], cross(motions[f.slot], f.vector), f.is_axis);
            let change = vec4f((own - cross(motions[f.frame], f.vector)) * f.axes, 0.0);
            activations[signals + i] = select(vec4f(f.vector * f.axes, instance.size * f32(i == 0u)), change, which == CHANGE);
        }
        push_network(instance.network, instance.values, signals);
        if lane >= instance.first_code && lane < instance.end_code {
            code += strengths[firstTrailingBit(left)] * activations[signals + output_place(instance.network) + lane - instance.first_code];
        }
        storageBarrier();
    }
    if lane < CODE_QUADS {
        inner[which].codes[lane] = code;
    }
    workgroupBarrier();
    copy_inner(which);
}

// A gradient by the inner coordinates: for each four columns an entry for each axis, then the codes.
const JOBS = DIMENSION * COLUMN_QUADS + CODE_QUADS;
var<workgroup> inner_gradient: array<vec4f, JOBS * JOB_SLICES>;

// The force or torque on this lane's slot, from `inner_gradient`.
fn pull_to_slots(instances: u32) -> vec3f {
    let info = slot_info(lane);
    var sum = vec3f(0.0);
    for (var column = info.range.x; column < info.range.y; column++) {
        let i = DIMENSION * (column / 4u);
        let z = select(0.0, inner_gradient[i + DIMENSION - 1u][column % 4u], DIMENSION == 3u);
        let force = vec3f(inner_gradient[i][column % 4u], inner_gradient[i + 1u][column % 4u], z);
        sum += select(force, cross(turn_matrix(poses[lane]) * rig_entry(AT_COLUMNS + column).xyz, force), info.turns);
    }
    for (var left = instances; CORRECTED && left != 0u; left &= left - 1u) {
        let instance = instance_of(firstTrailingBit(left));
        if lane >= instance.first_code && lane < instance.end_code {
            let weighted = strengths[firstTrailingBit(left)] * inner_gradient[DIMENSION * COLUMN_QUADS + lane];
            activations[SIGNALS + output_place(instance.network) + lane - instance.first_code] = weighted;
        }
        pull_network(instance.network, instance.values, SIGNALS);
        for (var i = 0u; i < select(0u, instance.feature_count, lane < ALL_SLOTS); i++) {
            let f = feature_of(instance.features + 2u * i);
            let force = f.axes * activations[SIGNALS + i].xyz;
            let torque = cross(f.vector, force);
            sum += select(force, torque, f.is_axis) * f32(lane == f.slot) - torque * f32(lane == f.frame);
            sum -= force * f32(lane == f.origin && !f.is_axis);
        }
        storageBarrier();
    }
    return sum;
}
