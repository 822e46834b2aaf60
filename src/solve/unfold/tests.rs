//! Paths, skeletons and values of small programs, without a search.

use super::*;
use crate::program::Value;

fn program(text: &str) -> Program {
    crate::read::litmus::read(crate::source::Source::new("t.litmus", text)).unwrap()
}

/// One thread in the kernel's C, over `x` and `y`.
fn thread(body: &str) -> Program {
    program(&format!("C T\n{{}}\nP0(int *x, int *y) {{ {body} }}\nexists x=0"))
}

fn paths(program: &Program, unroll: usize) -> Vec<Path> {
    let loops = Loops::bounded(unroll);
    let unfolding = Unfolding::new(program, &loops).unwrap();
    let mut tree = unfolding.trees().unwrap().remove(0);
    let (mut pending, mut paths) = (vec![SegmentId::ROOT], Vec::new());
    while let Some(segment) = pending.pop() {
        let arms = tree.arms(&unfolding, segment);
        if arms.is_empty() {
            paths.push(tree.segment(segment).path.clone());
        }
        pending.extend(arms.into_iter().map(|arm| tree.follow(&unfolding, segment, arm).unwrap()));
    }
    paths.sort_by_key(|path| (path.events.len(), path.ending.kind()));
    paths
}

fn links(path: &Path) -> Vec<(Link, usize, usize)> {
    path.dependencies.iter().map(|on| (on.link, on.from, on.to)).collect()
}

#[test]
fn straight_code_has_one_path_with_an_event_for_each_access_and_fence() {
    let paths = paths(&thread("WRITE_ONCE(*x, 1); smp_mb(); int r = READ_ONCE(*y);"), 2);
    let [path] = &paths[..] else { panic!("{} paths", paths.len()) };
    let kinds =
        path.events.iter().map(|it| (it.written.is_some(), it.is_fence(), it.read.is_some()));
    assert_eq!(
        Vec::from_iter(kinds),
        [(true, false, false), (false, true, false), (false, false, true)]
    );
    assert!(path.constraints.is_empty() && path.dependencies.is_empty());
}

#[test]
fn a_branch_on_a_read_forks_and_a_second_test_of_it_does_not() {
    let body = "int r = READ_ONCE(*x); if (r) WRITE_ONCE(*y, 1); if (r) WRITE_ONCE(*y, 2);";
    let paths = paths(&thread(body), 2);
    assert_eq!(Vec::from_iter(paths.iter().map(|path| path.events.len())), [1, 3]);
    assert_eq!(links(&paths[1]), [(Link::Control, 0, 1), (Link::Control, 0, 2)]);
}

#[test]
fn a_false_dependency_stays_though_its_value_is_known() {
    let paths = paths(&thread("int r = READ_ONCE(*x); WRITE_ONCE(*y, (r ^ r) + 1);"), 2);
    assert_eq!(links(&paths[0]), [(Link::Data, 0, 1)]);
    let written = paths[0].terms[paths[0].events[1].written.unwrap()].0;
    assert_eq!(written, terms::Term::Constant(Value::Int(1)));
}

#[test]
fn a_loop_ends_after_each_round_or_is_cut_off_at_the_bound() {
    for unroll in 1..4 {
        let paths = paths(&thread("while (READ_ONCE(*x) == 0) {}"), unroll);
        let ending = |kind| paths.iter().filter(|path| path.ending.kind() == kind).count();
        assert_eq!((ending(EndingKind::Finished), ending(EndingKind::CutOff)), (unroll + 1, 1));
    }
}

#[test]
fn a_value_flows_through_rf_and_is_taken_back() {
    let program = thread("WRITE_ONCE(*x, 4); int r = READ_ONCE(*x); WRITE_ONCE(*y, r + 1);");
    let skeleton = Skeleton::new(&program, &[&paths(&program, 2)[0]]).unwrap();
    assert_eq!((skeleton.locations(), skeleton.threads[0].clone()), (2, 2..5));
    assert_eq!(skeleton.candidates(None), 2);
    let mut values = Valuation::new(&skeleton, &[]).unwrap();
    let [store, load, copy] = [2, 3, 4].map(EventId::at);
    for (source, sum) in [(store, 5), (skeleton.initial_of(load).unwrap(), 1)] {
        assert_eq!(values.event_value(copy), None);
        let mark = values.mark();
        assert!(values.supply(skeleton.value_read(load), skeleton.value_written(source)));
        assert_eq!(values.event_value(copy), Some(Value::Int(sum)));
        values.undo(mark);
    }
}

#[test]
fn a_value_that_contradicts_the_path_is_refused() {
    let program = thread("int r = READ_ONCE(*x); if (r) WRITE_ONCE(*y, 1);");
    for (path, is_taken) in paths(&program, 2).iter().zip([true, false]) {
        let skeleton = Skeleton::new(&program, &[path]).unwrap();
        let read = EventId::at(skeleton.threads[0].start);
        let zero = skeleton.value_written(skeleton.initial_of(read).unwrap());
        let mut values = Valuation::new(&skeleton, &[]).unwrap();
        assert_eq!(values.supply(skeleton.value_read(read), zero), is_taken);
    }
}
