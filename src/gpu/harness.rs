//! Runs one WGSL function on many inputs, and checks kernels with naga.

use std::fmt::Debug;
use std::sync::OnceLock;

use super::buffer::Buffers;
use super::compose::{Constants, Target, compose};
use super::device::Gpu;
use super::files::FILES;
use super::ir::stores;
use super::layout::{Record, decode, stride};
use super::recorder::Recorder;
use super::table::fields_of;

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
        let source = compose(text, constants, &Target::default()).unwrap_or_else(|e| panic!("{name}: {e}")).source;
        let module =
            naga::front::wgsl::parse_str(&source).unwrap_or_else(|e| panic!("{name}: {}", e.emit_to_string(&source)));
        let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module);
        (name, module, info.unwrap_or_else(|e| panic!("{name}: {}", e.emit_to_string(&source))))
    };
    FILES.iter().filter(|file| file.1.contains("@compute")).map(check).collect()
}

/// The functions that store to a component or a column of a local or private value, at an index that is no constant.
pub(crate) fn stores_by_running_index(module: &naga::Module, info: &naga::valid::ModuleInfo) -> Vec<String> {
    use naga::{AddressSpace, Expression, TypeInner};
    let is_local_vector = |pointer: &TypeInner| {
        let pointee = pointer.pointer_base_type();
        let pointee = pointee.as_ref().map(|ty| ty.inner_with(&module.types));
        matches!(pointer.pointer_space(), Some(AddressSpace::Function | AddressSpace::Private))
            && matches!(pointee, Some(TypeInner::Vector { .. } | TypeInner::Matrix { .. }))
    };
    let functions = module.functions.iter().map(|(handle, function)| (function, &info[handle]));
    let mut found = Vec::new();
    for (function, info) in functions.chain([(&module.entry_points[0].function, info.get_entry_point(0))]) {
        for [mut pointer, _] in stores(&function.body).into_iter().filter_map(|store| store.operands) {
            while let Expression::Access { base, .. } | Expression::AccessIndex { base, .. } =
                function.expressions[pointer]
            {
                let is_running = matches!(function.expressions[pointer], Expression::Access { .. });
                if is_running && is_local_vector(info[base].ty.inner_with(&module.types)) {
                    found.extend(function.name.clone());
                }
                pointer = base;
            }
        }
    }
    found
}

/// Asserts that the WGSL struct with `T`'s name has its size and its fields, and each of their numbers at its offset.
pub(crate) fn assert_layout<T: Record + Debug>(modules: &[&naga::Module]) {
    let name = std::any::type_name::<T>().rsplit("::").next().unwrap();
    let mut twins = 0;
    for module in modules {
        let Some((_, ty)) = module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some(name)) else { continue };
        let naga::TypeInner::Struct { members, span } = &ty.inner else { panic!("{name} is no struct") };
        let words_of = |member: &naga::StructMember| {
            let fields = fields_of(module, member.ty, "", member.offset).unwrap();
            let words = fields.iter().flat_map(|field| field.first_word..field.first_word + field.words);
            (member.name.clone().unwrap(), words.collect())
        };
        assert_eq!(stride::<T>(), *span as usize, "the size of {name}");
        assert_eq!(host_words::<T>(), members.iter().map(words_of).collect::<Vec<_>>(), "the fields of {name}");
        twins += 1;
    }
    assert!(twins > 0, "no kernel has a struct {name}");
}

/// Each field of `T`, with the words that its numbers come from. They are read off a `T` whose every word is its index.
fn host_words<T: Record + Debug>() -> Vec<(String, Vec<usize>)> {
    let indices: Vec<u32> = (0..stride::<T>() as u32 / 4).collect();
    let printed = format!("{:#?}", decode::<T>(bytemuck::cast_slice(&indices)));
    let mut fields: Vec<(String, Vec<usize>)> = Vec::new();
    for line in printed.lines().filter_map(|line| line.strip_prefix("    ")) {
        if let Some((name, _)) = line.split_once(": ").filter(|_| !line.starts_with(' ')) {
            fields.push((name.to_owned(), Vec::new()));
        }
        let number = line.rsplit(' ').next().unwrap().trim_end_matches(',');
        let word = number.parse::<u32>().or(number.parse::<f32>().map(f32::to_bits));
        fields.last_mut().unwrap().1.extend(word.map(|word| word as usize));
    }
    fields
}
