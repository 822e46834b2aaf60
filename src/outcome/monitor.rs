//! The link between a running test and whoever waits for it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::Clock;
use crate::source::{Error, ErrorKind, Remedy, Result};

/// Stops the runs that were given it through [`Settings::cancellation`](crate::Settings::cancellation).
/// Its clones are the same switch, so another thread can keep one.
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    /// One that has not been cancelled.
    pub fn new() -> Cancellation {
        Cancellation::default()
    }

    /// Makes those runs, and any later ones, fail with [`ErrorKind::Interrupted`].
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    /// Whether it, or one of its clones, has been cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// Made when a test starts. The search calls [`Monitor::poll`] now and then; another thread may
/// read the counts or cancel.
#[derive(Debug)]
pub struct Monitor {
    clock: Clock,
    started: Duration,
    timeout: Option<Duration>,
    cancellation: Cancellation,
    nodes: AtomicU64,
    executions: AtomicU64,
}

impl Default for Monitor {
    fn default() -> Self {
        Monitor::new(None)
    }
}

impl Monitor {
    /// On the system's clock.
    pub fn new(timeout: Option<Duration>) -> Monitor {
        Monitor::with(timeout, Clock::default(), Cancellation::new())
    }

    pub fn with(timeout: Option<Duration>, clock: Clock, cancellation: Cancellation) -> Monitor {
        let (nodes, executions) = Default::default();
        Monitor { started: clock.now(), clock, timeout, cancellation, nodes, executions }
    }

    /// For a part of the run that may take at most this long.
    pub fn within(&self, most: Duration) -> Monitor {
        let left = self.timeout.map_or(most, |timeout| timeout.saturating_sub(self.elapsed()));
        let whole_millis = Duration::from_millis(left.min(most).as_millis() as u64);
        Monitor::with(Some(whole_millis), self.clock.clone(), self.cancellation.clone())
    }

    /// Adds the work done since the last call, and fails if the run has to stop.
    pub fn poll(&self, nodes: u64, executions: u64) -> Result<()> {
        self.nodes.fetch_add(nodes, Relaxed);
        let add = |so_far: u64| Some(so_far.saturating_add(executions));
        let _ = self.executions.fetch_update(Relaxed, Relaxed, add);
        if self.cancellation.is_cancelled() {
            return Err(Error::new(ErrorKind::Interrupted, "interrupted"));
        }
        match self.timeout {
            Some(timeout) if self.elapsed() >= timeout => {
                let message = format!("timed out after {} s", timeout.as_secs_f64());
                Err(Error::new(ErrorKind::Timeout, message).with_remedy(Remedy::AllowMoreTime))
            }
            _ => Ok(()),
        }
    }

    pub fn cancel(&self) {
        self.cancellation.cancel();
    }

    pub fn elapsed(&self) -> Duration {
        self.clock.now().saturating_sub(self.started)
    }

    pub fn nodes(&self) -> u64 {
        self.nodes.load(Relaxed)
    }

    pub fn executions(&self) -> u64 {
        self.executions.load(Relaxed)
    }
}
