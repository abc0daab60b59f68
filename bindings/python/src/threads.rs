//! Runs work with the GIL released, on threads that exist in this process.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use supple::{Error, Result};

use crate::errors::caught;
use crate::messages;

/// As much as a main thread has.
const STACK_BYTES: usize = 8 << 20;

/// Runs `work` while other Python threads go on.
pub(crate) fn unlocked<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    py.detach(|| pooled(work))
}

/// Runs `work` on this thread, or in a forked process on a pool of that process.
pub(crate) fn pooled<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    messages::listen();
    caught(|| match pool_after_fork()? {
        Some(pool) => pool.install(work),
        None => work(),
    })
}

/// Starts `work` on threads of its own, which end with it. So however long it takes, it holds up no other.
pub(crate) fn on_new_pool(work: impl FnOnce() + Send + 'static) -> PyResult<()> {
    messages::listen();
    caught(new_pool).map(|pool| pool.spawn(work))
}

fn new_pool() -> Result<ThreadPool> {
    let pool = ThreadPoolBuilder::new().stack_size(STACK_BYTES).build();
    pool.map_err(|cause| Error::Solve(format!("cannot start threads: {cause}")))
}

/// A fork copies rayon's pool without its threads, and work that is given to it would wait for ever.
fn pool_after_fork() -> Result<Option<Arc<ThreadPool>>> {
    static FIRST_PROCESS: OnceLock<u32> = OnceLock::new();
    static LATEST: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);

    let process = std::process::id();
    if *FIRST_PROCESS.get_or_init(|| process) == process {
        return Ok(None);
    }
    let mut latest = LATEST.lock().unwrap_or_else(PoisonError::into_inner);
    if latest.as_ref().is_none_or(|(owner, _)| *owner != process) {
        // The pool of a parent has no threads here to shut down.
        std::mem::forget(latest.replace((process, Arc::new(new_pool()?))));
    }
    Ok(latest.as_ref().map(|(_, pool)| pool.clone()))
}
