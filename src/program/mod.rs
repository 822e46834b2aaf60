//! The one small thread language that every reader lowers to, with its values and conditions.
//!
//! Takes YAML text, or the parts that `litmus` builds; gives a [`Program`]. Uses `source`, and knows
//! nothing of models.

mod code;
mod condition;
mod expr;
pub mod image;
mod language;
mod memory;
mod pieces;
mod reach;
#[cfg(test)]
pub mod samples;
mod scopes;
mod tags;
mod value;
pub mod yaml;

use std::sync::Arc;

use itertools::Itertools;

pub use code::{Access, Control, EventShape, Guard, Op, Register, Statement, Thread, Update};
pub use condition::{Condition, Observation, Observed, Place, Proposition, Quantifier};
pub use expr::Expr;
pub use memory::{Layout, LocationId, Memory};
pub use pieces::split_mixed;
pub use reach::Reachable;
pub use scopes::{Instance, Scopes};
pub use tags::{Annotated, TagNames, Tags, portable};
pub use value::{
    BinaryOp, FIELD_MASK, IntType, NULL_PAGE, TAG_BITS, TAG_MASK, UnaryOp, Value, VariableId,
};

use crate::source::{Error, Remedy, Result, Source, Span};

/// A test: threads, their initial state, and a question about their final state.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub name: String,
    /// The language it was written in, in lower case, as a model's `dialects` directive names it.
    pub dialect: &'static str,
    /// The bundled model to use when the user names none, or why the user has to choose.
    pub default_model: DefaultModel,
    /// The text that every [`Statement::span`] points into.
    pub source: Arc<Source>,
    pub memory: Memory,
    pub threads: Vec<Thread>,
    /// Present for a C file, whose threads and memory come to be only as it runs.
    pub image: Option<Arc<image::Image>>,
    pub scopes: Scopes,
    pub tags: TagNames,
    /// The tags that say through which alias of its location an access goes.
    pub aliases: Tags,
    /// The instructions of a LISA test that take annotations.
    pub annotated: Vec<Annotated>,
    /// The regions that a LISA or C test puts its variables in, each with its place in the text.
    pub regions: Vec<(String, Span)>,
    /// The columns of a final state, in the order printed, then those that only the filter reads.
    pub observed: Vec<Observed>,
    /// How many of `observed` a final state shows. The condition reads only these.
    pub shown: usize,
    /// The runs of shown columns that are the cells of one array, which herd7 prints as `t={1,2}`.
    pub whole_arrays: Vec<std::ops::Range<usize>>,
    /// Executions that fail it are left out of every result.
    pub filter: Option<Proposition>,
    pub condition: Condition,
    /// The `Key=value` lines of a litmus test's header.
    pub metadata: Vec<(String, String)>,
    /// Where the parts of a litmus test start in `source`.
    pub sections: Option<Sections>,
    /// Whether final states show numbers in hexadecimal.
    pub is_hexadecimal: bool,
    /// Whether a cycle of values that the model allows may carry any value that fits it, as in
    /// Dartagnan. Otherwise such an execution is left out, as in herd7.
    pub has_free_cycles: bool,
    /// Whether its author wrote an `assume`. Any other [`Op::Assume`] only goes with a free choice.
    pub has_assumptions: bool,
    /// The variants that its reader was given.
    pub variants: Vec<String>,
    /// What a YAML program expects, by model name.
    pub expectations: Vec<(String, Observation)>,
    /// The test's own bound on loops, from an `Unroll=` line.
    pub unroll: Option<usize>,
    /// The tags of each variable's initial writes. Empty if none has any.
    pub initial_tags: Vec<Tags>,
    /// The addresses whose initial writes each execution has, even if it accesses nothing there.
    pub always_initialised: Vec<Value>,
    /// Present in a system-level test.
    pub notation: Option<&'static Notation>,
    /// What to call the events with these tags, where the instruction does not tell.
    pub descriptions: Vec<(Tags, &'static str)>,
    /// What the reader accepted, but the author should know about.
    pub warnings: Vec<Error>,
}

