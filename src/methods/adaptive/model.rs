//! The autoencoder, which serves any mesh of the shape that it was trained on.
//!
//! The latent numbers `p` are those of the principal components `U₀`, the *seeds*, and the decoder is `U₀ p + net(X, p)`.
//! A model of format 1 has no seeds: its decoder is the network alone, and its encoder has hidden layers.

use faer::Mat;
use glam::{DMat3, DVec3};
use rayon::prelude::*;

use crate::basis::moving::MOST_FIELDS;
use crate::io::{Archive, damaged};
use crate::mesh::Mesh;
use crate::nn::Network;
use crate::reduce::{fields, vectors};
use crate::world::Solid;
use crate::{Error, Result};

pub(super) const MOST_CODES: usize = 128;
/// The network's Jacobian is kept until the latent numbers have moved by this share of their usual length.
const KEPT_WITHIN: f64 = 0.1;

#[derive(Clone, Debug)]
pub(super) struct Coder {
    /// The encoder's first, linear layer: a field for each of its inputs.
    pub(super) duals: Mat<f64>,
    pub(super) encoder: Network,
    /// `U₀`, in the world's axes at rest.
    pub(super) seeds: Option<Mat<f64>>,
    /// From a point and the latent numbers to what the seeds lack of its displacement, in the mesh's own axes.
    pub(super) decoder: Network,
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

    /// How far the latent numbers may move before the network's Jacobian is found anew. None if it is never needed.
    pub(super) fn kept_within(&self, body: &Solid) -> Option<f64> {
        match self.seeds {
            Some(_) => (body.adaptive.blend > 0.0).then_some(KEPT_WITHIN * self.scale),
            None => Some(0.0),
        }
    }

    pub(super) fn encode(&self, deformation: &[DVec3]) -> Vec<f64> {
        let codes = self.duals.transpose() * faer::ColRef::from_slice(bytemuck::cast_slice::<_, f64>(deformation));
        self.encoder.forward(&codes.iter().copied().collect::<Vec<_>>()).output().iter().copied().collect()
    }

    /// The decoder's input at each of `points`.
    pub(super) fn inputs(points: &[DVec3], latent: &[f64]) -> Mat<f64> {
        Mat::from_fn(3 + latent.len(), points.len(), |i, j| if i < 3 { points[j][i] } else { latent[i - 3] })
    }

    /// `U = ∂g/∂p`, in the world's axes at rest, and zero where the body is not free.
    pub(super) fn jacobian(&self, body: &Solid, latent: &[f64]) -> Mat<f64> {
        // Runs that fit the cache.
        const RUN: usize = 128;
        let (mut basis, turn) = (Mat::zeros(3 * self.points.len(), latent.len()), DMat3::from_quat(body.rotation));
        basis.par_row_chunks_mut(3 * RUN).zip(self.points.par_chunks(RUN)).enumerate().for_each(
            |(n, (mut rows, points))| {
                let batch = self.decoder.forward_all(Self::inputs(points, latent).as_ref());
                let slopes: Vec<_> = (0..body.dimension()).map(|axis| self.decoder.slopes_all(&batch, axis)).collect();
                for j in (0..points.len()).filter(|j| body.free[RUN * n + j]) {
                    let axis =
                        |i: usize| slopes.get(i).map_or(&[0.0; MOST_FIELDS][..], |own| &own.col_as_slice(j)[3..]);
                    for (k, ((&x, &y), &z)) in axis(0).iter().zip(axis(1)).zip(axis(2)).enumerate() {
                        let own = turn * DVec3::new(x, y, z);
                        (rows[(3 * j, k)], rows[(3 * j + 1, k)], rows[(3 * j + 2, k)]) = own.into();
                    }
                }
            },
        );
        if let Some(seeds) = &self.seeds {
            basis += seeds;
        }
        basis
    }

    pub(super) fn store(&self, body: &Solid, radius: f64) -> Archive {
        let mut archive = Archive::default();
        let count = self.points.len();
        let mut insert_fields = |name: &str, fields: &Mat<f64>| {
            let own = (0..fields.ncols()).flat_map(|k| vectors(fields, k)).map(|&u| body.rotation.conjugate() * u);
            let numbers: Vec<f32> = own.flat_map(|u| u.as_vec3().to_array()).collect();
            archive.insert(name, &[fields.ncols(), count, 3], &numbers);
        };
        insert_fields("encoder_fields", &self.duals);
        if let Some(seeds) = &self.seeds {
            insert_fields("seed_fields", seeds);
            archive.insert("cells", &[body.cells.len(), body.dimension() + 1], &body.mesh.cells);
        }
        archive.insert(
            "points",
            &[count, 3],
            &self.points.iter().flat_map(|p| p.as_vec3().to_array()).collect::<Vec<_>>(),
        );
        archive.insert("scales", &[3], &[radius, self.scale, body.mesh.volume()].map(|own| own as f32));
        self.encoder.store(&mut archive, "encoder");
        self.decoder.store(&mut archive, "decoder");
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
        let decoder =
            encoder.as_ref().map_or(Ok(None), |encoder| Network::load(archive, "decoder", 3 + encoder.outputs()))?;
        let (Some(encoder), Some(decoder), 1..=MOST_CODES) = (encoder, decoder.filter(Network::suits_points), codes)
        else {
            return Err(damaged("its encoder does not fit its decoder"));
        };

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
        let has_seeds = archive.shapes().any(|(name, _)| name == "seed_fields");
        let stored = has_seeds.then(|| read("seed_fields", &[probes.len(), 3])).transpose()?;
        if stored.as_ref().is_some_and(|stored| stored.len() != encoder.outputs() * probes.len()) {
            return Err(damaged("its seeds do not fit its decoder"));
        }
        let seeds = stored.map(|stored| interpolated(body, archive, places, &stored)).transpose()?;
        Ok(Self { duals, encoder, seeds, decoder, points: points(body, radius), scale: scale.into() })
    }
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
