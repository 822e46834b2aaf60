//! What goes on beside a run: the progress bar, and the wait for Ctrl-C.

use std::io::{IsTerminal, stderr};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, mpsc};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::{Status, output};
use crate::jobs::generate;
use crate::jobs::suite::{Watch, thread_pool};
use crate::outcome::Monitor;
use crate::report::grouped;
use crate::source::{Limits, Result};

const TICK: Duration = Duration::from_millis(100);
/// How long a run may take to wind up after a signal.
const GRACE: Duration = Duration::from_millis(800);
/// A test that has run for this long shows its own counts.
const LONG_TEST: Duration = Duration::from_millis(500);

pub struct Progress {
    tests: usize,
    finished: AtomicUsize,
    counts: Mutex<String>,
    is_shown: bool,
    /// Made at the first tick, so that a short run shows nothing.
    bar: OnceLock<ProgressBar>,
    signal: Arc<AtomicUsize>,
}

impl Progress {
    pub fn new(tests: usize) -> Progress {
        let (finished, counts, bar, signal) = Default::default();
        Progress { tests, finished, counts, is_shown: stderr().is_terminal(), bar, signal }
    }

    /// Only waits for signals.
    pub fn hidden() -> Progress {
        Progress { is_shown: false, ..Progress::new(1) }
    }

    /// Runs `work`, showing its progress, and stops `watch` at Ctrl-C or a request to terminate.
    pub fn during<T>(&self, watch: &Watch, work: impl FnOnce() -> T) -> T {
        let signalled = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            // Without a handler the signal ends the process, which is the next best thing.
            _ = flag::register_usize(signal, self.signal.clone(), signal as usize);
            // A second signal does not wait. Programs such as `timeout` send theirs twice at once,
            // so the flag for that is raised only at the next tick.
            _ = flag::register_conditional_default(signal, signalled.clone());
        }
        let (running, ended) = mpsc::channel::<()>();
        let result = std::thread::scope(|scope| {
            let tick = move || {
                let mut stopped_at = None;
                while ended.recv_timeout(TICK) == Err(mpsc::RecvTimeoutError::Timeout) {
                    if let Some(status) = self.interruption() {
                        signalled.store(watch.is_stopped(), Relaxed);
                        watch.stop();
                        if stopped_at.get_or_insert_with(Instant::now).elapsed() >= GRACE {
                            Progress::give_up(status);
                        }
                    }
                    self.draw(watch);
                }
            };
            if let Err(cause) = std::thread::Builder::new().spawn_scoped(scope, tick) {
                output::note(&format!("warning: cannot watch for Ctrl-C: {cause}\n"));
            }
            let _running = running;
            work()
        });
        self.bar.get().inspect(|bar| bar.finish_and_clear());
        result
    }

    /// [`Progress::during`], for one piece of work with a monitor of its own.
    pub fn alone<T>(
        &self,
        name: &str,
        timeout: Option<Duration>,
        work: impl FnOnce(&Monitor) -> T,
    ) -> T {
        let watch = Watch::default();
        self.during(&watch, || watch.monitor(name, timeout, work))
    }

    /// Ends the process in the middle of a huge result, or of a write that nobody reads.
    fn give_up(status: Status) -> ! {
        output::note("interrupted: the last result in the output may be cut short\n");
        std::process::exit(status.code().into())
    }

    pub fn interruption(&self) -> Option<Status> {
        let signal = self.signal.load(Relaxed);
        (signal != 0).then_some(Status::Interrupted(signal as u8))
    }

    pub fn finish_test(&self) {
        self.finished.fetch_add(1, Relaxed);
    }

    pub fn set_counts(&self, counts: impl FnOnce() -> String) {
        if self.is_shown {
            *self.counts.lock().unwrap_or_else(PoisonError::into_inner) = counts();
        }
    }

    /// Takes the bar off the terminal while `print` writes to it.
    pub fn aside<T>(&self, print: impl FnOnce() -> T) -> T {
        match self.bar.get() {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    fn draw(&self, watch: &Watch) {
        if !self.is_shown {
            return;
        }
        let bar = self.bar.get_or_init(|| {
            let template = match self.tests {
                1 => "{spinner} {elapsed} {wide_msg}",
                _ => "{bar:20} {pos}/{len}, {eta} left {wide_msg}",
            };
            let style = ProgressStyle::with_template(template).expect("the template is valid");
            ProgressBar::new(self.tests as u64).with_style(style)
        });
        let mut message = self.counts.lock().unwrap_or_else(PoisonError::into_inner).clone();
        if let Some((name, monitor)) = watch.longest_running()
            && (self.tests == 1 || monitor.elapsed() >= LONG_TEST)
        {
            let [nodes, executions] = [monitor.nodes(), monitor.executions()].map(grouped);
            message = format!("{name}: {nodes} nodes, {executions} executions so far  {message}");
        }
        bar.set_position(self.finished.load(Relaxed) as u64);
        bar.set_message(message);
        bar.tick();
    }
}

/// Runs a search through programs of growing size on `jobs` threads, with a bar for each size.
pub fn through_sizes<T: Send>(
    jobs: usize,
    search: impl FnOnce(generate::Progress) -> Result<T> + Send,
) -> Result<T> {
    let style = ProgressStyle::with_template(
        "{bar:20} {percent}% of the programs of {msg} accesses, {elapsed}",
    );
    let bar = ProgressBar::no_length().with_style(style.expect("the template is valid"));
    let show = |size: usize, done: usize, total: usize| {
        bar.set_message(size.to_string());
        bar.set_length(total as u64);
        bar.set_position(done as u64);
    };
    let limits = Limits::in_force();
    let found = thread_pool(jobs)?.install(|| limits.enforce(|| search(&show)));
    bar.finish_and_clear();
    found
}
