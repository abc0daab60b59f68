//! The keys of one property of one joint, interpolated as glTF 2 defines it.

use glam::{DQuat, DVec4};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Property {
    Translation,
    Rotation,
    Scale,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Interpolation {
    Step,
    /// Along the shorter arc, for a rotation.
    Linear,
    /// Hermite's.
    CubicSpline,
}

#[derive(Clone, Debug)]
pub(crate) struct Channel {
    pub(crate) joint: usize,
    pub(crate) property: Property,
    pub(crate) interpolation: Interpolation,
    /// In seconds. There is at least one, and they never fall.
    pub(crate) times: Vec<f64>,
    /// One for each time. A spline has three: the tangent before, the value, and the tangent after.
    pub(crate) values: Vec<DVec4>,
}

impl Interpolation {
    pub(crate) fn values_of_key(self) -> usize {
        if self == Self::CubicSpline { 3 } else { 1 }
    }
}

impl Channel {
    /// The first and the last key hold before and after the others.
    pub(super) fn sample(&self, time: f64) -> DVec4 {
        let next = self.times.partition_point(|&key_time| key_time <= time);
        let last = next.saturating_sub(1);
        if next == 0 || next == self.times.len() {
            return self.value(last);
        }

        let interval = self.times[next] - self.times[last];
        let share = (time - self.times[last]) / interval;
        let from = self.value(last);
        let to = self.value(next);
        match self.interpolation {
            Interpolation::Step => from,
            Interpolation::Linear if self.property == Property::Rotation => {
                unit_rotation(from).slerp(unit_rotation(to), share).into()
            }
            Interpolation::Linear => from.lerp(to, share),
            Interpolation::CubicSpline => {
                let leaving = interval * self.values[3 * last + 2];
                let arriving = interval * self.values[3 * next];
                let left = 1.0 - share;
                let eased = share * share * (3.0 - 2.0 * share);
                from.lerp(to, eased) + share * left * (left * leaving - share * arriving)
            }
        }
    }

    fn value(&self, key: usize) -> DVec4 {
        let width = self.interpolation.values_of_key();
        self.values[width * key + width / 2]
    }
}

/// Files round their quaternions, and a spline leaves the unit sphere.
pub(super) fn unit_rotation(quaternion: DVec4) -> DQuat {
    quaternion.try_normalize().map_or(DQuat::IDENTITY, DQuat::from_vec4)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn channel(property: Property, interpolation: Interpolation, values: &[DVec4]) -> Channel {
        Channel { joint: 0, property, interpolation, times: vec![1.0, 3.0], values: values.to_vec() }
    }

    #[test]
    fn a_step_holds_until_the_next_key() {
        let stepped = channel(Property::Scale, Interpolation::Step, &[DVec4::X, DVec4::Y]);
        assert_eq!([0.0, 2.9, 3.0, 9.0].map(|time| stepped.sample(time)), [DVec4::X, DVec4::X, DVec4::Y, DVec4::Y]);
    }

    #[test]
    fn a_rotation_takes_the_shorter_arc_at_an_even_pace() {
        let keys = [DQuat::IDENTITY, -DQuat::from_rotation_z(2.0)].map(DVec4::from);
        let turning = channel(Property::Rotation, Interpolation::Linear, &keys);
        assert!(unit_rotation(turning.sample(1.5)).angle_between(DQuat::from_rotation_z(0.5)) < 1e-6);
    }

    #[test]
    fn a_spline_reproduces_a_cubic() {
        // The tangents and the values of t³. The first and the last tangent play no part.
        let values = [99.0, 1.0, 3.0, 27.0, 27.0, 99.0].map(DVec4::splat);
        let cubic = channel(Property::Translation, Interpolation::CubicSpline, &values);
        assert!((cubic.sample(1.5).x - 1.5_f64.powi(3)).abs() < 1e-12);
    }
}
