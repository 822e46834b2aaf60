//! The search against brute force, and the text that each dialect gets back.

use itertools::Itertools;
use proptest::prelude::*;

use super::*;
use crate::outcome::Monitor;
use crate::program::Program;
use crate::program::samples::config;
use crate::read::load::read_program;
use crate::solve::search::Options;
use crate::source::Source;

fn with_inquiry<T>(model: &str, text: &str, work: impl FnOnce(Inquiry) -> T) -> T {
    let solver = &Solver::new(Arc::new(rules::load(model).unwrap()), EngineKind::Matrix).unwrap();
    let program = &read_program(Source::new("test", text)).unwrap();
    work(Inquiry::new(solver, program, &Options::default(), &Monitor::default()).unwrap())
}

fn holds(inquiry: Inquiry, program: &Program) -> bool {
    let found = verify::verify(Inquiry { program, ..inquiry }, verify::Request::default());
    matches!(found.unwrap().finding, Finding::Holds(_))
}

/// The first repair, which has to hold when it is read again.
fn changed(model: &str, text: &str, request: &Request) -> String {
    with_inquiry(model, text, |inquiry| {
        let text = repair(inquiry, request, &|_| {}).unwrap().repairs.remove(0).text;
        assert!(holds(inquiry, &read_program(Source::new("test", &text)).unwrap()), "{text}");
        text
    })
}

fn weakening() -> Request {
    Request { direction: Direction::Weaken, ..Request::default() }
}

fn every_choice(lattice: &Lattice) -> Vec<Choice> {
    let mut all = vec![lattice.bottom()];
    for step in lattice.sites().flat_map(|site| lattice.steps_of(site)) {
        let raised = all.iter().cloned().update(|choice| lattice.raise(choice, step)).collect_vec();
        all = all.into_iter().chain(raised).unique().collect();
    }
    all
}

const C_ORDERS: [[&str; 3]; 2] =
    [["relaxed", "release", "seq_cst"], ["relaxed", "acquire", "seq_cst"]];

/// Two threads of two accesses, with the outcome that closes a cycle.
fn two_by_two(loads: [bool; 4], orders: [usize; 4]) -> String {
    let (mut code, mut outcome) = (Vec::new(), Vec::new());
    for at in 0..4 {
        let (location, order) =
            (["x", "y", "y", "x"][at], C_ORDERS[usize::from(loads[at])][orders[at]]);
        code.push(match loads[at] {
            true => format!("int r{at} = atomic_load_explicit({location}, memory_order_{order});"),
            false => {
                format!("atomic_store_explicit({location}, {}, memory_order_{order});", at + 1)
            }
        });
        outcome.push(match (loads[at], at % 2 == 0) {
            (true, true) => format!("{}:r{at}={}", at / 2, 4 - at),
            (true, false) => format!("{}:r{at}=0", at / 2),
            (false, true) if !loads[3 - at] => format!("{location}={}", at + 1),
            (false, _) => "true".to_owned(),
        });
    }
    let thread = |at: usize| {
        format!("P{at}(atomic_int *x, atomic_int *y) {{ {} }}", code[2 * at..][..2].join(" "))
    };
    format!("C test\n{{}}\n{}\n{}\nexists ({})", thread(0), thread(1), outcome.join(" /\\ "))
}

proptest! {
    #![proptest_config(config(3))]

    #[test]
    fn it_finds_what_trying_every_variant_does(
        loads in prop::sample::select(vec![[false, false, true, true], [false, true, false, true], [false, false, false, true], [false; 4]]),
        orders in prop::array::uniform4(1..3usize),
        weakens: bool,
        prices in prop::array::uniform3(4..12u32),
    ) {
        let table = format!("{{seq-cst: {}, half-fence: {}, full-fence: {}, light-fence: never}}", prices[0], prices[1], prices[2] + 12);
        let costs = Costs::read(Source::new("costs", table)).unwrap();
        let request = Request { all: true, costs, ..if weakens { weakening() } else { Request::default() } };
        let text = two_by_two(loads, if weakens { [2; 4] } else { [0, orders[1], orders[2], orders[3]] });
        with_inquiry("rc11", &text, |inquiry| {
            let variants = Variants::new(inquiry.program, &request).unwrap();
            let is_good = |choice: &Choice| holds(inquiry, &variants.program(choice).unwrap());
            let good = every_choice(&variants.lattice).into_iter().filter(is_good).collect_vec();
            let is_minimal = |it: &&Choice| !good.iter().any(|other| other != *it && other.is_subset(it));
            let cost = |choice| variants.changes(choice).iter().map(|it| it.cost).sum::<i64>();
            let found = repair(inquiry, &request, &|_| {}).unwrap().repairs;
            assert_eq!(found.first().map(Repair::cost), good.iter().map(cost).min(), "{text}");
            let expected = good.iter().filter(is_minimal).map(|it| variants.text(it)).sorted().collect_vec();
            assert_eq!(found.into_iter().map(|it| it.text).sorted().collect_vec(), expected);
        });
    }
}

