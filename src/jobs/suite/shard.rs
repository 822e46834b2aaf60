//! How a run is split over machines.

use std::hash::Hasher;
use std::str::FromStr;
use std::sync::Arc;

use fnv::FnvHasher;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::Entry;

/// The `number`th of `count` shards, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub number: usize,
    pub count: usize,
}

impl Shard {
    pub const WHOLE: Shard = Shard { number: 1, count: 1 };

    /// Tests are dealt out in turn, since neighbours tend to cost alike. A lone test is split.
    pub fn tests(self, tests: usize) -> std::iter::StepBy<std::ops::Range<usize>> {
        (if tests == 1 { 0 } else { self.number - 1 }..tests).step_by(self.count)
    }

    pub fn splits_a_test(self, tests: usize) -> bool {
        tests == 1 && self.count > 1
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Shard, Self::Err> {
        let numbers = text.split_once('/').map(|(number, count)| (number.parse(), count.parse()));
        match numbers {
            Some((Ok(number), Ok(count))) if (1..=count).contains(&number) => {
                Ok(Shard { number, count })
            }
            _ => Err("write K/N, with K from 1 to N"),
        }
    }
}

/// Where a record belongs in the whole run: all that `merge` needs to tell that nothing is missing.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Membership {
    /// The shard, counted from 1, and how many there are.
    pub number: usize,
    pub count: usize,
    /// The test's place among all tests, counted from 0, and how many there are.
    pub test: usize,
    pub tests: usize,
    /// The model's place among those of the test, counted from 0, and how many there are.
    pub model: usize,
    pub models: usize,
    /// The same for all shards of one run.
    pub run: String,
}

impl Membership {
    pub fn is_valid(&self) -> bool {
        (1..=self.count).contains(&self.number)
            && self.test < self.tests
            && self.model < self.models
    }

    /// Whether the record covers only a part of its test.
    pub fn is_part(&self) -> bool {
        Shard { number: self.number, count: self.count }.splits_a_test(self.tests)
    }
}

/// Tells runs apart by their files, models and `settings`, but not by where a machine keeps them.
/// FNV-1a, because the usual hashers differ between platforms.
pub fn fingerprint(entries: &[Entry], settings: &str) -> String {
    let mut hasher = FnvHasher::default();
    let mut add = |bytes: &[u8]| {
        hasher.write(bytes);
        hasher.write_u8(0);
    };
    add(settings.as_bytes());
    for entry in entries {
        add(entry.file_name().as_encoded_bytes());
        entry.plan().models.iter().for_each(|model| add(model.name().as_bytes()));
    }
    let models = entries.iter().flat_map(|entry| &entry.plan().models);
    for model in models.unique_by(|model| Arc::as_ptr(model).addr()) {
        add(model.identity().as_bytes());
    }
    // The parts of a split test add up only if they are parts of the same text.
    if let [entry] = entries
        && entry.path().is_file()
        && let Ok(source) = entry.source()
    {
        add(source.text().as_bytes());
    }
    format!("{:016x}", hasher.finish())
}
