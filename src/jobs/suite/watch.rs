//! The tests that are running now, so that another thread can show or stop them.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::outcome::Monitor;

#[derive(Default)]
pub struct Watch {
    /// The name and the monitor of each running test, oldest first.
    running: Mutex<Vec<(String, Arc<Monitor>)>>,
    stopped: AtomicBool,
}

impl Watch {
    /// Runs `work` under a new monitor.
    pub fn monitor<T>(
        &self,
        name: &str,
        timeout: Option<Duration>,
        work: impl FnOnce(&Monitor) -> T,
    ) -> T {
        let monitor = Arc::new(Monitor::new(timeout));
        self.running().push((name.to_owned(), monitor.clone()));
        if self.is_stopped() {
            monitor.cancel();
        }
        let result = work(&monitor);
        self.running().retain(|(_, other)| !Arc::ptr_eq(other, &monitor));
        result
    }

    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
        self.running().iter().for_each(|(_, monitor)| monitor.cancel());
    }

    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }

    pub fn longest_running(&self) -> Option<(String, Arc<Monitor>)> {
        self.running().first().cloned()
    }

    fn running(&self) -> MutexGuard<'_, Vec<(String, Arc<Monitor>)>> {
        self.running.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
