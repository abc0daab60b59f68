//! The `supple` command, for a program that brings it along.

mod adapters;
mod bench;
mod compare;
mod console;
mod input;
mod inspect;
mod interrupt;
mod mesh;
mod ranking;
mod run;
mod train;
#[cfg(feature = "viewer")]
mod view;

use std::ffi::OsString;

use clap::{Parser, Subcommand};

use crate::Error;
use crate::tools::demos;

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
        _unread: Vec<OsString>,
    },
    /// List the GPU adapters
    Adapters,
}

/// Runs the command with these `arguments`, of which the first is its name, and returns its exit status.
///
/// It takes over the process: the log, Ctrl-C, stdout and stderr. It ends the process after `--help` or a wrong flag.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = Arguments::parse_from(arguments);
    console::start(arguments.verbose);
    interrupt::watch();
    let outcome = match arguments.command {
        Command::Run(given) => run::main(&given),
        Command::Train(given) => train::main(&given),
        Command::Compare(given) => compare::main(&given),
        Command::Bench(given) => bench::main(&given),
        Command::Inspect(given) => inspect::main(&given),
        Command::Mesh(given) => mesh::main(&given),
        #[cfg(feature = "viewer")]
        Command::View(given) => view::main(&given),
        #[cfg(not(feature = "viewer"))]
        Command::View { .. } => {
            Err(Error::Input("this build has no window; install Supple with `--features viewer`".into()))
        }
        Command::Adapters => Ok(adapters::main()),
    };
    match outcome {
        Ok(report) => {
            report.print(arguments.json);
            0
        }
        Err(error) => {
            console::fail(&error, arguments.json);
            if matches!(error, Error::Input(_)) { 2 } else { 1 }
        }
    }
}
