//! How one vertex sees the loads around it. Nothing in that changes as the contact moves or turns, so what is learned at one
//! place serves at every other.

use glam::{DMat3, DVec3, DVec4};

use crate::basis::dent::{Load, Pads};
use crate::world::Solid;

/// The numbers that the network gets.
pub(super) const INPUTS: usize = 20;
/// The widths of three kernels that smooth the loads, as shares of the range.
const WIDTHS: [f64; 3] = [0.08, 0.2, 0.5];
/// The summed strength below which the field is taken as zero, and that of a usual dent.
const LEAST_STRENGTH: f64 = 1e-7;
pub(super) const USUAL_STRENGTH: f64 = 0.03;
/// Where pushes from opposite sides cancel to less than this, the field fades with them.
const LEAST_PUSH: f64 = 0.1;

/// Those that the kernel takes too.
pub(crate) const NUMBERS: [(&str, f64); 6] = [
    ("NARROW_WIDTH", WIDTHS[0]),
    ("MIDDLE_WIDTH", WIDTHS[1]),
    ("WIDE_WIDTH", WIDTHS[2]),
    ("LEAST_STRENGTH", LEAST_STRENGTH),
    ("USUAL_STRENGTH", USUAL_STRENGTH),
    ("LEAST_PUSH", LEAST_PUSH),
];

/// A load at rest, with its lengths as shares of the range.
#[derive(Clone, Copy)]
pub(super) struct Source {
    position: DVec3,
    inward: DVec3,
    /// The part of its force's direction that is along the surface.
    shear: DVec3,
    /// The depth that its force would give a pad as wide as the range, and the depth that it has.
    strength: f64,
    depth: f64,
}

/// What the field knows of a vertex, besides where it is.
#[derive(Clone, Copy, Debug)]
pub(super) struct Surroundings {
    /// Outward, or zero within the body.
    pub(super) normal: DVec3,
    /// Its distance from the nearest vertex that is held, as a share of the range, and at most 1.
    pub(super) room: f64,
}

/// The scales of a field.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scales {
    /// It is zero this far from every load.
    pub(super) range: f64,
    /// The [`Source::strength`] of a unit of force.
    pub(super) compliance: f64,
}

pub(super) struct View {
    pub(super) inputs: [f64; INPUTS],
    /// What a unit of each output moves the vertex by: along the push, across it away from the loads, and along the shear
    /// of the nearest ones.
    pub(super) axes: DMat3,
}

impl Scales {
    pub(super) fn sources(&self, body: &Solid, pads: &Pads, loads: &[Load]) -> Vec<Source> {
        let source = |load: &Load| Source {
            position: pads.position(body, load.pad) / self.range,
            inward: -pads.normals[load.pad],
            shear: load.force.normalize_or_zero().reject_from_normalized(pads.normals[load.pad]),
            strength: load.force.length() * self.compliance,
            depth: load.depth / self.range,
        };
        loads.iter().map(source).collect()
    }

    /// A test of whether a place at rest may be in range of any of the `sources`.
    pub(super) fn bounds(&self, sources: &[Source]) -> impl Fn(DVec3) -> bool + use<> {
        let low = self.range * (sources.iter().fold(DVec3::MAX, |low, source| low.min(source.position)) - 1.0);
        let high = self.range * (sources.iter().fold(DVec3::MIN, |high, source| high.max(source.position)) + 1.0);
        move |place| place.cmpgt(low).all() && place.cmplt(high).all()
    }

    /// For a vertex that rests at `place`, and to which the principal components give the dent `far`. None if the field
    /// does not move it.
    pub(super) fn view(&self, sources: &[Source], place: DVec3, around: Surroundings, far: DVec3) -> Option<View> {
        // Sum the loads under each kernel, and under the fading alone.
        let mut sums = DVec4::ZERO;
        let mut near_depth = 0.0;
        let mut near_arm = DVec3::ZERO;
        let mut shear = DVec3::ZERO;
        let mut push = DVec3::ZERO;
        let mut arm = DVec3::ZERO;
        let mut squared_arm = 0.0;
        for source in sources {
            let from_source = place / self.range - source.position;
            let square = from_source.length_squared();
            if square >= 1.0 {
                continue;
            }
            let faded = source.strength * (1.0 - square).powi(2);
            let [narrow, middle, wide] = WIDTHS.map(|width| faded / (1.0 + square / (width * width)).powi(2));
            sums += DVec4::new(narrow, middle, wide, faded);
            near_depth += narrow * source.depth;
            near_arm += narrow * from_source;
            shear += narrow * source.shear;
            push += middle * source.inward;
            arm += middle * from_source;
            squared_arm += middle * square;
        }
        let [narrow, middle, wide, total] = sums.to_array();
        if total < LEAST_STRENGTH || around.room == 0.0 {
            return None;
        }

        // Measure all vectors along the push and across it.
        let push = push / middle;
        let arm = arm / middle;
        let near_arm = near_arm / narrow;
        let shear = shear / narrow;
        let along = push / (push.length() + LEAST_PUSH);
        let across = arm - arm.dot(push) * push / push.length_squared().max(1e-12);
        let far = far / self.range;
        let depth = near_depth / narrow;
        let relative = 1.0 / (total + USUAL_STRENGTH);
        let inputs = [
            [narrow / total, middle / total, wide / total, total * relative],
            [arm.dot(along), across.length_squared(), near_arm.dot(along), near_arm.dot(across)],
            [squared_arm / middle, push.length(), depth * relative, far.dot(along) * relative],
            [far.dot(across) * relative, around.normal.dot(along), around.normal.dot(across), around.room],
            [shear.dot(along), shear.dot(across), shear.length_squared(), far.dot(shear) * relative],
        ];
        Some(View {
            inputs: bytemuck::cast(inputs),
            axes: self.range * DMat3::from_cols(total * along, 2.0 * total * across, 4.0 * narrow * shear),
        })
    }
}
