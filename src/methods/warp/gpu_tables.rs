//! Describes the domains and the vertices of a warped body to its kernels.

use glam::UVec2;

use super::gpu_records::{Domain, DomainVertex, FanCell, InterfaceShare, NO_TURN, Neighbour, Vertex};
use super::plan::Plan;
use crate::Result;
use crate::gpu::Buffers;
use crate::solver::gpu::outline::corners_by_vertex;

/// Adds `domains` and `domain_vertices`.
pub(super) fn add_domains(buffers: &mut Buffers, plan: &Plan) -> Result<Vec<Domain>> {
    let record_of = |&vertex: &u32| DomainVertex { arm: plan.arms[vertex as usize].as_vec3(), vertex };
    let mut vertices = Vec::new();
    let mut domains = Vec::new();
    for (domain, spread) in plan.domains.iter().zip(&plan.interface_spreads) {
        domains.push(Domain {
            origin: domain.origin.as_vec3(),
            parent: domain.parent as u32,
            centre: domain.centre.as_vec3(),
            end: domain.end as u32,
            members: append(&mut vertices, domain.members.iter().map(record_of)),
            border: append(&mut vertices, domain.interface.iter().map(record_of)),
            spread: spread.as_mat3(),
            rotation: NO_TURN,
            diameter: domain.diameter as f32,
            ..Domain::default()
        });
    }
    buffers.records("domain_vertices", &vertices)?;
    buffers.filled("domains", &domains)?;
    Ok(domains)
}

/// Adds `vertices`, and the lists that they have ranges of: `stencils`, `interfaces`, `fans` and `grazed_corners`.
pub(super) fn add_vertices(buffers: &mut Buffers, plan: &Plan) -> Result<()> {
    let body = &plan.problem.body;
    // Only the Poisson problem needs the cells around a vertex.
    let incidence = plan.poisson.as_ref().map(|_| body.incidence());
    let fan_cell = |(index, corner): (usize, usize)| {
        let cell = &body.cells[index];
        let neighbour = |k: usize| Neighbour { gradient: cell.gradients[k].as_vec3(), vertex: cell.vertices[k] };
        FanCell {
            weighted_gradient: (cell.volume * cell.gradients[corner]).as_vec3(),
            others: [1, 2, 3].map(|k| neighbour((corner + k) % 4)),
        }
    };

    let (grazed_ranges, grazed_corners) = corners_by_vertex(&plan.problem);
    let mut vertices = Vec::new();
    let mut stencils = Vec::new();
    let mut interfaces = Vec::new();
    let mut fans = Vec::new();
    for (v, (place, shares)) in plan.places.iter().zip(interface_shares(plan)).enumerate() {
        vertices.push(Vertex {
            arm: plan.arms[v].as_vec3(),
            mass: body.masses[v] as f32,
            outward: place.outward.as_vec3(),
            geodesic: place.geodesic as f32,
            domain: place.domain as u32,
            poisson: plan.poisson_ratios[v] as f32,
            is_free: body.free[v].into(),
            is_touchable: body.touchable.binary_search(&(v as u32)).is_ok().into(),
            stencil: append(&mut stencils, plan.stencils.of(v).iter().copied()),
            interfaces: append(&mut interfaces, shares),
            fan: append(&mut fans, incidence.iter().flat_map(|incidence| incidence.of(v)).map(fan_cell)),
            grazed: grazed_ranges[v],
            anchor: place.anchor,
            reach: place.reach as f32,
            straightness: place.straightness as f32,
        });
    }
    buffers.records("vertices", &vertices)?;
    buffers.records("stencils", &stencils)?;
    buffers.records("interfaces", &interfaces)?;
    buffers.records("grazed_corners", &grazed_corners)?;
    buffers.records("fans", &fans)
}

/// For each vertex, its shares of the interfaces that carry forces. The root has none.
fn interface_shares(plan: &Plan) -> Vec<Vec<InterfaceShare>> {
    let mut shares = vec![Vec::new(); plan.arms.len()];
    if plan.has_levers() {
        for (index, domain) in plan.domains.iter().enumerate().skip(1) {
            let share = InterfaceShare { domain: index as u32, share: 1.0 / domain.interface.len() as f32 };
            for &v in &domain.interface {
                shares[v as usize].push(share);
            }
        }
    }
    shares
}

/// Returns the range of `list` that `more` has taken.
fn append<T>(list: &mut Vec<T>, more: impl IntoIterator<Item = T>) -> UVec2 {
    let first = list.len();
    list.extend(more);
    UVec2::new(first as u32, list.len() as u32)
}
