//! Checks a scene's numbers, and lifts its vectors to three dimensions.

use glam::{DQuat, DVec3, EulerRot};

use crate::scene::Numbers;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug)]
pub(super) struct Space {
    pub(super) dimension: usize,
}

impl Space {
    pub(super) fn point(self, key: &str, numbers: &[f64]) -> Result<DVec3> {
        let (dimension, count) = (self.dimension, numbers.len());
        if count != dimension {
            return Err(Error::input(format!("`{key}` has {count} numbers, but the scene is {dimension}D")));
        }
        let mut vector = DVec3::ZERO;
        for (axis, &number) in numbers.iter().enumerate() {
            vector[axis] = finite(key, number)?;
        }
        Ok(vector)
    }

    pub(super) fn vector(self, key: &str, numbers: &Option<Vec<f64>>) -> Result<Option<DVec3>> {
        numbers.as_ref().map(|numbers| self.point(key, numbers)).transpose()
    }

    pub(super) fn direction(self, key: &str, numbers: &Option<Vec<f64>>) -> Result<Option<DVec3>> {
        let unit = |vector: DVec3| vector.try_normalize().ok_or_else(|| Error::input(format!("`{key}` is zero")));
        self.vector(key, numbers)?.map(unit).transpose()
    }

    /// Angles or their rates: three in 3D, and in 2D one, about `z`.
    pub(super) fn turn(self, key: &str, numbers: &Option<Numbers>) -> Result<Option<DVec3>> {
        match (numbers, self.dimension) {
            (None, _) => Ok(None),
            (&Some(Numbers::One(angle)), 2) => Ok(Some(DVec3::Z * finite(key, angle)?)),
            (Some(Numbers::Each(angles)), 3) => self.point(key, angles).map(Some),
            (_, 2) => Err(Error::input(format!("`{key}` must be one number in 2D"))),
            _ => Err(Error::input(format!("`{key}` must be three numbers in 3D"))),
        }
    }

    /// Tells whether a point is within `slack` of the box between two `corners`.
    pub(super) fn within(self, corners: &[Vec<f64>; 2], slack: f64) -> Result<impl Fn(DVec3) -> bool + use<>> {
        let (a, b) = (self.point("box", &corners[0])?, self.point("box", &corners[1])?);
        Ok(move |p: DVec3| p.cmpge(a.min(b) - slack).all() && p.cmple(a.max(b) + slack).all())
    }

    pub(super) fn scale(self, numbers: &Option<Numbers>) -> Result<DVec3> {
        let mut scale = match numbers {
            None => DVec3::ONE,
            &Some(Numbers::One(factor)) => DVec3::splat(finite("scale", factor)?),
            Some(Numbers::Each(factors)) => self.point("scale", factors)?,
        };
        if self.dimension == 2 {
            scale.z = 1.0;
        }
        positive("scale", Some(scale.min_element()))?;
        Ok(scale)
    }
}

/// The rotation by `degrees` about the fixed axes `x`, then `y`, then `z`.
pub(super) fn rotation(degrees: DVec3) -> DQuat {
    DQuat::from_euler(EulerRot::XYZEx, degrees.x.to_radians(), degrees.y.to_radians(), degrees.z.to_radians())
}

pub(super) fn finite(key: &str, number: f64) -> Result<f64> {
    if number.is_finite() { Ok(number) } else { Err(Error::input(format!("`{key}` must be finite, not {number}"))) }
}

pub(super) fn positive(key: &str, number: Option<f64>) -> Result<Option<f64>> {
    match number {
        Some(n) if finite(key, n)? <= 0.0 => Err(Error::input(format!("`{key}` must be above zero, not {n}"))),
        _ => Ok(number),
    }
}

pub(super) fn not_negative(key: &str, number: f64) -> Result<f64> {
    if finite(key, number)? < 0.0 {
        return Err(Error::input(format!("`{key}` must not be negative, but is {number}")));
    }
    Ok(number)
}

/// Refuses the first key that is given and not `allowed`, since it would have no effect on `owner`.
pub(super) fn only(owner: &str, allowed: &[&str], given: &[(&str, bool)]) -> Result<()> {
    match given.iter().find(|(key, given)| *given && !allowed.contains(key)) {
        Some((key, _)) => Err(Error::input(format!("`{key}` does not apply to {owner}"))),
        None => Ok(()),
    }
}
