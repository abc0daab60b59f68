//! The `supple` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    // Without it Mesa prints an error of its own on every machine that has no desktop.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread has started.
        unsafe { std::env::set_var("XDG_RUNTIME_DIR", std::env::temp_dir()) };
    }
    ExitCode::from(supple::cli::main(std::env::args_os()))
}
