//! Where a run gets the time from.

use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

#[derive(Clone, Default)]
pub enum Clock {
    #[default]
    System,
    /// The caller's own, for a platform that has none or for a test.
    Given(Arc<dyn Fn() -> Duration + Send + Sync + RefUnwindSafe>),
}

impl Clock {
    /// The time since some fixed moment.
    pub fn now(&self) -> Duration {
        static FIRST_READING: LazyLock<Instant> = LazyLock::new(Instant::now);
        match self {
            Clock::System => FIRST_READING.elapsed(),
            Clock::Given(now) => now(),
        }
    }
}

impl fmt::Debug for Clock {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Clock::System => "System",
            Clock::Given(_) => "Given",
        })
    }
}
