//! Turns every way in which a device fails into an error that is returned.
//!
//! wgpu tells of errors and of a loss through handlers, which belong to the program if the device does, and whose
//! default panics. So errors are caught in scopes, and a loss is found by asking the device for a buffer.
//! A browser answers neither at once. There every error is a fault, which a later call returns.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};

const LOST: &str = "the device was lost";

/// What has gone wrong with a device for good. Clones share it.
#[derive(Clone, Debug)]
pub(super) struct Health {
    device: wgpu::Device,
    loss: Arc<OnceLock<String>>,
    /// The first error after which buffers may hold anything.
    fault: Arc<OnceLock<String>>,
}

impl Health {
    pub(super) fn new(device: &wgpu::Device) -> Self {
        let health = Self { device: device.clone(), loss: Arc::default(), fault: Arc::default() };
        #[cfg(browser)]
        {
            let loss = health.loss.clone();
            super::browser::watch_for_loss(device, move |cause| drop(loss.set(lost_by(&cause))));
        }
        health
    }

    /// Takes the handlers of a device that belongs to no program.
    pub(super) fn take_handlers(&self) {
        let fault = self.fault.clone();
        self.device.on_uncaptured_error(Arc::new(move |cause| drop(fault.set(cause.to_string()))));
        let loss = self.loss.clone();
        self.device.set_device_lost_callback(move |_, cause| drop(loss.set(lost_by(&cause))));
    }

    /// Fails if the device was lost, or has had a fault. A loss comes first, since it causes faults.
    pub(super) fn check(&self) -> Result<(), String> {
        if !cfg!(browser) && self.loss.get().is_none() && self.is_gone() {
            let _ = self.loss.set(LOST.to_owned());
        }
        self.known()
    }

    /// The same without asking the device.
    fn known(&self) -> Result<(), String> {
        self.loss.get().or(self.fault.get()).cloned().map_or(Ok(()), Err)
    }

    /// Runs `work`, whose errors leave the device as good as it was.
    pub(super) fn attempt<T>(&self, work: impl FnOnce() -> T) -> Result<T, String> {
        let outcome = self.scoped(work);
        self.check().and(outcome)
    }

    /// Runs `work`, whose errors are faults.
    pub(super) fn commit<T>(&self, work: impl FnOnce() -> T) -> Result<T, String> {
        let outcome = self.scoped(work).inspect_err(|cause| drop(self.fault.set(cause.clone())));
        self.check().and(outcome)
    }

    pub(super) fn poll(&self, how: wgpu::PollType) -> Result<(), String> {
        self.known()?;
        let outcome = self.surviving(|| self.device.poll(how));
        self.check()?;
        outcome?.map(drop).map_err(|cause| cause.to_string())
    }

    /// wgpu panics if the driver reports a loss during a poll, and has no way to poll that does not.
    pub(super) fn surviving<T>(&self, poll: impl FnOnce() -> T) -> Result<T, String> {
        catch_unwind(AssertUnwindSafe(poll)).map_err(|panic| {
            // A program's own callback may have panicked in the poll, and that is no loss.
            match panic.downcast_ref::<String>().and_then(|message| message.strip_prefix("Error in Device::poll: ")) {
                Some(cause) => self.loss.get_or_init(|| lost_by(cause.trim())).clone(),
                None => std::panic::resume_unwind(panic),
            }
        })
    }

    /// A lost device hands out buffers that cannot be mapped, and reports no error for them.
    fn is_gone(&self) -> bool {
        let descriptor = wgpu::BufferDescriptor {
            label: Some("probe"),
            size: wgpu::COPY_BUFFER_ALIGNMENT,
            usage: wgpu::BufferUsages::MAP_WRITE,
            mapped_at_creation: true,
        };
        self.scoped(|| self.device.create_buffer(&descriptor).get_mapped_range_mut(..).is_err()) == Ok(true)
    }

    #[cfg(browser)]
    fn scoped<T>(&self, work: impl FnOnce() -> T) -> Result<T, String> {
        Ok(super::browser::scoped(&self.device, &self.fault, work))
    }

    /// The value of `work`, or an error that it caused. No handler hears of that.
    #[cfg(not(browser))]
    fn scoped<T>(&self, work: impl FnOnce() -> T) -> Result<T, String> {
        use wgpu::ErrorFilter;
        let validation = self.device.push_error_scope(ErrorFilter::Validation);
        let internal = self.device.push_error_scope(ErrorFilter::Internal);
        let memory = self.device.push_error_scope(ErrorFilter::OutOfMemory);
        let value = work();
        // What could not be made is invalid where it is used, so a validation error is the least telling.
        let errors = [memory, internal, validation].map(|scope| pollster::block_on(scope.pop()));
        errors.into_iter().flatten().next().map_or(Ok(value), |error| Err(error.to_string().trim().to_owned()))
    }
}

fn lost_by(cause: &str) -> String {
    if cause.is_empty() { LOST.to_owned() } else { format!("{LOST}: {cause}") }
}
