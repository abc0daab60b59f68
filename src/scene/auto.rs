//! The choice of the method `auto`.

use serde::Deserialize;

/// How close a body on `auto` stays to full order.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table, as in `auto.error = 0.1`")]
#[non_exhaustive]
pub struct Auto {
    /// The budget for `‖x − x_full‖ / ‖x_full − x_rest‖`, from 0 to 1; by default 0.1. At 0 the body is in full order.
    pub error: f64,
}

impl Default for Auto {
    fn default() -> Self {
        Self { error: 0.1 }
    }
}
