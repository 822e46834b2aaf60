//! The search against trying every variant, on the usual cycles in each kind of text.

use itertools::Itertools;
use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::program::samples::config;
use crate::read::litmus;

/// A case with more variants than this gets fewer kinds of ordering.
const MOST_VARIANTS: usize = 150;

/// Each thread's accesses: a store to a variable, or in lower case a load. Each store writes its
/// thread's number plus 1. Then the outcome, in which a thread's loads go to `a` and `b`.
const CYCLES: [(&[&str], &str); 8] = [
    (&["XY", "yx"], r"1:a=1 /\ 1:b=0"),
    (&["Xy", "Yx"], r"0:b=0 /\ 1:b=0"),
    (&["xY", "yX"], r"0:a=2 /\ 1:a=1"),
    (&["XY", "yX"], r"1:a=1 /\ x=1"),
    (&["XY", "Yx"], r"1:b=0 /\ y=2"),
    (&["XY", "YX"], r"x=1 /\ y=2"),
    (&["X", "xY", "yx"], r"1:a=1 /\ 2:a=2 /\ 2:b=0"),
    (&["X", "xy", "Yx"], r"1:a=1 /\ 1:b=0 /\ 2:b=0"),
];

/// How a dialect writes those tests. `@` stands for the variable, `%` for a register, `#` for the
/// thread's number, and `$` for the value that it stores.
#[derive(Clone, Debug)]
struct Spelling {
    dialect: &'static str,
    model: &'static str,
    initial: &'static str,
    registers: [&'static str; 2],
    /// What stands for `x` and for `y`.
    variables: [&'static str; 2],
    /// A load and a store that order nothing.
    weak: [&'static str; 2],
    /// The same as strong as they can be, and the full fence if one is needed between them.
    strong: [&'static str; 3],
}

#[rustfmt::skip]
const SPELLINGS: [Spelling; 6] = [
    Spelling {
        dialect: "AArch64", model: "aarch64", initial: "#:X1=x; #:X2=y; #:X3=$;",
        registers: ["X4", "X5"], variables: ["X1", "X2"],
        weak: ["LDR %,[@]", "STR X3,[@]"], strong: ["LDAR %,[@]", "STLR X3,[@]", "DMB SY"],
    },
    Spelling {
        dialect: "RISCV", model: "riscv", initial: "#:x5=x; #:x6=y; #:x7=$;",
        registers: ["x8", "x9"], variables: ["x5", "x6"],
        weak: ["lw %,0(@)", "sw x7,0(@)"], strong: ["lw %,0(@)", "sw x7,0(@)", "fence rw,rw"],
    },
    Spelling {
        dialect: "PPC", model: "power", initial: "#:r1=x; #:r2=y; #:r3=$;",
        registers: ["r4", "r5"], variables: ["r1", "r2"],
        weak: ["lwz %,0(@)", "stw r3,0(@)"], strong: ["lwz %,0(@)", "stw r3,0(@)", "sync"],
    },
    Spelling {
        dialect: "C", model: "rc11", initial: "", registers: ["r0", "r1"], variables: ["x", "y"],
        weak: [
            "int % = atomic_load_explicit(@, memory_order_relaxed)",
            "atomic_store_explicit(@, $, memory_order_relaxed)",
        ],
        strong: ["int % = atomic_load(@)", "atomic_store(@, $)", ""],
    },
    Spelling {
        dialect: "C", model: "lkmm", initial: "", registers: ["r0", "r1"], variables: ["x", "y"],
        weak: ["int % = READ_ONCE(*@)", "WRITE_ONCE(*@, $)"],
        strong: ["int % = smp_load_acquire(@)", "smp_store_release(@, $)", "smp_mb()"],
    },
    Spelling {
        dialect: "yaml", model: "rmo", initial: "", registers: ["r0", "r1"], variables: ["x", "y"],
        weak: ["% := [@]", "[@] := $"], strong: ["% := [@] acquire", "[@] := $", "fence(any, any)"],
    },
];

impl Spelling {
    fn test(&self, (threads, outcome): (&[&str], &str), is_strong: bool) -> String {
        let own = |text: &str, thread: usize| {
            text.replace('#', &thread.to_string()).replace('$', &(thread + 1).to_string())
        };
        let code = |(thread, accesses): (usize, &&str)| {
            let forms = if is_strong { &self.strong[..] } else { &self.weak };
            let access = |(letter, register): (char, &str)| {
                let variable = self.variables[usize::from(letter.eq_ignore_ascii_case(&'y'))];
                let form = forms[usize::from(letter.is_uppercase())];
                own(&form.replace('@', variable).replace('%', register), thread)
            };
            let mut code = accesses.chars().zip(self.registers).map(access).collect_vec();
            if is_strong && code.len() == 2 && !self.strong[2].is_empty() {
                code.insert(1, self.strong[2].to_owned());
            }
            code
        };
        let threads = threads.iter().enumerate().map(code).collect_vec();
        let outcome = outcome.replace('a', self.registers[0]).replace('b', self.registers[1]);
        let mut bodies = threads.iter().map(|code| code.join("; "));
        let code = match self.dialect {
            "yaml" => return format!("threads: ['{}']\nexists: {outcome}", bodies.join("', '")),
            "C" => {
                let int = if self.model == "rc11" { "atomic_int" } else { "int" };
                let function =
                    |(thread, body)| format!("P{thread}({int} *x, {int} *y) {{ {body}; }}\n");
                bodies.enumerate().map(function).join("")
            }
            _ => {
                let headed = |(thread, code): (usize, &Vec<String>)| {
                    [vec![format!("P{thread}")], code.clone()].concat()
                };
                litmus::write_rows(&threads.iter().enumerate().map(headed).collect_vec())
            }
        };
        let initial = (0..threads.len()).map(|thread| own(self.initial, thread)).join(" ");
        format!("{} test\n{{ {initial} }}\n{code}exists ({outcome})", self.dialect)
    }
}

/// The kinds of ordering, each with its default cost.
#[rustfmt::skip]
const KINDS: [(&str, u32); 14] = [
    ("control-dependency", 1), ("address-dependency", 2), ("acquire-pc", 2), ("acquire", 3),
    ("release", 3), ("acq-rel", 5), ("seq-cst", 8), ("instruction-fence", 3), ("narrow-fence", 4),
    ("half-fence", 5), ("light-fence", 6), ("store-load-fence", 7), ("wide-fence", 9),
    ("full-fence", 10),
];

/// `None` if there are too many.
fn every_choice(lattice: &Lattice) -> Option<Vec<Choice>> {
    let mut all = vec![lattice.bottom()];
    for step in lattice.sites().flat_map(|site| lattice.steps_of(site)) {
        let raised = all.iter().cloned().update(|choice| lattice.raise(choice, step)).collect_vec();
        all = all.into_iter().chain(raised).unique().collect();
        if all.len() > MOST_VARIANTS {
            return None;
        }
    }
    Some(all)
}

/// False if the test has too many variants to try.
fn check(inquiry: Inquiry, request: &Request) -> bool {
    let variants = Variants::new(inquiry.program, request).unwrap();
    let Some(all) = every_choice(&variants.lattice) else { return false };
    let is_good = |choice: &Choice| holds(inquiry, &variants.program(choice).unwrap());
    let good = all.into_iter().filter(is_good).collect_vec();
    let is_minimal = |it: &&Choice| !good.iter().any(|other| other != *it && other.is_subset(it));
    let cost = |choice| variants.changes(choice).iter().map(|it| it.cost).sum::<i64>();
    let (found, text) =
        (repair(inquiry, request, &|_| {}).unwrap().repairs, inquiry.program.source.text());
    assert_eq!(found.first().map(Repair::cost), good.iter().map(cost).min(), "{text}");
    let expected =
        good.iter().filter(is_minimal).map(|it| variants.text(it)).sorted().collect_vec();
    assert_eq!(found.into_iter().map(|it| it.text).sorted().collect_vec(), expected);
    true
}

proptest! {
    #![proptest_config(config(36))]

    #[test]
    fn it_finds_what_trying_every_variant_does(
        spelling in select(&SPELLINGS[..]),
        cycle in select(&CYCLES[..]),
        weakens in prop::bool::weighted(0.3),
        kinds in Just(KINDS[..KINDS.len() - 1].to_vec()).prop_shuffle(),
        surcharges in prop::collection::vec(0..3u32, KINDS.len()),
    ) {
        // A dearer kind stays dearer, and those that cost the same may part.
        let price = |(&(kind, cost), more): (&(&str, u32), &u32)| format!("{kind}: {}", 3 * cost + more);
        let dependencies = !weakens && spelling.dialect != "C";
        with_inquiry(spelling.model, &spelling.test(cycle, weakens), |inquiry| {
            let is_checked = (0..=kinds.len()).any(|count| {
                let (barred, open) = kinds.split_at(count);
                // A barred form that the test already has costs its default, so the others must too.
                let has_defaults = weakens && !barred.is_empty();
                let barred = barred.iter().map(|(kind, _)| format!("{kind}: never"));
                let open = open.iter().chain(KINDS.last()).zip(&surcharges).map(price).filter(|_| !has_defaults);
                let costs = Costs::read(Source::new("costs", barred.chain(open).join("\n"))).unwrap();
                let base = if weakens { weakening() } else { Request::default() };
                check(inquiry, &Request { all: true, costs, dependencies, ..base })
            });
            assert!(is_checked, "full fences alone give few variants");
        });
    }
}
