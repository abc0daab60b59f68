//! The autoencoder, which serves any mesh of the shape that it was trained on.
//!
//! The latent numbers `p` are those of the principal components `U₀`, the *seeds*, and the decoder is `U₀ p` plus
//! a [`Decoder`].
//! A model of format 1 has no seeds: its decoder is the network alone, and its encoder has hidden layers.

use faer::Mat;
use glam::DVec3;

use super::decoder::Decoder;
use crate::basis::moving::MOST_FIELDS;
use crate::io::{Archive, damaged};
use crate::mesh::Mesh;
use crate::nn::Network;
use crate::reduce::{fields, side_by_side, vectors};
use crate::world::Solid;
use crate::{Error, Result};

pub(super) const MOST_CODES: usize = 128;
/// The principal components past the seeds, whose coordinates the network gives.
pub(super) const FURTHER: usize = 32;
/// The network's Jacobian is kept until the latent numbers have moved by this share of their usual length.
const KEPT_WITHIN: f64 = 0.1;
/// With less of a ridge, the faint directions of the past magnify rounding from step to step.
const RIDGE: f64 = 1e-3;
const RIDGE_OF_FORMAT_1: f64 = 1e-6;
/// A distance that latent numbers never move, whose square is finite in single precision.
const NEVER: f64 = 1e18;

#[derive(Clone, Debug)]
pub(super) struct Coder {
    /// The encoder's first, linear layer: a field for each of its inputs.
    pub(super) duals: Mat<f64>,
    pub(super) encoder: Network,
    /// `U₀`, in the world's axes at rest.
    pub(super) seeds: Option<Mat<f64>>,
    pub(super) decoder: Decoder,
    /// Each vertex as the decoder takes it.
    pub(super) points: Vec<DVec3>,
    /// The length of the latent numbers in a typical snapshot.
    pub(super) scale: f64,
}

/// Each vertex from the centre, in the mesh's own axes, as a share of `radius`.
pub(super) fn points(body: &Solid, radius: f64) -> Vec<DVec3> {
    body.mesh.vertices.iter().map(|p| body.rotation.conjugate() * (p - body.centre) / radius).collect()
}

impl Coder {
    /// `r`
    pub(super) fn size(&self) -> usize {
        self.encoder.outputs()
    }

    /// How far the latent numbers may move before the network's Jacobian is found anew.
    pub(super) fn kept_within(&self) -> f64 {
        match (&self.seeds, &self.decoder) {
            (_, Decoder::Linear) => NEVER,
            (Some(_), _) => KEPT_WITHIN * self.scale,
            (None, _) => 0.0,
        }
    }

    /// That of the history basis, as a share of the trace of `P Pᵀ`.
    pub(super) fn ridge(&self) -> f64 {
        if self.seeds.is_some() { RIDGE } else { RIDGE_OF_FORMAT_1 }
    }

    pub(super) fn encode(&self, deformation: &[DVec3]) -> Vec<f64> {
        let codes = self.duals.transpose() * faer::ColRef::from_slice(bytemuck::cast_slice::<_, f64>(deformation));
        self.encoder.forward(&codes.iter().copied().collect::<Vec<_>>()).output().iter().copied().collect()
    }

    /// `U = ∂g/∂p`, in the world's axes at rest, and zero where the body is not free.
    pub(super) fn jacobian(&self, body: &Solid, latent: &[f64]) -> Mat<f64> {
        let of_network = self.decoder.jacobian(body, &self.points, latent);
        match &self.seeds {
            Some(seeds) => of_network + seeds,
            None => of_network,
        }
    }

    pub(super) fn store(&self, body: &Solid, radius: f64) -> Archive {
        let mut archive = Archive::default();
        let count = self.points.len();
        let mut insert_fields = |name: &str, fields: &Mat<f64>| {
            let in_mesh_axes =
                (0..fields.ncols()).flat_map(|k| vectors(fields, k)).map(|&u| body.rotation.conjugate() * u);
            let numbers: Vec<f32> = in_mesh_axes.flat_map(|u| u.as_vec3().to_array()).collect();
            archive.insert(name, &[fields.ncols(), count, 3], &numbers);
        };
        insert_fields("encoder_fields", &self.duals);
        if let Some(seeds) = &self.seeds {
            let further = if let Decoder::Components { fields, .. } = &self.decoder {
                fields.as_ref()
            } else {
                seeds.subcols(0, 0)
            };
            insert_fields("components", &side_by_side(&[seeds.as_ref(), further]));
            archive.insert("cells", &[body.cells.len(), body.dimension() + 1], &body.mesh.cells);
        }
        archive.insert(
            "points",
            &[count, 3],
            &self.points.iter().flat_map(|p| p.as_vec3().to_array()).collect::<Vec<_>>(),
        );
        archive.insert("scales", &[3], &[radius, self.scale, body.mesh.volume()].map(|own| own as f32));
        self.encoder.store(&mut archive, "encoder");
        self.decoder.network().iter().for_each(|network| network.store(&mut archive, "decoder"));
        archive
    }

