//! The seeds, and a quick run of mutations of them.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::TestRunner;

use super::*;

fn seeds() -> Vec<(String, Vec<u8>)> {
    let files = walkdir::WalkDir::new(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/seeds"))
        .min_depth(2)
        .sort_by_file_name();
    let seed = |path: &Path| {
        (
            path.parent().unwrap().file_name().unwrap().to_string_lossy().into_owned(),
            std::fs::read(path).unwrap(),
        )
    };
    files.into_iter().map(|file| seed(file.unwrap().path())).collect()
}

#[track_caller]
fn assert_most_were_made(comparisons: &Comparisons, fewest: u32) {
    println!("{comparisons:?}");
    assert_eq!(comparisons.0.len(), 3, "{comparisons:?}");
    for attempts in comparisons.0.values() {
        assert!(attempts.made >= fewest && 2 * attempts.made > attempts.due, "{comparisons:?}");
    }
}

#[test]
fn every_seed_is_accepted() {
    let mut comparisons = Comparisons::default();
    for (reader, bytes) in seeds() {
        let source = Source::from_reader("seed".to_owned(), &bytes[..]).unwrap();
        if let Err(error) = read(&reader, source, &mut comparisons) {
            assert_eq!(error.kind(), crate::source::ErrorKind::Timeout, "{error}");
        }
    }
    assert_most_were_made(&comparisons, 1);
}

#[rustfmt::skip]
const ODDITIES: &[&str] = &[
    "", "", "(", ")", "{", "}", "[", ";", "|", "\n", "é", "\0", "-", "\"", "(*", "0", "64",
    "99999999999999999999",
];

#[test]
fn no_mutation_of_a_seed_panics_or_gets_two_answers() {
    let edit = (any::<[Index; 2]>(), 0..8usize, select(ODDITIES), any::<bool>());
    let comparisons = RefCell::new(Comparisons::default());
    let mut runner = TestRunner::new(crate::program::samples::config(3000));
    let result = runner.run(&(select(seeds()), vec(edit, 1..4)), |((reader, mut bytes), edits)| {
        for (places, length, oddity, copies) in edits {
            let [to, from] = places.map(|place| place.index(bytes.len() + 1));
            let piece = if copies {
                bytes[from..].iter().take(2 * length).copied().collect()
            } else {
                oddity.as_bytes().to_vec()
            };
            bytes.splice(to..bytes.len().min(to + length / 2), piece);
        }
        let feed =
            AssertUnwindSafe(|| feed_counting(&reader, &bytes, &mut comparisons.borrow_mut()));
        prop_assert!(catch_unwind(feed).is_ok(), "{}", String::from_utf8_lossy(&bytes));
        Ok(())
    });
    result.unwrap();
    assert_most_were_made(&comparisons.into_inner(), 10);
}
