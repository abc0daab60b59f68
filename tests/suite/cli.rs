//! The command line, as a user runs it.

use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::common::read_npy;
use crate::formats::corpus;

const BAR: &str = "steps = 12
[[body]]
mesh = { shape = 'box', size = [1, 0.2, 0.2], cells = 150 }
material = { young = 1e6, poisson = 0.3 }
pin = [{ name = 'wall, left', box = [[-1, -1, -1], [-0.5, 1, 1]] }]
";

const CUBE: &str = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv 0 0 1\nv 1 0 1\nv 1 1 1\nv 0 1 1
f 1 4 3 2\nf 5 6 7 8\nf 1 2 6 5\nf 2 3 7 6\nf 3 4 8 7\nf 4 1 5 8\n";

/// An empty working folder, with a cache of its own.
struct Desk(TempDir);

struct Outcome {
    status: Option<i32>,
    json: Value,
    notes: String,
}

impl Desk {
    fn with(files: &[(&str, &str)]) -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| std::fs::write(desk.path(name), text).unwrap());
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_supple"));
        command.args(line.split(' ')).arg("--json").current_dir(self.0.path()).env("SUPPLE_CACHE", self.path("cache"));
        command
    }

    #[track_caller]
    fn run(&self, line: &str) -> Outcome {
        let outcome = finish(&mut self.command(line));
        assert_eq!(outcome.status, Some(0), "{line}: {}", outcome.notes);
        outcome
    }
}

fn finish(command: &mut Command) -> Outcome {
    let output = command.output().unwrap();
    let json = serde_json::from_slice(&output.stdout).unwrap_or_default();
    Outcome { status: output.status.code(), json, notes: String::from_utf8_lossy(&output.stderr).into_owned() }
}

#[test]
fn run_trains_once_reports_and_writes_each_output() {
    let desk = Desk::with(&[("bar.toml", BAR)]);
    let outputs = ["a.npy", "a.pvd", "a.glb", "a.png", "a.gif", "a.csv"];
    let first = desk
        .run(&format!("run bar.toml --method pca --backend gpu --estimate-every 0 --out {}", outputs.join(" --out ")));
    assert!(first.notes.contains("training") && outputs.iter().all(|name| desk.path(name).is_file()));
    let json = first.json;
    assert!(
        json["backend"] == "gpu" && json["method"] == "pca" && json["steps"] == 12 && json["unconverged_steps"] == 0
    );
    assert!(
        json["submits_per_step"] == 1.0
            && json["readbacks_per_step"] == 0.0
            && json["dispatches_per_step"].as_f64() <= Some(24.0)
    );
    assert!(json["adapter"].is_string() && json["dofs"].as_u64() > Some(0) && json["ms_per_step"].as_f64() > Some(0.0));
    let vertices = &json["bodies"][0]["vertices"];
    assert!(read_npy(&desk.path("a.npy")).0.contains(&format!("(13, {vertices}, 3")));
    let table = std::fs::read_to_string(desk.path("a.csv")).unwrap();
    assert!(table.starts_with("time,\"wall, left fx\",") && table.lines().count() == 14);
    assert!(!desk.run("run bar.toml --method pca --backend cpu --steps 2").notes.contains("training"));
}

