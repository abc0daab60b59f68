//! Lists the files under `kernels/`, so that the library carries their text, and sets `cfg(browser)`.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn collect(folder: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            collect(&path, files)?;
        } else if path.extension().is_some_and(|extension| extension == "wgsl") {
            files.push(path);
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rustc-check-cfg=cfg(browser)");
    if env::var("TARGET")? == "wasm32-unknown-unknown" {
        println!("cargo::rustc-cfg=browser");
    }

    println!("cargo::rerun-if-changed=kernels");
    let mut files = Vec::new();
    collect(Path::new("kernels"), &mut files)?;
    files.sort();
    let mut table = String::from("&[\n");
    for file in files {
        let name = file.strip_prefix("kernels")?.with_extension("").to_string_lossy().replace('\\', "/");
        writeln!(table, r#"("{name}", include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/kernels/{name}.wgsl"))),"#)?;
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("kernels.rs"), table + "]")?)
}
