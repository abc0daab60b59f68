//! Sums a solver's touches into a force at each vertex, for a program that reads those on the GPU.

use std::ops::Range;

use encase::ShaderType;
use glam::Vec3;

use super::placement::add_placements;
use super::records::Search;
use super::surroundings::Surroundings;
use crate::Result;
use crate::gpu::{Buffers, Kernel, word_of};

/// See `kernels/solver/contact_forces/lists.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct ContactLink {
    force: Vec3,
    next: u32,
}

/// The kind of solver whose touches are summed. The state of each begins with its [`Search`].
#[derive(Clone, Debug)]
pub(crate) enum Toucher {
    /// It works in axes of its own, whose quaternion begins at this word of its state.
    Affine { rotation_word: u32 },
    /// It works in the world's axes.
    Nodal,
    /// That of bodies that meet, in which the wanted body has these vertices.
    Joint(Range<usize>),
}

impl Surroundings {
    /// The kernels of [`Stepper::contact_force_kernels`](crate::solver::Stepper::contact_force_kernels).
    pub(crate) fn contact_force_kernels(
        &self,
        buffers: &mut Buffers,
        toucher: Toucher,
        target: &wgpu::Buffer,
    ) -> Result<Vec<Kernel>> {
        let solver_vertices = self.problem.body.masses.len();
        let vertices = if let Toucher::Joint(vertices) = &toucher { vertices.clone() } else { 0..solver_vertices };
        let is_joined = matches!(toucher, Toucher::Joint(_));

        // Bodies that meet take turns with one set of lists.
        if !buffers.has("contact_links") {
            buffers.zeroed::<u32>("contact_heads", solver_vertices)?;
            buffers.zeroed::<ContactLink>("contact_links", 3 * self.touch_room())?;
        }
        if !is_joined {
            buffers.zeroed::<Vec3>("pressures", 1)?;
        }
        let tied = (0..solver_vertices)
            .filter(|_| is_joined)
            .map(|vertex| u32::from(self.problem.body.tie_at(vertex).is_some()));
        buffers.records("tied_flags", &tied.collect::<Vec<_>>())?;
        add_placements(buffers)?;
        buffers.adopt("contact_forces", target);

        let count_word = word_of(|search: &mut Search| search.touches = 1);
        let rotation_word = if let Toucher::Affine { rotation_word } = toucher { Some(rotation_word) } else { None };
        let constants = (self.constants().count("VERTICES", vertices.len()))
            .count("FIRST_JOINED", vertices.start)
            .count("TOUCH_COUNT_WORD", count_word as usize)
            .count("ROTATION_WORD", rotation_word.unwrap_or(0) as usize)
            .flag("TURNED", rotation_word.is_some())
            .flag("JOINED", is_joined);
        Ok(vec![
            buffers.kernel_over("solver/contact_forces/link", &constants, self.touch_room())?,
            buffers.kernel_over("solver/contact_forces/sum", &constants, vertices.len())?,
        ])
    }
}
