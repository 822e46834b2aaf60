//! The paper's notation: `(ac)(a'b)(c'd)`.

use super::Trace;
use super::support::causes_event;
use crate::program::Program;

/// A letter for each statement that causes events, in the order of the program's text. After `z`
/// come `a2` to `z2`, and so on.
pub struct Letters<'a> {
    program: &'a Program,
    by_thread: Vec<Vec<Option<String>>>,
}

impl<'a> Letters<'a> {
    pub fn new(program: &'a Program) -> Letters<'a> {
        let suffix = |round: usize| if round == 1 { String::new() } else { round.to_string() };
        let mut letters = (1..)
            .flat_map(|round| ('a'..='z').map(move |letter| format!("{letter}{}", suffix(round))));
        let by_thread = program.threads.iter().map(|thread| {
            let statements = 0..thread.code.len();
            statements
                .map(|at| causes_event(&thread.code, at).then(|| letters.next()).flatten())
                .collect()
        });
        Letters { program, by_thread: by_thread.collect() }
    }

    /// Each letter, with its thread and the text of its instruction.
    pub fn key(&self) -> impl Iterator<Item = (&str, usize, &str)> {
        self.by_thread.iter().enumerate().flat_map(move |(thread, letters)| {
            let statements = letters.iter().zip(&self.program.threads[thread].code);
            statements.filter_map(move |(letter, statement)| {
                Some((letter.as_deref()?, thread, self.program.source.slice(statement.span).trim()))
            })
        })
    }

    pub fn spell(&self, trace: &Trace) -> String {
        let mut text = String::new();
        for step in trace.form.steps() {
            text.push('(');
            for event in step {
                text.extend(
                    self.by_thread[event.processor][event.action.statement as usize].as_deref(),
                );
                text.extend(event.is_shadow.then_some('\''));
            }
            text.push(')');
        }
        text
    }
}
