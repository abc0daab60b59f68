//! A small network as `kernels/nn/point.wgsl` runs it, at many points.

use super::Network;
use crate::gpu::{Buffers, Constants, Gpu, Kernel};
use crate::scene::Activation;
use crate::{Error, Result};

/// The most lanes of a workgroup of teams. Their activations then fit in its memory, at any width and depth.
const TEAM_LANES: usize = 64;

/// The widest and deepest network that is evaluated at each point.
pub(crate) const MOST_POINT_WIDTH: usize = 128;
const MOST_POINT_DEPTH: usize = 8;

/// Refuses a `train.hidden` that is larger.
pub(crate) fn check_point_shape(hidden: &[usize], widest: usize) -> Result<()> {
    let fits =
        (1..=MOST_POINT_DEPTH).contains(&hidden.len()) && hidden.iter().all(|width| (1..=widest).contains(width));
    let wrong = || {
        Error::input(format!("for this method, `train.hidden` takes 1 to {MOST_POINT_DEPTH} widths of up to {widest}"))
    };
    fits.then_some(()).ok_or_else(wrong)
}

impl Network {
    /// Whether `kernels/nn/point.wgsl` can take it, with three outputs.
    pub(crate) fn suits_points(&self) -> bool {
        self.outputs() == 3
            && (2..=MOST_POINT_DEPTH + 1).contains(&self.layers.len())
            && self.width() <= MOST_POINT_WIDTH
    }

    /// The weights as `kernels/nn/point.wgsl` reads them, with every hidden layer padded to the widest.
    pub(crate) fn point_table(&self) -> Vec<[f32; 4]> {
        let (width, mut table) = (self.width().div_ceil(4), Vec::new());
        for (n, layer) in self.layers.iter().enumerate() {
            let inputs = if n == 0 { self.inputs().div_ceil(4) } else { width };
            let (outputs, (rows, columns)) =
                (if n + 1 == self.layers.len() { 1 } else { width }, layer.weights.shape());
            let quad = |i: usize, value: &dyn Fn(usize) -> f64| {
                [0, 1, 2, 3].map(|k| if 4 * i + k < rows { value(4 * i + k) as f32 } else { 0.0 })
            };
            table.extend((0..outputs).map(|i| quad(i, &|row| layer.bias[row])));
            for (j, i) in (0..inputs).flat_map(|j| (0..outputs).map(move |i| (j, i))) {
                let entry =
                    |row: usize, column: usize| if column < columns { layer.weights[(row, column)] } else { 0.0 };
                table.extend((4 * j..4 * j + 4).map(|column| quad(i, &|row| entry(row, column))));
            }
        }
        table
    }

    /// A kernel that may have no network needs them too.
    pub(crate) fn point_constants(network: Option<&Self>, constants: Constants) -> Constants {
        let sizes =
            network.map_or([1; 3], |own| [own.inputs().div_ceil(4), own.width().div_ceil(4), own.layers.len() - 1]);
        let counted = ["POINT_INPUTS", "POINT_WIDTH", "POINT_DEPTH"]
            .into_iter()
            .zip(sizes)
            .fold(constants, |all, (name, size)| all.count(name, size));
        counted.flag("POINT_ELU", network.is_some_and(|own| own.activation == Activation::Elu))
    }

    /// That of the widest hidden layer.
    pub(crate) fn width(&self) -> usize {
        self.layers[1..].iter().map(|layer| layer.weights.ncols()).max().unwrap_or(0)
    }
}

/// How a kernel shares out its points: to a team of lanes each on hardware, and to one lane each on software.
pub(crate) struct Teams {
    file: &'static str,
    lanes_each: usize,
    per_workgroup: usize,
}

impl Teams {
    pub(crate) fn new(gpu: &Gpu, network: &Network) -> Self {
        if gpu.wide {
            let lanes_each = network.width().div_ceil(4);
            Self { file: "nn/team", lanes_each, per_workgroup: TEAM_LANES / lanes_each }
        } else {
            Self { file: "nn/alone", lanes_each: 1, per_workgroup: TEAM_LANES }
        }
    }

    /// A kernel over so many `points`, which imports `$TEAM`.
    pub(crate) fn kernel(
        &self,
        buffers: &Buffers,
        name: &'static str,
        constants: &Constants,
        points: usize,
    ) -> Result<Kernel> {
        let constants =
            constants.clone().count("LANES", self.lanes_each * self.per_workgroup).import("TEAM", self.file);
        buffers.kernel(name, &constants, points.div_ceil(self.per_workgroup))
    }
}
