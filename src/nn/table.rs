//! A network as the kernels read it.

use super::Network;
use crate::gpu::Constants;
use crate::scene::Activation;
use crate::{Error, Result};

impl Network {
    /// The entries of `activations` that one pass takes: the input, then each layer's output.
    pub(crate) fn quads(&self) -> usize {
        self.inputs().div_ceil(4) + self.layers.iter().map(|layer| layer.bias.nrows().div_ceil(4)).sum::<usize>()
    }

    /// The most loop iterations that one pass, either way, takes of an invocation in a workgroup of `lanes`.
    pub(crate) fn loops(&self, lanes: usize) -> usize {
        let sides =
            self.layers.iter().map(|layer| [layer.weights.nrows(), layer.weights.ncols()].map(|n| n.div_ceil(4)));
        sides.map(|[a, b]| 3 + (a.div_ceil(lanes) * (b + 2)).max(b.div_ceil(lanes) * (a + 2))).sum()
    }

    /// Appends to the table `networks`, and returns where it begins.
    pub(crate) fn append_to(&self, table: &mut Vec<[f32; 4]>) -> usize {
        let (start, mut place) = (table.len(), 0);
        let output = self.quads() - self.outputs().div_ceil(4);
        table.push([self.layers.len(), usize::from(self.activation == Activation::Elu), output, 0].map(|n| n as f32));
        table.resize(start + 1 + self.layers.len(), [0.0; 4]);
        for (n, layer) in self.layers.iter().enumerate() {
            let (rows, columns) = layer.weights.shape();
            let (outputs, inputs) = (rows.div_ceil(4), columns.div_ceil(4));
            table[start + 1 + n] = [table.len(), inputs, outputs, place].map(|n| n as f32);
            for first in (0..rows).step_by(4) {
                let quad = |value: &dyn Fn(usize) -> f64| {
                    [0, 1, 2, 3].map(|k| if first + k < rows { value(first + k) as f32 } else { 0.0 })
                };
                table.push(quad(&|i| layer.bias[i]));
                table.extend((0..4 * inputs).map(|j| quad(&|i| if j < columns { layer.weights[(i, j)] } else { 0.0 })));
            }
            place += inputs;
        }
        start
    }
}

/// The widest and deepest network that one invocation evaluates.
pub(crate) const MOST_POINT_WIDTH: usize = 128;
const MOST_POINT_DEPTH: usize = 8;

/// Refuses a `train.hidden` that one invocation could not evaluate.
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

    /// The most loop iterations of one pass, either way, in one invocation.
    pub(crate) fn point_loops(&self) -> usize {
        let width = self.width().div_ceil(4);
        (width + 2) * (self.inputs().div_ceil(4) + (self.layers.len() - 2) * (width + 3) + 4)
    }

    /// That of the widest hidden layer.
    pub(crate) fn width(&self) -> usize {
        self.layers[1..].iter().map(|layer| layer.weights.ncols()).max().unwrap_or(0)
    }
}
