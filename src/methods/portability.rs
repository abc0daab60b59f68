//! Every kernel is valid, translates for every platform, and agrees with the host on its structs.

use super::contact_field::view;
use super::corrected::coded::MOST_DENT_CODES;
use super::corrected::corrections::MOST_CODES;
use super::handles::MOST_SLOTS;
use crate::basis::dent::{self, MOST_PADS};
use crate::gpu::Constants;
use crate::gpu::harness::{assert_layout, stores_by_running_index, validated};
use crate::solver::{MOST_CUSHIONS, MOST_INVERTED, MOST_UNKNOWNS, STIFFNESS_SAMPLES};

/// With every feature at the largest size, or with none at the smallest.
fn constants(all: bool) -> Constants {
    let counts = [
        ("DIMENSION", 2, 3),
        ("LAWS", 1, 31),
        ("SHAPES", 1, 63),
        ("PARTS", 1, 512),
        ("CLUSTER", 16, 16),
        ("PATCH_ROOM", 1, 8192),
        ("TOUCH_ROOM", 512, 9000),
        ("ACTUATORS", 1, 64),
        ("ACTUATED", 3, 4000),
        ("SEGMENTS", 0, 400),
        ("TIES", 0, 400),
        ("FIRST_FREE", 3, 4000),
        ("ELEMENTS", 1, 9000),
        ("OUTLINE_VERTICES", 2, 4000),
        ("SEARCH_ROUNDS", 4, 1000),
        ("ROUND_VISITS", 1, 8),
        ("LANES", 16, 256),
        ("ITEMS", 1, 32),
        ("QUADS", 2, MOST_UNKNOWNS / 4 + 2),
        ("FREE_QUADS", 1, MOST_INVERTED / 4 - 3),
        ("CELL_GROUPS", 2, 1024),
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
        ("EDGES", 3, 1 << 23),
        ("AGGREGATES", 1, 256),
        ("MEMBERS", 32, 4096),
        ("SLOTS", 2, MOST_SLOTS - 16),
        ("PARTNERS", 1, 8),
        ("COLUMNS", 3, 64),
        ("SITES", 3, 4000),
        ("NETWORK_USES", 1, 17),
        ("WIDEST_LAYER", 1, 1024),
        ("GROUPS", 8, 64),
        ("POINT_MASSES", 0, 4000),
        ("SCRATCH_STRIDE", 1, 256),
        ("PARTIAL_SUMS", 1, 64),
        ("STIFFNESS_SAMPLES", STIFFNESS_SAMPLES, STIFFNESS_SAMPLES),
        ("CODE_QUADS", 1, MOST_CODES / 4),
        ("CELLS", 1, 1000),
        ("CELL_TERMS", 3, 10),
        ("TOUCH_COUNT_WORD", 28, 28),
        ("ROTATION_WORD", 36, 36),
        ("DRAWN", 3, 9000),
        ("FIRST_WORD", 0, 64),
        ("VERTEX_WORDS", 6, 12),
        ("POSITION_WORD", 0, 4),
        ("NORMAL_WORD", 3, 8),
        ("PROBES", 1, 128),
        ("FIXED_QUADS", 0, 24),
        ("FIELD_QUADS", 1, 8),
        ("COLUMN_QUADS", 2, 16),
        ("DENTERS", 1, 8),
        ("ENTRIES", 1, 2000),
        ("LOCAL_QUADS", 1, 3),
        ("LOCAL_FIELDS", 1, 8),
        ("HISTORY", 1, 50),
        ("FURTHER_QUADS", 8, 8),
        ("PIN_QUADS", 0, 24),
        ("PIN_VERTICES", 1, 4000),
        ("RUNS", 64, 64),
        ("PIECES", 1, 16),
        ("CLUSTERS", 1, 768),
        ("SAMPLES", 8, 8),
        ("FIRST_JOINED", 0, 9000),
        ("POINT_INPUTS", 1, 3),
        ("PADS", 1, MOST_PADS),
        ("MOST_CUSHIONS", MOST_CUSHIONS, MOST_CUSHIONS),
        ("SWEEPS", 1, 40),
        ("DENT_QUADS", 1, MOST_DENT_CODES / 4),
        ("POINT_WIDTH", 1, 8),
        ("POINT_DEPTH", 1, 8),
        ("RIG_QUADS", 1, 200),
    ];
    let counted = counts
        .into_iter()
        .fold(Constants::default(), |c, (name, least, most)| c.count(name, if all { most } else { least }));
    let numbered = [
        "LONGEST_DISTANCE",
        "SPEED_MARGIN",
        "CURVATURE_SHARE",
        "CURVATURE_FLOOR",
        "FIELD_RANGE",
        "FIELD_COMPLIANCE",
        "STEP_RATE",
        "STANDOFF",
        "SOFTNESS",
        "MOST_WAY_OUT",
        "PAD_SPACING",
        "MOST_DRIFT",
        "FORCING_TERM",
        "INNER_DEPTH",
        "SHALLOW_DEPTH",
        "LONGEST_EDGE",
        "ALARMING",
        "VISIBLE",
        "HORIZON",
        "LOST",
        "LOST_MOTION",
        "LOOSE_WEIGHT",
        "FOUND_SHARE",
        "MOST_MISS",
        "RIGID_SHARE",
        "LEAST_MOTION",
        "BODY_MASS",
        "HOLD_STIFFNESS",
        "BODY_DIAGONAL",
        "LEAST_VOLUME",
        "MOST_PARTING",
        "CELL_SIZE",
        "LEAST_STRESSED_VOLUME",
    ]
    .into_iter()
    .chain(dent::NUMBERS.iter().chain(&view::NUMBERS).chain(&super::warp::gpu::NUMBERS).map(|number| number.0))
    .fold(counted, |c, name| c.number(name, 0.5));
    let hooks = [
        ("POINTS", "solver/affine/tabulated", "solver/affine/corners"),
        ("STAGES", "solver/affine/no_stages", "basis/fixed/stages"),
        ("CORRECTION", "methods/handles/no_correction", "methods/corrected/correction"),
        ("DENT", "methods/handles/no_dent", "methods/contact_field/format1/dent"),
        ("CUSHIONS", "solver/no_cushions", "solver/step_cushions"),
        ("TERMS", "methods/enriched/terms", "methods/corrected/terms"),
        ("PATCHES", "solver/no_patches", "solver/patches"),
        ("PATCH_TOUCHES", "solver/no_patch_touches", "solver/patch_touches"),
        ("COARSE_LEVEL", "solver/nodal/aggregate_motion", "solver/nodal/subspace/motion"),
        ("ACTUATION", "solver/no_actuators", "solver/actuators"),
        ("FRICTIONS", "solver/vertex_frictions", "solver/part_frictions"),
        // A character has tabulated points and no cushions.
        ("POSED_STRAINS", "solver/rig/posed_strains", "solver/rig/none"),
        ("RIG_STILL_STEPS", "solver/rig/none", "solver/rig/still_steps"),
        ("TEAM", "nn/team", "nn/alone"),
    ];
    let hooked =
        hooks.into_iter().fold(numbered, |c, (hook, least, most)| c.import(hook, if all { most } else { least }));
    [
        "DAMPED",
        "QUADRATIC",
        "SHORTENED",
        "HOLDING",
        "CONTACT",
        "CUSHIONED",
        "FEATURES",
        "CLEARING",
        "BARRIER",
        "FLOATING",
        "DRIVEN",
        "JUMPING",
        "EXTENDED",
        "SKINNED",
        "RIGGED",
        "WATCHES_STRAIN",
        "POINT_ELU",
        "LEARNED",
        "JOINED",
        "TAKES_BARRIER",
        "CHANGING",
        "RENEWED",
        "FROM_TABLE",
        "SHARDED",
        "HAS_CHORDS",
        "SAMPLED",
        "TURNED",
        "SUITS_LAW",
        "POINT_LOADS",
    ]
    .into_iter()
    .fold(hooked.flag("WIDE", !all), |c, name| c.flag(name, all))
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
    // A character has no dents, so no kernel has the tables of both.
    let dented = constants(true).import("POSED_STRAINS", "solver/rig/none");
    let character = constants(true).import("CUSHIONS", "solver/no_cushions");
    for (name, module, _) in [dented, character].iter().flat_map(validated) {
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
        let uniforms: Vec<u32> = within(|space| space == naga::AddressSpace::Uniform).map(size).collect();
        assert!(uniforms.len() <= limits.max_uniform_buffers_per_shader_stage as usize, "{name}");
        assert!(uniforms.iter().all(|&bytes| bytes <= 65_536), "{name}");
    }
}