#[test]
fn a_table_gets_new_rows_and_keeps_its_comments_and_labels() {
    let test = |rows: &str| {
        format!(
            "PPC MP\n{{ 0:r2=x; 0:r4=y; 1:r2=y; 1:r4=x; }}\n P0           | P1              ;\n li r1,1      |                 ;\n stw r1,0(r2) | lwz r1,0(r2)    ; (* first *)\n{rows}exists (1:r1=1 /\\ 1:r3=0)\n"
        )
    };
    let given = test(" stw r1,0(r4) | L: lwz r3,0(r4) ; (* second *)\n");
    let repaired = test(concat!(
        " eieio        |                 ;\n",
        " stw r1,0(r4) | L: lwsync       ; (* second *)\n",
        "              | lwz r3,0(r4)    ;\n"
    ));
    assert_eq!(changed("power", &given, &Request::default()), repaired);
    let with_dependency =
        changed("power", &given, &Request { dependencies: true, ..Request::default() });
    assert!(with_dependency.contains("xor r28,r1,r1") && !with_dependency.contains("lwsync"));
    let fenced = test(" sync         | sync            ;\n stw r1,0(r4) | lwz r3,0(r4)    ;\n");
    assert!(
        changed("power", &fenced, &weakening()).contains(" eieio        | lwsync          ;\n")
    );
    assert_eq!(changed("sc", &fenced, &weakening()), test(" stw r1,0(r4) | lwz r3,0(r4)    ;\n"));
}

#[test]
fn the_kernel_s_primitives_change_flavour_and_a_body_gets_braces() {
    let test = |writer: &str, reader: &str| {
        format!(
            "C MP\n{{}}\nP0(int *x, int *y) {{ {writer} }}\nP1(int *x, int *y) {{ int r0; int r1; {reader} }}\nexists (1:r0=1 /\\ 1:r1=0)"
        )
    };
    let relaxed = test("*x = 1; WRITE_ONCE(*y, 1);", "r0 = READ_ONCE(*y); if (r0) r1 = *x;");
    let ordered =
        test("*x = 1; smp_store_release(y, 1);", "r0 = smp_load_acquire(y); if (r0) r1 = *x;");
    assert_eq!(changed("lkmm", &relaxed, &Request::default()), ordered);
    let costs = Costs::read(Source::new("costs", "acquire: never")).unwrap();
    let all = Request { costs, all: true, ..Request::default() };
    let texts = with_inquiry("lkmm", &relaxed, |it| repair(it, &all, &|_| {}).unwrap().repairs);
    assert!(texts.iter().any(|it| it.text.contains("if (r0) { smp_rmb(); r1 = *x; }")));
    let racy = test("*x = 1; WRITE_ONCE(*y, 2);", "r1 = *x;");
    let marked = test("WRITE_ONCE(*x, 1); WRITE_ONCE(*y, 2);", "r1 = READ_ONCE(*x);");
    assert_eq!(changed("lkmm", &racy, &Request::default()), marked);
}

#[test]
fn an_assertion_after_a_loop_is_repaired_with_the_fewest_orders() {
    let test = |store: &str, load: &str| {
        format!(
            "C flag\n{{}}\nP0(int *x, atomic_int *y) {{ *x = 1; {store}; }}\nP1(int *x, atomic_int *y) {{ while (!{load}) {{}} assert(*x); }}\nforall (true)"
        )
    };
    let explicit = |store, load| {
        test(
            &format!("atomic_store_explicit(y, 1, memory_order_{store})"),
            &format!("atomic_load_explicit(y, memory_order_{load})"),
        )
    };
    let best = explicit("release", "acquire");
    assert_eq!(changed("rc11", &explicit("relaxed", "relaxed"), &Request::default()), best);
    assert_eq!(changed("rc11", &test("atomic_store(y, 1)", "atomic_load(y)"), &weakening()), best);
}
