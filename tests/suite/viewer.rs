//! `supple view` in a real window, under Xvfb, with input from xdotool.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use glam::DVec2;
use supple::{Backend, Scene};

use crate::common::*;

const SCREEN: [usize; 2] = [1000, 700];
/// The caption is above this row.
const CAPTION: usize = 110;

/// It is killed when a test ends, however it does.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

struct Desktop {
    viewer: Process,
    _server: Process,
    display: String,
    folder: tempfile::TempDir,
}

impl Desktop {
    fn open(scene: &str, arguments: &[&str]) -> Self {
        let (folder, size) = (tempfile::tempdir().unwrap(), format!("{}x{}x24", SCREEN[0], SCREEN[1]));
        let mut server = Command::new("Xvfb");
        // It would otherwise reset each time xdotool leaves, and drop a viewer that is still connecting.
        server.arg("-noreset");
        server.args(["-displayfd", "1", "-nolisten", "tcp", "-screen", "0", &size, "-fbdir"]).arg(folder.path());
        let mut server =
            Process(server.stdout(Stdio::piped()).spawn().expect("this test needs Xvfb; tests/run installs it"));
        let display = format!(":{}", BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap());
        std::fs::write(folder.path().join("scene.toml"), scene).unwrap();
        let mut viewer = Command::new(env!("CARGO_BIN_EXE_supple"));
        viewer.args(["view", "scene.toml", "--paused"]).args(arguments).current_dir(folder.path());
        viewer.env("DISPLAY", &display).env_remove("WAYLAND_DISPLAY").env("SUPPLE_CACHE", folder.path());
        let desktop = Self { viewer: Process(viewer.spawn().unwrap()), _server: server, display, folder };
        desktop.await_title("step 0, paused");
        desktop.input("search --name Supple windowfocus --sync");
        desktop
    }

    fn input(&self, line: &str) -> String {
        let output = Command::new("xdotool").args(line.split(' ')).env("DISPLAY", &self.display).output();
        String::from_utf8(output.expect("this test needs xdotool").stdout).unwrap()
    }

    #[track_caller]
    fn wait(&self, what: &str, is_so: impl Fn() -> bool) {
        let start = Instant::now();
        while !is_so() {
            assert!(start.elapsed() < Duration::from_secs(180), "the window never showed {what}");
            std::thread::sleep(Duration::from_millis(50));
        }
    }

    #[track_caller]
    fn await_title(&self, words: &str) {
        self.wait(words, || self.input("search --name Supple getwindowname").contains(words));
    }

    /// Presses `s` so that the title counts up to `until`.
    fn step(&self, count: usize, until: usize) {
        self.input(&format!("key --repeat {count} s"));
        self.await_title(&format!("step {until},"));
    }

    /// Red, green and blue, by rows.
    fn screen(&self) -> Vec<[u8; 3]> {
        let file = std::fs::read(self.folder.path().join("Xvfb_screen0")).unwrap();
        file[file.len() - 4 * SCREEN[0] * SCREEN[1]..].chunks(4).map(|pixel| [pixel[2], pixel[1], pixel[0]]).collect()
    }

    /// The pixels of the first body, which is orange.
    fn body(&self) -> Vec<DVec2> {
        let pixels = self.screen().into_iter().enumerate().filter(|(_, [red, _, blue])| red.saturating_sub(*blue) > 60);
        pixels.map(|(i, _)| DVec2::new((i % SCREEN[0]) as f64, (i / SCREEN[0]) as f64)).collect()
    }

    /// Leaves a screenshot beside the other outputs of the tests.
    fn shoot(&self, name: &str) {
        let file =
            std::fs::File::create(Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("view-{name}.png"))).unwrap();
        let mut encoder = png::Encoder::new(file, SCREEN[0] as u32, SCREEN[1] as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.write_header().unwrap().write_image_data(self.screen().as_flattened()).unwrap();
    }

