//! The benchmark of the CHR paper: its tests, its published figures, and herd7 beside them.
//!
//! Takes a size and a model; gives a [`Row`] of counts and times. Uses `semantics`.

pub mod herd7;

use std::time::Duration;

use itertools::Itertools;

use crate::jobs::semantics::Semantics;
use crate::outcome::Monitor;
use crate::program::Program;
use crate::solve::search::Options;
use crate::source::{Error, ErrorKind};

/// One model of the paper's table.
pub struct PaperModel {
    pub name: &'static str,
    /// For 3MP and 4MP.
    published: [Published; 2],
    /// The same model for herd7, on tests without fences.
    axioms: &'static str,
}

/// The paper gave up on a cell after this many seconds.
const PUBLISHED_TIMEOUT: f64 = 3600.0;

#[derive(Clone, Copy)]
pub struct Published {
    pub executions: u128,
    /// Seconds, or `None` for over an hour.
    pub chr: Option<f64>,
    pub herd: Option<f64>,
}

const fn published(executions: u128, chr: Option<f64>, herd: Option<f64>) -> Published {
    Published { executions, chr, herd }
}

pub const MODELS: [PaperModel; 4] = [
    PaperModel {
        name: "sc",
        published: [published(678, Some(3.3), Some(5.5)), published(81_882, Some(747.0), None)],
        axioms: "acyclic po | rf | co | fr",
    },
    PaperModel {
        name: "tso",
        published: [published(800, Some(3.2), Some(4.1)), published(96_498, Some(752.0), None)],
        axioms: "acyclic po-loc | rf | co | fr\nacyclic (po \\ (W * R)) | rfe | co | fr",
    },
    PaperModel {
        name: "pso",
        published: [published(2_258, Some(6.4), Some(3.8)), published(516_030, Some(2796.0), None)],
        axioms: "acyclic po-loc | rf | co | fr\nacyclic (po & (R * M)) | rfe | co | fr",
    },
    PaperModel {
        name: "generic",
        published: [
            published(147_436, Some(3.3), Some(1.2)),
            published(255_000_000, None, Some(1405.0)),
        ],
        axioms: "",
    },
];

impl PaperModel {
    pub fn has_axioms(&self) -> bool {
        !self.axioms.is_empty()
    }

    pub fn published(&self, size: usize) -> Option<Published> {
        self.published.get(size.checked_sub(3)?).copied()
    }
}

/// One size under one model.
pub struct Row {
    pub size: usize,
    pub model: &'static str,
    pub published: Option<Published>,
    /// Each engine's name and result.
    pub cells: Vec<(&'static str, Cell)>,
}

pub enum Cell {
    Done {
        executions: u128,
        seconds: f64,
    },
    TimedOut(Duration),
    Failed(Error),
    /// The engine has no such model, or nothing to run for it.
    Absent,
}

/// How long one engine ran.
pub struct Time {
    pub engine: &'static str,
    pub seconds: f64,
    /// Absent if it was stopped then.
    pub executions: Option<u128>,
}

impl Row {
    /// The count of each engine that finished. They are all the same, or something is wrong.
    pub fn counts(&self) -> impl Iterator<Item = u128> {
        self.cells.iter().filter_map(|(_, cell)| match cell {
            Cell::Done { executions, .. } => Some(*executions),
            _ => None,
        })
    }

    /// Every time of the row, the paper's included.
    pub fn times(&self) -> Vec<Time> {
        let own = self.cells.iter().filter_map(|&(engine, ref cell)| match *cell {
            Cell::Done { executions, seconds } => {
                Some(Time { engine, seconds, executions: Some(executions) })
            }
            Cell::TimedOut(limit) => {
                Some(Time { engine, seconds: limit.as_secs_f64(), executions: None })
            }
            Cell::Failed(_) | Cell::Absent => None,
        });
        let published = self.published.iter().flat_map(|published| {
            [("paper: CHR", published.chr), ("paper: Herd", published.herd)].map(
                |(engine, seconds)| Time {
                    engine,
                    seconds: seconds.unwrap_or(PUBLISHED_TIMEOUT),
                    executions: seconds.map(|_| published.executions),
                },
            )
        });
        own.chain(published).collect()
    }

    /// Whether the paper prints another count than every engine finds.
    pub fn is_misprinted(&self) -> bool {
        let found = self.counts().all_equal_value().ok();
        self.published.zip(found).is_some_and(|(published, found)| published.executions != found)
    }
}

/// nMP as an x86 litmus test: a message passed round a ring of `size` threads.
pub fn message_passing(size: usize) -> String {
    let code = |thread: usize| {
        let value = thread + 1;
        let mut code = [
            "MOV EAX,[m]".to_owned(),
            "MOV EBX,[x]".to_owned(),
            format!("MOV [x],${value}"),
            format!("MOV [m],${value}"),
        ];
        code.rotate_left(if thread == 0 { 2 } else { 0 });
        code
    };
    let heads = (0..size).map(|thread| format!("P{thread}")).join(" | ");
    let rows = (0..4)
        .map(|row| (0..size).map(|thread| code(thread)[row].clone()).join(" | "))
        .join(" ;\n");
    let received = |register| {
        let sender = |thread| if thread == 0 { size } else { thread };
        (0..size).map(|thread| format!("{thread}:{register}={}", sender(thread))).join(" /\\ ")
    };
    let (flags, data) = (received("EAX"), received("EBX"));
    format!("X86 {size}MP\n{{ x=0; m=0; }}\n{heads} ;\n{rows} ;\nexists ({flags} /\\ ~({data}))\n")
}

/// Times one engine on one thread.
pub fn measure(semantics: &dyn Semantics, program: &Program, timeout: Duration) -> Cell {
    let monitor = Monitor::new(Some(timeout));
    match semantics.answer(program, &Options::default(), &monitor) {
        Ok(answer) => Cell::Done {
            executions: answer.outcome().expect("the table's engines count").executions(),
            seconds: monitor.elapsed().as_secs_f64(),
        },
        Err(error) if error.kind() == ErrorKind::Timeout => Cell::TimedOut(timeout),
        Err(error) => Cell::Failed(error),
    }
}
