//! The seeds, and a quick run of mutations of them.

use std::path::Path;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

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

#[test]
fn every_seed_is_accepted() {
    for (reader, bytes) in seeds() {
        let source = Source::from_reader("seed".to_owned(), &bytes[..]).unwrap();
        if let Err(error) = read(&reader, source) {
            assert_eq!(error.kind(), crate::source::ErrorKind::Timeout, "{error}");
        }
    }
}

#[rustfmt::skip]
const ODDITIES: &[&str] = &[
    "", "", "(", ")", "{", "}", "[", ";", "|", "\n", "é", "\0", "-", "\"", "(*", "0", "64",
    "99999999999999999999",
];

proptest! {
    #![proptest_config(crate::program::samples::config(3000))]

    #[test]
    fn no_mutation_of_a_seed_panics((reader, mut bytes) in select(seeds()), edits in vec((any::<[Index; 2]>(), 0..8usize, select(ODDITIES), any::<bool>()), 1..4)) {
        for (places, length, oddity, copies) in edits {
            let [to, from] = places.map(|place| place.index(bytes.len() + 1));
            let piece = if copies { bytes[from..].iter().take(2 * length).copied().collect() } else { oddity.as_bytes().to_vec() };
            bytes.splice(to..bytes.len().min(to + length / 2), piece);
        }
        prop_assert!(std::panic::catch_unwind(|| feed(&reader, &bytes)).is_ok(), "{}", String::from_utf8_lossy(&bytes));
    }
}
