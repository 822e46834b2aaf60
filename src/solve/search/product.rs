//! The final states of reads that choose their sources one location at a time.

use rustc_hash::FxHashMap;

use crate::outcome::{States, count_overflow};
use crate::program::{Proposition, Value};
use crate::source::{Result, limits};

const MOST_REMEMBERED: usize = 256;
/// States between two looks at the clock.
const POLL_INTERVAL: usize = 1 << 14;

/// Each execution takes one option of every factor.
#[derive(PartialEq, Eq, Hash)]
pub struct Product {
    /// One of the states, for the columns that no factor has.
    pub base: Vec<Value>,
    pub factors: Vec<Factor>,
}

/// What the reads of one location may return.
#[derive(PartialEq, Eq, Hash)]
pub struct Factor {
    pub columns: Vec<usize>,
    /// Values for those columns, each with the number of ways to get them.
    pub options: Vec<(Vec<Value>, u128)>,
}

/// The products whose states a worker has added already, with their counts. The rounds of a
/// waiting loop make many skeletons that all end in the same product.
#[derive(Default)]
pub struct Products(FxHashMap<Product, (u128, u128)>);

impl Products {
    /// Adds the states, and gives the executions in which the proposition holds and fails.
    pub fn expand(
        &mut self,
        product: Product,
        proposition: &Proposition,
        states: &mut States,
        poll: &dyn Fn() -> Result<()>,
    ) -> Result<(u128, u128)> {
        if let Some(&counts) = self.0.get(&product) {
            return Ok(counts);
        }
        let sizes = product.factors.iter().map(|factor| factor.options.len());
        let size = sizes.fold(1, usize::saturating_mul);
        limits::STATES.check(size)?;
        let mut ways = product.factors.iter().map(|it| it.options.iter().map(|it| it.1).sum());
        let executions = ways.try_fold(1, u128::checked_mul).ok_or_else(count_overflow)?;
        let (mut state, mut positive) = (product.base.clone(), 0);
        let (mut editor, mut chosen) = (states.editor(&state), vec![0; product.factors.len()]);
        // The options turn like an odometer's wheels, of which the first `turned` have just moved.
        let mut turned = chosen.len();
        for number in 0..size {
            let options = || product.factors.iter().zip(&chosen);
            for (factor, &option) in options().take(turned) {
                for (&column, &value) in factor.columns.iter().zip(&factor.options[option].0) {
                    state[column] = value;
                    editor.set(column, value);
                }
            }
            editor.insert()?;
            if proposition.holds(&state) {
                positive += options().map(|(it, &option)| it.options[option].1).product::<u128>();
            }
            if number % POLL_INTERVAL == 0 {
                poll()?;
            }
            turned = 0;
            for (factor, option) in product.factors.iter().zip(&mut chosen) {
                (*option, turned) = (*option + 1, turned + 1);
                if *option < factor.options.len() {
                    break;
                }
                *option = 0;
            }
        }
        if self.0.len() >= MOST_REMEMBERED {
            self.0.clear();
        }
        self.0.insert(product, (positive, executions - positive));
        Ok((positive, executions - positive))
    }
}
