//! What the frame writers and the pictures put on disk.

#![cfg(feature = "pictures")]

use std::fs;
use std::io::Cursor;
use std::path::Path;
use std::sync::Arc;

use serde_json::Value;
use supple::Error;
use supple::io::{BodyFrame, Frame, Prop, Stage, StageBody, read_geometry};
use supple::mesh::{Embedding, Shape};
use supple::render::{Comparison, frame_writer};

use crate::formats::{surface, volume};

const EXTENSIONS: [&str; 8] = ["npy", "pvd", "vtu", "glb", "obj", "ply", "png", "gif"];

fn stage(size: &[f64], frames: usize) -> Stage {
    let mesh = Shape::Box { size: size.to_vec(), cells: 40 }.mesh().unwrap();
    Stage::new(vec![StageBody::new("a \"böx\"\n<&> /* \\", mesh)], 0.01, frames)
}

/// The bodies slide along `x` at 10 m/s.
fn frame(stage: &Stage, index: usize) -> Frame {
    let time = index as f64 * stage.dt;
    let slid = |body: &StageBody| body.mesh.vertices().iter().map(|&[x, y, z]| [x + 10.0 * time, y, z]).collect();
    let mut frame = Frame::new(time, stage.bodies.iter().map(slid).map(BodyFrame::new).collect());
    frame.prop_poses = vec![([0.0, -0.6 - time, 0.0], [0.0, 0.0, 0.0, 1.0]); stage.props.len()];
    frame
}

fn write(path: &Path, stage: &Stage) {
    let mut writer = frame_writer(path, stage).unwrap();
    (0..stage.frames).for_each(|index| writer.write(&frame(stage, index)).unwrap());
    writer.finish().unwrap();
}

fn written(name: &str, stage: &Stage) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    write(&folder.path().join(name), stage);
    fs::read(folder.path().join(name)).unwrap()
}

fn glb_json(bytes: &[u8]) -> Value {
    serde_json::Deserializer::from_slice(&bytes[20..]).into_iter().next().unwrap().unwrap()
}

/// The width and the pixels.
fn decode_png(bytes: &[u8]) -> (usize, Vec<[u8; 3]>) {
    let mut reader = png::Decoder::new(Cursor::new(bytes)).read_info().unwrap();
    let mut samples = vec![0; reader.output_buffer_size().unwrap()];
    (reader.next_frame(&mut samples).unwrap().width as usize, samples.as_chunks().0.to_vec())
}

fn is_orange(&[r, g, b]: &[u8; 3]) -> bool {
    r > g.saturating_add(40) && g > b
}

#[test]
fn npy_holds_the_frames_that_came_with_bodies_in_order() {
    let mut stage = stage(&[1.0, 2.0], 1000);
    stage.bodies.push(StageBody::new("disc", Shape::Disc { radius: 1.0, cells: 6 }.mesh().unwrap()));
    let (folder, frames) = (tempfile::tempdir().unwrap(), [0, 1, 2].map(|index| frame(&stage, index)));
    let mut writer = supple::io::frame_writer(folder.path().join("a.NPY"), &stage).unwrap();
    frames.iter().for_each(|frame| writer.write(frame).unwrap());
    writer.finish().unwrap();

    let bytes = fs::read(folder.path().join("a.NPY")).unwrap();
    let shape = format!("(3, {}, 2)", stage.bodies[0].mesh.vertices().len() + 7);
    assert!(String::from_utf8_lossy(&bytes[..128]).contains(&shape));
    let positions = frames.iter().flat_map(|frame| &frame.bodies).flat_map(|body| &body.positions);
    assert!(bytes[128..].iter().copied().eq(positions.flat_map(|p| &p[..2]).flat_map(|x| x.to_le_bytes())));
}