#[test]
fn train_inspect_compare_and_bench_work_together() {
    let desk = Desk::with(&[("bar.toml", BAR)]);
    assert_eq!(desk.run("train bar.toml --method modal --out m.safetensors --shard 1/2").json["samples"], 4);
    assert!(!desk.path("m.safetensors").exists());
    let error = desk.run("train bar.toml --method modal --out m.safetensors").json["held_out_error"].clone();
    assert!(error.as_f64() < Some(0.1) && !desk.path("m.safetensors.samples").exists());
    assert_eq!(desk.run("inspect m.safetensors").json["held_out_error"], error);
    assert_eq!(desk.run("inspect bar.toml").json["bodies"][0]["frequencies"].as_array().unwrap().len(), 10);

    let compared = desk.run("compare bar.toml --model m.safetensors --backend cpu --out c.png").json;
    assert!(compared["method"] == "modal" && compared["speedup"].as_f64() > Some(0.0) && desk.path("c.png").is_file());
    assert!((1e-6..0.05).contains(&compared["error"].as_f64().unwrap()));
    let report = desk.run("bench bar.toml --method pca --backend gpu --steps 3 --out b.json --out b.png").json;
    let (full, pca) = (&report["results"][0], &report["results"][1]);
    assert!(
        full["error"].as_f64() < Some(2e-3) && pca["method"] == "pca" && pca["backend_error"].as_f64() < Some(2e-3)
    );
    assert!(report["peaks"]["flops"].as_f64() > Some(0.0) && desk.path("b.png").is_file());
    assert!(pca["kernels"].as_array().unwrap().iter().all(|own| own["work_per_step"]["bytes"].as_f64() > Some(0.0)));
    for row in [full, pca] {
        check_times(row);
        let kernels = row["kernels"].as_array().unwrap();
        let flops = |kernel: &Value| number(&kernel["work_per_step"], "flops");
        let narrow = kernels.iter().filter(|kernel| number(kernel, "workgroups") < 16.0);
        assert!(kernels.iter().all(|kernel| number(kernel, "workgroups") >= 1.0));
        assert_eq!(row["flops_per_step"].as_f64(), kernels.iter().map(flops).reduce(|sum, flops| sum + flops));
        assert_eq!(row["narrow_flops_per_step"].as_f64().unwrap_or(0.0), narrow.map(flops).sum::<f64>());
        // The kernels are measured in a run with no warm-up.
        let dispatches: f64 = kernels.iter().map(|kernel| number(kernel, "dispatches_per_step")).sum();
        assert!(kernels.is_empty() || (dispatches - number(row, "dispatches_per_step")).abs() < 1e-9);
    }
    assert_eq!(desk.run("bench --compare b.json b.json").json["results"][1]["speedup"], 1.0);
    assert_eq!(
        desk.run("run bar.toml --backend gpu --instances 3 --steps 1").json["dofs"],
        3 * full["dofs"].as_u64().unwrap()
    );
    assert!(!desk.run("adapters").json["adapters"].as_array().unwrap().is_empty());
}

#[test]
fn a_bare_mesh_is_poked_with_no_training_and_knows_its_error() {
    let desk = Desk::with(&[("cube.obj", CUBE), ("bar.toml", BAR)]);
    desk.run("mesh cube.obj --cells 600 --out cube.vtu");
    let report = desk.run("compare cube.vtu --poke --method auto --backend cpu").json;
    assert!((1e-5..0.1).contains(&number(&report, "error")) && number(&report, "error_estimate") < 0.1, "{report}");
    assert!(
        desk.run("run cube.vtu --poke --method auto --steps 2 --estimate-every 0").json["error_estimate"].is_null()
    );
    assert!(desk.run("train cube.vtu --poke --method auto --out m.safetensors").json["held_out_error"].is_null());

    let refused = finish(&mut desk.command("run bar.toml --poke"));
    assert!(refused.status == Some(2) && refused.notes.contains("bare mesh"), "{}", refused.notes);
}

#[test]
fn compare_ranks_every_method_that_serves_and_says_why_the_others_do_not() {
    let desk = Desk::with(&[("bar.toml", &format!("{BAR}train.descents = 50"))]);
    let report = desk.run("compare bar.toml --all --backend cpu --out all.png").json;
    let [rows, left_out] = ["results", "left_out"].map(|key| report[key].as_array().unwrap());
    assert_eq!(rows.len() + left_out.len(), supple::method_names().len());
    assert!(rows.is_sorted_by_key(|row| number(row, "error")) && desk.path("all.png").is_file());
    assert!(rows[0]["method"] == "full" && rows[0]["unbeaten"] == true);
    for method in ["auto", "pca", "modal", "warp"] {
        let row = rows.iter().find(|row| row["method"] == method).unwrap();
        assert!(number(row, "error") > 0.0 && number(row, "error_estimate") > 0.0, "{row}");
    }
    assert!(left_out.iter().any(|row| row["method"] == "enriched" && row["reason"].is_string()));
}

#[track_caller]
fn number(report: &Value, key: &str) -> f64 {
    report[key].as_f64().unwrap_or_else(|| panic!("no number `{key}` in {report}"))
}

#[track_caller]
fn check_times(report: &Value) {
    for key in ["ms_per_step", "ms_per_step_mean"] {
        assert!(0.0 < number(report, key) && number(report, key) <= number(report, "ms_per_step_max"), "{report}");
    }
    assert!(number(report, "setup_seconds") > 0.0);
}

