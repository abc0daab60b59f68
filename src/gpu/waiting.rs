//! The two ways to wait for the GPU. Code that waits is `async` and takes a [`Waiting`], so that it is written once.

use std::pin::Pin;
use std::task::Poll;
use std::time::Duration;

use futures_channel::oneshot;

use super::device::Gpu;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Waiting {
    /// The thread sleeps in the driver, which is the quickest way to hear from it.
    #[default]
    Block,
    /// The future is pending meanwhile.
    Yield,
}

impl Waiting {
    /// For code that times the GPU, and so blocks wherever it can.
    #[cfg(feature = "tools")]
    pub(crate) const QUICKEST: Self = if cfg!(browser) { Self::Yield } else { Self::Block };

    /// Fails if this way is not open here.
    pub(crate) fn check(self) -> Result<()> {
        if cfg!(browser) && self == Self::Block {
            return Err(Error::input(
                "a browser cannot block until the GPU is done: use the form of this call that ends in `_async`, or \
                 its `request_` form and `take_async`",
            ));
        }
        Ok(())
    }
}

impl Gpu {
    /// Ends when all submitted work is done.
    pub(crate) async fn finish(&self, waiting: Waiting) -> Result<()> {
        waiting.check()?;
        if waiting == Waiting::Block {
            return self.poll(wgpu::PollType::wait_indefinitely());
        }
        let (sender, mut done) = oneshot::channel();
        self.queue.on_submitted_work_done(move || sender.send(()).unwrap_or(()));
        self.hear(&mut done).await;
        self.check()
    }

    /// Blocks until all submitted work is done.
    pub(crate) fn wait(&self) -> Result<()> {
        pollster::block_on(self.finish(Waiting::Block))
    }

    /// Is pending until the device calls back through `callback`, or fails: one that is lost may never call.
    pub(super) async fn hear(&self, callback: &mut oneshot::Receiver<()>) {
        let mut poller = Poller::start(self);
        let heard = std::future::poll_fn(|context| match Pin::new(&mut poller.failure).poll(context) {
            Poll::Ready(Ok(())) => Poll::Ready(()),
            _ => Pin::new(&mut *callback).poll(context).map(drop),
        });
        heard.await;
    }
}

/// A native device calls back only when it is polled, and an executor does not know that. So a thread does it.
struct Poller {
    /// Hears if the device fails. The thread ends when this is dropped.
    failure: oneshot::Receiver<()>,
}

impl Poller {
    const PAUSE: Duration = Duration::from_micros(200);

    fn start(gpu: &Gpu) -> Self {
        let (sender, failure) = oneshot::channel();
        // A browser calls back by itself, even after a loss.
        if !cfg!(browser) {
            let gpu = gpu.clone();
            std::thread::spawn(move || {
                while !sender.is_canceled() && gpu.poll(wgpu::PollType::Poll).is_ok() {
                    std::thread::sleep(Self::PAUSE);
                }
                let _ = sender.send(());
            });
        }
        Self { failure }
    }
}