#[test]
fn sequences_have_a_readable_file_for_each_frame() {
    let (folder, stage) = (tempfile::tempdir().unwrap(), stage(&[1.0; 3], 3));
    for extension in ["pvd", "vtu", "obj", "ply"] {
        write(&folder.path().join("r&d").with_extension(extension), &stage);
    }
    let index = fs::read_to_string(folder.path().join("r&d.pvd")).unwrap();
    assert!(index.contains(r#"<DataSet timestep="0.02" file="r&#38;d_0002.vtu"/>"#));
    for name in ["r&d_0002.vtu", "r&d.vtu"] {
        let mesh = volume(read_geometry(folder.path().join(name)));
        assert_eq!(mesh.vertices(), frame(&stage, 2).bodies[0].positions);
    }
    for name in ["r&d_0002.obj", "r&d_0002.ply"] {
        let surface = surface(read_geometry(folder.path().join(name)));
        assert!((surface.enclosed_volume().unwrap() - 1.0).abs() < 1e-6);
        assert!(surface.vertices().iter().all(|p| (-0.301..0.701).contains(&p[0])));
    }
}

#[test]
fn a_long_glb_keeps_its_duration_and_names_with_few_enough_targets() {
    let mut stage = stage(&[1.0; 3], 1002);
    stage.props.push(Prop::Plane);
    let json = glb_json(&written("a.glb", &stage));
    assert_eq!(json["nodes"][0]["name"], stage.bodies[0].name);
    assert_eq!(json["materials"][0]["name"], "a \"böx\"_<&> /_ _");
    assert!((100..=200).contains(&json["meshes"][0]["primitives"][0]["targets"].as_array().unwrap().len()));
    let animation = &json["animations"][0];
    let times = &json["accessors"][animation["samplers"][0]["input"].as_u64().unwrap() as usize];
    assert!((times["max"][0].as_f64().unwrap() - 10.01).abs() < 1e-5);
    assert_eq!(animation["channels"][1]["target"], serde_json::json!({ "node": 1, "path": "translation" }));
}

/// Saves `tent.obj` with its material and texture, and returns the texture.
fn save_tent(folder: &Path) -> Vec<u8> {
    let path = |name: &str| folder.join(name);
    // Green above blue, on a tent whose top has v = 1.
    let mut image = Vec::new();
    let mut encoder = png::Encoder::new(&mut image, 1, 8);
    encoder.set_color(png::ColorType::Rgb);
    encoder
        .write_header()
        .unwrap()
        .write_image_data([[[0, 255, 0]; 4], [[0, 0, 255]; 4]].as_flattened().as_flattened())
        .unwrap();
    fs::write(path("paint.png"), &image).unwrap();
    fs::write(path("tent.mtl"), "newmtl paint\nKd 1 1 1\nmap_Kd paint.png\n").unwrap();
    let tent = "mtllib tent.mtl\nv -.5 -.5 .5\nv .5 -.5 .5\nv 0 -.5 -.5\nv 0 .5 0\nvt 0 .1\nvt 0 .9\n\
                usemtl paint\nf 1/1 2/1 4/2\nf 2/1 3/1 4/2\nf 3/1 1/1 4/2\nf 1/1 3/1 2/1\n";
    fs::write(path("tent.obj"), tent).unwrap();
    image
}

#[test]
fn an_embedded_surface_keeps_its_texture() {
    let folder = tempfile::tempdir().unwrap();
    let (image, path) = (save_tent(folder.path()), |name: &str| folder.path().join(name));

    // The tent makes a round trip through each format before it is drawn.
    let mut stage = stage(&[1.0; 3], 1);
    for (input, output) in [("tent.obj", "a.obj"), ("a_0000.obj", "b.glb"), ("b.glb", "c.png")] {
        stage.bodies[0].embedding =
            Some(Arc::new(Embedding::new(&surface(read_geometry(path(input))), &stage.bodies[0].mesh)));
        write(&path(output), &stage);
    }
    assert!(fs::read(path("b.glb")).unwrap().windows(image.len()).any(|bytes| bytes == image));
    let (_, pixels) = decode_png(&fs::read(path("c.png")).unwrap());
    let first = |channel: usize| pixels.iter().position(|p| p[0] < 60 && p[channel] > 120).unwrap();
    assert!(first(1) < first(2) && !pixels.iter().any(is_orange));
}

#[test]
fn a_picture_frames_the_body_whatever_its_shape_and_size() {
    for size in [&[1.0, 1.0, 1.0][..], &[1e-4, 1e-4, 3e-3], &[1e3, 2e4, 1e3], &[5.0, 1.0]] {
        let (width, pixels) = decode_png(&written("a.png", &stage(size, 1)));
        let body = || (0..pixels.len()).filter(|&k| is_orange(&pixels[k]));
        let spans = [(1, width), (width, pixels.len() / width)].map(|(stride, count)| {
            let places = || body().map(|k| k / stride % count);
            let (low, high) = (places().min().unwrap(), places().max().unwrap());
            assert!(low > 0 && high < count - 1, "{size:?} is cut off");
            (high - low) as f64 / count as f64
        });
        assert!(spans[0].max(spans[1]) > 0.6, "{size:?} fills only {spans:?}");
        let is_shadow = |pixel: &&[u8; 3]| pixel.iter().all(|c| (150..200).contains(c));
        assert!(size.len() == 2 || pixels.iter().filter(is_shadow).count() > 1000, "{size:?} casts no shadow");
    }
}

#[test]
fn a_gif_plays_in_real_time_and_follows_the_body() {
    let bytes = written("a.gif", &stage(&[1.0, 1.0], 13));
    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let decoder = options.read_info(&bytes[..]).unwrap();
    let width = usize::from(decoder.width());
    let mut screen = vec![[0; 3]; width * usize::from(decoder.height())];
    let (mut delays, mut left_edges) = (Vec::new(), Vec::new());
    for frame in decoder.into_iter().map(Result::unwrap) {
        let [left, top, columns] = [frame.left, frame.top, frame.width].map(usize::from);
        for (k, &[r, g, b, _]) in frame.buffer.as_chunks().0.iter().enumerate().filter(|(_, pixel)| pixel[3] > 0) {
            screen[(top + k / columns) * width + left + k % columns] = [r, g, b];
        }
        delays.push(frame.delay);
        left_edges.push(screen.iter().position(is_orange).unwrap() % width);
    }
    assert_eq!(delays, [3, 3, 3, 3, 50]);
    assert!(left_edges.is_sorted_by(|a, b| a + 50 < *b), "{left_edges:?}");
}

#[test]
fn a_comparison_colours_the_reduced_run_by_its_error() {
    let (folder, stage) = (tempfile::tempdir().unwrap(), stage(&[1.0, 1.0], 3));
    let path = folder.path().join("a.png");
    let cold_pixels = |lag: usize| {
        let mut comparison = Comparison::new(&path, &stage, ["full".into(), "réduit".repeat(40)]).unwrap();
        (0..3).for_each(|index| comparison.write(&frame(&stage, index), &frame(&stage, index / lag)).unwrap());
        comparison.finish().unwrap();
        let (width, pixels) = decode_png(&fs::read(&path).unwrap());
        let right = pixels.chunks(width).flat_map(|row| &row[width / 2..]);
        right.filter(|[r, _, b]| *b > r.saturating_add(40)).count()
    };
    assert!(cold_pixels(1) > 50_000 && cold_pixels(2) < 1000);
    let unknown = Comparison::new(path.with_extension("npy"), &stage, Default::default());
    assert!(matches!(unknown, Err(Error::Input(message)) if message.contains(".png, .gif")));
}

#[test]
fn a_writer_that_fails_or_is_dropped_leaves_the_folder_as_it_was() {
    let stage = stage(&[1.0; 3], 2);
    for extension in EXTENSIONS {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a").with_extension(extension);
        fs::write(&path, "older").unwrap();
        assert!(matches!(frame_writer(&path, &stage).unwrap().finish(), Err(Error::Input(_))));

        let (mut writer, mut frame) = (frame_writer(&path, &stage).unwrap(), frame(&stage, 0));
        assert_eq!(writer.needs_stress(), matches!(extension, "pvd" | "vtu"));
        writer.write(&frame).unwrap();
        frame.bodies[0].positions[0][0] = f64::NAN;
        assert!(matches!(writer.write(&frame), Err(Error::Solve(_))));
        frame.bodies[0].positions.pop();
        assert!(matches!(writer.write(&frame), Err(Error::Input(_))));
        drop(writer);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1, "{extension}");
        assert_eq!(fs::read(&path).unwrap(), b"older");
    }
}

#[test]
fn a_bad_path_fails_before_any_frame() {
    let (folder, stage) = (tempfile::tempdir().unwrap(), stage(&[1.0; 3], 2));
    let Err(Error::Input(message)) = frame_writer(folder.path().join("a.mp4"), &stage) else { panic!("accepted") };
    for extension in EXTENSIONS {
        assert!(message.contains("a.mp4") && message.contains(&format!(".{extension}")));
        let taken = folder.path().join("folder").with_extension(extension);
        fs::create_dir(&taken).unwrap();
        for path in [folder.path().join("missing/a").with_extension(extension), taken] {
            assert!(matches!(frame_writer(&path, &stage), Err(Error::Write { path: named, .. }) if named == path));
        }
    }
}

/// The files stay in `target/tmp/outputs`, for `tests/oracles/run` to check with other people's readers.
#[test]
fn every_kind_of_stage_reads_back_from_a_glb() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("outputs");
    _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    save_tent(&folder);
    let tent = surface(read_geometry(folder.join("tent.obj")));
    let [mut props, mut textured, mut pair] = [4, 4, 4].map(|frames| stage(&[1.0; 3], frames));
    props.props = vec![Prop::Plane, Prop::Solid(tent.clone()), Prop::Hollow(tent.clone())];
    textured.bodies[0].embedding = Some(Arc::new(Embedding::new(&tent, &textured.bodies[0].mesh)));
    pair.bodies.push(StageBody::new("", Shape::Box { size: vec![0.2, 3.0, 0.2], cells: 20 }.mesh().unwrap()));
    let (flat, still, long) = (stage(&[1.0, 2.0], 4), stage(&[1.0; 3], 1), stage(&[9.0; 3], 401));
    let stages =
        [("props", props), ("textured", textured), ("r&d", pair), ("flat", flat), ("still", still), ("long", long)];
    for (name, stage) in stages {
        for extension in ["npy", "pvd", "vtu", "glb"] {
            write(&folder.join(name).with_extension(extension), &stage);
        }
        let back = read_geometry(folder.join(name).with_extension("glb"));
        match name {
            "flat" => assert!((volume(back).volume() - 2.0).abs() < 1e-6),
            "props" => assert_eq!(surface(back).enclosed_volume(), None, "the ground is an open sheet"),
            _ => {
                let bodies: f64 = stage.bodies.iter().map(|body| body.mesh.volume()).sum();
                let expected = if name == "textured" { 1.0 / 6.0 } else { bodies };
                assert!((surface(back).enclosed_volume().unwrap() / expected - 1.0).abs() < 1e-6, "{name}");
            }
        }
    }
}
