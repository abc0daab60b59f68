// Keeps the whole step, since a shortened one would take a path that was not checked. One invocation.

#import solver/nodal/records

@bind var<storage, read_write> state: NodalState;

@compute @workgroup_size(1)
fn main(@builtin(local_invocation_index) index: u32) {
    state.search.blocked += u32(state.search.kept >= 0.0 && state.search.kept < 1.0);
    state.search.kept = 1.0;
}
