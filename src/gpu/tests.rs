//! Small kernels on the device: what the composer makes of them, and how they are run and fail.

use std::panic::{AssertUnwindSafe, catch_unwind};

use encase::ShaderType;
use glam::{IVec2, Mat3, UVec4, Vec2, Vec3, Vec4};

use super::harness::{gpu, run, stores_by_running_index};
use super::health::Health;
use super::{Buffers, Constants, Meter, Recorder};

#[derive(Clone, Copy, Debug, PartialEq, ShaderType)]
struct Inner {
    offset: IVec2,
    weight: f32,
}

#[derive(Clone, Copy, Debug, PartialEq, ShaderType)]
struct Sample {
    index: u32,
    position: Vec3,
    sign: i32,
    frame: Mat3,
    inner: [Inner; 2],
    pairs: [Vec2; 3],
    corners: UVec4,
}

const SAMPLE: &str = "
struct Inner { offset: vec2i, weight: f32 }
struct Sample { index: u32, position: vec3f, sign: i32, frame: mat3x3f, inner: array<Inner, 2>, pairs: mat3x2f, corners: vec4u }
";

fn sample(i: u32) -> Sample {
    let x = i as f32;
    Sample {
        index: u32::MAX - i,
        position: Vec3::new(x, -0.5, 3.0),
        sign: -(i as i32),
        frame: Mat3::from_cols_array(&std::array::from_fn(|k| x + k as f32)),
        inner: [1, 2].map(|k| Inner { offset: IVec2::new(k, -k), weight: x / k as f32 }),
        pairs: [Vec2::X, Vec2::splat(x), Vec2::NEG_Y],
        corners: UVec4::new(i, 1 << 24 | 1, 0x7fc0_0001, 3),
    }
}

#[test]
fn records_pass_through_tables_unchanged() {
    // More than a row of the texture holds.
    let samples: Vec<Sample> = (0..500).map(sample).collect();
    let main = "@compute @workgroup_size(1)\nfn main(@builtin(global_invocation_id) id: vec3u)";
    let copy = format!(
        "{SAMPLE}@records given: Sample;\n@records(write) copies: Sample;\n{main} {{
    var own = given(id.x);
    own.sign += i32(crowd_member);
    set_copies(id.x, own);
}}"
    );
    let fetch = format!(
        "{SAMPLE}@records copies: Sample;\n@bind var<storage, read_write> found: array<Sample>;\n{main} {{
    found[id.x] = copies(id.x);
}}"
    );
    for (members, wide) in [(1, false), (1, true), (3, false), (3, true)] {
        let mut buffers = Buffers::new(&gpu().with_wide_workgroups(wide), members);
        buffers.records("given", &samples).unwrap();
        buffers.zeroed_records::<Sample>("copies", samples.len()).unwrap();
        buffers.zeroed::<Sample>("found", samples.len()).unwrap();
        run(&buffers, &copy, &Constants::default(), samples.len());
        run(&buffers, &fetch, &Constants::default(), samples.len());
        for member in 0..members {
            buffers.select(member);
            let expected: Vec<_> =
                samples.iter().map(|&own| Sample { sign: own.sign + member as i32, ..own }).collect();
            assert_eq!(buffers.read::<Sample>("found", samples.len()).unwrap(), expected);
        }
    }
}

#[test]
fn a_kernel_reads_sixteen_tables_of_records_smaller_than_an_entry() {
    const NAMES: [&str; 16] = ["a", "b", "c", "d", "e", "f", "g", "h", "i", "j", "k", "l", "m", "n", "o", "p"];
    let mut buffers = Buffers::new(&gpu().with_wide_workgroups(true), 1);
    for (bit, name) in NAMES.into_iter().enumerate() {
        buffers.records(name, &[0u32, 1 << bit]).unwrap();
    }
    buffers.zeroed::<u32>("sum", 1).unwrap();
    let tables = NAMES.map(|name| format!("@records {name}: u32;\n")).concat();
    let sum = NAMES.map(|name| format!("{name}(1u)")).join(" + ");
    let main = format!("@compute @workgroup_size(1)\nfn main() {{ sum = {sum}; }}");
    run(&buffers, &format!("{tables}@bind var<storage, read_write> sum: u32;\n{main}"), &Constants::default(), 1);
    assert_eq!(buffers.read::<u32>("sum", 1).unwrap(), [0xffff]);
}

