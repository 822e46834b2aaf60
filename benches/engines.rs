//! The stages of a run: loading a model, reading a test, and searching.

use criterion::{Criterion, criterion_group, criterion_main};
use drover::{Model, Settings, Test};

const SMALL: &str = include_str!("../programs/iriw.yaml");
const RINGS: [(&str, &str); 2] =
    [("3MP", include_str!("../programs/3mp.yaml")), ("4MP", include_str!("../programs/4mp.yaml"))];

fn loading(criterion: &mut Criterion) {
    for name in ["tso", "aarch64", "lkmm"] {
        criterion.bench_function(&format!("load/{name}"), |bencher| {
            bencher.iter(|| Model::load(name).unwrap())
        });
    }
    criterion.bench_function("read/iriw", |bencher| bencher.iter(|| Test::parse(SMALL).unwrap()));
}

fn searching(criterion: &mut Criterion) {
    let mut search = |label: String, model: &str, test: &str| {
        let (model, test) = (Model::load(model).unwrap(), Test::parse(test).unwrap());
        criterion.bench_function(&label, |bencher| {
            bencher.iter(|| model.run(&test, &Settings::new()).unwrap())
        });
    };
    for model in ["tso", "power", "aarch64", "riscv", "rc11", "lkmm", "pc-star"] {
        search(format!("iriw/{model}"), model, SMALL);
    }
    for (name, ring) in RINGS {
        for model in ["sc", "tso", "pso", "generic"] {
            search(format!("{name}/{model}"), model, ring);
        }
    }
    for model in ["riscv", "aarch64", "power", "armv7", "lkmm"] {
        search(format!("4MP/{model}"), model, RINGS[1].1);
    }
    // Four threads of 8 to 256 accesses each, which have one choice that matters.
    for length in [8, 16, 32, 64, 128, 256] {
        let thread = |own: usize| {
            format!(
                "'{}r0 := [x{}]'",
                format!("[y{own}] := 1; ").repeat(length - 2) + &format!("[x{own}] := 1; "),
                (own + 1) % 4
            )
        };
        search(
            format!("events/{}", 4 * length),
            "tso",
            &format!("threads: [{}]", [0, 1, 2, 3].map(thread).join(", ")),
        );
    }
}

/// Release-acquire and its kin, in words that each take another way through the compiler.
fn phrasings(criterion: &mut Criterion) {
    let common =
        ":- include(generic). po(A, B) ; rf(A, B) ==> hb(A, B). hb(A, B), hb(B, C) ==> hb(A, C).
        hb(A, A) ==> false. co(A, B), hb(B, A) ==> false.";
    let test = Test::parse(RINGS[1].1).unwrap();
    for (name, axiom) in [
        (
            "closure",
            "hb(A, B), loc(A, B) ; co(A, B) ; fr(A, B) ==> coherence(A, B). :- acyclic(coherence).",
        ),
        ("helper", "rf(W, R), co(W, V), hb(V, R) ==> hidden(W, V, R). hidden(_, _, _) ==> false."),
        (
            "locations",
            "location(W, L), location(V, L), location(R, L), rf(W, R), co(W, V), hb(V, R) ==> false.",
        ),
        ("values", "rf(W, R), co(W, V), hb(V, R), value(V, X), value(R, Y), X \\= Y ==> false."),
        (
            "clique",
            "fr(A, B), hb(B, A) ==> false. po(A, B), po(C, D), fr(B, C), fr(D, A), ext(A, C), ext(B, D) ==> false.",
        ),
    ] {
        let model = Model::parse(&format!("{common} {axiom}")).unwrap();
        criterion.bench_function(&format!("phrasing/{name}"), |bencher| {
            bencher.iter(|| model.run(&test, &Settings::new()).unwrap())
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10);
    targets = loading, searching, phrasings
}
criterion_main!(benches);
