//! What makes an execution bad, and one such execution as people are shown it.

use crate::model::{Axiom, Effect, Model};
use crate::solve::engine::{Flags, flag_axioms};
use crate::solve::explain::{Cause, Examiner, Scene};
use crate::solve::search::{Execution, Offence};
use crate::source::{Error, Result, Span};

pub struct Violation {
    pub problem: Problem,
    pub scene: Scene,
}

pub enum Problem {
    Condition,
    /// With the thread, and the assertion.
    Assertion(usize, Span),
    /// A data race, or other undefined behaviour.
    Flag(Box<Cause>),
    /// The same without its derivation, by the number of the axiom.
    BareFlag(usize),
    /// With each thread that waits for ever, and where.
    Deadlock(Vec<(usize, Span)>),
    Memory(Error),
    /// Other undefined behaviour of a C file, such as a division by zero.
    Undefined(Error),
}

impl Violation {
    pub(super) fn new(
        model: &Model,
        execution: &Execution,
        offence: Offence,
        derives_flags: bool,
    ) -> Result<Violation> {
        let skeleton = execution.skeleton;
        let problem = match offence {
            Offence::Outcome => Problem::Condition,
            Offence::Assertion => {
                let (thread, span) = skeleton.failed_assertion.expect("an assertion has failed");
                Problem::Assertion(thread, span)
            }
            Offence::Deadlock => Problem::Deadlock(skeleton.stuck.clone()),
            Offence::OutOfBounds => {
                Problem::Memory(execution.values.fault().expect("an access is out of bounds"))
            }
            Offence::Flag(bit) => {
                let axiom = flag_axioms(model).nth(bit as usize).expect("a flag has an axiom");
                if derives_flags && model.evaluator.is_none() {
                    let cause = Examiner::new(model, axiom)?.examine(execution)?;
                    Problem::Flag(Box::new(cause.expect("the engines agree on a flag")))
                } else {
                    Problem::BareFlag(axiom)
                }
            }
        };
        Ok(Violation { problem, scene: Scene::of(execution) })
    }
}

impl Problem {
    /// As the JSON field `problem` has it.
    pub fn name<'m>(&self, model: &'m Model) -> &'m str {
        match self {
            Problem::Condition => "condition",
            Problem::Assertion(..) => "assertion",
            Problem::Flag(cause) => Problem::BareFlag(cause.axiom).name(model),
            Problem::BareFlag(axiom) if is_race(&model.axioms[*axiom]) => "data-race",
            Problem::BareFlag(axiom) => &model.axioms[*axiom].name,
            Problem::Deadlock(_) => "deadlock",
            Problem::Memory(_) => "memory",
            Problem::Undefined(_) => "undefined",
        }
    }
}

/// The flags that make an execution bad: data races, and all that the model calls undefined.
#[derive(Default)]
pub struct BadFlags {
    pub all: Flags,
    pub races: Flags,
    /// Their axioms, and those by which the model refuses a test. No reduction may hide one.
    pub axioms: Vec<usize>,
}

impl BadFlags {
    pub fn of(model: &Model) -> BadFlags {
        let mut bad = BadFlags::default();
        for (bit, number) in flag_axioms(model).enumerate() {
            let axiom = &model.axioms[number];
            let is_bad = is_race(axiom) || axiom.effect == Effect::Undefined;
            bad.all |= Flags::from(is_bad) << bit;
            bad.races |= Flags::from(is_race(axiom)) << bit;
            bad.axioms.extend((is_bad || axiom.effect == Effect::Refuse).then_some(number));
        }
        bad
    }
}

/// Neither rule files nor cat have a keyword for a race, so its flag is known by its name.
fn is_race(axiom: &Axiom) -> bool {
    let name = axiom.name.to_ascii_lowercase();
    let mut words = name.split(|letter: char| !letter.is_ascii_alphabetic());
    axiom.effect != Effect::Refuse
        && words.any(|word| ["race", "races", "racy", "datarace", "dr"].contains(&word))
}