    /// The encoder reads this mesh where the vertices of its own were.
    pub(super) fn load(body: &Solid, archive: &Archive) -> Result<Self> {
        let read = |name: &str, row: &[usize]| {
            archive
                .rows::<f32>(name, row)
                .map(|all| all.chunks(3).map(|own| glam::Vec3::from_slice(own).as_dvec3()).collect::<Vec<_>>())
        };
        let (probes, &[radius, scale, volume]) = (read("points", &[3])?, &archive.rows::<f32>("scales", &[])?[..])
        else {
            return Err(damaged("it has no scales"));
        };
        let (stored, radius) = (read("encoder_fields", &[probes.len(), 3])?, f64::from(radius));
        let codes = stored.len() / probes.len().max(1);
        let encoder = Network::load(archive, "encoder", codes)?
            .filter(|own| own.outputs() % 4 == 0 && own.outputs() <= MOST_FIELDS);
        let (Some(encoder), 1..=MOST_CODES) = (encoder, codes) else { return Err(damaged("it has no encoder")) };

        let places: Vec<DVec3> = probes.iter().map(|&probe| body.centre + body.rotation * probe * radius).collect();
        let (cells, weights) = body.mesh.locate(&places);
        let outside = |(&cell, place): (&u32, &DVec3)| {
            (body.cell_centre(cell as usize).distance(*place) - 2.0 * body.cell_size()).max(0.0)
        };
        if cells.iter().zip(&places).map(outside).sum::<f64>() > 0.01 * radius * probes.len() as f64
            || (body.mesh.volume() / f64::from(volume) - 1.0).abs() > 0.2
        {
            return Err(Error::input("the model was trained for another shape, or another `scale`; train it again"));
        }
        let mut duals = Mat::zeros(3 * body.masses.len(), codes);
        for (n, dual) in stored.into_iter().enumerate() {
            let (column, probe): (&mut [DVec3], _) =
                (bytemuck::cast_slice_mut(duals.col_as_slice_mut(n / probes.len())), n % probes.len());
            body.cells[cells[probe] as usize]
                .vertices
                .iter()
                .zip(weights[probe])
                .for_each(|(&v, weight)| column[v as usize] += weight * (body.rotation * dual));
        }
        let has_components = archive.shapes().any(|(name, _)| name == "components");
        let stored = has_components.then(|| read("components", &[probes.len(), 3])).transpose()?;
        let components = stored.map(|stored| interpolated(body, archive, places, &stored)).transpose()?;
        let (seeds, decoder) = load_decoder(archive, encoder.outputs(), components)?;
        let decoder = match (body.adaptive.network, &seeds) {
            (true, _) => decoder,
            (false, Some(_)) => Decoder::Linear,
            (false, None) => {
                return Err(Error::input("`adaptive.network`: a model of format 1 is all network; train it again"));
            }
        };
        Ok(Self { duals, encoder, seeds, decoder, points: points(body, radius), scale: scale.into() })
    }
}

/// The seeds, and what is added to them, for so many latent numbers. The number of `components` tells the kind.
fn load_decoder(archive: &Archive, size: usize, components: Option<Mat<f64>>) -> Result<(Option<Mat<f64>>, Decoder)> {
    let misfit = || damaged("its encoder does not fit its decoder");
    let decoder = match &components {
        Some(all) if all.ncols() == size + FURTHER => {
            let network = Network::load(archive, "decoder", size)?.filter(|network| network.outputs() == FURTHER);
            Decoder::Components { fields: all.subcols(size, FURTHER).to_owned(), network: network.ok_or_else(misfit)? }
        }
        Some(all) if all.ncols() != size => return Err(misfit()),
        _ => match Network::load(archive, "decoder", 3 + size)? {
            Some(network) if network.suits_points() => Decoder::Pointwise(network),
            None if components.is_some() => Decoder::Linear,
            _ => return Err(misfit()),
        },
    };
    Ok((components.map(|all| all.subcols(0, size).to_owned()), decoder))
}

/// Fields that are `stored` at the `places` of the model's vertices, at those of `body`. They are zero where it is not free.
fn interpolated(body: &Solid, archive: &Archive, places: Vec<DVec3>, stored: &[DVec3]) -> Result<Mat<f64>> {
    let count = places.len();
    let at = |field: usize, vertex: usize| body.rotation * stored[field * count + vertex];
    let is_in_place = |(place, rest): (&DVec3, &DVec3)| place.distance(*rest) < 1e-5 * body.diagonal;
    if count == body.masses.len() && places.iter().zip(&body.mesh.vertices).all(is_in_place) {
        return Ok(fields(body, stored.len() / count, |field, v| at(field, v) * f64::from(body.free[v])));
    }

    let corners = body.dimension() + 1;
    let cells: Vec<u32> = archive.rows("cells", &[corners])?;
    if cells.is_empty() || cells.iter().any(|&vertex| vertex as usize >= count) {
        return Err(damaged("its cells do not fit its points"));
    }
    let mesh = Mesh { dimension: body.dimension(), vertices: places, cells, ..Mesh::default() };
    let (hosts, weights) = mesh.locate(&body.mesh.vertices);
    Ok(fields(body, stored.len() / count, |field, v| {
        let host = &mesh.cells[corners * hosts[v] as usize..][..corners];
        let blended: DVec3 =
            host.iter().zip(weights[v]).map(|(&vertex, weight)| weight * at(field, vertex as usize)).sum();
        blended * f64::from(body.free[v])
    }))
}