#[test]
fn the_host_chooses_the_file_of_a_hook() {
    let mut buffers = Buffers::new(gpu(), 1);
    buffers.zeroed::<u32>("rows", 1).unwrap();
    let text = "#import $SUMS
@bind var<storage, read_write> rows: u32;
@compute @workgroup_size(1)
fn main() { rows = rows_of(33u); }";
    let constants = Constants::default().count("LANES", 16);
    run(&buffers, text, &constants.clone().import("SUMS", "lib/workgroup"), 1);
    assert_eq!(buffers.read::<u32>("rows", 1).unwrap(), [3]);

    let refusal = |constants: &Constants| buffers.kernel_from_text("test", text, constants, 1).unwrap_err().to_string();
    assert!(refusal(&constants).contains("no file was chosen for `$SUMS`"));
    assert!(refusal(&constants.import("SUMS", "lib/absent")).contains("`kernels/lib/absent.wgsl`"));
}

#[derive(Debug, PartialEq, ShaderType)]
struct Ledger {
    total: u32,
    #[shader(size(runtime))]
    lines: Vec<Vec3>,
}

#[test]
fn each_member_of_a_crowd_works_on_its_own_parts() {
    let text = "
struct Ledger { total: atomic<u32>, lines: array<vec3f> }
@bind var<storage, read_write> ledger: Ledger;
@bind var<storage> counts: array<u32>;
@bind var<uniform> scale: vec4f;
@bind var<storage> step: u32;
fn shadowed(ledger: u32) -> u32 {
    let counts = ledger + step;
    return counts;
}
@compute @workgroup_size(2)
fn main(@builtin(local_invocation_index) lane: u32) {
    let lines = &ledger.lines;
    (*lines)[lane] *= scale.x;
    atomicAdd(&ledger.total, shadowed(100u * arrayLength(&counts) + 10u * arrayLength(&ledger.lines)) + counts[lane]);
}";
    let meter = Meter::new(gpu()).unwrap();
    let work = [1, 3].map(|members| {
        let mut buffers = Buffers::new(meter.gpu(), members);
        buffers.filled("ledger", &Ledger { total: 1, lines: vec![Vec3::ONE; 2] }).unwrap();
        buffers.zeroed::<u32>("counts", 5).unwrap();
        buffers.input::<u32>("unread", 7).unwrap();
        buffers.input::<u32>("step", 1).unwrap();
        buffers.input::<Vec4>("scale", 1).unwrap();
        for member in 0..members {
            buffers.select(member);
            buffers.write("counts", &[1000 * member as u32, 0]);
            buffers.update("step", &(member as u32));
            buffers.update("scale", &Vec4::splat(member as f32 + 2.0));
        }
        let mut recorder = Recorder::default();
        recorder.dispatch(&buffers.kernel_from_text("test", text, &Constants::default(), 1).unwrap());
        buffers.upload(&mut recorder);
        recorder.submit().unwrap();
        for member in 0..members {
            buffers.select(member);
            let lines = vec![Vec3::splat(member as f32 + 2.0); 2];
            assert_eq!(
                buffers.read_whole::<Ledger>("ledger").unwrap(),
                Ledger { total: 1041 + 1002 * member as u32, lines }
            );
        }
        meter.take().unwrap()["test"].bytes
    });
    assert!(work[0] > 0.0);
    assert_eq!(work[1], 3.0 * work[0]);
}

#[test]
fn the_profiler_gives_the_mean_workgroups_of_all_members() {
    let buffers = Buffers::new(gpu(), 3);
    let mut recorder = Recorder::default();
    recorder.start_profile(gpu());
    for workgroups in [2, 6] {
        let text = "@compute @workgroup_size(1)\nfn main() {}";
        recorder.dispatch(&buffers.kernel_from_text("test", text, &Constants::default(), workgroups).unwrap());
    }
    recorder.submit().unwrap();
    pollster::block_on(recorder.collect_times()).unwrap();
    let means: Vec<f64> = recorder.finish_profile().iter().map(|time| time.workgroups).collect();
    let has_timestamps = gpu().device.features().contains(wgpu::Features::TIMESTAMP_QUERY);
    assert_eq!(means, if has_timestamps { vec![12.0] } else { vec![] });
}

