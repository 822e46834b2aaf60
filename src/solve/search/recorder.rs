//! Turns one skeleton's allowed executions into final states and counts.

use crate::outcome::{Outcome, THIN_AIR_FLAG, count_overflow};
use crate::program::{Program, Value};
use crate::solve::unfold::Valuation;
use crate::source::Result;

pub struct Recorder<'a> {
    program: &'a Program,
    state: Vec<Value>,
    positive: u128,
    negative: u128,
    thin_air: bool,
    has_execution: bool,
    skips_faults: bool,
}

impl<'a> Recorder<'a> {
    pub fn new(program: &'a Program, skips_faults: bool) -> Self {
        Recorder {
            program,
            state: Vec::new(),
            positive: 0,
            negative: 0,
            thin_air: false,
            has_execution: false,
            skips_faults,
        }
    }

    /// For an allowed candidate: whether its values are defined. Fails if one is illegal.
    pub fn has_values(&mut self, values: &Valuation) -> Result<bool> {
        if !self.is_well_founded(values) {
            return Ok(false);
        }
        match values.fault() {
            Some(_) if self.skips_faults => Ok(false),
            Some(fault) => Err(fault),
            None => {
                self.has_execution = true;
                Ok(true)
            }
        }
    }

    /// False if a value comes out of thin air, which raises that flag.
    pub fn is_well_founded(&mut self, values: &Valuation) -> bool {
        let is_cyclic = values.is_cyclic();
        self.thin_air |= is_cyclic;
        !is_cyclic
    }

    /// Raises the flag for a cycle of values, whether or not any are then found for it.
    pub fn note_thin_air(&mut self) {
        self.thin_air = true;
    }

    /// Whether some allowed candidate has had its values.
    pub fn has_execution(&self) -> bool {
        self.has_execution
    }

    /// Adds the final state, and says whether the proposition holds in it.
    pub fn record(&mut self, values: &Valuation, outcome: &mut Outcome) -> Result<bool> {
        self.state.clear();
        self.state.extend(values.final_state());
        outcome.states.insert(&self.state)?;
        Ok(self.program.condition.proposition.holds(&self.state))
    }

    pub fn count(&mut self, positive: u128, negative: u128) -> Result<()> {
        self.positive = self.positive.checked_add(positive).ok_or_else(count_overflow)?;
        self.negative = self.negative.checked_add(negative).ok_or_else(count_overflow)?;
        Ok(())
    }

    pub fn executions(&self) -> u128 {
        self.positive.saturating_add(self.negative)
    }

    /// Each execution counted stands for `weight`, or for more than can be counted.
    pub fn finish(&self, weight: Option<u128>, outcome: &mut Outcome) -> Result<()> {
        outcome.flags.extend(self.thin_air.then(|| THIN_AIR_FLAG.to_owned()));
        let weighted = |count: u128| match count {
            0 => Ok(0),
            _ => weight.and_then(|weight| weight.checked_mul(count)).ok_or_else(count_overflow),
        };
        outcome.count(weighted(self.positive)?, weighted(self.negative)?)
    }
}
