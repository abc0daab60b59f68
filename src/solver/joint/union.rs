//! All bodies, free colliders and exact ones as one body, for the full-order solver on the GPU.

use std::sync::Arc;

use glam::DVec3;

use super::{Guest, Surfaces};
use crate::mesh::Mesh;
use crate::solver::gpu::Portion;
use crate::solver::outline::Outline;
use crate::solver::{Inputs, Problem, Pull};
use crate::world::{Anchor, Cell, Solid};

/// A reduced body brings only the cells of its cubature. An exact collider's vertices are a movable pin.
pub(super) fn problem(surfaces: &Surfaces, problems: &[Problem], guests: &[Option<Guest>]) -> (Problem, Vec<Portion>) {
    let (mut cells, mut portions, mut masses, mut anchors, mut touchable) =
        <(Vec<Cell>, Vec<_>, Vec<f64>, Vec<_>, Vec<_>)>::default();
    let mut field_shares = Vec::new();
    let bodies = || problems.iter().map(|problem| &problem.body);
    let dimension = problems[0].body.dimension();
    for ((body, guest), piece) in bodies().zip(guests).zip(&surfaces.pieces) {
        let (moved, start) = (|v: u32| v + piece.vertices.start as u32, cells.len());
        let weighted = |guest: &Guest| {
            let all = guest.cubature.cells.iter().zip(&guest.cubature.weights);
            all.map(|(&i, &volume)| Cell { volume, ..body.cells[i as usize] }).collect()
        };
        let body_cells: Vec<Cell> = guest.as_ref().map_or_else(|| body.cells.clone(), weighted);
        cells.extend(body_cells.into_iter().map(|cell| cell.renumbered(moved)));
        portions.push(Portion {
            vertices: piece.vertices.clone(),
            cells: start..cells.len(),
            is_coarsened: guest.is_none(),
            is_jumping: guest.as_ref().is_some_and(|guest| guest.is_jumping),
            ..Portion::whole(body)
        });
        masses.extend(&body.masses);
        field_shares.extend((0..body.masses.len()).map(|vertex| body.field_share(vertex)));
        touchable.extend(body.touchable.iter().copied().map(moved));
        anchors.extend(
            body.anchors.iter().map(|anchor| Anchor {
                vertices: anchor.vertices.iter().copied().map(moved).collect(),
                ..anchor.clone()
            }),
        );
    }
    let (mass, rigid) = (masses.iter().sum::<f64>(), masses.len()..surfaces.rest.len());
    if !rigid.is_empty() {
        anchors.push(Anchor::movable_pin(rigid.clone().map(|v| v as u32).collect()));
        masses.resize(rigid.end, mass / rigid.start as f64);
        let velocities = vec![DVec3::ZERO; rigid.len()];
        portions.push(Portion {
            vertices: rigid,
            cells: 0..0,
            is_coarsened: true,
            is_jumping: false,
            damping: Default::default(),
            velocities,
        });
    }
    let corners = cells.iter().flat_map(|cell| cell.vertices[..=dimension].to_vec()).collect();
    let first = &problems[0];
    let mut damping = first.body.damping;
    for body in bodies() {
        (damping.mass, damping.stiffness) =
            (damping.mass.min(body.damping.mass), damping.stiffness.max(body.damping.stiffness));
    }
    let body = Solid {
        name: "the bodies".into(),
        mesh: Arc::new(Mesh { dimension, vertices: surfaces.rest.clone(), cells: corners, ..Mesh::default() }),
        centre: bodies().map(|body| body.mass * body.centre).sum::<DVec3>() / mass,
        free: surfaces.is_free.clone(),
        cells,
        is_quadratic: bodies().any(|body| body.is_quadratic),
        field_shares,
        masses,
        mass,
        damping,
        anchors,
        touchable,
        ..Solid::clone(&first.body)
    };
    let shift = problems.iter().map(|problem| problem.shift).fold(0.0, f64::max);
    let mut outline = Outline::default();
    for (problem, piece) in problems.iter().zip(&surfaces.pieces) {
        outline.append(&problem.outline, piece.vertices.start as u32);
    }
    let mut frictions = Vec::new();
    for (_, piece, free) in surfaces.free_pieces() {
        frictions.resize(piece.vertices.start, 0.0);
        frictions.extend(&free.frictions);
    }
    let union = Problem {
        body: Arc::new(body),
        outline: Arc::new(outline),
        drags: surfaces.body_count(),
        roller_share: 1.0,
        shift,
        frictions,
        ..first.clone()
    };
    (union, portions)
}

/// Each pull keeps the index that its anchor has in its own body.
pub(super) fn inputs(surfaces: &Surfaces, problems: &[Problem], all: &[Inputs]) -> Inputs {
    let pulls = all.iter().zip(problems).zip(&surfaces.pieces).flat_map(|((inputs, problem), piece)| {
        inputs.pulls.iter().map(|pull| Pull { vertex: pull.vertex + piece.vertices.start, ..problem.eased(pull) })
    });
    let driven = all
        .iter()
        .flat_map(|inputs| inputs.driven.iter().copied())
        .chain(surfaces.collider_displacements(&all[0].colliders));
    let drives = all.iter().flat_map(|inputs| inputs.drives.iter().copied()).collect();
    Inputs { pulls: pulls.collect(), drives, driven: driven.collect(), ..all[0].clone() }
}
