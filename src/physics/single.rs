//! The [laws](super::laws) and their [damping](super::damping) in single precision, with no branch and no call but for
//! the corotational law, so that a loop over cells becomes vector instructions.

use glam::Mat3;

use super::{Elastic, Law, laws};

/// What a material does at one displacement gradient.
pub(crate) struct Response {
    /// The density of energy and dissipation, and the size of the terms that cancel in it.
    pub(crate) energy: f32,
    pub(crate) size: f32,
    /// `J` where the law needs it above zero, else 1.
    pub(crate) volume: f32,
    /// The first Piola stress.
    pub(crate) stress: Mat3,
}

/// At the displacement gradient `g`. `unmoved` is the [`strain`] at zero velocity, and `viscosity` is `β ∂v/∂x`.
#[inline(always)]
pub(crate) fn response(law: Law, [mu, lambda]: [f32; 2], g: Mat3, unmoved: Mat3, viscosity: f32) -> Response {
    let f = g + Mat3::IDENTITY;
    let hooke = |strain: Mat3| {
        let stress = strain * (2.0 * mu) + Mat3::IDENTITY * (lambda * trace(strain));
        let energy = 0.5 * double_dot(stress, strain);
        (energy, if law == Law::Linear { stress } else { product(f, stress) })
    };

    // J − 1, I₁ − 3 and cof F − I.
    let minors = Mat3::from_cols(g.y_axis.cross(g.z_axis), g.z_axis.cross(g.x_axis), g.x_axis.cross(g.y_axis));
    let j = trace(g) + trace(minors) + g.x_axis.dot(minors.x_axis);
    let i = 2.0 * trace(g) + double_dot(g, g);
    let cof = Mat3::IDENTITY * trace(g) - g.transpose() + minors;

    let (energy, stress) = match law {
        Law::Linear | Law::Stvk => hooke(strain(law, g)),
        Law::Corotational => {
            let dimension = if g.z_axis == glam::Vec3::ZERO && g.row(2) == glam::Vec3::ZERO { 2 } else { 3 };
            let material = Elastic { law, mu: mu.into(), lambda: lambda.into() };
            let (energy, stress) = laws::energy_and_stress(&material, g.as_dmat3(), dimension);
            (energy as f32, stress.as_mat3())
        }
        Law::NeoHookean => {
            let log = log_one_plus(j);
            let kirchhoff = (g + g.transpose() + product(g, g.transpose())) * mu + Mat3::IDENTITY * (lambda * log);
            let stress = product(kirchhoff, Mat3::IDENTITY + cof) * (1.0 / (1.0 + j));
            (0.5 * mu * i - mu * log + 0.5 * lambda * log * log, stress)
        }
        Law::StableNeoHookean => {
            let lambda = lambda + 5.0 / 6.0 * mu;
            let energy = 2.0 / 3.0 * mu * (i - log_one_plus(0.25 * i)) - mu * j + 0.5 * lambda * j * j;
            (energy, (g - cof) * mu + f * (mu * i / (12.0 + 3.0 * i)) + (Mat3::IDENTITY + cof) * (lambda * j))
        }
    };
    let (dissipation, viscous) = hooke(strain(law, g) - unmoved);
    Response {
        energy: energy + viscosity * dissipation,
        size: energy.abs() + viscosity * dissipation + mu * (trace(g).abs() + double_dot(g, g)),
        volume: if law == Law::NeoHookean { 1.0 + j } else { 1.0 },
        stress: stress + viscous * viscosity,
    }
}

/// The small strain for the linear law, else the Green strain.
#[inline(always)]
pub(crate) fn strain(law: Law, g: Mat3) -> Mat3 {
    let small = g + g.transpose();
    (if law == Law::Linear { small } else { small + product(g.transpose(), g) }) * 0.5
}

/// `a b`, which the compiler would not always inline.
#[inline(always)]
pub(crate) fn product(a: Mat3, b: Mat3) -> Mat3 {
    Mat3::from_cols(a * b.x_axis, a * b.y_axis, a * b.z_axis)
}

#[inline(always)]
pub(crate) fn double_dot(a: Mat3, b: Mat3) -> f32 {
    a.x_axis.dot(b.x_axis) + a.y_axis.dot(b.y_axis) + a.z_axis.dot(b.z_axis)
}

#[inline(always)]
fn trace(a: Mat3) -> f32 {
    a.x_axis.x + a.y_axis.y + a.z_axis.z
}

/// `ln(1 + x)` for `x > −1`: a power of two from the bits, and a series for what is left, which lies within `√2` of 1.
#[inline(always)]
fn log_one_plus(x: f32) -> f32 {
    const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;
    let bits = (1.0 + x).to_bits() as i32;
    let power = bits.wrapping_sub(std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> MANTISSA_BITS;
    let left = if power == 0 { x } else { f32::from_bits(bits.wrapping_sub(power << MANTISSA_BITS) as u32) - 1.0 };
    let z = left / (2.0 + left);
    let w = z * z;
    power as f32 * std::f32::consts::LN_2 + 2.0 * z * (1.0 + w * (1.0 / 3.0 + w * (0.2 + w * (1.0 / 7.0 + w / 9.0))))
}
