//! Values that the host and the kernels both read, in the bytes that WGSL gives them.
//!
//! A host struct derives `encase::ShaderType`, and has the name and the fields of its twin in WGSL.

use encase::internal::{CreateFrom, WriteInto};
use encase::{CalculateSizeFor, ShaderSize, ShaderType, StorageBuffer};

/// What the host can send: a record, a list of records, or a struct that ends in such a list.
pub(crate) trait Contents: ShaderType + WriteInto {}

impl<T: ShaderType + WriteInto + ?Sized> Contents for T {}

/// A value of a fixed size: a number, a vector, a matrix, or an array or struct of those.
pub(crate) trait Record: Contents + ShaderSize + CreateFrom {}

impl<T: Contents + ShaderSize + CreateFrom> Record for T {}

/// The bytes from one record of an array to the next.
pub(crate) fn stride<T: Record>() -> usize {
    Vec::<T>::calculate_size_for(1).get() as usize
}

/// The index of the first word of a record that `change` changes.
pub(crate) fn word_of<T: Record + Default>(change: impl FnOnce(&mut T)) -> u32 {
    let mut record = T::default();
    let before = encode(&record);
    change(&mut record);
    let unchanged_bytes = before.iter().zip(encode(&record)).take_while(|(before, after)| *before == after).count();
    (unchanged_bytes / size_of::<u32>()) as u32
}

/// An empty list becomes one record of zeros, since a binding cannot be empty.
pub(super) fn encode<T: Contents + ?Sized>(value: &T) -> Vec<u8> {
    let mut bytes = vec![0; value.size().get() as usize];
    StorageBuffer::new(bytes.as_mut_slice()).write(value).expect("the bytes are as many as the value needs");
    bytes
}

/// The value at the start of `bytes`. A list takes as many records as there are.
pub(super) fn decode<T: ShaderType + CreateFrom>(bytes: &[u8]) -> T {
    StorageBuffer::new(bytes).create().expect("the buffer was made for this type")
}
