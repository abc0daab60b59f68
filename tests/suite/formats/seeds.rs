//! The inputs that `fuzz/run` starts from.

use std::fs;
use std::path::Path;

use super::damage::originals;

/// They stay in `target/tmp/seeds`, in a folder for each extension, and in the form that `fuzz/reader.rs` takes.
#[test]
fn every_sample_is_saved_for_the_fuzzer() {
    let seeds = Path::new(env!("CARGO_TARGET_TMPDIR")).join("seeds");
    _ = fs::remove_dir_all(&seeds);
    for (index, files) in originals().enumerate() {
        let (name, first) = &files[0];
        let (stem, extension) = name.rsplit_once('.').unwrap();
        let mut input = first.clone();
        for (name, bytes) in &files[1..] {
            // The fuzzer calls the first file `a`, and TetGen's others go by its name.
            let name = name.strip_prefix(&format!("{stem}.")).map_or(name.clone(), |rest| format!("a.{rest}"));
            input.extend(format!("\n--file {name}\n").bytes());
            input.extend(bytes);
        }
        let folder = seeds.join(match extension {
            _ if stem.ends_with("mujoco") => "mujoco",
            "ele" => continue,
            _ => extension,
        });
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join(index.to_string()), input).unwrap();
    }
}