#[test]
fn only_software_adapters_limit_loops() {
    assert_eq!(gpu().loop_limit() == super::LOOP_LIMIT, gpu().adapter().software);
    assert!(gpu().without_loop_limit().loop_limit() > 1000 * super::LOOP_LIMIT);
}

#[test]
fn a_status_is_one_submit_and_later_ones_may_be_under_way() {
    let mut buffers = Buffers::new(gpu(), 2);
    buffers.zeroed::<u32>("turns", 9).unwrap();
    let text = "@bind var<storage, read_write> turns: u32;\n@compute @workgroup_size(1)\nfn main() { turns += 1u + crowd_member; }";
    let kernel = buffers.kernel_from_text("test", text, &Constants::default(), 1).unwrap();
    let mut recorder = Recorder::default();
    let request = |recorder: &mut Recorder| {
        recorder.dispatch(&kernel);
        recorder.request_status::<u32>(&buffers, "turns").unwrap()
    };
    for round in 0..4 {
        let first = request(&mut recorder);
        let _unread = request(&mut recorder);
        assert_eq!(pollster::block_on(recorder.await_status(first)).unwrap(), [3 * round + 1, 6 * round + 2]);
        let third = request(&mut recorder);
        assert_eq!(pollster::block_on(recorder.await_status(third)).unwrap(), [3 * round + 3, 6 * round + 6]);
    }
    assert_eq!((recorder.counts.submits, recorder.counts.readbacks), (12, 8));
}

#[test]
fn a_kernel_that_does_not_compile_leaves_the_device_usable() {
    let mut buffers = Buffers::new(gpu(), 1);
    buffers.zeroed::<u32>("found", 1).unwrap();
    let text = |lanes: u32| {
        format!(
            "@bind var<storage, read_write> found: u32;\n@compute @workgroup_size({lanes})\nfn main() {{ found = 7u; }}"
        )
    };
    for _ in 0..2 {
        let error = buffers.kernel_from_text("vast", &text(4096), &Constants::default(), 1).unwrap_err().to_string();
        assert!(error.contains("the kernel `vast` does not compile") && error.contains("4096"), "{error}");
    }
    run(&buffers, &text(1), &Constants::default(), 1);
    assert_eq!(buffers.read::<u32>("found", 1).unwrap(), [7]);
}

#[test]
fn only_stores_into_vectors_and_matrices_by_a_running_index_are_found() {
    use naga::valid::{Capabilities, ValidationFlags, Validator};
    let source = "
var<private> vectors: array<vec4f, 2>;
var<workgroup> common_vector: vec4f;
fn component(i: u32) { vectors[1][i] = 1.0; }
fn column(i: u32, matrix: ptr<function, mat3x3f>) { if i > 0u { (*matrix)[i].x += 1.0; } }
fn harmless(i: u32) { vectors[i][2] = vectors[0][i]; common_vector[i] = 1.0; }
@compute @workgroup_size(1) fn main() {}";
    let module = super::module::parse(source).unwrap();
    let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module).unwrap();
    assert_eq!(stores_by_running_index(&module, &info), ["component", "column"]);
}

#[test]
fn a_loss_that_a_poll_finds_is_an_error_from_then_on() {
    let health = Health::new(&gpu().device);
    let fail = |message: &str| health.surviving::<()>(|| std::panic::resume_unwind(Box::new(message.to_owned())));
    assert!(catch_unwind(AssertUnwindSafe(|| fail("a callback's own"))).is_err());
    assert_eq!(health.check(), Ok(()));

    let expected = Err("the device was lost: reset".to_owned());
    assert_eq!(fail("Error in Device::poll: reset\n"), expected);
    assert_eq!(health.poll(wgpu::PollType::Poll), expected);
    assert_eq!(health.attempt(|| ()), expected);
}