#[test]
fn times_have_a_mean_and_speedups_are_ratios_of_means() {
    let desk = Desk::with(&[("bar.toml", BAR)]);
    check_times(&desk.run("run bar.toml --backend cpu --steps 3").json);
    let no_steps = desk.run("run bar.toml --backend cpu --steps 0").json;
    assert!(no_steps["ms_per_step_mean"] == 0.0 && no_steps["ms_per_step_max"] == 0.0);

    for option in ["", " --realign"] {
        let compared = desk.run(&format!("compare bar.toml --method modal --backend cpu --steps 3{option}")).json;
        check_times(&compared);
        assert!(number(&compared, "full_ms_per_step") > 0.0);
        assert_eq!(
            compared["speedup"],
            number(&compared, "full_ms_per_step_mean") / number(&compared, "ms_per_step_mean")
        );
    }

    let report = desk.run("bench bar.toml --method warp --backend cpu --steps 3").json;
    let [full, warp] = [0, 1].map(|row| &report["results"][row]);
    check_times(full);
    check_times(warp);
    assert_eq!(warp["speedup"], number(full, "ms_per_step_mean") / number(warp, "ms_per_step_mean"));
    assert_eq!(warp.get("flops_per_step"), Some(&Value::Null));
}

#[test]
fn saved_results_are_compared_by_means_or_else_by_medians() {
    let saved = |row: Value| json!({ "backend": "gpu", "adapter": "any", "results": [row] }).to_string();
    let kernel = json!({ "kernel": "solve", "dispatches_per_step": 1, "ms_per_step": 1 });
    let desk = Desk::with(&[
        ("medians.json", &saved(json!({ "ms_per_step": 6, "kernels": [kernel] }))),
        ("slow.json", &saved(json!({ "ms_per_step": 4, "ms_per_step_mean": 40 }))),
        ("fast.json", &saved(json!({ "ms_per_step": 2, "ms_per_step_mean": 5 }))),
    ]);
    for (files, statistic, speedup) in [
        ("slow.json fast.json", "mean", 8.0),
        ("medians.json fast.json", "median", 3.0),
        ("fast.json medians.json", "median", 1.0 / 3.0),
    ] {
        let report = desk.run(&format!("bench --compare {files}")).json;
        let row = &report["results"][0];
        assert!(report["statistic"] == statistic && row["speedup"] == speedup, "{report}");
        assert!(row["ms_per_step"].is_array() && row["ms_per_step_mean"].is_array() == (statistic == "mean"));
    }
}

#[test]
fn the_warm_up_on_a_gpu_is_in_no_count() {
    // A single step has no warm-up, and every step of a subspace asks the same of the GPU.
    let desk = Desk::with(&[("bar.toml", BAR)]);
    let [cold, warmed] = [1, 4].map(|steps| {
        desk.run(&format!("run bar.toml --method pca --backend gpu --estimate-every 0 --steps {steps}")).json
    });
    check_times(&warmed);
    for key in ["submits_per_step", "dispatches_per_step", "readbacks_per_step"] {
        assert_eq!(number(&cold, key), number(&warmed, key), "{key}");
    }
}

#[cfg(feature = "neural")]
#[test]
fn shards_that_gnu_parallel_runs_merge_into_the_unsharded_model() {
    let scene = crate::learned::TINY.replace("descents = 3000", "descents = 50").replace("runs = 6", "runs = 2");
    let desk = Desk::with(&[("tiny.toml", &scene)]);
    desk.run("train tiny.toml --out whole.safetensors");
    let shard = [
        "-j2",
        "--halt",
        "now,fail=1",
        env!("CARGO_BIN_EXE_supple"),
        "train tiny.toml --out merged.safetensors --shard {}/3",
    ];
    let ran = Command::new("parallel").args(shard).args([":::", "0", "1", "2"]).current_dir(desk.0.path()).output();
    assert!(ran.expect("GNU parallel is needed; tests/run installs it").status.success());
    // Two replays to learn from, four to check by, and four that are held out.
    assert_eq!(std::fs::read_dir(desk.path("merged.safetensors.samples")).unwrap().count(), 10);
    desk.run("train tiny.toml --out merged.safetensors");
    let [whole, merged] =
        ["whole", "merged"].map(|name| supple::Model::load(desk.path(&format!("{name}.safetensors"))).unwrap());
    assert!(whole == merged);
}

