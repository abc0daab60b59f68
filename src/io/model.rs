//! The file of a model or a saved state: named arrays and metadata in one safetensors file, with a checksum.

use std::collections::{BTreeMap, HashMap};

use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};

use super::hash_bytes;
use crate::{Error, Result};

const FORMAT: &str = "supple";
/// The newest format that this release reads. A file has the version in which its kind last changed.
const NEWEST_VERSION: u32 = 2;
pub(crate) const MODEL_VERSION: u32 = 2;
pub(crate) const STATE_VERSION: u32 = 2;

#[derive(Clone, Debug, PartialEq)]
struct Array {
    dtype: Dtype,
    shape: Vec<usize>,
    bytes: Vec<u8>,
}

/// The contents of a model file.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Archive {
    pub(crate) version: u32,
    pub(crate) metadata: BTreeMap<String, String>,
    arrays: BTreeMap<String, Array>,
}

impl Default for Archive {
    fn default() -> Self {
        Self { version: MODEL_VERSION, metadata: BTreeMap::new(), arrays: BTreeMap::new() }
    }
}

/// A number that an array can hold.
pub(crate) trait Element: bytemuck::Pod {
    const DTYPE: Dtype;
    fn is_sound(self) -> bool;
}

impl Element for f32 {
    const DTYPE: Dtype = Dtype::F32;
    fn is_sound(self) -> bool {
        self.is_finite()
    }
}

impl Element for f64 {
    const DTYPE: Dtype = Dtype::F64;
    fn is_sound(self) -> bool {
        self.is_finite()
    }
}

impl Element for u32 {
    const DTYPE: Dtype = Dtype::U32;
    fn is_sound(self) -> bool {
        true
    }
}

impl Element for i16 {
    const DTYPE: Dtype = Dtype::I16;
    fn is_sound(self) -> bool {
        true
    }
}

impl Archive {
    /// Adds an array whose last index runs fastest.
    pub(crate) fn insert<T: Element>(&mut self, name: &str, shape: &[usize], values: &[T]) {
        let array = Array { dtype: T::DTYPE, shape: shape.to_vec(), bytes: bytemuck::cast_slice(values).to_vec() };
        self.arrays.insert(name.to_owned(), array);
    }

    /// The array `name`, whose shape must be any number of rows of shape `row`.
    pub(crate) fn rows<T: Element>(&self, name: &str, row: &[usize]) -> Result<Vec<T>> {
        let array = self.arrays.get(name).ok_or_else(|| damaged(format!("it has no array `{name}`")))?;
        let values: Vec<T> = bytemuck::pod_collect_to_vec(&array.bytes);
        if array.dtype != T::DTYPE || array.shape.get(1..) != Some(row) || !values.iter().all(|value| value.is_sound())
        {
            return Err(damaged(format!("`{name}` has the wrong type or shape, or is not finite")));
        }
        Ok(values)
    }

    /// Adds an error to the metadata, if there was anything to measure.
    pub(crate) fn note_error(&mut self, key: &str, error: Option<f64>) {
        self.metadata.extend(error.map(|error| (key.to_owned(), error.to_string())));
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.arrays.contains_key(name)
    }

    /// Takes on the arrays of `other`, in place of any of the same name.
    pub(crate) fn append(&mut self, other: Self) {
        self.arrays.extend(other.arrays);
    }

    /// The name and shape of each array.
    pub(crate) fn shapes(&self) -> impl Iterator<Item = (&str, &[usize])> {
        self.arrays.iter().map(|(name, array)| (name.as_str(), &array.shape[..]))
    }

    pub(crate) fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut metadata: HashMap<_, _> = self.metadata.clone().into_iter().collect();
        let own =
            [("format", FORMAT.into()), ("format_version", self.version.to_string()), ("checksum", self.checksum())];
        metadata.extend(own.map(|(key, value)| (key.to_owned(), value)));
        let views =
            self.arrays.iter().map(|(name, a)| Ok((name, TensorView::new(a.dtype, a.shape.clone(), &a.bytes)?)));
        let bytes =
            views.collect::<Result<Vec<_>, _>>().and_then(|views| safetensors::serialize(views, Some(metadata)));
        bytes.map_err(|cause| Error::Solve(format!("cannot pack the model: {cause}")))
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::of_kind("model", bytes)
    }

    /// Errors call it a `kind`.
    pub(crate) fn of_kind(kind: &str, bytes: &[u8]) -> Result<Self> {
        let damaged = |cause: &str| Error::input(format!("the {kind} is damaged: {cause}"));
        let unreadable = |cause| Error::input(format!("this is not a {kind} file, or it is cut off: {cause}"));
        let header = SafeTensors::read_metadata(bytes).map_err(unreadable)?.1;
        let mut metadata: BTreeMap<_, _> = header.metadata().clone().into_iter().flatten().collect();
        if metadata.remove("format").as_deref() != Some(FORMAT) {
            return Err(Error::input(format!("this safetensors file is not a Supple {kind}")));
        }
        let version = match metadata.remove("format_version").and_then(|version| version.parse::<u32>().ok()) {
            Some(version @ 1..=NEWEST_VERSION) => version,
            Some(version) if version > NEWEST_VERSION => {
                return Err(Error::input(format!(
                    "the {kind} has format version {version}, and this release reads up to {NEWEST_VERSION}; upgrade Supple"
                )));
            }
            _ => return Err(damaged("it has no format version")),
        };
        let checksum = metadata.remove("checksum");
        let array =
            |view: TensorView| Array { dtype: view.dtype(), shape: view.shape().to_vec(), bytes: view.data().to_vec() };
        let tensors = SafeTensors::deserialize(bytes).map_err(unreadable)?.tensors();
        let archive =
            Self { version, metadata, arrays: tensors.into_iter().map(|(name, view)| (name, array(view))).collect() };
        if checksum != Some(archive.checksum()) {
            return Err(damaged("its contents do not match its checksum"));
        }
        Ok(archive)
    }

    pub(crate) fn checksum(&self) -> String {
        let text = self.metadata.iter().flat_map(|(key, value)| key.bytes().chain(value.bytes()));
        hash_bytes(text.chain(self.arrays.values().flat_map(|array| array.bytes.iter().copied())))
    }
}

pub(crate) fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the model is damaged: {cause}"))
}
