//! Runs one WGSL function on many inputs, and checks kernels with naga.

use std::sync::OnceLock;

use super::compose::{FILES, Module, resolve};
use super::{Buffers, Constants, Gpu, Recorder, Shared};

/// One device for all tests. With no adapter they fail.
pub(crate) fn gpu() -> &'static Gpu {
    static GPU: OnceLock<Gpu> = OnceLock::new();
    GPU.get_or_init(|| Gpu::new().expect("GPU tests need an adapter; tests/run installs one"))
}

/// Dispatches the kernel `text` once.
pub(crate) fn run(buffers: &Buffers, text: &str, constants: &Constants, workgroups: usize) {
    let mut recorder = Recorder::default();
    recorder.dispatch(&buffers.kernel_from_text("test", text, constants, workgroups).unwrap());
    recorder.submit().unwrap();
}

/// Runs `body` on each of `inputs`. It reads the array `x` and writes the array `y`, both of `vec4f`.
pub(crate) fn map<const X: usize, const Y: usize>(
    mut buffers: Buffers,
    constants: &Constants,
    [import, body]: [&str; 2],
    inputs: &[[[f32; 4]; X]],
) -> Vec<[[f32; 4]; Y]> {
    let text = format!(
        "#import {import}
@bind var<storage> xs: array<array<vec4f, {X}>>;
@bind var<storage, read_write> ys: array<array<vec4f, {Y}>>;
@compute @workgroup_size(1) fn main(@builtin(global_invocation_id) id: vec3u) {{
    let x = xs[id.x];
    var y: array<vec4f, {Y}>;
    {body}
    ys[id.x] = y;
}}"
    );
    buffers.filled("xs", inputs.as_flattened()).unwrap();
    buffers.zeroed::<[f32; 4]>("ys", Y * inputs.len()).unwrap();
    run(&buffers, &text, constants, inputs.len());
    buffers.read::<[f32; 4]>("ys", Y * inputs.len()).unwrap().as_chunks().0.to_vec()
}

/// Every kernel as naga has parsed and validated it, within what WebGPU allows by default.
pub(crate) fn validated(constants: &Constants) -> Vec<(&'static str, naga::Module, naga::valid::ModuleInfo)> {
    use naga::valid::{Capabilities, ValidationFlags, Validator};
    let check = |&(name, text): &(&'static str, &str)| {
        let text = resolve(text) + "const crowd_member = 0u;";
        let source = Module::compose(&text, &constants.clone().count("TABLE_WIDTH", super::buffer::TABLE_WIDTH)).source;
        let module =
            naga::front::wgsl::parse_str(&source).unwrap_or_else(|e| panic!("{name}: {}", e.emit_to_string(&source)));
        let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module);
        (name, module, info.unwrap_or_else(|e| panic!("{name}: {}", e.emit_to_string(&source))))
    };
    FILES.iter().filter(|file| file.1.contains("@compute")).map(check).collect()
}

/// Asserts that the WGSL struct with `T`'s name has its size, and its fields at its offsets.
pub(crate) fn assert_layout<T: Shared>(modules: &[&naga::Module]) {
    let mut types = modules.iter().flat_map(|module| module.types.iter());
    let found = types.find(|(_, ty)| ty.name.as_deref() == Some(T::NAME)).map(|(_, ty)| &ty.inner);
    let Some(naga::TypeInner::Struct { members, span }) = found else { panic!("no kernel has a struct {}", T::NAME) };
    assert_eq!(*span as usize, size_of::<T>(), "the size of {}", T::NAME);
    for &(field, offset) in T::FIELDS.iter().filter(|field| !field.0.starts_with('_')) {
        let member = members.iter().find(|member| member.name.as_deref() == Some(field));
        assert_eq!(member.map(|member| member.offset as usize), Some(offset), "{}.{field}", T::NAME);
    }
}