#[test]
fn a_collider_that_the_pads_do_not_suit_is_named_once() {
    let poked_by = |radius: f64| {
        format!(
            "steps = 4\n[[body]]\nmesh = {{ shape = 'box', size = [0.5, 0.12, 0.16], cells = 300 }}\nmethod = 'enriched'
            material.young = 1e5\ntrain.size = 12\n[[collider]]\nshape = 'sphere'\nradius = {radius}
            keys = [{{ time = 0, position = [0, {}, 0] }}, {{ time = 0.04, position = [0, {}, 0] }}]",
            radius + 0.065,
            radius + 0.055
        )
    };
    let desk = Desk::with(&[("fine.toml", &poked_by(0.002)), ("wide.toml", &poked_by(0.2))]);
    let trained = desk.run("train fine.toml --out fine.safetensors").notes;
    assert_eq!(trained.matches("collider 1 makes no dent: it is too fine").count(), 1, "{trained}");
    let ran = desk.run("run wide.toml --model fine.safetensors --backend cpu").notes;
    assert_eq!(ran.matches("collider 1 makes no dent: it is too wide").count(), 1, "{ran}");
}

#[test]
fn with_no_adapter_auto_says_that_it_takes_the_cpu_and_gpu_fails() {
    let desk = Desk::with(&[]);
    let without = |line: &str| finish(desk.command(line).env("WGPU_ADAPTER_NAME", "none such"));
    let auto = without("run jelly-circle --steps 2");
    assert!(
        auto.status == Some(0)
            && auto.json["backend"] == "cpu"
            && auto.json["method"] == "corrected"
            && auto.notes.contains("CPU backend")
    );
    let gpu = without("run beam --backend gpu");
    assert!(gpu.status == Some(1) && gpu.notes.contains("no GPU adapter"));
}

#[test]
fn every_demo_runs() {
    let desk = Desk::with(&[]);
    for demo in ["beam", "swing", "twist", "drop", "pachinko", "drum", "press", "character"] {
        let json = desk.run(&format!("run {demo} --method full --steps 30 --out last.png")).json;
        assert!(json["unconverged_steps"] == 0 && json["warnings"] == Value::Array(Vec::new()), "{json}");
    }
}

#[test]
fn a_surface_is_meshed_and_follows_its_cells_alike_on_both_backends() {
    let scene = "steps = 8\n[[body]]\nmesh = 'cube.obj'\ncells = 200\nmaterial.young = 2e4\npin = [{ box = [[-1, -1, -1], [0.1, 2, 2]] }]";
    let desk = Desk::with(&[("cube.obj", CUBE), ("cube.toml", scene)]);
    let meshed = desk.run("mesh cube.obj --out cube.msh --cells 300").json;
    assert!(
        (meshed["volume"].as_f64().unwrap() - 1.0).abs() < 0.05
            && meshed["cells"] == desk.run("inspect cube.msh").json["cells"]
    );
    assert!(desk.run("run cube.obj --steps 2").notes.contains("bare mesh"));

    let scene = supple::Scene::load(desk.path("cube.toml")).unwrap();
    let [rest, cpu, gpu] =
        [(0, supple::Backend::Cpu), (8, supple::Backend::Cpu), (8, crate::common::gpu())].map(|(steps, backend)| {
            let mut simulation = crate::common::start(&scene, &backend);
            crate::common::advance(&mut simulation, steps);
            simulation.frame(false).unwrap().bodies.remove(0).surface.unwrap()
        });
    let furthest = |a: &[[f32; 3]], b: &[[f32; 3]]| {
        a.as_flattened().iter().zip(b.as_flattened()).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
    };
    assert!(furthest(&rest.0, &cpu.0) > 0.02 && furthest(&rest.1, &cpu.1) > 0.02);
    assert!(furthest(&gpu.0, &cpu.0) < 1e-4 && furthest(&gpu.1, &cpu.1) < 1e-3);
}

#[test]
fn bad_input_gets_status_2_and_its_file_place_and_cause() {
    let with_mesh = |name: &str| format!("[[body]]\nmesh = '{name}'");
    let nodes = "4 3 0 0\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 1 1 0\n";
    let cases = [
        (with_mesh("gone.msh"), &["gone.msh"][..]),
        (with_mesh("index.node"), &["index.ele", "line 2", "9"]),
        (with_mesh("flat.node"), &["flat.", "volume"]),
        (BAR.replace("0.3", "0.5"), &["body 1", "material", "poisson"]),
        (BAR.replace("[-0.5, 1, 1]", "[-0.9, 1, 1]"), &["pin 1", "selects no vertex"]),
        (BAR.replace("young", "yuong"), &["line 4", "did you mean `young`"]),
        (BAR.replace("steps = 12", "dt = 0"), &["`dt`"]),
        (BAR.replace("steps = 12", "gravity = [0, -9.81]"), &["`gravity`", "3D"]),
        (format!("{BAR}method = 'pcb'"), &["did you mean `pca`"]),
        (format!("{BAR}model = 'flat.node'"), &["flat.node", "not a model"]),
        (format!("{BAR}[[collider]]\nshape = 'sphere'"), &["collider 1", "`radius`"]),
        (String::new(), &["[[body]]"]),
    ];
    for (text, words) in cases {
        let meshes = [
            ("index.node", nodes),
            ("index.ele", "1 4 0\n1 1 2 3 9\n"),
            ("flat.node", nodes),
            ("flat.ele", "1 4 0\n1 1 2 3 4\n"),
        ];
        let desk = Desk::with(&[&meshes[..], &[("bad.toml", &text), ("old.npy", "earlier")]].concat());
        let Outcome { status, notes, .. } = finish(&mut desk.command("run bad.toml --backend cpu --out old.npy"));
        assert!(
            status == Some(2) && notes.contains("bad.toml") && words.iter().all(|word| notes.contains(word)),
            "{notes}"
        );
        assert_eq!(std::fs::read(desk.path("old.npy")).unwrap(), b"earlier");
    }
}

