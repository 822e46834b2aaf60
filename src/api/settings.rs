//! What a caller decides about a run.

use std::panic::RefUnwindSafe;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crate::jobs::verify::Request;
use crate::outcome::{Cancellation, Clock, Monitor};
use crate::read::cat;
use crate::read::litmus::Primitives;
use crate::solve::search::Options;
use crate::source::limits::Limit;
use crate::source::{Limits, Result};

/// The bounds of a run, and where a model finds its files.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub(super) options: Options,
    pub(super) request: Request,
    timeout: Option<Duration>,
    pub(super) limits: Limits,
    clock: Clock,
    cancellation: Cancellation,
    folders: Vec<PathBuf>,
    variants: Vec<String>,
}

impl Settings {
    /// One thread, no time-out, and loops unrolled twice.
    pub fn new() -> Settings {
        Settings::default()
    }

    /// How often the body of a loop may run.
    pub fn unroll(mut self, times: usize) -> Settings {
        self.options.unroll = times;
        self.request.unroll = Some(times);
        self
    }

    /// Whether [`Model::verify`](crate::Model::verify) tries only one of the executions that differ
    /// in the order of threads with the same code. It does, unless this turns it off.
    pub fn symmetry(mut self, is_used: bool) -> Settings {
        self.request.symmetry = is_used;
        self
    }

    /// The threads that [`Model::run`] may split a large test over.
    pub fn threads(mut self, threads: usize) -> Settings {
        self.options.jobs = threads;
        self
    }

    /// Fail with [`ErrorKind::Timeout`](crate::ErrorKind::Timeout) after this long.
    pub fn timeout(mut self, timeout: Duration) -> Settings {
        self.timeout = Some(timeout);
        self
    }

    /// Fail with [`ErrorKind::Limit`](crate::ErrorKind::Limit) past `most`, in place of the default
    /// of one of the [`limits`](crate::limits).
    ///
    /// ```
    /// use drover::{ErrorKind, Model, Settings, Test, limits};
    ///
    /// let (model, test) = (Model::load("sc")?, Test::parse("threads: ['[x] := 1', 'r0 := [x]']")?);
    /// let error = model.run(&test, &Settings::new().limit(&limits::STATES, 1)).unwrap_err();
    /// assert_eq!(error.kind(), ErrorKind::Limit);
    /// assert_eq!(model.run(&test, &Settings::new().limit(&limits::STATES, 2))?.states().len(), 2);
    /// # Ok::<(), drover::Error>(())
    /// ```
    pub fn limit(mut self, limit: &Limit, most: usize) -> Settings {
        self.limits.set(limit.key().expect("only limits that can be changed are public"), most);
        self
    }

    /// Stop with [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted) once this is cancelled.
    ///
    /// ```
    /// use drover::{Cancellation, ErrorKind, Model, Settings, Test};
    ///
    /// let cancellation = Cancellation::new();
    /// let settings = Settings::new().cancellation(cancellation.clone());
    /// std::thread::spawn(move || cancellation.cancel()).join().unwrap();
    ///
    /// let test = Test::parse("threads: ['[x] := 1', 'r0 := [x]']")?;
    /// let error = Model::load("sc")?.run(&test, &settings).unwrap_err();
    /// assert_eq!(error.kind(), ErrorKind::Interrupted);
    /// # Ok::<(), drover::Error>(())
    /// ```
    pub fn cancellation(mut self, cancellation: Cancellation) -> Settings {
        self.cancellation = cancellation;
        self
    }

    /// Read the time from `now`, and never from the system. It counts from any fixed moment.
    ///
    /// ```
    /// use std::time::Duration;
    /// use drover::{Model, Settings, Test};
    ///
    /// // No time passes, so none runs out.
    /// let settings = Settings::new().clock(|| Duration::ZERO).timeout(Duration::from_nanos(1));
    /// let test = Test::parse("threads: ['[x] := 1', 'r0 := [x]']")?;
    /// assert_eq!(Model::load("sc")?.run(&test, &settings)?.executions(), 2);
    /// # Ok::<(), drover::Error>(())
    /// ```
    pub fn clock(
        mut self,
        now: impl Fn() -> Duration + Send + Sync + RefUnwindSafe + 'static,
    ) -> Settings {
        self.clock = Clock::Given(Arc::new(now));
        self
    }

    /// Look in this folder for a `.cat` model and the files that it includes.
    ///
    /// ```
    /// use drover::{Model, Settings};
    ///
    /// let folder = tempfile::tempdir()?;
    /// std::fs::write(folder.path().join("order.cat"), "Order let order = po | rf")?;
    /// let text = r#"Causal include "order.cat" acyclic order"#;
    /// assert!(Model::parse_cat(text, &Settings::new()).is_err());
    /// assert!(Model::parse_cat(text, &Settings::new().include(folder.path())).is_ok());
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn include(mut self, folder: impl Into<PathBuf>) -> Settings {
        self.folders.push(folder.into());
        self
    }

    /// Read tests and `.cat` models under one of herd7's variants, as a test's `Variant=` line does.
    ///
    /// ```
    /// use drover::{Settings, Test};
    ///
    /// let text = "AArch64 T\n{ 0:X1=x:red; }\nP0;\nLDR W0,[X1];\nforall fault(P0,x)";
    /// assert!(Test::parse(text).is_err());
    /// assert!(Test::parse_with(text, &Settings::new().variant("memtag")).is_ok());
    /// ```
    pub fn variant(mut self, name: &str) -> Settings {
        self.variants.push(name.to_owned());
        self
    }

    pub(super) fn for_litmus(&self) -> Primitives {
        Primitives::under(&self.variants)
    }

    pub(super) fn for_cat(&self) -> cat::Settings {
        cat::Settings {
            folders: self.folders.clone(),
            variants: self.variants.clone(),
            ..cat::Settings::default()
        }
    }

    /// Does the work of one run within these bounds.
    pub(super) fn monitored<T>(&self, work: impl FnOnce(&Monitor) -> Result<T>) -> Result<T> {
        let monitor = Monitor::with(self.timeout, self.clock.clone(), self.cancellation.clone());
        // A small test could finish before the search first looks at the monitor.
        if self.cancellation.is_cancelled() {
            monitor.poll(0, 0)?;
        }
        self.limits.enforce(|| work(&monitor))
    }
}
