//! Structs that the host and the kernels both read.

/// The layout of a host struct, which the tests compare with naga's layout of the WGSL struct of the same name.
#[cfg(test)]
pub(crate) trait Shared {
    const NAME: &str;
    /// Name and byte offset of each field.
    const FIELDS: &[(&str, usize)];
}

/// Declares a plain-data struct that has a twin in WGSL. Fields whose names start with `_` are padding.
macro_rules! shared_struct {
    ($(#[$doc:meta])* struct $name:ident { $($(#[$field_doc:meta])* $field:ident: $ty:ty),* $(,)? }) => {
        $(#[$doc])*
        #[repr(C)]
        #[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
        pub(crate) struct $name {
            $($(#[$field_doc])* pub(crate) $field: $ty),*
        }

        #[cfg(test)]
        impl $crate::gpu::Shared for $name {
            const NAME: &str = stringify!($name);
            const FIELDS: &[(&str, usize)] = &[$((stringify!($field), std::mem::offset_of!($name, $field))),*];
        }
    };
}
pub(crate) use shared_struct;
