//! Checks that locks and barriers are well formed: conditions 7 and 8 of the shared-memory
//! framework paper, as far as they speak of the program's text.

use indexmap::IndexMap;
use itertools::Itertools;

use super::syntax::{Block, Kind, VariableSet, Written};
use crate::program::Program;
use crate::source::{Error, Result, Span};

pub struct Barrier {
    /// The threads that name it, in order.
    pub threads: Vec<usize>,
    variables: VariableSet,
    first: Span,
}

pub type Barriers = IndexMap<String, Barrier>;

/// A critical section that is open.
#[derive(Clone, Copy, PartialEq)]
struct Section<'a> {
    variables: &'a VariableSet,
    lock: Span,
    on_every_path: bool,
}

struct Checker<'a> {
    program: &'a Program,
    thread: usize,
    barriers: Barriers,
}

pub fn check(program: &Program, threads: &[Block]) -> Result<Barriers> {
    let mut checker = Checker { program, thread: 0, barriers: Barriers::new() };
    for (thread, block) in threads.iter().enumerate() {
        checker.thread = thread;
        checker.block(block, &mut Vec::new())?;
    }
    Ok(checker.barriers)
}

impl<'a> Checker<'a> {
    fn block(&mut self, block: &'a Block, open: &mut Vec<Section<'a>>) -> Result<()> {
        for Written { kind, span } in block {
            match kind {
                Kind::Simple(_) | Kind::Assert(_) | Kind::Update { .. } => {}
                Kind::Lock(variables) => self.lock(variables, *span, open)?,
                Kind::Unlock(variables) => self.unlock(variables, *span, open)?,
                Kind::Barrier { identifier, variables } => {
                    self.barrier(identifier, variables, *span)?;
                }
                Kind::If { then, otherwise, .. } => {
                    let mut other = open.clone();
                    self.block(then, open)?;
                    self.block(otherwise, &mut other)?;
                    join(open, other);
                }
                Kind::While { body, .. } => {
                    let mut after = open.clone();
                    self.block(body, &mut after)?;
                    let sets = |open: &[Section<'a>]| {
                        let sets = open.iter().map(|open| (open.variables, open.on_every_path));
                        sets.sorted().collect_vec()
                    };
                    if sets(open) != sets(&after) {
                        return Err(
                            self.error(*span, "ends a round with other locks than it began")
                        );
                    }
                }
            }
        }
        Ok(())
    }

    fn lock(
        &self,
        variables: &'a VariableSet,
        span: Span,
        open: &mut Vec<Section<'a>>,
    ) -> Result<()> {
        if let Some(outer) = open.iter().find(|section| overlap(section.variables, variables)) {
            let cause = format!("can run while {} still holds", self.quote(outer.lock));
            let help = "critical sections that share a location can neither nest nor overlap";
            return Err(self.error(span, &cause).with_help(help));
        }
        open.push(Section { variables, lock: span, on_every_path: true });
        Ok(())
    }

    fn unlock(&self, variables: &VariableSet, span: Span, open: &mut Vec<Section>) -> Result<()> {
        let Some(at) = open.iter().position(|section| overlap(section.variables, variables)) else {
            return Err(self.error(span, "has no matching lock"));
        };
        let section = open.remove(at);
        let cause = if section.variables != variables {
            "names other locations than"
        } else if !section.on_every_path {
            "can be reached without"
        } else {
            return Ok(());
        };
        Err(self.error(span, &format!("{cause} {}", self.quote(section.lock))))
    }

    fn barrier(&mut self, identifier: &str, variables: &VariableSet, span: Span) -> Result<()> {
        let new = || Barrier { threads: Vec::new(), variables: variables.clone(), first: span };
        let barrier = self.barriers.entry(identifier.to_owned()).or_insert_with(new);
        if barrier.threads.last() != Some(&self.thread) {
            barrier.threads.push(self.thread);
        }
        if barrier.variables == *variables {
            return Ok(());
        }
        let first = barrier.first;
        let error = self.error(span, &format!("names other locations than {}", self.quote(first)));
        Err(error.with_help("all barriers of one identifier concern the same locations"))
    }

    fn quote(&self, span: Span) -> String {
        let source = &self.program.source;
        format!("`{}` on line {}", source.slice(span), source.line(span))
    }

    fn error(&self, span: Span, cause: &str) -> Error {
        let source = &self.program.source;
        source.error(span, format!("`{}` {cause}", source.slice(span)))
    }
}

fn overlap(left: &VariableSet, right: &VariableSet) -> bool {
    left.iter().any(|variable| right.binary_search(variable).is_ok())
}

/// The sections that are open after one branch or the other.
fn join<'a>(open: &mut Vec<Section<'a>>, mut other: Vec<Section<'a>>) {
    for section in open.iter_mut() {
        let twin = other.iter().position(|twin| twin.variables == section.variables);
        section.on_every_path &= twin.is_some_and(|twin| other.remove(twin).on_every_path);
    }
    open.extend(other.into_iter().map(|section| Section { on_every_path: false, ..section }));
}
