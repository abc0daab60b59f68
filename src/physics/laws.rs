//! The five material laws, as functions of the displacement gradient `G = F − I`.
//!
//! Nothing here adds 1 to a small strain, so steel keeps its digits.

use glam::{DMat3, DVec3, Vec3Swizzles};
use serde::{Deserialize, Serialize};

use super::svd::{Svd, svd};
use super::{Tangent, cofactor, double_dot, outer, trace};

/// A hyperelastic law. All agree with linear elasticity at rest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Law {
    /// `μ ε:ε + λ/2 tr²ε` with the small strain `ε`. It distorts under rotation.
    Linear,
    /// The linear law on the stretch `S − I`, where `F = R S`. It recovers from inversion.
    Corotational,
    /// The linear law on the Green strain. It softens under strong compression, and does not resist inversion.
    Stvk,
    /// `μ/2 (I₁ − 3) − μ ln J + λ/2 ln² J`. No step ever inverts a cell.
    NeoHookean,
    /// Smith, de Goes and Kim 2018. It recovers from inversion.
    #[default]
    StableNeoHookean,
}

/// A law with its Lamé constants, in Pa.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Elastic {
    pub(crate) law: Law,
    pub(crate) mu: f64,
    pub(crate) lambda: f64,
}

impl Elastic {
    pub(crate) fn new(law: Law, young: f64, poisson: f64) -> Self {
        let mu = young / (2.0 * (1.0 + poisson));
        Self { law, mu, lambda: 2.0 * mu * poisson / (1.0 - 2.0 * poisson) }
    }

    pub(crate) fn young(&self) -> f64 {
        self.mu * (3.0 * self.lambda + 2.0 * self.mu) / (self.lambda + self.mu)
    }

    /// `λ + 2μ`, the stiffness against a stretch with no room to the sides. No motion meets a larger one at rest.
    pub(crate) fn wave_modulus(&self) -> f64 {
        self.lambda + 2.0 * self.mu
    }

    /// Hooke's law: `μ e:e + λ/2 tr²e` and its gradient.
    #[inline(always)]
    pub(super) fn hooke(&self, strain: DMat3) -> (f64, DMat3) {
        let stress = 2.0 * self.mu * strain + DMat3::IDENTITY * (self.lambda * trace(strain));
        (0.5 * double_dot(stress, strain), stress)
    }

    /// The small strain for the linear law, else the Green strain `(FᵀF − I)/2`.
    #[inline(always)]
    pub(super) fn strain(&self, g: DMat3) -> DMat3 {
        let small = g + g.transpose();
        0.5 * if self.law == Law::Linear { small } else { small + g.transpose() * g }
    }

    /// The `λ` that matches the stable neo-Hookean law to linear elasticity; its `μ` is `4μ/3`.
    fn stable_lambda(&self) -> f64 {
        self.lambda + 5.0 / 6.0 * self.mu
    }
}

/// Energy density `ψ` and first Piola stress `P = ∂ψ/∂F`. `ψ` is infinite where the law is not defined.
#[inline(always)]
pub(crate) fn energy_and_stress(material: &Elastic, g: DMat3, dimension: usize) -> (f64, DMat3) {
    let &Elastic { law, mu, lambda } = material;
    let identity = DMat3::IDENTITY;
    let f = g + identity;
    // J − 1, I₁ − 3 and cof F − I.
    let invariants = || {
        let minors = cofactor(g);
        let j = trace(g) + trace(minors) + g.x_axis.dot(minors.x_axis);
        (j, 2.0 * trace(g) + double_dot(g, g), identity * trace(g) - g.transpose() + minors)
    };
    match law {
        Law::Linear => material.hooke(material.strain(g)),
        Law::Stvk => {
            let (energy, stress) = material.hooke(material.strain(g));
            (energy, f * stress)
        }
        Law::Corotational => {
            let Svd { u, sigma, v } = svd(g, dimension);
            let (energy, stress) = material.hooke(DMat3::from_diagonal(sigma - 1.0));
            (energy, u * stress * v.transpose())
        }
        Law::NeoHookean => {
            let (j, i, cof) = invariants();
            if j <= -1.0 {
                return (f64::INFINITY, DMat3::ZERO);
            }
            let log = j.ln_1p();
            let kirchhoff = mu * (g + g.transpose() + g * g.transpose()) + identity * (lambda * log);
            (0.5 * mu * i - mu * log + 0.5 * lambda * log * log, kirchhoff * (identity + cof) * (1.0 / (1.0 + j)))
        }
        Law::StableNeoHookean => {
            // ψ = 2μ/3 (I₁ − 3 − ln((I₁ + 1)/4)) − μ (J − 1) + λ'/2 (J − 1)²
            let ((j, i, cof), lambda) = (invariants(), material.stable_lambda());
            let energy = 2.0 / 3.0 * mu * (i - (0.25 * i).ln_1p()) - mu * j + 0.5 * lambda * j * j;
            (energy, mu * (g - cof) + mu * i / (12.0 + 3.0 * i) * f + lambda * j * (identity + cof))
        }
    }
}

/// The exact Hessian `∂²ψ/∂F²`, and the singular values of `F` in its frame.
pub(crate) fn tangent(material: &Elastic, g: DMat3, dimension: usize) -> (Tangent, DVec3) {
    let &Elastic { law, mu, lambda } = material;
    let Svd { u, sigma, v } = svd(if law == Law::Linear { DMat3::ZERO } else { g }, dimension);
    // Entry `k` of `a` and `b` are the two singular values other than `σₖ`.
    let (a, b) = (sigma.yzx(), sigma.zxy());
    let (scaling, twist, flip) = match law {
        Law::Linear | Law::Corotational => {
            let stress = 2.0 * mu * (sigma - 1.0) + lambda * (sigma - 1.0).element_sum();
            let twist = (stress.yzx() + stress.zxy()) / (a + b).max(DVec3::splat(1e-3));
            (lambda * outer(DVec3::ONE, DVec3::ONE) + DMat3::IDENTITY * (2.0 * mu), twist, DVec3::splat(2.0 * mu))
        }
        Law::Stvk => {
            let strain = 0.5 * (sigma * sigma - 1.0);
            let stress = 2.0 * mu * strain + lambda * strain.element_sum();
            let twist = 0.5 * (stress.yzx() + stress.zxy() + mu * (a - b) * (a - b));
            let diagonal = DMat3::from_diagonal(stress + 2.0 * mu * sigma * sigma);
            (lambda * outer(sigma, sigma) + diagonal, twist, twist + 2.0 * mu * a * b)
        }
        Law::NeoHookean => {
            let (pull, inverse) = (mu - lambda * sigma.element_product().ln(), sigma.recip());
            let diagonal = DMat3::from_diagonal(mu + pull * inverse * inverse);
            (lambda * outer(inverse, inverse) + diagonal, mu - pull / (a * b), mu + pull / (a * b))
        }
        Law::StableNeoHookean => {
            let (lambda, i) = (material.stable_lambda(), sigma.length_squared());
            let shear = 4.0 / 3.0 * mu * i / (i + 1.0);
            let c = (lambda * (sigma.element_product() - 1.0) - mu) * sigma;
            let rest = DMat3::from_cols_array(&[shear, c.z, c.y, c.z, shear, c.x, c.y, c.x, shear]);
            let softening = 8.0 / 3.0 * mu / (i + 1.0).powi(2) * outer(sigma, sigma);
            (softening + lambda * outer(a * b, a * b) + rest, shear + c, shear - c)
        }
    };
    (Tangent { u, v, scaling, twist, flip }, sigma)
}
