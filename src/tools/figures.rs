//! Numbers as people read them.

/// A number with three significant digits.
pub(crate) fn figure(number: f64) -> String {
    match number.abs() {
        0.0 => "0".into(),
        size if !(1e-4..1e7).contains(&size) => format!("{number:.2e}"),
        size => format!("{number:.*}", (2.0 - size.log10().floor()).max(0.0) as usize),
    }
}

pub(crate) fn percent(share: f64) -> String {
    format!("{} %", figure(100.0 * share))
}
