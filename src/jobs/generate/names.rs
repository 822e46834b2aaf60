//! The usual names of tests: a family, and what orders each thread, as in `MP+lwsync+addr`.

use std::sync::LazyLock;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::case::{Access, Case, Kind};
use crate::jobs::repair::Class;

/// Each access with its location and the value that it writes or sees, and then the final values.
const FAMILIES: [(&str, &str); 32] = [
    ("CoWW", "Wx1 Wx2; x1"),
    ("CoRW1", "Rx1 Wx1;"),
    ("CoWR0", "Wx1 Rx0;"),
    ("CoRR", "Wx1 | Rx1 Rx0;"),
    ("CoRW2", "Wx1 | Rx1 Wx2; x1"),
    ("CoWR", "Wx1 | Wx2 Rx1; x2"),
    ("MP", "Wx1 Wy1 | Ry1 Rx0;"),
    ("SB", "Wx1 Ry0 | Wy1 Rx0;"),
    ("LB", "Rx1 Wy1 | Ry1 Wx1;"),
    ("R", "Wx1 Wy1 | Wy2 Rx0; y2"),
    ("S", "Wx2 Wy1 | Ry1 Wx1; x2"),
    ("2+2W", "Wx2 Wy1 | Wy2 Wx1; x2 y2"),
    ("WRC", "Wx1 | Rx1 Wy1 | Ry1 Rx0;"),
    ("RWC", "Wx1 | Rx1 Ry0 | Wy1 Rx0;"),
    ("WWC", "Wx2 | Rx2 Wy1 | Ry1 Wx1; x2"),
    ("WRW+WR", "Wx1 | Rx1 Wy1 | Wy2 Rx0; y2"),
    ("WRR+2W", "Wx2 | Rx2 Ry0 | Wy1 Wx1; x2"),
    ("WRW+2W", "Wx2 | Rx2 Wy1 | Wy2 Wx1; x2 y2"),
    ("IRIW", "Wx1 | Rx1 Ry0 | Wy1 | Ry1 Rx0;"),
    ("IRRWIW", "Wx2 | Rx2 Ry0 | Wy1 | Ry1 Wx1; x2"),
    ("IRWIW", "Wx2 | Rx2 Wy1 | Wy2 | Ry2 Wx1; x2 y2"),
    ("ISA2", "Wx1 Wy1 | Ry1 Wz1 | Rz1 Rx0;"),
    ("W+RWC", "Wx1 Wy1 | Ry1 Rz0 | Wz1 Rx0;"),
    ("3.SB", "Wx1 Ry0 | Wy1 Rz0 | Wz1 Rx0;"),
    ("3.LB", "Rx1 Wy1 | Ry1 Wz1 | Rz1 Wx1;"),
    ("3.2W", "Wx2 Wy1 | Wy2 Wz1 | Wz2 Wx1; x2 y2 z2"),
    ("Z6.0", "Wx1 Wy1 | Ry1 Wz1 | Wz2 Rx0; z2"),
    ("Z6.1", "Wx2 Wy1 | Wy2 Wz1 | Rz1 Wx1; x2 y2"),
    ("Z6.2", "Wx2 Wy1 | Ry1 Wz1 | Rz1 Wx1; x2"),
    ("Z6.3", "Wx1 Wy1 | Wy2 Wz1 | Rz1 Rx0; y2"),
    ("Z6.4", "Wx1 Wy1 | Wy2 Rz0 | Wz1 Rx0; y2"),
    ("Z6.5", "Wx1 Wy1 | Wy2 Wz1 | Wz2 Rx0; y2 z2"),
];

/// Each family by its canonical form, with its name and its usual order of threads.
static KNOWN: LazyLock<FxHashMap<Case, (&str, Case)>> = LazyLock::new(|| {
    let entry = |(name, text)| (family(text).canonical(), (name, family(text)));
    FAMILIES.into_iter().map(entry).collect()
});

fn family(text: &str) -> Case {
    let place =
        |word: &str| (usize::from(word.as_bytes()[0] - b'x'), i64::from(word.as_bytes()[1] - b'0'));
    let access = |word: &str| match (word.starts_with('W'), place(&word[1..])) {
        (true, (location, value)) => Access::new(Kind::Write, location, value),
        (false, (location, value)) => {
            Access { seen: Some(value), ..Access::new(Kind::Read, location, 0) }
        }
    };
    let (code, finals) = text.split_once(';').expect("a family has its final values");
    let threads = code.split('|').map(|thread| thread.split_whitespace().map(access).collect());
    let mut case = Case { threads: threads.collect(), finals: vec![None; 3] };
    finals.split_whitespace().map(place).for_each(|(at, value)| case.finals[at] = Some(value));
    case.renamed(&Vec::from_iter(0..case.threads.len()))
}

/// Gives each test a name of its own, even where letter case does not count.
#[derive(Default)]
pub struct Namer {
    uses: FxHashMap<String, usize>,
}

impl Namer {
    /// The name, and the test with its threads in the order that the name has them. A test of no
    /// family is named by its accesses, as in `WWR.RW`.
    pub fn name(&mut self, case: &Case) -> (String, Case) {
        let (stem, case) = match KNOWN.get(&case.without_orderings().canonical()) {
            Some((name, usual)) => {
                let alike = case.renamings().filter(|it| it.without_orderings() == *usual);
                ((*name).to_owned(), alike.min_by_key(suffix).expect("it is of the family"))
            }
            None => {
                let letters = |code: &Vec<Access>| code.iter().map(|it| it.kind.letter()).join("");
                (format!("T.{}", case.threads.iter().map(letters).join(".")), case.clone())
            }
        };
        let name = stem + &suffix(&case);
        let uses = self.uses.entry(name.to_lowercase()).or_default();
        *uses += 1;
        (if *uses == 1 { name } else { format!("{name}_{uses}") }, case)
    }
}

fn suffix(case: &Case) -> String {
    let threads = case.threads.iter().map(|code| (code.len(), orderings(code)));
    let words =
        threads.filter(|(length, word)| *length > 1 || word != "po").map(|it| it.1).collect_vec();
    match &words[..] {
        _ if case.orderings() == 0 => String::new(),
        [first, _, ..] if words.iter().all_equal() => format!("+{first}s"),
        _ => format!("+{}", words.join("+")),
    }
}

fn orderings(code: &[Access]) -> String {
    let mut words = Vec::new();
    for access in code {
        words.extend(access.links.iter().map(|(_, link)| link.name().to_owned()));
        for fence in &access.fences {
            let parts =
                fence.text.split(|it: char| !it.is_alphanumeric()).filter(|it| !it.is_empty());
            words.push(parts.format(".").to_string().to_lowercase().replace(".any.any", ""));
        }
        words.extend(access.order.class.map(|class| {
            match class {
                Class::AcquirePc => "acqpc",
                Class::Acquire => "acq",
                Class::Release => "rel",
                Class::AcqRel => "acqrel",
                _ => "strong",
            }
            .to_owned()
        }));
    }
    if words.is_empty() { "po".to_owned() } else { words.join("-").replace("ctrl-is", "ctrlis") }
}
