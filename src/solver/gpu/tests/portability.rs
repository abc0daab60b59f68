//! Every kernel is valid, translates for every platform, and agrees with the host on its structs.

use crate::gpu::Constants;
use crate::gpu::harness::{assert_layout, validated};
use crate::solver::gpu::MOST_COORDINATES;
use crate::solver::gpu::records::*;

/// With every feature at the largest size, or with none at the smallest.
fn constants(all: bool) -> Constants {
    let counts = [
        ("DIMENSION", 2, 3),
        ("LAWS", 1, 31),
        ("SHAPES", 1, 63),
        ("PARTS", 1, 512),
        ("CLUSTER", 16, 16),
        ("LANES", 16, 256),
        ("ITEMS", 1, 32),
        ("QUADS", 1, MOST_COORDINATES / 4),
        ("FREE_QUADS", 1, MOST_COORDINATES / 4 - 3),
        ("CELL_GROUPS", 1, 1024),
        ("CORNERS", 3, 1 << 23),
        ("AGGREGATES", 1, 256),
        ("MEMBERS", 32, 4096),
    ];
    let counted = counts
        .into_iter()
        .fold(Constants::default(), |c, (name, least, most)| c.count(name, if all { most } else { least }));
    ["DAMPED", "CONTACT", "BARRIER", "FLOATING", "DRIVEN"].into_iter().fold(counted, |c, name| c.flag(name, all))
}

#[test]
fn every_kernel_translates_to_spirv_msl_and_hlsl() {
    use naga::back::{hlsl, msl, spv};
    for (name, module, info) in [false, true].into_iter().flat_map(|all| validated(&constants(all))) {
        assert!(!spv::write_vec(&module, &info, &Default::default(), None).expect(name).is_empty());
        let options = msl::Options { lang_version: (2, 0), ..Default::default() };
        assert!(msl::write_string(&module, &info, &options, &Default::default()).expect(name).0.contains("kernel"));
        let mut text = String::new();
        hlsl::Writer::new(&mut text, &Default::default(), &Default::default()).write(&module, &info, None).expect(name);
        assert!(text.contains("numthreads"));
    }
}

#[test]
fn every_kernel_fits_the_default_limits() {
    let limits = wgpu::Limits::default();
    for (name, module, _) in validated(&constants(true)) {
        let size = |variable: &naga::GlobalVariable| module.types[variable.ty].inner.size(module.to_ctx());
        let within = |space: fn(naga::AddressSpace) -> bool| {
            module.global_variables.iter().map(|v| v.1).filter(move |v| space(v.space))
        };
        let buffers = within(|space| matches!(space, naga::AddressSpace::Storage { .. })).count();
        assert!(buffers <= limits.max_storage_buffers_per_shader_stage as usize, "{name}");
        assert!(within(|space| space == naga::AddressSpace::Handle).count() <= 4, "{name}");
        let shared: u32 = within(|space| space == naga::AddressSpace::WorkGroup).map(size).sum();
        assert!(shared <= limits.max_compute_workgroup_storage_size, "{name}");
        assert!(
            within(|space| space == naga::AddressSpace::Uniform).all(|variable| size(variable) <= 65_536),
            "{name}"
        );
    }
}

#[test]
fn host_and_kernels_lay_out_their_structs_alike() {
    let kernels = validated(&constants(true));
    let modules: Vec<_> = kernels.iter().map(|kernel| &kernel.1).collect();
    macro_rules! check {
        ($($name:ty),*) => { $(assert_layout::<$name>(&modules);)* };
    }
    check!(
        Inputs,
        Shape,
        Part,
        Pull,
        Pair,
        Touch,
        Search,
        Progress,
        Coordinates,
        Costs,
        Node,
        Cg,
        NodalState,
        Krylov,
        Aggregate
    );
}
