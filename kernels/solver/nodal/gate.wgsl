// Switches off the kernels of the next turn once the step has ended; see `src/gpu/gate.rs`. One invocation.

#import solver/nodal/records

@bind var<storage> state: NodalState;
@bind var<storage, read_write> gates: array<array<u32, 3>>;
@records gated_workgroups: u32;

@compute @workgroup_size(1)
fn main() {
    let is_on = state.search.phase != DONE;
    for (var i = 0u; i < arrayLength(&gates); i++) {
        gates[i] = array(select(0u, gated_workgroups(i), is_on), 1u, 1u);
    }
}
