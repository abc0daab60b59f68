//! The kernels that make each step's basis. The structs are described under `kernels/methods/adaptive/`.

use std::sync::Arc;

use encase::ShaderType;
use faer::{Col, Mat};
use glam::{Vec3, Vec4};

use super::decoder::Decoder;
use super::model::{Coder, FURTHER};
use super::past::Past;
use crate::Result;
use crate::basis::moving::{GpuSource, MOST_FIELDS, Workshop, rows_table};
use crate::gpu::{Buffers, Kernel};
use crate::nn::{Network, NetworkTables, Teams};
use crate::solver::gpu::affine::records::{Rows, quad_of};
use crate::solver::gpu::write_vectors;
use crate::solver::{Saved, Saving};
use crate::world::Solid;

/// Of [`Latents::tangents`]: they were never found, or are to be found at the latent numbers that a state has.
const UNKNOWN: u32 = 0;
const RESTORED: u32 = 1;

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct CoderFacts {
    placement: Vec4,
    scale: f32,
    blend: f32,
    kept_within: f32,
    ridge: f32,
}

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct DecodedPoint {
    point: Vec3,
    freedom: f32,
}

#[derive(Clone, Debug, ShaderType)]
pub(super) struct Latents {
    pub(super) steps: u32,
    pub(super) tangents: u32,
    pub(super) decoded: [Vec4; MOST_FIELDS / 4],
    #[shader(size(runtime))]
    pub(super) ring: Vec<Vec4>,
}

pub(super) struct GpuAdapter {
    pub(super) body: Arc<Solid>,
    pub(super) coder: Coder,
}

impl GpuAdapter {
    /// The kernels that write the table `tangents` when that is due.
    fn decoding(&self, shop: &mut Workshop) -> Result<Vec<Kernel>> {
        let size = self.coder.size();
        let seeds = self.coder.seeds.clone().unwrap_or_else(|| Mat::zeros(3 * shop.vertices, size));
        let seeds = rows_table(seeds.as_ref());
        shop.buffers.records("seeds", &seeds)?;
        shop.buffers.own_records("tangents", &seeds)?;
        match &self.coder.decoder {
            Decoder::Linear => Ok(Vec::new()),
            Decoder::Components { fields, network } => {
                shop.buffers.records("further_fields", &rows_table(fields.as_ref()))?;
                shop.buffers.zeroed_table("slopes", size * FURTHER / 4)?;
                let mut networks = NetworkTables::default();
                shop.buffers.records("decoder", &[networks.push(network)])?;
                let constants = shop.constants.clone().count("FURTHER_QUADS", FURTHER / 4);
                let least_lanes = if shop.buffers.gpu().wide { 64 } else { 16 };
                let of_network = networks.add_to(shop.buffers, constants.clone(), size, least_lanes, 1)?;
                Ok(vec![
                    shop.buffers.kernel("methods/adaptive/slopes", &of_network, size)?,
                    shop.buffers.kernel_over("methods/adaptive/tangents", &constants, shop.vertices * size / 4)?,
                ])
            }
            Decoder::Pointwise(network) => Ok(vec![self.pointwise_kernel(shop, network)?]),
        }
    }

    fn pointwise_kernel(&self, shop: &mut Workshop, network: &Network) -> Result<Kernel> {
        // Its point takes a whole group of four inputs, so that the latent numbers begin one.
        let size = self.coder.size();
        let spread =
            Mat::from_fn(3 + size, 4 + size, |input, spaced| f64::from(spaced == input + usize::from(input >= 3)));
        let mut spaced = network.clone();
        spaced.take_inputs(&spread, &Col::zeros(4 + size));
        shop.buffers.table("decoder_weights", spaced.point_table().as_flattened())?;

        let decoded =
            |v: usize| DecodedPoint { point: self.coder.points[v].as_vec3(), freedom: self.body.free[v].into() };
        shop.buffers.records("decoded_points", &(0..shop.vertices).map(decoded).collect::<Vec<_>>())?;
        let constants = Network::point_constants(Some(&spaced), shop.constants.clone());
        Teams::new(shop.buffers.gpu(), &spaced).kernel(
            shop.buffers,
            "methods/adaptive/decode",
            &constants,
            shop.vertices,
        )
    }

