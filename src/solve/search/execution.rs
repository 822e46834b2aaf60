//! An allowed execution, as a visitor sees it.

use crate::program::{IntType, Register, Value};
use crate::solve::engine::{Candidate, Flags, Row};
use crate::solve::unfold::{EventId, Role, Skeleton, Valuation};

pub struct Execution<'a> {
    pub skeleton: &'a Skeleton<'a>,
    pub values: &'a Valuation<'a>,
    /// As (write, read).
    pub rf: Vec<(EventId, EventId)>,
    /// Transitively closed.
    pub co: Vec<(EventId, EventId)>,
    pub flags: Flags,
}

impl<'a> Execution<'a> {
    pub(super) fn new<R: Row>(
        skeleton: &'a Skeleton<'a>,
        values: &'a Valuation<'a>,
        candidate: &Candidate<R>,
        flags: Flags,
    ) -> Self {
        let pairs = |rows: &[R]| {
            let mut pairs = Vec::with_capacity(2 * rows.len());
            for (from, row) in EventId::zip(rows) {
                row.events().for_each(|to| pairs.push((from, to)));
            }
            pairs
        };
        Execution { skeleton, values, rf: pairs(&candidate.rf), co: pairs(&candidate.co), flags }
    }

    /// The values of the shown columns.
    pub fn state(&self) -> Vec<Value> {
        self.values.final_state().collect()
    }

    /// What an event does: `W x=1`, `R x=0`, `U x=0→1` or `F`.
    pub fn action(&self, event: EventId) -> String {
        let register = |register: Register| {
            let thread = self.skeleton.events[event].thread.expect("a register has a thread");
            &self.skeleton.program.threads[thread].registers[register.index()].0
        };
        match self.skeleton.role(event) {
            Some(Role::RegisterRead(it, _)) => return format!("read {}", register(it)),
            Some(Role::RegisterWrite(it)) => return format!("write {}", register(it)),
            Some(Role::Branch) => return "branch".to_owned(),
            Some(Role::Pick) => return "pick".to_owned(),
            None => {}
        }
        let (program, event) = (self.skeleton.program, &self.skeleton.events[event]);
        let location = event.location().map(|at| program.memory.name(at)).unwrap_or_default();
        let show = |term| {
            self.values
                .value(term)
                .map_or("?".to_owned(), |value| program.show_value(value, IntType::I64))
        };
        let action = match (event.read.map(show), event.written.map(show)) {
            (Some(read), Some(written)) => format!("U {location}={read}→{written}"),
            (Some(read), None) => format!("R {location}={read}"),
            (None, Some(written)) => format!("W {location}={written}"),
            (None, None) => "F".to_owned(),
        };
        let described = program
            .descriptions
            .iter()
            .filter(|it| event.thread.is_some() && event.tags.intersects(it.0));
        match described.map(|it| it.1).collect::<Vec<_>>().join(" ") {
            description if description.is_empty() => action,
            description => format!("{action} ({description})"),
        }
    }
}
