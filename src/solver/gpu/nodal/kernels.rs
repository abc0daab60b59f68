//! The kernels of a step in full order, by stage.

use super::patches::patch_forces;
use super::projection::Projected;
use super::subspace::SubspaceKernels;
use super::tables::Layout;
use crate::Result;
use crate::gpu::{Buffers, Constants, Kernel};

use crate::solver::gpu::{Extension, Portion, Shop, Surroundings};
use crate::solver::inputs::driven_vertices;

/// The change of the deformation gradient, as a root of its mean square, after which a soft body's stiffness is found
/// anew.
const MOST_DRIFT: f64 = 0.03;
/// A solve ends when what is left to gain is about this share of its gain. The first is for steps that may take as many
/// iterations as they like, since contact soon outdates a solve. The second is for those that must make each count.
const LOOSE_FORCING: f64 = 0.1;
const TIGHT_FORCING: f64 = 1e-3;
/// The iterations of conjugate gradients that most solves need, with a subspace as the coarse level.
const SUBSPACE_ITERATIONS: u32 = 6;

pub(super) struct Kernels {
    pub(super) begin: Vec<Kernel>,
    /// Switches off the stages from `aim` to `iterate` once the step has ended, where that pays.
    pub(super) gate: Option<Kernel>,
    /// Measures a new direction, and tests for convergence.
    pub(super) aim: Vec<Kernel>,
    /// Evaluates and judges a share of it.
    pub(super) trial: Vec<Kernel>,
    /// Finds the stiffness anew, if that is due.
    pub(super) linearize: Vec<Kernel>,
    /// Sets up the linear solve.
    pub(super) begin_solve: Vec<Kernel>,
    /// One iteration of conjugate gradients.
    pub(super) iterate: Vec<Kernel>,
    pub(super) finish: Vec<Kernel>,
    /// The iterations of conjugate gradients in a turn of a fixed budget, if most solves are that short.
    pub(super) short_solve: Option<u32>,
}

impl Kernels {
    /// `contact_lanes` are those of the kernels of one workgroup.
    pub(super) fn new(
        buffers: &mut Buffers,
        surroundings: &Surroundings,
        portions: &[Portion],
        layout: &Layout,
        contact_lanes: usize,
        extension: Option<Extension>,
    ) -> Result<Self> {
        let aggregates = &layout.aggregates;
        let constants = constants(surroundings, portions, layout).flag("EXTENDED", extension.is_some());
        let shop = Shop { buffers, constants: &constants, lanes: layout.lanes, groups: &aggregates.ranges };
        let extras = extension.map(|extend| extend(shop)).transpose()?.unwrap_or_default();
        let projected = Projected::new(buffers, &constants, &surroundings.problem.body, aggregates.len())?;

        let is_limited =
            surroundings.problem.settings.fixed_budget || surroundings.problem.settings.iterations.is_some();
        let short_solve = layout.subspace.as_ref().map(|_| SUBSPACE_ITERATIONS).or(extras.short_solve);
        let is_sparing = surroundings.problem.is_static || (is_limited && short_solve.is_none());
        let constants = constants.number("FORCING_TERM", if is_sparing { TIGHT_FORCING } else { LOOSE_FORCING });

        let over = |name, workgroups| buffers.kernel(name, &constants, workgroups).map(|kernel| vec![kernel]);
        let over_vertices = |name| over(name, aggregates.len());
        let over_cells = |name| over(name, layout.cell_groups);
        let steering = constants.clone().count("LANES", contact_lanes);
        let alone = |name| buffers.kernel(name, &steering, 1).map(|kernel| vec![kernel]);
        let (coarse_stiffness, coarse_inverse, coarse_solve) = match &layout.subspace {
            Some(subspace) => {
                let SubspaceKernels { linearize, invert, solve } =
                    subspace.kernels(buffers, &constants, layout.lanes)?;
                (linearize, vec![invert], solve)
            }
            None => {
                let mut solve = over("solver/nodal/cg_restrict", aggregates.coarse + 1)?;
                if aggregates.coarse > 0 {
                    solve.extend(over("solver/nodal/cg_coarse", aggregates.coarse)?);
                }
                (Vec::new(), Vec::new(), solve)
            }
        };
        let has_shortened_cables = surroundings.problem.body.has_shortened_cables();
        let cable_products = if has_shortened_cables { alone("solver/nodal/cable_products")? } else { Vec::new() };
        let mut kernels = Self {
            gate: None,
            begin: projected.begin,
            aim: [
                over_vertices("solver/nodal/measure")?,
                extras.before_aim,
                alone("solver/nodal/aim")?,
                extras.after_aim,
            ]
            .concat(),
            trial: [
                alone("solver/nodal/touch")?,
                patch_forces(buffers, &surroundings.problem, &constants)?,
                over_cells("solver/nodal/stress")?,
                extras.forces,
                over_vertices("solver/nodal/gradient")?,
                alone("solver/nodal/judge")?,
            ]
            .concat(),
            linearize: [
                over_cells("solver/nodal/linearize")?,
                over("solver/nodal/assemble", layout.edges.div_ceil(layout.items * layout.lanes))?,
                over_vertices("solver/nodal/orient")?,
                coarse_stiffness,
            ]
            .concat(),
            begin_solve: [extras.blocks, over_vertices("solver/nodal/cg_begin")?, coarse_inverse, extras.factor]
                .concat(),
            iterate: [
                extras.apply,
                cable_products,
                projected.product,
                coarse_solve,
                projected.update,
                extras.precondition,
            ]
            .concat(),
            finish: [alone("solver/nodal/close")?, extras.close, over_vertices("solver/nodal/finish")?].concat(),
            short_solve,
        };
        if kernels.short_solve.is_some() && surroundings.problem.settings.fixed_budget && buffers.gains_from_gate() {
            let Self { aim, trial, linearize, begin_solve, iterate, .. } = &mut kernels;
            buffers.add_gates(
                &mut [aim, trial, linearize, begin_solve, iterate].into_iter().flatten().collect::<Vec<_>>(),
            )?;
            kernels.gate = Some(buffers.kernel("solver/nodal/gate", &constants, 1)?);
        }
        Ok(kernels)
    }
}

