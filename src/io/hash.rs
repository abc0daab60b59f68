//! A hash that is the same on every machine and in every release, since model files store it.

/// FNV-1a of the bytes, as 16 hex digits.
pub(crate) fn hash_bytes(bytes: impl IntoIterator<Item = u8>) -> String {
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x0000_0100_0000_01b3);
    format!("{:016x}", bytes.into_iter().fold(0xcbf2_9ce4_8422_2325, mix))
}

/// Hashes numbers rounded to single precision, so that their last digits do not matter.
pub(crate) fn hash(numbers: impl IntoIterator<Item = f64>) -> String {
    // Adding zero turns −0 into +0.
    hash_bytes(numbers.into_iter().flat_map(|number| (number as f32 + 0.0).to_le_bytes()))
}
