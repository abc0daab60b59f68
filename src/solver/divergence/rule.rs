//! When a body has diverged. The kernels in `solver/divergence/` have the same rule.

use encase::ShaderType;

/// A body has diverged at this many times the speed that the work could give it, which is 100 times the energy.
pub(super) const SPEED_MARGIN: f32 = 10.0;
/// Longer distances count as this, in m, so that their squares fit single precision.
pub(super) const LONGEST_DISTANCE: f64 = 1e15;

/// What the host knows at one look at one instance.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct LookInputs {
    /// The steps taken.
    pub(crate) step: u32,
    /// Whether the displacements become the marks that later looks measure from.
    pub(crate) moves_marks: u32,
    /// One over the time between regular looks; zero in a static scene.
    pub(crate) look_rate: f32,
    /// Turns a distance from rest beyond the `slack` into a speed; zero for a body that pins do not hold.
    pub(crate) frequency: f32,
    pub(crate) slack: f32,
    /// The work that does not depend on where the body has been, as a speed.
    pub(crate) supplied: f32,
    /// An acceleration whose work goes by the distance from rest, as that of gravity does.
    pub(crate) steady_load: f32,
    /// The speed that springs and turning things may give for each metre of that distance.
    pub(crate) sweep_rate: f32,
}

/// Roots of mean squares over the vertices, by mass.
#[derive(Clone, Copy, Debug)]
pub(super) struct Distances {
    /// From the marks.
    pub(super) moved: f32,
    pub(super) from_rest: f32,
    pub(super) mark_from_rest: f32,
}

/// What the looks so far have found. It stays as it is once the body has diverged.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Ruling {
    /// That of the look which found it diverged, or else zero.
    pub(crate) step: u32,
    /// The body's energy and the work put in, as speeds.
    pub(crate) found: f32,
    pub(crate) supplied: f32,
    /// The part of that work which goes by how far the body has been from rest.
    pub(crate) travel_work: f32,
}

impl Ruling {
    pub(crate) fn has_diverged(&self) -> bool {
        self.step > 0
    }

    pub(super) fn after(self, look: &LookInputs, distances: Distances) -> Self {
        if self.has_diverged() {
            return self;
        }
        let Distances { moved, from_rest, mark_from_rest } = distances;

        // The least energy that explains where the body is.
        let kinetic = look.look_rate * moved;
        let stretch = look.frequency * (from_rest - look.slack).max(0.0);
        let found = kinetic.max(stretch);

        // The sweep goes by the marks, or a sudden leap would pay for itself.
        let fall = (2.0 * look.steady_load * from_rest.max(mark_from_rest)).sqrt();
        let travel_work = self.travel_work.max(fall + look.sweep_rate * mark_from_rest);
        let supplied = look.supplied + travel_work;

        let step = if found > SPEED_MARGIN * supplied { look.step } else { 0 };
        Self { step, found, supplied, travel_work }
    }
}