/// FXC, the compiler that DirectX 12 falls back to, refuses such a store in a loop that it cannot unroll.
#[test]
fn no_kernel_writes_a_vector_or_matrix_by_a_running_index() {
    let mut found = std::collections::BTreeSet::new();
    for (name, module, info) in [false, true].into_iter().flat_map(|all| validated(&constants(all))) {
        found.extend(stores_by_running_index(&module, &info).into_iter().map(|function| (name, function)));
    }
    assert!(found.is_empty(), "use an array, or `select`, in {found:#?}");
}

#[test]
fn host_and_kernels_lay_out_their_structs_alike() {
    let kernels: Vec<_> = [false, true].into_iter().flat_map(|all| validated(&constants(all))).collect();
    let modules: Vec<_> = kernels.iter().map(|kernel| &kernel.1).collect();
    macro_rules! check {
        ($module:path: $($name:ident),*) => {{ use $module as module; $(assert_layout::<module::$name>(&modules);)* }};
    }
    check!(crate::solver::divergence: LookInputs, Ruling);
    check!(crate::solver::gpu::records: Inputs, Shape, Part, Touchable, Pull, Cushion, Pair, Touch, Search, Material);
    check!(crate::solver::gpu::nodal::records: Node, Cg, NodalState, Krylov, Aggregate, CellCorners, CellNode, CellAtRest, Member);
    check!(crate::solver::gpu::nodal::records: Compliance, Course, PackedTangent, MeshEdge, EdgeCell, Coupling);
    check!(crate::solver::gpu::nodal::records: VertexForces, Linearized, VertexBlocks, Multiplied, Follower);
    check!(crate::solver::gpu::nodal::records: CoarseMotion, ExtraBlock);
    check!(crate::solver::gpu::records: PairModel);
    check!(crate::solver::gpu::actuators: ActuatorFacts, Stencil, StencilTerm);
    check!(crate::solver::joint::records: FreeFacts, FreeState, TiedPair);
    check!(crate::solver::gpu::contact_forces: ContactLink);
    check!(crate::solver::gpu::placement: Placement);
    check!(crate::solver::gpu::stresses: CellTerm);
    check!(crate::solver::gpu::nodal::subspace: Piece, Hold);
    check!(crate::solver::gpu::rig: BoneStep, BoundPoint, Influence, RigCell);
    check!(crate::solver::estimate::gpu: VertexTrack, Following);
    check!(crate::solver::estimate: Reading);
    check!(crate::solver::gpu::nodal::patches: SlotModel, PatchedVertex, PatchCoupling);
    check!(crate::solver::gpu::affine::records: Coordinates, Past, Memory, Group, Upkeep, Errand, Progress, Costs);
    check!(crate::solver::gpu::affine::records: Matrices, CubatureCell, PointMass, PartialForce, Tangent);
    check!(crate::solver::joint::records: Meeting, Encounter, SurfaceVertex, Facet, Branch);
    check!(crate::solver::joint::records: SpringHead, SpringLink, Spring);
    check!(crate::solver::gpu::outline: Element, FeatureBranch, CornerStart, OutlineVertex, PatchHead, PatchSlot, Patch);
    check!(crate::nn::dense: Layer, NetworkPlace);
    check!(crate::basis::fixed::tables: BodyIntegrals);
    check!(crate::basis::moving::gpu: Floating, Moments, RestVertex);
    check!(crate::basis::dent::gpu: Pad, PadState, VertexDent, Carrier, PressedPad, PadLoad);
    check!(super::handles::gpu: Slot);
    check!(super::handles::tables: PosedSlot, PosedColumn, HandleCoordinate, RigVertex, SlotFacts, ColumnFacts, Probe);
    check!(super::corrected::gpu: NetworkUse, Feature);
    check!(super::contact_field::field: FieldVertex);
    check!(super::contact_field::format1::gpu: Dent);
    check!(super::enriched::format1::gpu: DatabaseFacts, DatabaseEntry, Contact, Denter, Candidate);
    check!(super::adaptive::gpu: CoderFacts, DecodedPoint);
    check!(super::warp::gpu_records: Domain, WarpNode, WarpState, Vertex, DomainVertex, Neighbour, InterfaceShare);
    check!(super::warp::gpu_records: FanCell, Graze, FrontItem, FrontRow);
}
