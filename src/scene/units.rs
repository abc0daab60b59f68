//! The units that a mesh file may be in.

use std::str::FromStr;

use serde::Deserialize;

use super::unknown_name;
use crate::{Error, Result};

/// A unit of length, with the units of stress and density that finite-element programs use beside it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub enum Units {
    /// `"m"`, with Pa and kg/m³.
    #[default]
    #[serde(rename = "m")]
    Metres,
    /// `"mm"`, with MPa and t/mm³.
    #[serde(rename = "mm")]
    Millimetres,
    /// `"cm"`, with dyn/cm² and g/cm³.
    #[serde(rename = "cm")]
    Centimetres,
    /// `"um"`, with MPa and kg/µm³.
    #[serde(rename = "um")]
    Micrometres,
    /// `"in"`, with psi and lbf s²/in⁴.
    #[serde(rename = "in")]
    Inches,
    /// `"ft"`, with lbf/ft² and slug/ft³.
    #[serde(rename = "ft")]
    Feet,
}

/// A unit, and its size in SI units.
#[derive(Clone, Copy)]
pub(crate) struct Unit {
    pub(crate) name: &'static str,
    pub(crate) size: f64,
}

impl Units {
    /// The more common ones first.
    pub(crate) const ALL: [Self; 6] =
        [Self::Metres, Self::Millimetres, Self::Centimetres, Self::Inches, Self::Feet, Self::Micrometres];

    /// The unit of length, in metres.
    pub fn metres(self) -> f64 {
        self.length().size
    }

    pub(crate) fn length(self) -> Unit {
        match self {
            Self::Metres => Unit { name: "m", size: 1.0 },
            Self::Millimetres => Unit { name: "mm", size: 1e-3 },
            Self::Centimetres => Unit { name: "cm", size: 1e-2 },
            Self::Micrometres => Unit { name: "um", size: 1e-6 },
            Self::Inches => Unit { name: "in", size: 0.0254 },
            Self::Feet => Unit { name: "ft", size: 0.3048 },
        }
    }

    pub(crate) fn stress(self) -> Unit {
        match self {
            Self::Metres => Unit { name: "Pa", size: 1.0 },
            Self::Millimetres | Self::Micrometres => Unit { name: "MPa", size: 1e6 },
            Self::Centimetres => Unit { name: "dyn/cm²", size: 0.1 },
            Self::Inches => Unit { name: "psi", size: 6_894.757_293 },
            Self::Feet => Unit { name: "lbf/ft²", size: 47.880_258_98 },
        }
    }

    pub(crate) fn density(self) -> Unit {
        match self {
            Self::Metres => Unit { name: "kg/m³", size: 1.0 },
            Self::Millimetres => Unit { name: "t/mm³", size: 1e12 },
            Self::Centimetres => Unit { name: "g/cm³", size: 1e3 },
            Self::Micrometres => Unit { name: "kg/µm³", size: 1e18 },
            Self::Inches => Unit { name: "lbf s²/in⁴", size: 10_686_895.18 },
            Self::Feet => Unit { name: "slug/ft³", size: 515.378_818_4 },
        }
    }
}

impl FromStr for Units {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|units| units.length().name.eq_ignore_ascii_case(name));
        found.ok_or_else(|| Error::input(unknown_name("unit", name, &Self::ALL.map(|units| units.length().name))))
    }
}
