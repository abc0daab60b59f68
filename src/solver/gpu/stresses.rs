//! Finds the stress of each cell from the displacements, for a program that reads it on the GPU.

use encase::ShaderType;
use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::records::{Inputs, Material};
use super::rig;
use super::surroundings::scene_constants;
use crate::Result;
use crate::gpu::{Buffers, Kernel};
use crate::physics::stress::LEAST_STRESSED_VOLUME;
use crate::solver::Problem;
use crate::world::Solid;

/// See `kernels/solver/stresses.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct CellTerm {
    gradient: Vec3,
    vertex: u32,
}

/// Adds the tables of the cells, and makes the kernels that write their stresses to `target`.
pub(crate) fn stress_kernels(buffers: &mut Buffers, problem: &Problem, target: &wgpu::Buffer) -> Result<Vec<Kernel>> {
    let body = &problem.body;
    let cells = body.mesh.cells().len();
    let terms: Vec<CellTerm> = (0..cells).into_par_iter().flat_map_iter(|cell| cell_terms(body, cell)).collect();
    let materials: Vec<Material> = body.simplices().map(|cell| Material::new(&cell.material, cell.volume)).collect();
    buffers.records("cell_terms", &terms)?;
    buffers.records("cell_materials", &materials)?;
    buffers.adopt("stresses", target);

    // A body in full order that meets others has no inputs of its own.
    if !buffers.has("inputs") {
        let inputs = Inputs { stiffness_factor: 1.0, ..Inputs::default() };
        ["inputs", "counts"].into_iter().try_for_each(|name| buffers.filled(name, &inputs))?;
    }

    // A character's solver has the posed strains of other cells, or in another order.
    rig::add_cells(buffers, body, &Vec::from_iter(0..cells as u32))?;
    let mut kernels = rig::posing_kernels(buffers, body, cells)?;

    let constants = (scene_constants(problem).count("CELLS", cells))
        .count("CELL_TERMS", terms.len() / cells)
        .number("LEAST_STRESSED_VOLUME", LEAST_STRESSED_VOLUME);
    kernels.push(buffers.kernel_over("solver/stresses", &constants, cells)?);
    Ok(kernels)
}

/// One for each node of the element that a cell lies in.
fn cell_terms(body: &Solid, cell: usize) -> impl Iterator<Item = CellTerm> {
    body.element_nodes(cell).map(move |vertex| {
        // The gradient is linear in the displacements, so a unit of one of them gives its term.
        let unit = |other: usize| if other == vertex as usize { DVec3::X } else { DVec3::ZERO };
        CellTerm { gradient: body.gradient_in_simplex(cell, unit).row(0).as_vec3(), vertex }
    })
}
