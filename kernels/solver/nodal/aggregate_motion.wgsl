// The coarse level's motion at a vertex, where that level is of rigid aggregates.

@records linearized: Linearized;
@records coarse_motions: CoarseMotion;

// It knows nothing of contact, and so overshoots beside it.
const COARSE_SHARE = 0.5;

fn motion_by(aggregate: u32, position: vec3f) -> vec3f {
    let motion = coarse_motions(aggregate);
    return COARSE_SHARE * (motion.shift + cross(motion.turn, position - motion.centre));
}

fn coarse_motion(m: Member) -> vec3f {
    let position = linearized(m.vertex).position;
    return mat3x3f(motion_by(m.leaders.x, position), motion_by(m.leaders.y, position), motion_by(m.leaders.z, position)) * m.weights;
}
