//! A fully connected network in double precision: the forward pass, and its Jacobian-vector products.

use faer::{Col, ColRef, Mat};

use crate::Result;
use crate::io::{Archive, damaged};
use crate::scene::Activation;

/// The widest layer that the kernels take.
pub(crate) const MOST_WIDTH: usize = 4096;

/// `y = weights x + bias`
#[derive(Clone, Debug)]
pub(crate) struct Layer {
    pub(crate) weights: Mat<f64>,
    pub(crate) bias: Col<f64>,
}

/// Every layer but the last is followed by the activation.
#[derive(Clone, Debug)]
pub(crate) struct Network {
    pub(crate) layers: Vec<Layer>,
    pub(crate) activation: Activation,
}

/// The output of each layer in one forward pass, which is all that the products need.
#[derive(Clone, Debug)]
pub(crate) struct Trace(Vec<Col<f64>>);

impl Trace {
    pub(crate) fn output(&self) -> ColRef<'_, f64> {
        self.0[self.0.len() - 1].as_ref()
    }
}

impl Network {
    /// With no hidden layer, and no bias.
    pub(crate) fn linear(weights: Mat<f64>) -> Self {
        Self { layers: vec![Layer { bias: Col::zeros(weights.nrows()), weights }], activation: Activation::default() }
    }

    /// The network `R f(Rᵀ x₁, Rᵀ x₂, …)`, for inputs that are vectors of `dimension` numbers, and three outputs.
    pub(crate) fn turned(&self, rotation: glam::DMat3, dimension: usize) -> Self {
        let (mut own, numbers, last) = (self.clone(), rotation.to_cols_array(), self.layers.len() - 1);
        let (rotation, first) = (faer::MatRef::from_column_major_slice(&numbers, 3, 3), &self.layers[0].weights);
        own.layers[0].weights = Mat::from_fn(first.nrows(), first.ncols(), |i, j| {
            (0..dimension).map(|k| first[(i, j - j % dimension + k)] * rotation[(j % dimension, k)]).sum()
        });
        let layer = &mut own.layers[last];
        (layer.weights, layer.bias) = (rotation * &layer.weights, rotation * &layer.bias);
        own
    }

    pub(crate) fn inputs(&self) -> usize {
        self.layers[0].weights.ncols()
    }

    pub(crate) fn outputs(&self) -> usize {
        self.layers[self.layers.len() - 1].bias.nrows()
    }

    pub(crate) fn forward(&self, input: &[f64]) -> Trace {
        let mut values: Vec<Col<f64>> = Vec::with_capacity(self.layers.len());
        for (i, layer) in self.layers.iter().enumerate() {
            let mut sums = &layer.weights * values.last().map_or(ColRef::from_slice(input), Col::as_ref) + &layer.bias;
            if i + 1 < self.layers.len() {
                sums.iter_mut().for_each(|x| *x = self.activate(*x));
            }
            values.push(sums);
        }
        Trace(values)
    }

    /// `J·v` for each column `v` of `directions`, about the pass `trace`.
    pub(crate) fn push(&self, trace: &Trace, directions: Mat<f64>) -> Mat<f64> {
        let mut signals = directions;
        for (index, (layer, values)) in self.layers.iter().zip(&trace.0).enumerate() {
            signals = &layer.weights * signals;
            if index + 1 < self.layers.len() {
                let slopes: Col<f64> = values.iter().map(|&value| self.slope_at(value)).collect();
                signals = slopes.as_diagonal() * signals;
            }
        }
        signals
    }

    /// Shifts the outputs so that they are zero for `input`.
    pub(crate) fn zero_at(&mut self, input: &[f64]) {
        let (trace, last) = (self.forward(input), self.layers.len() - 1);
        self.layers[last].bias -= trace.output();
    }

    /// Makes it take `x` where it took `matrix (x − mean)`.
    pub(crate) fn take_inputs(&mut self, matrix: &Mat<f64>, mean: &Col<f64>) {
        let first = &mut self.layers[0];
        first.weights = &first.weights * matrix;
        first.bias -= &first.weights * mean;
    }

    /// Makes it take each input as it is, where it took that times its entry of `units`.
    pub(crate) fn take_scaled_inputs(&mut self, units: &Col<f64>) {
        self.layers[0].weights = &self.layers[0].weights * units.as_diagonal();
    }

    pub(crate) fn scale_outputs(&mut self, factor: f64) {
        if let Some(last) = self.layers.last_mut() {
            last.weights *= faer::Scale(factor);
            last.bias *= faer::Scale(factor);
        }
    }

    fn activate(&self, x: f64) -> f64 {
        match self.activation {
            // The same as `tanh` but for the last bits near zero, and much faster.
            Activation::Tanh => 1.0 - 2.0 / ((2.0 * x).exp() + 1.0),
            Activation::Elu if x > 0.0 => x,
            Activation::Elu => x.exp_m1(),
        }
    }

    /// The slope of the activation, from its value.
    fn slope_at(&self, value: f64) -> f64 {
        match self.activation {
            Activation::Tanh => 1.0 - value * value,
            Activation::Elu => (value + 1.0).min(1.0),
        }
    }

    /// Adds the arrays `NAME.N`, which each have a row of weights and then the bias for each output of layer `N`.
    pub(crate) fn store(&self, archive: &mut Archive, name: &str) {
        for (n, Layer { weights, bias }) in self.layers.iter().enumerate() {
            let rows = weights.row_iter().zip(bias.iter()).flat_map(|(row, bias)| row.iter().chain([bias]));
            let values: Vec<f32> = rows.map(|&value| value as f32).collect();
            archive.insert(&format!("{name}.{n}"), &[weights.nrows(), weights.ncols() + 1], &values);
        }
        let activation = if self.activation == Activation::Tanh { "tanh" } else { "elu" };
        archive.metadata.insert(format!("{name}.activation"), activation.into());
    }

    /// Reads what [`Network::store`] wrote, if anything.
    pub(crate) fn load(archive: &Archive, name: &str, inputs: usize) -> Result<Option<Self>> {
        let activation = match archive.metadata.get(&format!("{name}.activation")).map(String::as_str) {
            None => return Ok(None),
            Some("tanh") => Activation::Tanh,
            Some("elu") => Activation::Elu,
            Some(other) => return Err(damaged(format!("`{other}` is not an activation"))),
        };
        let (mut layers, mut width) = (Vec::new(), inputs);
        let count =
            archive.shapes().filter(|(own, _)| own.strip_prefix(name).is_some_and(|n| n.starts_with('.'))).count();
        for n in 0..count.max(1) {
            let values: Vec<f32> = archive.rows(&format!("{name}.{n}"), &[width + 1])?;
            let (rows, at) = (values.len() / (width + 1), |i: usize, j: usize| f64::from(values[i * (width + 1) + j]));
            if !(1..=MOST_WIDTH).contains(&rows) {
                return Err(damaged(format!("a layer of `{name}` has {rows} outputs")));
            }
            layers.push(Layer { weights: Mat::from_fn(rows, width, at), bias: Col::from_fn(rows, |i| at(i, width)) });
            width = rows;
        }
        Ok(Some(Self { layers, activation }))
    }
}
