//! The kernels that make each step's basis.

use faer::{Col, Mat};

use super::model::Coder;
use crate::Result;
use crate::gpu::Kernel;
use crate::nn::Network;
use crate::solver::gpu::entry;
use crate::solver::moving::{Workshop, gram_kernel};
use crate::world::Solid;

/// The tables are laid out as `kernels/methods/adaptive/` describes where it binds them.
pub(super) fn kernels(shop: &mut Workshop, body: &Solid, coder: &Coder) -> Result<Vec<Kernel>> {
    let (count, size, codes, history) = (shop.vertices, coder.size(), coder.duals.ncols(), body.adaptive.history);
    // The point gets an entry of its own, so that the latent numbers begin one.
    let mut decoder = coder.decoder.clone();
    decoder.take_inputs(
        &Mat::from_fn(3 + size, 4 + size, |i, j| f64::from(j == i + usize::from(i >= 3))),
        &Col::zeros(4 + size),
    );
    let mut networks = Vec::new();
    coder.encoder.append_to(&mut networks);
    shop.constants = Network::point_constants(Some(&decoder), shop.constants.clone())
        .count("AT_DECODER", networks.len())
        .count("CODE_QUADS", codes.div_ceil(4))
        .count("HISTORY", history);
    networks.extend(decoder.point_table());

    let mut table =
        vec![[coder.scale as f32, body.adaptive.blend as f32, 0.0, 0.0], body.rotation.as_quat().to_array()];
    for (v, &point) in coder.points.iter().enumerate() {
        let dual = |first: usize, i: usize| {
            [0, 1, 2, 3].map(|k| if first + k < codes { coder.duals[(3 * v + i, first + k)] as f32 } else { 0.0 })
        };
        table.push(entry(point, body.free[v].into()));
        table.extend((0..codes).step_by(4).flat_map(|first| [0, 1, 2].map(|i| dual(first, i))));
    }
    let buffers = &mut *shop.buffers;
    buffers.table("networks", networks.as_flattened())?;
    buffers.table("coder", table.as_flattened())?;
    buffers.zeroed::<[f32; 4]>("activations", coder.encoder.quads())?;
    buffers.zeroed::<[f32; 4]>("past", 1 + (history + 1) * size / 4)?;
    buffers.zeroed::<[f32; 4]>("ring", count * history)?;
    buffers.zeroed_table("spans", 3 * count * size / 2)?;

    shop.kept.extend(["past", "ring"]);
    let encode = buffers.kernel("methods/adaptive/encode", &shop.constants, 1)?;
    let one_each = shop.constants.clone().count("LANES", shop.gpu.lanes());
    let combine = buffers.kernel_over("methods/adaptive/combine", &shop.constants, count)?;
    shop.buffers.swap("columns", "spans");
    let span = shop.buffers.kernel("methods/adaptive/span", &one_each, count.div_ceil(shop.gpu.lanes()))?;
    let (gram, constants) = gram_kernel(shop, size / 2)?;
    shop.buffers.swap("columns", "spans");
    Ok(vec![encode, span, gram, shop.buffers.kernel("methods/adaptive/interpolate", &constants, 1)?, combine])
}
