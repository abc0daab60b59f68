//! The `supple` command.

mod adapters;
mod animated;
mod bare;
mod bench;
mod compare;
mod console;
mod demos;
mod deviation;
mod forces;
mod input;
mod inspect;
mod interrupt;
mod mesh;
mod ranking;
mod run;
mod timing;
mod train;
#[cfg(feature = "viewer")]
mod view;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use supple::Error;

/// Reduces a mesh once, and simulates it as a soft body in real time on any GPU.
#[derive(Parser)]
#[command(version, after_help = demos::help())]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object on stdout
    #[arg(long, global = true)]
    json: bool,
    /// Tell more on stderr, such as each size that a training tries
    #[arg(long, short, global = true)]
    verbose: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Simulate a scene, a bare mesh or a built-in demo
    Run(run::Arguments),
    /// Train the model of a scene's body
    Train(train::Arguments),
    /// Measure a method's error and speed-up against full order
    Compare(compare::Arguments),
    /// Time the methods, and each kernel
    Bench(bench::Arguments),
    /// Describe a mesh, a scene or a model
    Inspect(inspect::Arguments),
    /// Fill a surface with tetrahedra
    Mesh(mesh::Arguments),
    /// Simulate in a window, and drag bodies and colliders
    #[cfg(feature = "viewer")]
    View(view::Arguments),
    /// Simulate in a window; this build lacks the feature `viewer`
    #[cfg(not(feature = "viewer"))]
    View {
        #[arg(trailing_var_arg = true, allow_hyphen_values = true, hide = true)]
        _unread: Vec<std::ffi::OsString>,
    },
    /// List the GPU adapters
    Adapters,
}

fn main() -> ExitCode {
    // Without it Mesa prints an error of its own on every machine that has no desktop.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread has started.
        unsafe { std::env::set_var("XDG_RUNTIME_DIR", std::env::temp_dir()) };
    }
    let arguments = Arguments::parse();
    console::start(arguments.verbose);
    interrupt::watch();
    let outcome = match arguments.command {
        Command::Run(own) => run::main(&own),
        Command::Train(own) => train::main(&own),
        Command::Compare(own) => compare::main(&own),
        Command::Bench(own) => bench::main(&own),
        Command::Inspect(own) => inspect::main(&own),
        Command::Mesh(own) => mesh::main(&own),
        #[cfg(feature = "viewer")]
        Command::View(own) => view::main(&own),
        #[cfg(not(feature = "viewer"))]
        Command::View { .. } => {
            Err(Error::Input("this build has no window; install Supple with `--features viewer`".into()))
        }
        Command::Adapters => Ok(adapters::main()),
    };
    match outcome {
        Ok(report) => {
            report.print(arguments.json);
            ExitCode::SUCCESS
        }
        Err(error) => {
            console::fail(&error, arguments.json);
            ExitCode::from(if matches!(error, Error::Input(_)) { 2 } else { 1 })
        }
    }
}
