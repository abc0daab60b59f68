//! Key-frames as a function of time.

use glam::{DQuat, DVec3};

use super::space::{Space, finite, not_negative, only, rotation};
use crate::physics::Pose;
use crate::scene::Key;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub(crate) time: f64,
    pub(crate) position: DVec3,
    /// Kept as angles, so that two keys can be several turns apart.
    pub(crate) degrees: DVec3,
    pub(crate) strength: f64,
}

/// A pose and a strength over time.
#[derive(Clone, Debug)]
pub(crate) struct Track {
    /// By rising time; the first is at time zero.
    pub(crate) samples: Vec<Sample>,
    pub(crate) velocity: DVec3,
    pub(crate) angular_velocity: DVec3,
}

impl Track {
    /// A track that begins at `position` and `degrees`. Its keys may set what `owner` has `allowed`.
    pub(super) fn new(
        space: Space,
        [position, degrees]: [DVec3; 2],
        keys: &[Key],
        (owner, allowed): (&str, &[&str]),
    ) -> Result<Self> {
        let mut samples = vec![Sample { time: 0.0, position, degrees, strength: 1.0 }];
        super::numbered("key", keys, |i, key| {
            let given = [
                ("position", key.position.is_some()),
                ("translate", key.translate.is_some()),
                ("rotate", key.rotate.is_some()),
                ("strength", key.strength.is_some()),
            ];
            only(owner, allowed, &given)?;
            let last = samples[samples.len() - 1];
            if not_negative("time", key.time)? <= last.time {
                if i > 0 {
                    return Err(Error::input(format!("`time` must rise, but {} follows {}", key.time, last.time)));
                }
                samples.clear();
            }
            let position = match (space.vector("position", &key.position)?, space.vector("translate", &key.translate)?)
            {
                (Some(_), Some(_)) => return Err(Error::input("give `position` or `translate`, not both")),
                (place, shift) => place.or(shift.map(|shift| position + shift)).unwrap_or(last.position),
            };
            let degrees = space.turn("rotate", &key.rotate)?.unwrap_or(last.degrees);
            let strength = finite("strength", key.strength.unwrap_or(last.strength))?;
            samples.push(Sample { time: key.time, position, degrees, strength });
            Ok(())
        })?;
        Ok(Self { samples, velocity: DVec3::ZERO, angular_velocity: DVec3::ZERO })
    }

    /// One that stays at `position`.
    pub(crate) fn still(position: DVec3) -> Self {
        let samples = vec![Sample { time: 0.0, position, degrees: DVec3::ZERO, strength: 1.0 }];
        Self { samples, velocity: DVec3::ZERO, angular_velocity: DVec3::ZERO }
    }

    /// The time of the last key.
    pub(crate) fn end(&self) -> f64 {
        self.samples[self.samples.len() - 1].time
    }

    pub(crate) fn pose(&self, time: f64) -> Pose {
        let (a, b, t) = self.around(time);
        let turned = DQuat::from_scaled_axis(self.angular_velocity * time);
        Pose {
            position: a.position + (b.position - a.position) * t + self.velocity * time,
            rotation: turned * rotation(a.degrees + (b.degrees - a.degrees) * t),
        }
    }

    pub(crate) fn strength(&self, time: f64) -> f64 {
        let (a, b, t) = self.around(time);
        a.strength + (b.strength - a.strength) * t
    }

    fn around(&self, time: f64) -> (&Sample, &Sample, f64) {
        let next = self.samples.partition_point(|sample| sample.time <= time).max(1);
        let a = &self.samples[next - 1];
        self.samples.get(next).map_or((a, a, 0.0), |b| (a, b, (time - a.time) / (b.time - a.time)))
    }
}
