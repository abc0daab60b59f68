//! The recent past that an adaptive body remembers, and how format 1 kept it.

use encase::ShaderType;
use glam::{DVec3, Vec3, Vec4};

use crate::Result;
use crate::basis::moving;
use crate::solver::format1::Migration;
use crate::solver::{Problem, Saved, Saving};

/// Rings with a place for each of the last `adaptive.history` steps. Step `n` has the place `n % history`.
#[derive(Clone, Debug)]
pub(super) struct Past {
    pub(super) steps: usize,
    /// `D` and `P`: for each place, the deformation of every vertex, and its latent numbers.
    pub(super) deformations: Vec<DVec3>,
    pub(super) latents: Vec<f64>,
    /// The latent numbers at which the decoder's Jacobian was last found.
    pub(super) decoded: Option<Vec<f64>>,
}

impl Past {
    pub(super) fn save(&self, state: &mut Saving) {
        state.put("steps", &[self.steps as f64]);
        state.put("deformations", &self.deformations);
        state.put("latents", &self.latents);
        state.put("warm.decoded", self.decoded.as_deref().unwrap_or_default());
    }

    /// For so many latent numbers.
    pub(super) fn load(state: &Saved, size: usize) -> Result<Self> {
        let steps = state.one::<f64>("steps")? as usize;
        Ok(Self {
            steps,
            deformations: state.get("deformations")?,
            latents: state.get("latents")?,
            decoded: state.optional("warm.decoded", size),
        })
    }
}

/// The buffer `past` of format 1. It has the last step's latent numbers, and then the ring.
#[derive(ShaderType)]
struct GpuPast {
    steps: u32,
    #[shader(size(runtime))]
    latents: Vec<Vec4>,
}

pub(super) fn migrate(problem: &Problem, size: usize, bodies: &mut [Migration]) -> Result<()> {
    moving::format1::migrate(problem, bodies)?;
    let history = problem.body.adaptive.history;
    for body in bodies {
        let past = if body.is_from_gpu {
            // The ring of deformations was kept by vertex.
            let old: GpuPast = body.record("past")?;
            let by_vertex: Vec<Vec3> = body.records("ring", history * problem.body.masses.len())?;
            let in_place = |place: usize| by_vertex.iter().skip(place).step_by(history).map(|vector| vector.as_dvec3());
            let numbers = old.latents.iter().flat_map(|quad| quad.as_dvec4().to_array());
            let latents = numbers.skip(size).take(history * size).collect();
            Past {
                steps: old.steps as usize,
                deformations: (0..history).flat_map(in_place).collect(),
                latents,
                decoded: None,
            }
        } else {
            let deformations = (0..history).map(|place| body.numbers(&format!("deformation.{place}")));
            let latents = (0..history).map(|place| body.numbers(&format!("latent.{place}")));
            Past {
                steps: body.number::<f64>("steps")? as usize,
                deformations: deformations.collect::<Result<Vec<Vec<DVec3>>>>()?.concat(),
                latents: latents.collect::<Result<Vec<Vec<f64>>>>()?.concat(),
                decoded: None,
            }
        };
        past.save(&mut body.saving());
    }
    Ok(())
}
