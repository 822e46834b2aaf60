//! Builds a line of steps, and leaves out those whose results are known before they run.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::steps::{INPUTS, ITSELF, Input, NOTHING, OLDER, Step, Value};

pub struct Folding {
    pub steps: IndexSet<Step, FxBuildHasher>,
    /// For each value, whether it is known to have only older events.
    lacks_itself: Vec<bool>,
}

impl Folding {
    /// For an event that `reads`, or one that does not.
    pub fn new(reads: bool) -> Folding {
        let mut lacks_itself = vec![true; INPUTS];
        lacks_itself[ITSELF as usize] = false;
        // `fr` relates an update to itself.
        lacks_itself[Input::FrBefore as usize] = !reads;
        Folding { steps: IndexSet::default(), lacks_itself }
    }

    /// The value of the step, which is added only if no earlier one gives it.
    pub fn add(&mut self, step: Step) -> Value {
        use Step::*;
        match step {
            And(NOTHING, _)
            | And(_, NOTHING)
            | Without(NOTHING, _)
            | When(NOTHING, _)
            | When(_, NOTHING) => NOTHING,
            Among(NOTHING, _) | Before(NOTHING, _) | After(NOTHING, _) | Closed(NOTHING, _) => {
                NOTHING
            }
            SetRow(NOTHING, _) | Enter(NOTHING, _) => NOTHING,
            Or(NOTHING, value)
            | Or(value, NOTHING)
            | Without(value, NOTHING)
            | When(ITSELF, value) => value,
            And(a, b) | Or(a, b) if a == b => a,
            Without(a, b) if a == b => NOTHING,
            And(a, b) | Or(a, b) | Without(a, b)
                if let Some(value) = self.with_itself_apart(step, [a, b]) =>
            {
                value
            }
            And(OLDER, a) | And(a, OLDER) if self.lacks_itself[a as usize] => a,
            And(a, b) if let Some(value) = self.as_difference(a, b) => value,
            _ => self.append(step),
        }
    }

    fn append(&mut self, step: Step) -> Value {
        let lacks = |value: Value| self.lacks_itself[value as usize];
        let lacks_itself = match step {
            Step::And(a, b) => lacks(a) || lacks(b),
            Step::Or(a, b) => lacks(a) && lacks(b),
            Step::Without(a, b) => lacks(a) || b == ITSELF,
            Step::When(_, a) | Step::Among(a, _) | Step::Closed(a, _) => lacks(a),
            _ => false,
        };
        let (place, is_new) = self.steps.insert_full(step);
        self.lacks_itself.extend(is_new.then_some(lacks_itself));
        (INPUTS + place) as Value
    }

    fn definition(&self, value: Value) -> Option<Step> {
        Some(self.steps[(value as usize).checked_sub(INPUTS)?])
    }

    /// The older events of a value, and whether it has the event itself, if that is known.
    fn parts(&self, value: Value) -> Option<(Value, bool)> {
        match self.definition(value) {
            _ if value == ITSELF => Some((NOTHING, true)),
            Some(Step::Or(older, ITSELF)) if self.lacks_itself[older as usize] => {
                Some((older, true))
            }
            _ => self.lacks_itself[value as usize].then_some((value, false)),
        }
    }

    /// Works the event's own bit out now, so that `(a ∪ itself) \ (b ∪ itself)` is one step.
    fn with_itself_apart(&mut self, step: Step, [a, b]: [Value; 2]) -> Option<Value> {
        let ((a, is_in_a), (b, is_in_b)) = (self.parts(a)?, self.parts(b)?);
        let (older, has_itself) = match step {
            _ if !is_in_a && !is_in_b => return None,
            Step::And(..) => (self.add(Step::And(a, b)), is_in_a && is_in_b),
            Step::Without(..) => (self.add(Step::Without(a, b)), is_in_a && !is_in_b),
            _ => (self.add(Step::Or(a, b)), true),
        };
        Some(match older {
            _ if !has_itself => older,
            NOTHING => ITSELF,
            _ => self.append(Step::Or(older, ITSELF)),
        })
    }

    /// `a ∩ (older \ c)` is `a \ c`.
    fn as_difference(&mut self, a: Value, b: Value) -> Option<Value> {
        [(a, b), (b, a)].into_iter().find_map(|(kept, mask)| match self.definition(mask)? {
            Step::Without(OLDER, lost) if self.lacks_itself[kept as usize] => {
                Some(self.add(Step::Without(kept, lost)))
            }
            _ => None,
        })
    }
}
