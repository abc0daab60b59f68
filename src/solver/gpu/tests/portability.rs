//! Every kernel is valid, translates for every platform, and agrees with the host on its structs.

use crate::gpu::Constants;
use crate::gpu::harness::{assert_layout, stores_by_running_index, validated};
use crate::methods::warp::gpu_records::*;
use crate::solver::gpu::MOST_COORDINATES;
use crate::solver::gpu::records::*;
use crate::solver::joint::records::*;
use crate::solver::rig::{MOST_CODES, MOST_COLUMNS, MOST_SLOTS};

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
        ("CELL_GROUPS", 2, 1024),
        ("SPARE_SUMS", 1, 256),
        ("COARSE", 1, 256),
        ("GUESTS", 1, 8),
        ("PARTY", 1, 4),
        ("JOINT_QUADS", 1, 32),
        ("VERTICES", 3, 9000),
        ("FACETS", 3, 9000),
        ("BRANCHES", 1, 4000),
        ("OUTER", 3, 4000),
        ("ROOM", 4, 8192),
        ("LEAF", 4, 4),
        ("ROUNDS", 1, 256),
        ("ROUND", 1, 3),
        ("PAIR_GROUPS", 1, 64),
        ("CORNERS", 3, 1 << 23),
        ("AGGREGATES", 1, 256),
        ("MEMBERS", 32, 4096),
        ("SLOTS", 2, MOST_SLOTS - 16),
        ("PARTNERS", 0, 8),
        ("COLUMN_QUADS", 1, MOST_COLUMNS / 4),
        ("CODE_QUADS", 1, MOST_CODES / 4),
        ("NODES", 3, 4000),
        ("CELLS", 1, 1000),
        ("FORCES", 512, 9000),
        ("DRAWN", 3, 9000),
        ("FIRST_WORD", 0, 64),
        ("VERTEX_WORDS", 6, 12),
        ("POSITION_WORD", 0, 4),
        ("NORMAL_WORD", 3, 8),
        ("PROBES", 1, 128),
        ("FIXED_QUADS", 0, 24),
        ("FIELD_QUADS", 1, 8),
        ("DENTERS", 1, 8),
        ("ENTRIES", 1, 2000),
        ("LOCAL_QUADS", 1, 3),
        ("LOCAL_FIELDS", 1, 8),
        ("HISTORY", 1, 50),
        ("RUNS", 64, 64),
        ("POINT_INPUTS", 1, 2),
        ("POINT_WIDTH", 1, 8),
        ("POINT_DEPTH", 1, 8),
        ("SIGNALS", 0, 4096),
    ];
    let counted = counts
        .into_iter()
        .fold(Constants::default(), |c, (name, least, most)| c.count(name, if all { most } else { least }));
    let sections = [
        "AT_SLOTS",
        "AT_COLUMNS",
        "AT_AMPLITUDES",
        "AT_INSTANCES",
        "AT_NODES",
        "AT_CELLS",
        "AT_PROBES",
        "AT_INVERSE",
        "AT_DENTS",
        "AT_FIELD",
        "AT_DECODER",
        "AT_FIELD_COLUMNS",
    ];
    let counted = sections.into_iter().fold(counted, |c, name| c.count(name, 1)).count("JOB_SLICES", 2);
    [
        "INTERNAL",
        "DAMPED",
        "CONTACT",
        "BARRIER",
        "FLOATING",
        "DRIVEN",
        "POINT_ELU",
        "LEARNED",
        "JOINED",
        "FIELD",
        "MOVING",
        "FROM_TABLE",
        "SHARDED",
    ]
    .into_iter()
    .fold(counted.flag("WIDE", !all), |c, name| c.flag(name, all))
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
        let is_written = |variable: &&naga::GlobalVariable| {
            let ty = &module.types[variable.ty].inner;
            matches!(ty, naga::TypeInner::Image { class: naga::ImageClass::Storage { .. }, .. })
        };
        let (written, read): (Vec<_>, Vec<_>) =
            within(|space| space == naga::AddressSpace::Handle).partition(is_written);
        assert!(written.len() <= limits.max_storage_textures_per_shader_stage as usize, "{name}");
        assert!(read.len() <= limits.max_sampled_textures_per_shader_stage as usize, "{name}");
        let shared: u32 = within(|space| space == naga::AddressSpace::WorkGroup).map(size).sum();
        assert!(shared <= limits.max_compute_workgroup_storage_size, "{name}");
        assert!(
            within(|space| space == naga::AddressSpace::Uniform).all(|variable| size(variable) <= 65_536),
            "{name}"
        );
    }
}

/// FXC, the compiler that DirectX 12 falls back to, refuses such a store in a loop that it cannot unroll.
#[test]
fn no_kernel_writes_a_vector_or_matrix_by_a_running_index() {
    const SKIPPED: [&str; 5] =
        ["solver/handles/", "solver/subspace/", "solver/moving/", "methods/adaptive/", "methods/enriched/"];
    let mut found = std::collections::BTreeSet::new();
    for (name, module, info) in [false, true].into_iter().flat_map(|all| validated(&constants(all))) {
        if !SKIPPED.iter().any(|folder| name.starts_with(folder)) {
            found.extend(stores_by_running_index(&module, &info).into_iter().map(|function| (name, function)));
        }
    }
    assert!(found.is_empty(), "use an array, or `select`, in {found:#?}");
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
        Touchable,
        Pull,
        Pair,
        Touch,
        Search,
        Upkeep,
        Progress,
        Coordinates,
        Costs,
        Node,
        Cg,
        NodalState,
        Krylov,
        Aggregate,
        Slot,
        HandleProgress,
        HandleNode,
        Tangent,
        Domain,
        Meeting,
        Encounter,
        WarpNode,
        WarpState
    );
    check!(Material, CellCorners, CellAtRest, Member, Compliance, Course, PackedTangent, BlockInverse, Preconditioned);
    check!(SurfaceVertex, OuterVertex, Facet, Branch, SpringHead, SpringLink, Spring);
    check!(Vertex, DomainVertex, Neighbour, InterfaceShare, FanCell, FrontItem, FrontRow);
}
