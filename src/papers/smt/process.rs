//! An SMT solver as a child process, which answers one script after another.

use std::fs::File;
use std::io::{BufRead, BufReader, ErrorKind::NotFound, Read, Seek, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use itertools::Itertools;

use super::script::{PREAMBLE, probe_name};
use crate::outcome::Monitor;
use crate::source::{Error, ErrorKind, Result};

const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// How much of a solver's complaint an error repeats.
const QUOTED_BYTES: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SolverKind {
    Z3,
    Cvc5,
}

impl SolverKind {
    pub fn name(self) -> &'static str {
        match self {
            SolverKind::Z3 => "z3",
            SolverKind::Cvc5 => "cvc5",
        }
    }

    fn arguments(self) -> [&'static str; 2] {
        match self {
            SolverKind::Z3 => ["-smt2", "-in"],
            SolverKind::Cvc5 => ["--lang=smt2", "--incremental"],
        }
    }
}

/// Dropping it ends the solver. After an error it is of no further use.
pub struct Process {
    pub kind: SolverKind,
    child: Child,
    // Threads do the reading and writing, so that a solver which is stuck cannot outlast a time-out.
    input: Sender<String>,
    lines: Receiver<String>,
    errors: File,
}

impl Process {
    /// Starts `wanted` from `PATH`, or else the first solver that is there.
    pub fn start(wanted: Option<SolverKind>) -> Result<Process> {
        let kinds = wanted.map_or(vec![SolverKind::Z3, SolverKind::Cvc5], |kind| vec![kind]);
        for &kind in &kinds {
            match Process::spawn(kind) {
                Err(cause) if cause.kind() == NotFound => {}
                started => {
                    return started.map_err(|cause| {
                        Error::input(format!("cannot start {}: {cause}", kind.name()))
                    });
                }
            }
        }
        let names = kinds.iter().map(|kind| kind.name()).join(" or ");
        Err(Error::input(format!("no solver: cannot find {names} on PATH"))
            .with_help("install it, or write the script with --emit FILE"))
    }

    fn spawn(kind: SolverKind) -> std::io::Result<Process> {
        let errors = tempfile::tempfile().map_err(std::io::Error::other)?;
        let mut command = Command::new(kind.name());
        command.args(kind.arguments()).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.stderr(errors.try_clone()?).spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let ((input, to_write), (read, lines)) = (mpsc::channel::<String>(), mpsc::channel());
        let process = Process { kind, child, input, lines, errors };
        if let Some((mut stdin, stdout)) = pipes {
            std::thread::Builder::new().spawn(move || {
                to_write.iter().try_for_each(|text| stdin.write_all(text.as_bytes()))
            })?;
            std::thread::Builder::new().spawn(move || {
                BufReader::new(stdout)
                    .lines()
                    .map_while(|line| line.ok())
                    .try_for_each(|line| read.send(line))
            })?;
        }
        _ = process.input.send(PREAMBLE.to_owned());
        Ok(process)
    }

    /// The values of the script's probes if it is `sat`, and `None` if it is `unsat`.
    pub(super) fn solve(
        &mut self,
        script: String,
        probes: usize,
        monitor: &Monitor,
    ) -> Result<Option<Vec<i64>>> {
        // A scope costs a fraction of a `(reset)`.
        _ = self.input.send("(push 1)\n".to_owned());
        let values = match self.exchange(script, monitor)?.trim() {
            "unsat" => None,
            "sat" if probes == 0 => Some(Vec::new()),
            "sat" => {
                let request = format!("(get-value ({}))\n", (0..probes).map(probe_name).join(" "));
                let reply = self.exchange(request, monitor)?;
                Some(parse_values(&reply, probes).ok_or_else(|| self.unexpected(&reply))?)
            }
            "unknown" => {
                let message = format!("{} answered `unknown`: it gave up", self.kind.name());
                return Err(Error::new(ErrorKind::Limit, message)
                    .with_help("try the other --solver or --encoding"));
            }
            other => return Err(self.unexpected(other)),
        };
        _ = self.input.send("(pop 1)\n".to_owned());
        Ok(values)
    }

    /// Sends `request`, and waits for one whole s-expression.
    fn exchange(&mut self, request: String, monitor: &Monitor) -> Result<String> {
        // A solver that has gone shows as the end of its output.
        _ = self.input.send(request);
        let (mut reply, mut open) = (String::new(), 0);
        loop {
            self.poll(monitor)?;
            match self.lines.recv_timeout(POLL_INTERVAL) {
                Ok(line) => {
                    open += line.matches('(').count() as isize - line.matches(')').count() as isize;
                    reply = reply + &line + " ";
                    if open <= 0 && !line.trim().is_empty() || line.starts_with("(error") {
                        return Ok(reply);
                    }
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err(self.crash(monitor)?),
            }
        }
    }

    fn poll(&self, monitor: &Monitor) -> Result<()> {
        monitor.poll(0, 0).map_err(|error| {
            Error::new(error.kind(), format!("{} {}", self.kind.name(), error.message()))
                .with_help("raise --timeout, or try the other --solver or --encoding")
        })
    }

    fn crash(&mut self, monitor: &Monitor) -> Result<Error> {
        let status = loop {
            match self.child.try_wait() {
                Ok(Some(status)) => break status.to_string(),
                Ok(None) => std::thread::sleep(POLL_INTERVAL),
                Err(cause) => break cause.to_string(),
            }
            self.poll(monitor)?;
        };
        let mut said = Vec::new();
        _ = self
            .errors
            .rewind()
            .and_then(|()| (&self.errors).take(QUOTED_BYTES as u64).read_to_end(&mut said));
        let error =
            Error::input(format!("{} crashed before it answered ({status})", self.kind.name()));
        Ok(match quote(&String::from_utf8_lossy(&said)) {
            said if said.is_empty() => error,
            said => error.with_help(format!("it said: {said}")),
        })
    }

    fn unexpected(&self, reply: &str) -> Error {
        Error::input(format!(
            "{} gave an answer that drover cannot read: {}",
            self.kind.name(),
            quote(reply)
        ))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

fn quote(text: &str) -> String {
    text[..text.floor_char_boundary(QUOTED_BYTES)].trim().replace(char::is_control, " ")
}

/// Reads `((probe0 true) (probe1 (- 3)) (probe2 #x01))`.
fn parse_values(reply: &str, probes: usize) -> Option<Vec<i64>> {
    let mut words = reply.split(['(', ')', ' ', '\t']).filter(|word| !word.is_empty());
    let unsigned = |digits, radix| u64::from_str_radix(digits, radix).ok().map(|bits| bits as i64);
    let value = |probe| {
        words.next().filter(|&name| name == probe_name(probe))?;
        match words.next()? {
            "true" => Some(1),
            "false" => Some(0),
            "-" => unsigned(words.next()?, 10).map(i64::wrapping_neg),
            "_" => {
                unsigned(words.next()?.strip_prefix("bv")?, 10).filter(|_| words.next().is_some())
            }
            word if let Some(digits) = word.strip_prefix("#x") => unsigned(digits, 16),
            word if let Some(digits) = word.strip_prefix("#b") => unsigned(digits, 2),
            word => unsigned(word, 10),
        }
    };
    (0..probes).map(value).collect()
}