#[test]
fn a_run_that_fails_leaves_no_output() {
    let desk = Desk::with(&[("wild.toml", &format!("gravity = [0, 1e300, 0]\n{BAR}"))]);
    assert_eq!(finish(&mut desk.command("run wild.toml --backend cpu --out a.npy --out a.csv")).status, Some(1));
    assert_eq!(std::fs::read_dir(desk.0.path()).unwrap().count(), 1);
}

#[test]
fn a_scene_reads_alike_however_it_was_saved() {
    let windows = format!("\u{feff}# Träger\n\n{}", BAR.replace(" = ", "\t=\t")).replace('\n', "\r\n");
    let latin = [&b"# Tr\xe4ger\n"[..], BAR.as_bytes()].concat();
    let wide: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let shouted = BAR
        .replace("1e6", "1.0D+06")
        .replace("young", "Young")
        .replace("[[body]]", "[[BODY]]")
        .replace("'box'", "'Box'");
    let desk = Desk::with(&[("clean.toml", BAR)]);
    desk.run("run clean.toml --out clean.npy");
    for bytes in [windows.into_bytes(), latin, wide, shouted.into_bytes()] {
        std::fs::write(desk.path("saved.TOML"), bytes).unwrap();
        desk.run("run saved.TOML --out saved.npy");
        assert_eq!(read_npy(&desk.path("saved.npy")), read_npy(&desk.path("clean.npy")));
    }
}

#[test]
#[ignore = "needs SUPPLE_CORPUS"]
fn every_mesh_of_the_corpus_simulates() {
    let desk = Desk::with(&[]);
    for path in corpus().into_iter().map(|entry| std::path::absolute(entry.path).unwrap()) {
        let outcome = finish(desk.command("run --backend cpu --steps 3").arg(&path));
        assert!(outcome.status == Some(0) && outcome.json["unconverged_steps"] == 0, "{path:?}: {}", outcome.notes);
    }
}

#[cfg(unix)]
#[test]
fn a_full_disk_and_an_interrupt_leave_earlier_files_whole() {
    use std::io::{BufRead, BufReader};
    let desk = Desk::with(&[("bar.toml", BAR), ("old.npy", "earlier"), ("old.safetensors", "earlier")]);
    let is_as_before = || {
        let hidden = std::fs::read_dir(desk.0.path())
            .unwrap()
            .flatten()
            .any(|own| own.file_name().to_string_lossy().starts_with('.'));
        !hidden
            && ["old.npy", "old.safetensors"].iter().all(|name| std::fs::read(desk.path(name)).unwrap() == b"earlier")
    };
    // A limit on the size of files makes writes fail as a full disk does.
    for line in ["run bar.toml --out old.npy", "train bar.toml --out old.safetensors"] {
        let script = format!("trap '' XFSZ; ulimit -f 2; exec \"$0\" {line} --json");
        let outcome =
            finish(Command::new("sh").args(["-c", &script, env!("CARGO_BIN_EXE_supple")]).current_dir(desk.0.path()));
        assert!(
            outcome.status == Some(1) && outcome.notes.contains("cannot write old.") && is_as_before(),
            "{}",
            outcome.notes
        );
    }

    let mut running = desk.command("run bar.toml --steps 100000000 --out old.npy");
    let mut child = running.stderr(std::process::Stdio::piped()).stdout(std::process::Stdio::null()).spawn().unwrap();
    let mut notes = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(notes.any(|line| line == "simulating"));
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
    assert!(
        notes.any(|line| line.contains("interrupted")) && child.wait().unwrap().code() == Some(1) && is_as_before()
    );
}
