//! Feeds arbitrary bytes to one of the readers, and runs what it accepts for a moment. An error is
//! a fine answer; a panic or a hang is a fault. `fuzz/` has the targets and their seeds.

use std::hint::black_box;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use crate::model::Model;
use crate::outcome::Monitor;
use crate::program::{Program, yaml};
use crate::search::{EngineKind, Options, Solver};
use crate::source::{Error, Result, Source};
use crate::{cat, litmus, pomset, rules, suite};

const PATIENCE: Duration = Duration::from_millis(20);

const SAMPLE: &str = "X86 sample
{ }
 P0          | P1           ;
 MOV [x],$1  | XCHG [y],EBX ;
 MFENCE      | MOV EAX,[x]  ;
 MOV EAX,[y] |              ;
exists (0:EAX=0 /\\ 1:EAX=0)";

/// `reader` is the name of a folder of `fuzz/seeds`.
pub fn feed(reader: &str, bytes: &[u8]) {
    if let Err(error) =
        Source::from_reader("fuzz/input".to_owned(), bytes).and_then(|source| read(reader, source))
    {
        black_box(error.to_string());
    }
}

fn read(reader: &str, source: Arc<Source>) -> Result<()> {
    match reader {
        "litmus" => run_test(&litmus::read(source)?),
        "c" => run_test(&litmus::read(Source::new("fuzz/input", format!("C {}", source.text())))?),
        "threads" => run_test(&yaml::read(source)?),
        "rules" => run_model(rules::read(source, None)?),
        "cat" => run_model(cat::read(&source, &cat::Settings::default())?),
        "refine" => pomset::parse(&source).map(drop),
        _ => suite::Expectations::of_text(source).map(drop),
    }
}

fn run_test(program: &Program) -> Result<()> {
    static SOLVER: LazyLock<Result<Solver>> =
        LazyLock::new(|| Solver::new(Arc::new(rules::load("tso")?), EngineKind::Auto));
    run(SOLVER.as_ref().map_err(Clone::clone)?, program)
}

fn run_model(model: Model) -> Result<()> {
    black_box(Vec::from_iter(model.warnings.iter().map(Error::as_warning)));
    run(
        &Solver::new(Arc::new(model), EngineKind::Auto)?,
        &litmus::read(Source::new("sample", SAMPLE))?,
    )
}

fn run(solver: &Solver, program: &Program) -> Result<()> {
    let outcome = solver.run(program, &Options::default(), &Monitor::new(Some(PATIENCE)))?;
    black_box(outcome.states.iter().next().map(|state| program.show_state(&state)));
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::{Index, select};

    use super::*;

    fn seeds() -> Vec<(String, Vec<u8>)> {
        let files = walkdir::WalkDir::new(Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds"))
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

    const ODDITIES: &[&str] = &[
        "",
        "",
        "(",
        ")",
        "{",
        "}",
        "[",
        ";",
        "|",
        "\n",
        "é",
        "\0",
        "-",
        "\"",
        "(*",
        "0",
        "64",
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
}
