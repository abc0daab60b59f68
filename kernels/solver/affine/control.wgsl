// The one workgroup that steers a body's solve: how it takes up the state, and how it opens a solve.
//
// `$STAGES` gives `linearize_coordinates(last_search)` and `advance_coordinates()`. Through those, a method whose
// stages are as small as its coordinates has them run here, and spares two dispatches.

#import solver/affine/vectors
#import solver/frame

@bind var<storage, read_write> state: AffineState;

var<workgroup> stored: Progress;
// c − X̄; R is `frame`.
var<private> frame_shift: vec3f;

#import $STAGES

fn load_progress(index: u32) -> Progress {
    lane = index;
    if lane == 0u {
        stored = state.progress;
    }
    let progress = workgroupUniformLoad(&stored);
    frame = progress.rotation;
    frame_shift = progress.shift;
    if lane < QUADS {
        coordinates = state.groups[lane].coordinates;
    }
    return progress;
}

fn store_progress(progress: Progress, s: Search, upkeep: Upkeep, errand: Errand) {
    if lane < QUADS {
        state.groups[lane].coordinates = coordinates;
    }
    if lane == 0u {
        state.progress = Progress(s, frame, frame_shift, progress.order, upkeep, errand, progress.points);
    }
}

fn open_solve(s: ptr<function, Search>, order: u32) {
    linearize_coordinates(*s);
    coordinates.step = vec4f(0.0);
    if order == SAME_STEP_AGAIN {
        begin_search_again(s);
    } else {
        begin_search(s);
    }
}
