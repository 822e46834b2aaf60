//! Every tuple derived from one complete candidate, in the order of derivation.

use indexmap::IndexSet;
use itertools::Itertools;

use super::plan::FIRST_CONSTANT;
use super::{Database, Plan, Tuple};
use crate::model::{Constant, Fact, RelationId};
use crate::solve::unfold::{EventId, Skeleton, Valuation};
use crate::source::Result;

pub struct History {
    /// A tuple follows from those of earlier batches.
    pub batches: Vec<(RelationId, Vec<Tuple>)>,
    constants: IndexSet<Constant>,
}

impl History {
    /// With `orders`, each witness order follows the numbers of the events. Without, it is empty.
    pub fn of(
        plan: &Plan,
        skeleton: &Skeleton,
        values: &Valuation,
        [rf, co]: [&[(EventId, EventId)]; 2],
        orders: bool,
    ) -> Result<History> {
        let mut database = Database::new(plan, skeleton, false);
        for (fact, pairs) in [(Fact::Rf, rf), (Fact::Co, co)] {
            database.assert(
                fact.into(),
                pairs.iter().map(|&(a, b)| [a, b].map(|event| event.index() as u32)),
            );
        }
        for order in plan.model.orders.iter().filter(|_| orders) {
            let members = database.tuples(order.members).sorted().array_combinations();
            let pairs = members.filter_map(|[a, b]| {
                let (&last, key) = b.split_last()?;
                a.starts_with(key).then(|| a.iter().copied().chain([last]).collect())
            });
            database.assert(order.relation, pairs.collect::<Vec<Tuple>>().iter());
        }
        database.complete(values, true);
        let (batches, constants) = database.into_record()?;
        Ok(History { batches, constants })
    }

    /// `None` for an event.
    pub fn constant(&self, code: u32) -> Option<&Constant> {
        self.constants.get_index(code.checked_sub(FIRST_CONSTANT)? as usize)
    }

    pub fn code(&self, constant: &Constant) -> Option<u32> {
        Some(FIRST_CONSTANT + self.constants.get_index_of(constant)? as u32)
    }
}
