//! The text that each dialect gets back.

mod brute_force;

use super::*;
use crate::outcome::Monitor;
use crate::program::Program;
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
