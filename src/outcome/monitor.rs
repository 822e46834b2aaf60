//! The link between a running test and whoever waits for it.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::source::{Error, ErrorKind, Result};

/// Made when a test starts. The search calls [`Monitor::poll`] now and then; another thread may
/// read the counts or cancel.
#[derive(Debug)]
pub struct Monitor {
    started: Instant,
    timeout: Option<Duration>,
    cancelled: AtomicBool,
    nodes: AtomicU64,
    executions: AtomicU64,
}

impl Default for Monitor {
    fn default() -> Self {
        Monitor::new(None)
    }
}

impl Monitor {
    pub fn new(timeout: Option<Duration>) -> Monitor {
        let (cancelled, nodes, executions) = Default::default();
        Monitor { started: Instant::now(), timeout, cancelled, nodes, executions }
    }

    /// Adds the work done since the last call, and fails if the run has to stop.
    pub fn poll(&self, nodes: u64, executions: u64) -> Result<()> {
        self.nodes.fetch_add(nodes, Relaxed);
        let add = |so_far: u64| Some(so_far.saturating_add(executions));
        let _ = self.executions.fetch_update(Relaxed, Relaxed, add);
        if self.cancelled.load(Relaxed) {
            return Err(Error::new(ErrorKind::Interrupted, "interrupted"));
        }
        match self.timeout {
            Some(timeout) if self.started.elapsed() >= timeout => {
                let message = format!("timed out after {} s", timeout.as_secs_f64());
                Err(Error::new(ErrorKind::Timeout, message).with_help("raise --timeout"))
            }
            _ => Ok(()),
        }
    }

    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    pub fn nodes(&self) -> u64 {
        self.nodes.load(Relaxed)
    }

    pub fn executions(&self) -> u64 {
        self.executions.load(Relaxed)
    }
}