    fn add_tables(&self, shop: &mut Workshop) -> Result<()> {
        let Self { body, coder } = self;
        let vertices = shop.vertices;
        let quads = coder.size() / 4;
        let history = body.adaptive.history;
        let codes = coder.duals.ncols();
        let buffers = &mut *shop.buffers;

        let placement = body.rotation.as_quat().into();
        let facts = CoderFacts {
            placement,
            scale: coder.scale as f32,
            blend: body.adaptive.blend as f32,
            kept_within: coder.kept_within() as f32,
            ridge: coder.ridge() as f32,
        };
        buffers.records("coder_facts", &[facts])?;
        buffers.records("duals", &rows_table(coder.duals.as_ref()))?;

        buffers.filled(
            "latents",
            &Latents {
                steps: 0,
                tangents: UNKNOWN,
                decoded: Default::default(),
                ring: vec![Vec4::ZERO; history * quads],
            },
        )?;
        buffers.zeroed::<Vec4>("deformations", history * vertices)?;
        buffers.zeroed_records::<Vec4>("partial_codes", shop.runs * codes.div_ceil(4))?;
        buffers.zeroed_records::<Rows>("spans", 2 * vertices * quads)
    }
}

impl GpuSource for GpuAdapter {
    const KEPT: &'static [&'static str] = &["latents", "deformations"];

    fn kernels(&self, shop: &mut Workshop) -> Result<Vec<Kernel>> {
        let vertices = shop.vertices;
        let quads = self.coder.size() / 4;
        let code_quads = self.coder.duals.ncols().div_ceil(4);
        self.add_tables(shop)?;
        shop.constants =
            shop.constants.clone().count("CODE_QUADS", code_quads).count("HISTORY", self.body.adaptive.history);

        // Encode the deformation.
        let mut networks = NetworkTables::default();
        let encoder = networks.push(&self.coder.encoder);
        shop.buffers.records("encoder", &[encoder])?;
        let least_lanes = if shop.buffers.gpu().wide { 256 } else { 64 };
        let encoding = networks.add_to(shop.buffers, shop.constants.clone(), 1, least_lanes, 1)?;
        let project = shop.summing("methods/adaptive/project", &shop.constants, code_quads)?;
        let encode = shop.buffers.kernel("methods/adaptive/encode", &encoding, 1)?;

        // Find the decoder's Jacobian, and the history basis.
        let decode = self.decoding(shop)?;
        let span = shop.buffers.kernel_over("methods/adaptive/span", &shop.constants, vertices * quads)?;

        // Interpolate between the two, from their products.
        shop.buffers.swap("columns", "spans");
        let (gram, constants) = shop.gram_kernel(2 * quads)?;
        shop.buffers.swap("columns", "spans");
        let interpolate = shop.buffers.kernel("methods/adaptive/interpolate", &constants, 1)?;
        let combine = shop.buffers.kernel_over("methods/adaptive/combine", &shop.constants, vertices * quads)?;
        Ok([project, encode].into_iter().chain(decode).chain([span, gram, interpolate, combine]).collect())
    }

    fn save(&self, buffers: &Buffers, state: &mut Saving) -> Result<()> {
        let history = self.body.adaptive.history;
        let latents: Latents = buffers.read_whole("latents")?;
        let deformations = buffers.read::<Vec3>("deformations", history * self.body.masses.len())?;
        let past = Past {
            steps: latents.steps as usize,
            deformations: deformations.into_iter().map(Vec3::as_dvec3).collect(),
            latents: numbers_of(&latents.ring).take(history * self.coder.size()).collect(),
            decoded: (latents.tangents != UNKNOWN)
                .then(|| numbers_of(&latents.decoded).take(self.coder.size()).collect()),
        };
        past.save(state);
        Ok(())
    }

    fn restore(&self, buffers: &Buffers, state: &Saved) -> Result<()> {
        let past = Past::load(state, self.coder.size())?;
        let ring = past.latents.chunks(4).map(|quad| glam::DVec4::from_slice(quad).as_vec4()).collect();
        let tangents = if past.decoded.is_some() { RESTORED } else { UNKNOWN };
        let latent = past.decoded.unwrap_or_default();
        let decoded = std::array::from_fn(|quad| quad_of(4 * quad, latent.len(), |k| latent[k]));
        buffers.write("latents", &Latents { steps: past.steps as u32, tangents, decoded, ring });
        write_vectors(buffers, "deformations", &past.deformations);
        Ok(())
    }
}

fn numbers_of(quads: &[Vec4]) -> impl Iterator<Item = f64> {
    quads.iter().flat_map(|quad| quad.as_dvec4().to_array())
}
