//! The dent of `contact-field`: principal components for its far part, and a small network at each vertex near the loads.

use encase::ShaderType;
use faer::Mat;
use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::view::{self, INPUTS, Scales, Surroundings, View};
use crate::Result;
use crate::basis::dent::{DentShape, Load, Pads, Workshop};
use crate::gpu::Kernel;
use crate::io::{Archive, damaged};
use crate::methods::corrected::coded::CodedDent;
use crate::nn::{Network, Teams};
use crate::world::Solid;

/// Vertices that go through the network together.
const BATCH: usize = 256;

#[derive(Debug)]
pub(super) struct ContactField {
    pub(super) far: CodedDent,
    /// From a [`View`]'s inputs to a share of each of its axes. None if no network did
    /// better than none.
    pub(super) network: Option<Network>,
    pub(super) scales: Scales,
    /// Of each vertex.
    pub(super) surroundings: Vec<Surroundings>,
}

/// See `kernels/methods/contact_field/field.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct FieldVertex {
    rest: Vec3,
    room: f32,
    normal: Vec3,
}

/// From the room of each vertex.
pub(super) fn surroundings(body: &Solid, rooms: impl Iterator<Item = f64>) -> Vec<Surroundings> {
    let mut all: Vec<_> = rooms.map(|room| Surroundings { normal: DVec3::ZERO, room }).collect();
    let normals = body.vertex_normals();
    for vertex in body.touchable.iter().map(|&vertex| vertex as usize) {
        all[vertex].normal = normals[vertex];
    }
    all
}

impl ContactField {
    pub(super) fn store(&self, archive: &mut Archive) {
        self.far.store(archive);
        self.network.iter().for_each(|network| network.store(archive, "field"));
        archive.insert("field_scales", &[2], &[self.scales.range as f32, self.scales.compliance as f32]);
        let rooms: Vec<f32> = self.surroundings.iter().map(|around| around.room as f32).collect();
        archive.insert("field_rooms", &[rooms.len()], &rooms);
    }

    pub(super) fn load(body: &Solid, pads: &Pads, archive: &Archive) -> Result<Self> {
        let network = Network::load(archive, "field", INPUTS)?;
        let rooms: Vec<f32> = archive.rows("field_rooms", &[])?;
        let is_whole = rooms.len() == body.masses.len() && network.iter().all(Network::suits_points);
        match archive.rows::<f32>("field_scales", &[])?[..] {
            [range, compliance] if is_whole && range > 0.0 => Ok(Self {
                far: CodedDent::load(body, pads, archive)?,
                network,
                scales: Scales { range: range.into(), compliance: compliance.into() },
                surroundings: surroundings(body, rooms.into_iter().map(f64::from)),
            }),
            _ => Err(damaged("its field does not fit the mesh")),
        }
    }
}

impl DentShape for ContactField {
    fn dents(&self, body: &Solid, pads: &Pads, loads: &[Load]) -> Vec<DVec3> {
        let mut dents = self.far.dents(body, pads, loads);
        let Some(network) = &self.network else { return dents };
        let sources = self.scales.sources(body, pads, loads);
        let may_be_in_range = self.scales.bounds(&sources);

        dents.par_chunks_mut(BATCH).enumerate().for_each(|(batch, dents)| {
            let view = |(index, &far): (usize, &DVec3)| {
                let vertex = batch * BATCH + index;
                let place = Some(body.rest(vertex)).filter(|&place| may_be_in_range(place))?;
                Some((index, self.scales.view(&sources, place, self.surroundings[vertex], far)?))
            };
            let views: Vec<(usize, View)> = dents.iter().enumerate().filter_map(view).collect();
            let inputs = Mat::from_fn(INPUTS, views.len(), |input, point| views[point].1.inputs[input]);
            let shares = network.forward_all(inputs.as_ref());
            for ((index, view), shares) in views.iter().zip(shares.outputs().col_iter()) {
                dents[*index] += view.axes * DVec3::new(shares[0], shares[1], shares[2]);
            }
        });
        dents
    }

    fn kernels(&self, shop: &mut Workshop) -> Result<Vec<Kernel>> {
        let mut kernels = self.far.kernels(shop)?;
        let Some(network) = &self.network else { return Ok(kernels) };
        let body = shop.body;
        let record = |(vertex, around): (usize, &Surroundings)| FieldVertex {
            rest: (body.rest(vertex) - body.centre).as_vec3(),
            room: around.room as f32,
            normal: around.normal.as_vec3(),
        };
        shop.buffers
            .records("field_vertices", &self.surroundings.iter().enumerate().map(record).collect::<Vec<_>>())?;
        shop.buffers.table("field_weights", network.point_table().as_flattened())?;
        shop.buffers.rename("rest_dents", "far_dents");
        shop.buffers.zeroed_records::<Vec3>("rest_dents", body.masses.len())?;

        let constants = Network::point_constants(Some(network), shop.constants.clone());
        let constants =
            (view::NUMBERS.into_iter().fold(constants, |constants, (name, value)| constants.number(name, value)))
                .number("FIELD_RANGE", self.scales.range)
                .number("FIELD_COMPLIANCE", self.scales.compliance);
        let teams = Teams::new(shop.buffers.gpu(), network);
        kernels.push(teams.kernel(shop.buffers, "methods/contact_field/field", &constants, body.masses.len())?);
        Ok(kernels)
    }
}
