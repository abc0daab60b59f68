//! How files store and spell numbers.

/// How a number is stored in binary data. Text ignores it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scalar {
    /// A signed integer of so many bytes.
    Int(usize),
    /// An unsigned integer of so many bytes.
    Uint(usize),
    F32,
    F64,
}

pub(super) const INT: Scalar = Scalar::Int(4);

impl Scalar {
    pub(super) fn size(self) -> usize {
        match self {
            Self::Int(size) | Self::Uint(size) => size,
            Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    /// The type that PLY or VTK calls `name`.
    pub(super) fn named(name: &str) -> Option<Self> {
        Some(match name.to_ascii_lowercase().trim_start_matches("vtktype") {
            "char" | "signed_char" | "int8" => Self::Int(1),
            "uchar" | "unsigned_char" | "uint8" => Self::Uint(1),
            "short" | "int16" => Self::Int(2),
            "ushort" | "unsigned_short" | "uint16" => Self::Uint(2),
            "int" | "int32" | "vtkidtype" => Self::Int(4),
            "uint" | "unsigned_int" | "uint32" => Self::Uint(4),
            "long" | "int64" => Self::Int(8),
            "unsigned_long" | "uint64" => Self::Uint(8),
            "float" | "float32" => Self::F32,
            "double" | "float64" => Self::F64,
            _ => return None,
        })
    }
}

/// The integer that `value` is, if it is one.
pub(super) fn whole(value: f64) -> Option<i64> {
    (value.fract() == 0.0).then_some(value as i64)
}

/// Parses a real number, also with Fortran's exponents `1.5D-3` and `1.5-103`.
pub(super) fn parse_real(word: &str) -> Option<f64> {
    word.parse().ok().or_else(|| {
        let (mantissa, exponent) = word.split_once(['d', 'D', 'q', 'Q']).or_else(|| {
            let (mantissa, exponent) = word.split_at(word.rfind(['+', '-'])?);
            (mantissa.contains('.') && exponent.len() == 4).then_some((mantissa, exponent))
        })?;
        format!("{mantissa}e{exponent}").parse().ok()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_fortran_exponents_but_not_fused_numbers() {
        let parsed = ["1.5D-3", "-.5d+02", "1.5-103", "+2.", "1.5-2", "1.5-2.25", "1,5", "d"].map(parse_real);
        assert_eq!(parsed, [Some(1.5e-3), Some(-50.0), Some(1.5e-103), Some(2.0), None, None, None, None]);
    }
}