/// What a dialect knows of values that are more than a number or an address.
#[derive(Debug)]
pub struct Notation {
    /// The text of such a value.
    pub show: fn(&Memory, Value) -> Option<String>,
    pub kinds: &'static [ValueKind],
}

/// A name that rules can ask for with `value_kind`, and the values that have it.
pub type ValueKind = (&'static str, fn(&Memory, Value) -> bool);

/// Offsets into a test's text. A part that is absent starts where the next one does.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sections {
    pub initial: usize,
    pub code: usize,
    pub locations: usize,
    pub filter: usize,
    pub condition: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DefaultModel {
    Bundled(&'static str),
    Ambiguous(String),
}

impl Default for DefaultModel {
    fn default() -> Self {
        DefaultModel::Bundled("sc")
    }
}

impl Program {
    /// The model to use when the user names none.
    pub fn bundled_model(&self) -> Result<&'static str> {
        match &self.default_model {
            DefaultModel::Bundled(name) => Ok(name),
            DefaultModel::Ambiguous(why) => {
                Err(Error::input(why).in_file(self.source.name()).with_remedy(Remedy::NameModel))
            }
        }
    }

    /// How often a path may jump back to one place. As in herd7, the test overrules the user.
    pub fn loop_bound(&self, requested: usize) -> usize {
        self.unroll.unwrap_or(requested)
    }

    /// Whether some thread takes a lock or meets a barrier, at which it may have to wait.
    pub fn may_block(&self) -> bool {
        self.has_op(Op::may_block)
    }

    /// Whether a thread may be unable to get past a statement until another has gone on.
    pub fn may_be_held_up(&self) -> bool {
        self.has_assumptions || self.may_block()
    }

    pub fn has_barrier(&self) -> bool {
        self.has_op(|op| matches!(op, Op::Await { .. }))
    }

    pub fn has_op(&self, test: impl Fn(&Op) -> bool) -> bool {
        self.threads.iter().flat_map(|thread| &thread.code).any(|statement| test(&statement.op))
    }

    /// Whether some loop can go round without a plain store, as one that waits or retries does.
    pub fn may_spin(&self) -> bool {
        self.threads.iter().any(Thread::may_spin)
    }

    /// For a semantics in which every access takes one whole location.
    pub fn refuse_mixed_sizes(&self, semantics: &str) -> Result<()> {
        let Some(split) = self.memory.variables().iter().find(|it| it.is_split()) else {
            return Ok(());
        };
        let cause =
            format!("{semantics} does not handle mixed-size accesses, as to `{}`", split.name);
        Err(Error::unsupported(cause).in_file(self.source.name()))
    }

    /// Whether it has exceptions, or accesses that the hardware makes on its own.
    pub fn is_system_level(&self) -> bool {
        self.notation.is_some()
    }

    /// For a semantics that knows only the accesses which the code spells out.
    pub fn refuse_system_level(&self, semantics: &str) -> Result<()> {
        if !self.is_system_level() {
            return Ok(());
        }
        let cause = format!(
            "{semantics} does not handle exceptions, virtual memory, memory tagging or instruction fetch"
        );
        Err(Error::unsupported(cause).in_file(self.source.name()))
    }

    /// Every tag that one of its events may have.
    pub fn used_tags(&self) -> Tags {
        let statements = self.threads.iter().flat_map(|thread| &thread.code);
        let tags = statements
            .map(|statement| statement.op.tags())
            .chain(self.initial_tags.iter().copied());
        tags.fold(Tags::NONE, Tags::with)
    }

    /// The same program with a read and a write for each update that is one event. Both have all its tags.
    pub fn with_split_updates(&self) -> Program {
        let mut program = self.clone();
        for statement in program.threads.iter_mut().flat_map(|thread| &mut thread.code) {
            if let Op::Update(update) = &mut statement.op
                && std::mem::take(&mut update.single_event)
            {
                update.access.tags |= update.write_tags;
                update.write_tags = update.access.tags;
            }
        }
        program
    }

    pub fn tag_names(&self, tags: Tags) -> Vec<String> {
        self.tags.names(tags).map(str::to_owned).collect()
    }

    pub fn has_assertions(&self) -> bool {
        let mut statements = self.threads.iter().flat_map(|thread| &thread.code);
        statements.any(|statement| statement.op == Op::FailAssertion)
    }

    /// Whether program order relates the statement to every other write of its thread.
    pub fn is_sequenced_with_other_writes(&self, thread: usize, statement: usize) -> bool {
        let code = &self.threads[thread].code;
        let is_beside = |(at, other): (usize, &Statement)| {
            at != statement
                && other.span == code[statement].span
                && other.op.stored_value().is_some()
        };
        !self.tags.has_ranks() || !code.iter().enumerate().any(is_beside)
    }

    pub fn shown_columns(&self) -> &[Observed] {
        &self.observed[..self.shown]
    }

    /// A final state as herd7 prints it: `0:r0=1; [x]=2;`.
    pub fn show_state(&self, state: &[Value]) -> String {
        let (faults, cells): (Vec<_>, Vec<_>) = state
            .iter()
            .copied()
            .enumerate()
            .partition(|&(column, _)| self.observed[column].is_fault());
        let mut text: String =
            cells.into_iter().map(|(column, value)| self.show_cell(column, value)).collect();
        if !faults.is_empty() {
            let faults = || {
                faults
                    .iter()
                    .map(|&(column, value)| (&self.observed[column].label, value.is_true()))
            };
            let taken = faults().filter(|&(label, is_set)| is_set && label.starts_with('F'));
            let absent = faults()
                .rev()
                .filter_map(|(label, is_set)| label.strip_prefix('f').filter(|_| !is_set));
            text += &format!(" {}", taken.map(|(label, _)| format!("{label};")).join(" "));
            text.extend(absent.map(|rest| format!(" ~F{rest};")));
        }
        text
    }

    /// One column's part of a final state, with the blank before it.
    pub fn show_cell(&self, column: usize, value: Value) -> String {
        let Observed { label, integer, .. } = &self.observed[column];
        let (blank, value) = (if column > 0 { " " } else { "" }, self.show_value(value, *integer));
        match self.whole_arrays.iter().find(|array| array.contains(&column)) {
            None => [blank, label, "=", &value, ";"].concat(),
            Some(array) if column == array.start => {
                format!("{blank}{}={{{value}", label.trim_end_matches("[0]"))
            }
            Some(array) if column + 1 == array.end => format!(",{value}}};"),
            Some(_) => format!(",{value}"),
        }
    }

    /// The playground cannot read one. Saying so here keeps their search out of its build.
    #[inline]
    pub fn is_c_file(&self) -> bool {
        !crate::source::IS_PLAYGROUND && self.image.is_some()
    }

    /// A value as herd7 prints it in a place of type `integer`.
    pub fn show_value(&self, value: Value, integer: IntType) -> String {
        match value {
            _ if let Some(text) = self.notation.and_then(|it| (it.show)(&self.memory, value)) => {
                text
            }
            Value::Int(bits) if self.is_hexadecimal => {
                format!("{:#x}", bits as u64 & u64::MAX >> (64 - integer.bits.clamp(1, 64)))
            }
            Value::Int(bits) if integer.signed => bits.to_string(),
            Value::Int(bits) => (bits as u64).to_string(),
            Value::Address(variable, 0) => self.memory.variable(variable).name.clone(),
            Value::Address(variable, offset) => {
                format!("{}{offset:+}", self.memory.variable(variable).name)
            }
        }
    }
}