    fn close(&mut self) {
        self.input("key q");
        assert!(self.viewer.0.wait().unwrap().success());
    }
}

fn top(pixels: &[DVec2]) -> DVec2 {
    pixels.first().copied().unwrap_or(DVec2::NAN)
}

#[test]
fn a_body_is_dragged_pressed_and_reset_beside_full_order_and_the_recording_replays() {
    let text = std::fs::read_to_string(formats_folder().join("scene.toml")).unwrap().replace("[0, -2]", "[0, 0]");
    let text = text.replace(
        "keys = [{ time = 0, position = [0.1, 0.37] }, { time = 0.3, position = [0.05, 0.29] }]",
        "position = [-0.2, 0.36]",
    );
    let mut desktop = Desktop::open(&text, &["--method", "pca", "--record", "played.toml"]);
    desktop.wait("the body", || desktop.body().len() > 50_000);
    let rest = desktop.body();
    assert!(desktop.screen()[..CAPTION * SCREEN[0]].iter().filter(|pixel| pixel[0] < 100).count() > 1000, "no caption");

    desktop.input("key f");
    desktop.await_title("pca | full");
    desktop.input("key 9");
    desktop.await_title("warp | full");
    desktop.step(2, 2);
    desktop.wait("two bodies", || desktop.body().iter().all(|pixel| (pixel.x - 500.0).abs() > 50.0));
    desktop.shoot("beside");
    desktop.input("key f key 1");
    desktop.await_title("Supple: full, step 0");

    let corner = top(&rest) + DVec2::X * (rest[rest.len() - 1].x - rest[0].x);
    let pull = format!("mousemove {} {} mousedown 1 mousemove {} {}", corner.x, corner.y, corner.x, corner.y - 40.0);
    desktop.input(&pull);
    desktop.step(10, 10);
    desktop.wait("the drag", || top(&desktop.body()).y < corner.y - 20.0);
    desktop.input("mouseup 1 key r");
    desktop.wait("the reset", || desktop.body() == rest);

    desktop.input(&pull);
    desktop.step(10, 10);
    desktop.input("mouseup 1 mousemove 400 150 mousedown 3 mousemove 400 180");
    desktop.step(10, 20);
    desktop.input("mouseup 3 key space");
    desktop.wait("a run", || !desktop.input("search --name Supple getwindowname").contains("paused"));
    desktop.shoot("pressed");
    desktop.close();

    let played = Scene::load(desktop.folder.path().join("played.toml")).unwrap();
    let mut replay = start(&played, &Backend::Cpu);
    advance(&mut replay, 10);
    assert!(positions(&mut replay).iter().any(|p| p.y > 0.23));
    advance(&mut replay, 10);
    assert!(reaction(&mut replay, "circle")[0].y > 0.0 && reaction(&mut replay, "spring 1")[0].length() == 0.0);
    let mut learner = with_method(&scene(&text), "pca");
    learner.body[0].train.interactions = vec![desktop.folder.path().join("played.toml")];
    assert!(train(&learner).held_out_error() < 1.0);
}

#[test]
fn the_camera_orbits_and_zooms() {
    let mut desktop = Desktop::open(include_str!("../../fixtures/scenes/tumble.toml"), &[]);
    desktop.wait("the body", || desktop.body().len() > 5000);
    let first = desktop.body();
    desktop.input("mousemove 20 600 mousedown 1 mousemove 120 620 mouseup 1");
    desktop.wait("an orbit", || desktop.body() != first);
    let count = desktop.body().len();
    desktop.input("click --repeat 4 5");
    desktop.wait("a zoom", || desktop.body().len() < count * 2 / 3);
    desktop.shoot("orbit");
    desktop.close();
}

#[test]
fn with_no_display_it_says_so() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_supple"));
    let output = command.args(["view", "tee"]).env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY").output().unwrap();
    assert!(output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("no display"));
}
