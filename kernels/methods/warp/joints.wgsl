// The linear motion of a domain's interface, and the force field as the domain sees it. One workgroup per domain.

#import lib/workgroup
#import methods/warp/stencil

@bind var<storage, read_write> domains: array<Domain>;
@bind var<storage, read_write> state: WarpState;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let domain = domains[group.x];
    var own = mat4x3f();
    for (var i = domain.border.x + lane; i < select(0u, domain.border.y, FLOATING || group.x > 0u); i += LANES) {
        let v = domain_vertices(i).vertex;
        own[0] += linear_table(v);
        own[1] += rotation_vector(gradient_at(v, vertices(v)));
    }
    let means = sum_columns(own) * (1.0 / f32(domain.border.y - domain.border.x));

    // The stronger part of the field counts.
    let turn = turn_matrix(domain.rotation);
    let constant = (inputs.acceleration + cross(inputs.angular, domain.origin + domain.shift + turn * (domain.centre - domain.origin))) * turn;
    let angular = inputs.angular * turn;
    let squared = dot(angular, angular);
    let aside = cross(angular, constant) / max(squared, TINY);
    let is_circular = squared * (0.0625 * domain.diameter * domain.diameter + dot(aside, aside)) > 0.5 * dot(constant, constant);
    let axis = unit_or(select(constant, angular, is_circular), vec3f(0.0));
    let pivot = vec4f(domain.centre + aside, f32(is_circular));
    var least = vec2f(HUGE);
    for (var i = domain.members.x + lane; i < domain.members.y; i += LANES) {
        least = min(least, vec2f(1.0, -1.0) * potential(axis, pivot, domain_vertices(i).arm));
    }
    let range = reduce(least.xyxy, vec4(true)) * vec4f(1.0, -1.0, 0.0, 0.0);
    if lane == 0u {
        domains[group.x].joint = mat2x3f(means[0], means[1]);
        domains[group.x].axis = axis;
        domains[group.x].pivot = pivot;
        domains[group.x].range = range;
        state.idle = 0u;
    }
}
