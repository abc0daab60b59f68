// Multiplies the preconditioned residual z by the stiffness k g gᵀ of each shortened cable. One workgroup.

#import lib/workgroup
#import solver/actuator_tables
#import solver/nodal/records
#import solver/touch

@bind var<storage> state: NodalState;
@bind var<storage> touches: array<Touch>;
@records preconditioned: vec3f;
@records(write) cable_products: vec3f;

// k gᵀz of each.
var<workgroup> tension_changes: array<f32, ACTUATORS>;

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    let is_running = state.cg.done == 0u;
    for (var actuator = 0u; actuator < ACTUATORS; actuator = rolled(actuator + 1u)) {
        let nodes = actuators[actuator].nodes;
        let stiffness = noted_stiffness(actuator);
        var work = 0.0;
        for (var node = nodes.x + lane; node < select(0u, nodes.y, is_running && stiffness > 0.0); node += LANES) {
            work += dot(noted_unit_force(node), preconditioned(stencils(node).vertex));
        }
        let change = stiffness * sum_lanes(vec4f(work)).x;
        if lane == 0u {
            tension_changes[actuator] = change;
        }
    }
    workgroupBarrier();

    // The first node of a vertex adds up for all cables there.
    for (var first = lane; first < select(0u, ACTUATED, is_running); first += LANES) {
        if stencils(first).is_first != 0u {
            var product = tension_changes[stencils(first).actuator] * noted_unit_force(first);
            for (var node = stencils(first).next; node != 0u; node = stencils(node).next) {
                product += tension_changes[stencils(node).actuator] * noted_unit_force(node);
            }
            set_cable_products(stencils(first).vertex, product);
        }
    }
}