fn constants(surroundings: &Surroundings, portions: &[Portion], layout: &Layout) -> Constants {
    // A stiffness that has not turned with the body resists its bending. That matters as far as inertia does not
    // outweigh it, so a stiff body's is renewed sooner, and a static one's always. A loose step goes by the stiffest part.
    let problem = &surroundings.problem;
    let body = &problem.body;
    let stiffest = body.cells.iter().map(|cell| cell.material.young()).fold(0.0, f64::max);
    let contrast = if layout.subspace.is_some() { stiffest / body.mean_young() } else { 1.0 };
    let softness = (problem.usual_scheme.inertia / (contrast * body.frequency_scale())).sqrt().min(1.0);
    // On a hinge, an old stiffness resists the free turning, and a loose step would take its short corrections for the end.
    let most_drift = if layout.subspace.is_some() && body.is_hinged() { 0.0 } else { MOST_DRIFT * softness };
    let constants = match &layout.subspace {
        Some(subspace) => subspace.constants(surroundings.constants()),
        None => surroundings.constants().import("COARSE_LEVEL", "solver/nodal/aggregate_motion"),
    };
    constants
        .flag("SKINNED", layout.subspace.is_some())
        .flag("WATCHES_STRAIN", layout.subspace.is_some() && !body.is_held && problem.has_contact())
        .count("LANES", layout.lanes)
        .count("ITEMS", layout.items)
        .count("CELL_GROUPS", layout.cell_groups)
        .count("EDGES", layout.edges)
        .count("COARSE", layout.aggregates.coarse)
        .count("AGGREGATES", layout.aggregates.len())
        .count("MEMBERS", layout.aggregates.members)
        .number("MOST_DRIFT", most_drift)
        .flag("HOLDING", problem.hold_stiffness.is_some())
        .flag("DRIVEN", driven_vertices(body).next().is_some())
        .flag("JUMPING", body.rig.is_some() || portions.iter().any(|portion| portion.is_jumping))
}
