// Takes the forces that the bones bear out of the product, and writes anew what `cg_product` hands on.

#import solver/nodal/blocks
#import solver/nodal/rig/share

@bind var<storage> state: NodalState;
@records free_multiplied: Multiplied;
@records(write) multiplied: Multiplied;
@records(write) coarse_products: vec3f;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let run = item_run(group, index, select(0u, VERTICES, state.last_cg.done == 0u));
    for (var vertex = run.x; vertex < run.y; vertex += LANES) {
        let free = free_multiplied(vertex);
        let product = free.product - rig_holds(vertex) * rig_share(vertex);
        let inverse = unpacked_block(vertex_blocks(vertex).inverse);
        set_multiplied(vertex, Multiplied(free.krylov, free.preconditioned, product));
        set_coarse_products(vertex, product - holding_block(vertex) * (inverse * product));
    }
}
