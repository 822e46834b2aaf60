//! `-outcomereads`: final states show the registers that loads write, and no other register.

use std::sync::Arc;

use itertools::Itertools;

use crate::jobs::semantics::{Answer, Semantics};
use crate::outcome::{Monitor, States};
use crate::program::{Op, Place, Program, Proposition, Register};
use crate::solve::search;
use crate::source::Result;

/// The registers that some instruction with a load writes, each with its thread.
fn loaded(program: &Program) -> impl Iterator<Item = (usize, Register)> {
    program.threads.iter().enumerate().flat_map(|(number, thread)| {
        let instructions = thread.code.chunk_by(|a, b| a.span == b.span);
        let loads = |op: &Op| matches!(op, Op::Load { .. } | Op::Update(_));
        let loading = instructions.filter(move |all| all.iter().any(|it| loads(&it.op)));
        let written = loading.flatten().filter_map(|statement| statement.op.result());
        written.filter(|it| !thread.hidden.contains(it)).unique().map(move |it| (number, it))
    })
}

/// Those registers, as entries of a `locations` list.
pub fn entries(program: &Program) -> String {
    let name = |(thread, register): (usize, Register)| {
        format!("{thread}:{};", program.threads[thread].registers[register.index()].0)
    };
    loaded(program).map(name).collect()
}

/// Moves the other registers behind the shown columns.
pub fn hide_others(program: &mut Program) {
    let loaded = Vec::from_iter(loaded(program));
    let is_hidden = |&column: &usize| match program.observed[column].place {
        Place::Register { thread, register } => !loaded.contains(&(thread, register)),
        Place::Memory(_) => false,
    };
    let (hidden, shown): (Vec<_>, Vec<_>) = (0..program.shown).partition(is_hidden);
    let order = Vec::from_iter(
        shown.iter().copied().chain(hidden).chain(program.shown..program.observed.len()),
    );
    let mut moved = vec![0; order.len()];
    order.iter().enumerate().for_each(|(new, &old)| moved[old] = new);
    program.observed = order.iter().map(|&old| program.observed[old].clone()).collect();
    program.shown = shown.len();
    for array in &mut program.whole_arrays {
        *array = moved[array.start]..moved[array.start] + array.len();
    }
    for proposition in program.filter.iter_mut().chain([&mut program.condition.proposition]) {
        renumber(proposition, &moved);
    }
}

fn renumber(proposition: &mut Proposition, moved: &[usize]) {
    match proposition {
        Proposition::Equals(column, _) => *column = moved[*column],
        Proposition::SameValue(a, b) => (*a, *b) = (moved[*a], moved[*b]),
        Proposition::Not(inner) => renumber(inner, moved),
        Proposition::All(parts) | Proposition::Any(parts) => {
            parts.iter_mut().for_each(|part| renumber(part, moved));
        }
    }
}

/// A model for programs whose condition reads hidden registers. It shows them for the search, and
/// takes them out of the states afterwards.
pub struct Hiding(pub Arc<dyn Semantics>);

impl Semantics for Hiding {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn identity(&self) -> String {
        self.0.identity()
    }

    fn answer(
        &self,
        program: &Program,
        options: &search::Options,
        monitor: &Monitor,
    ) -> Result<Answer> {
        let rest = program.observed[program.shown..].iter();
        let hidden = rest.take_while(|it| matches!(it.place, Place::Register { .. })).count();
        let whole = Program { shown: program.shown + hidden, ..program.clone() };
        let mut answer = self.0.answer(&whole, options, monitor)?;
        if let Answer::Counted(outcome, _) = &mut answer {
            let mut states = States::new(program.shown);
            outcome
                .states
                .iter()
                .try_for_each(|state| states.insert(&state[..program.shown]).map(drop))?;
            states.sort(&program.memory)?;
            outcome.states = states;
        }
        Ok(answer)
    }
}
