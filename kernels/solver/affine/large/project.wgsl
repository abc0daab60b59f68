// Finds the coordinates that come nearest, in the mass, to undoing what the held ones do on the way to their goal.
// They become the step, as if a solve had found it. One workgroup.

#import solver/affine/control
#import solver/affine/large/masses

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    let progress = load_progress(index);
    sum_masses();
    for (var item = lane; item < LOWER_TILES; item += LANES) {
        let place = lower_tile(item);
        store_hessian(place.x, place.y, mass_tile(place.x, place.y), 1e-6);
    }
    invert_hessian();
    coordinates.step = apply_inverse(coordinates.goal) + coordinates.goal;
    store_progress(progress, progress.search, progress.upkeep, progress.errand);
}
