//! Runs an installed herd7 on a test of the benchmark.

use std::io::{Read, Seek, Write};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use super::{Cell, PaperModel};
use crate::source::Error;

pub fn is_installed() -> bool {
    Command::new("herd7").arg("-version").output().is_ok_and(|output| output.status.success())
}

/// Times herd7, with its own pruning on wherever the model permits that.
pub fn measure(model: &PaperModel, test: &str, timeout: Duration) -> Cell {
    let failed = |cause| Cell::Failed(Error::input(format!("cannot run herd7: {cause}")));
    run(model, test, timeout).unwrap_or_else(failed)
}

fn run(model: &PaperModel, test: &str, timeout: Duration) -> std::io::Result<Cell> {
    let folder = tempfile::tempdir()?;
    let (model_file, test_file) =
        (folder.path().join("model.cat"), folder.path().join("test.litmus"));
    writeln!(std::fs::File::create(&model_file)?, "Model\ninclude \"cos.cat\"\n{}", model.axioms)?;
    std::fs::write(&test_file, test)?;
    let mut log = tempfile::tempfile()?;
    let mut command = Command::new("herd7");
    command.args(["-optace", if model.has_axioms() { "true" } else { "false" }, "-model"]);
    command.args([model_file, test_file]).stdout(log.try_clone()?).stderr(Stdio::null());
    let (started, mut child) = (Instant::now(), command.spawn()?);
    while child.try_wait()?.is_none() {
        if started.elapsed() >= timeout {
            child.kill()?;
            return child.wait().map(|_| Cell::TimedOut(timeout));
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    let (seconds, mut text) = (started.elapsed().as_secs_f64(), String::new());
    log.rewind()?;
    log.read_to_string(&mut text)?;
    let observation = text.lines().find(|line| line.starts_with("Observation "));
    let counts =
        observation.ok_or_else(|| std::io::Error::other("it gave no result"))?.split(' ').skip(3);
    Ok(Cell::Done {
        executions: counts.filter_map(|count| count.parse::<u128>().ok()).sum(),
        seconds,
    })
}
