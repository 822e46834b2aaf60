//! Each construct of cat, and each refusal.

use super::{compile, solvers};
use crate::outcome::{Monitor, Outcome};
use crate::program::{Program, samples};
use crate::solve::search::Options;
use crate::source::{ErrorKind, Result, Source};

fn run(model: &str, program: &Program) -> Result<Outcome> {
    let [direct, printed] =
        solvers(model).map(|solver| solver.run(program, &Options::default(), &Monitor::default()));
    let summary = |outcome: &Result<Outcome>| {
        let outcome = outcome.as_ref().ok()?;
        Some((outcome.positive, outcome.negative, outcome.flags.clone(), outcome.undefined))
    };
    assert_eq!(summary(&direct), summary(&printed), "{model}");
    direct
}

/// It has four candidates, of which sequential consistency allows three.
fn store_buffering(between: &str) -> Program {
    samples::from_threads(&[
        format!("[x] := 1; {between}r0 := [y]"),
        format!("[y] := 1; {between}r0 := [x]"),
    ])
}

fn executions(model: &str, program: &Program) -> u128 {
    let outcome = run(model, program).unwrap();
    outcome.positive + outcome.negative
}

fn litmus(text: &str) -> Program {
    crate::read::litmus::read(Source::new("t.litmus", text)).unwrap()
}

#[test]
fn every_way_to_say_sequential_consistency() {
    for model in [
        "acyclic po | rf | co | fr",
        "irreflexive (po | rf | co | rf^-1; co)+ (* a (* nested *) comment *) # and // others",
        "let rec hb = po | rf | co | fr | hb; hb\nirreflexive hb",
        "let rec a = po | b; a and b = rf | co | fr | a; b when irreflexive a; b",
        "let all (a, b) = a | b\nlet with-po r = all(po, r)\nacyclic with-po (rf | co | fr)",
        "let (a, b) = (po | rf, co | fr)\nlet f = fun x -> fun y -> x | y\nacyclic f a b",
        "procedure check(r) = let s = r | po acyclic s end\ncall check(rf | co | fr) as sc",
        "let rec big s = match s with || {} -> 0 || r ++ rest -> r | big rest end
         acyclic big (map (fun r -> r+) {po, rf, co, fr})",
        "enum ways = 'a || 'b\nlet r t = match t with 'a -> po || _ -> po | rf | co | fr end
         forall t in ways do acyclic r t end",
        "acyclic (try missing with po) | (try rf with 0) | co | fr",
        "if \"mine\" && not \"other\" let r = po else let r = 0 end\nacyclic r | rf | co | fr",
        "acyclic (if variant \"other\" then 0 else po) | rf | co | fr",
        "acyclic (if W subset M then po else 0) | (if po = loc then 0 else fr) | rf | co",
        "with s from linearisations(M, po | rf | co | fr)",
        "with s from linearisations(M, po)\nempty (rf | co | fr) \\ s",
        "~empty rfe \\ (IW * _)",
        "empty (~(~(W * R) | ~po) ; fr ; po ; fr) & id & ~{}\nshow po, rf\nshow fr \\ id as f\nunshow po",
        "let unused = iico_data | missing\nacyclic [M]; po; [M] | rf | co | fr",
    ] {
        assert_eq!(executions(model, &store_buffering("")), 3, "{model}");
    }
    assert_eq!(executions("acyclic po | rf | co", &store_buffering("")), 4);
}

#[test]
fn flags_report_without_rejecting() {
    let model = "flag ~acyclic po | fr as cycle\nflag empty F as no-fence\nflag ~empty F as fence
                 undefined_unless irreflexive (po; fr)+\nassert empty R";
    let outcome = run(model, &store_buffering("")).unwrap();
    assert_eq!(Vec::from_iter(outcome.flags), ["assertion-failed", "cycle", "no-fence"]);
    assert_eq!((outcome.positive + outcome.negative, outcome.undefined), (4, true));
}

#[test]
fn portable_fences_have_each_architectures_name() {
    for fence in ["MFENCE", "SYNC", "DMB", "DMB.SY", "Fence.rw.rw", "F & SC"] {
        let model = format!("acyclic fencerel({fence}) | fr");
        assert_eq!(executions(&model, &store_buffering("fence(any, any); ")), 3, "{fence}");
        assert_eq!(executions(&model, &store_buffering("fence(st, st); ")), 4, "{fence}");
    }
}

#[test]
fn a_name_of_another_architecture_is_refused_or_falls_back() {
    let ppc = litmus("PPC t\n{0:r2=x;}\nP0;\nstw r1,0(r2);\nsync;\nexists (x=0)");
    let refusal = run("empty MFENCE", &ppc).err().unwrap();
    assert_eq!(refusal.kind(), ErrorKind::Unsupported);
    assert_eq!(executions("empty try MFENCE with F", &ppc), 0);
    assert_eq!(executions("empty try MFENCE with R", &ppc), 1);
    assert_eq!(executions("empty try EIEIO with F", &ppc), 1);

    let arm = litmus("AArch64 t\n{0:X1=x;}\nP0;\nLDAR W0,[X1];\nexists (x=0)");
    assert_eq!(executions("empty try A with {}", &arm), 0);
}

#[test]
fn recursion_through_a_difference_matches_brackets() {
    let model = "let L = tag2events 'rcu-lock and U = tag2events 'rcu-unlock
        let rec open = (L \\ domain(pairs)) | (U \\ range(pairs))
        and pairs = pairs | [L]; singlestep([open]; po; [open]); [U]
        flag ~empty L \\ domain(pairs) as unmatched";
    let flags = |locks: usize, unlocks: usize| {
        let code = "rcu_read_lock();".repeat(locks) + &"rcu_read_unlock();".repeat(unlocks);
        let test = litmus(&format!("C t\n{{}}\nP0(int *x) {{ {code} }}\nexists (x=0)"));
        run(model, &test).map(|outcome| Vec::from_iter(outcome.flags))
    };
    assert!(flags(3, 3).unwrap().is_empty());
    assert_eq!(flags(3, 2).unwrap(), ["unmatched"]);
    assert!(flags(13, 13).unwrap_err().message().contains("recursion-cut-off"));
}

#[test]
fn every_built_in_file_loads() {
    for (name, _) in crate::read::cat::library::FILES {
        let model = format!("\"m\" include \"{name}\"");
        let loaded = crate::read::cat::read(&Source::new("m.cat", model), &Default::default());
        let warnings = loaded.unwrap_or_else(|error| panic!("{name}: {error}")).warnings;
        assert!(warnings.iter().all(|warning| warning.line().is_none()), "{name}: {warnings:?}");
    }
    let fenced = "include \"fences.cat\"\nacyclic sync | fr";
    assert_eq!(executions(fenced, &store_buffering("fence(any, any); ")), 3);
    assert_eq!(executions(fenced, &store_buffering("")), 4);
}

#[test]
fn an_order_respects_paths_through_events_outside_its_set() {
    // Only a path through the read of y leads from the first write of x to the second.
    let program = samples::from_threads(&["[x] := 1; [y] := 1", "r0 := [y]; [x] := 2"]);
    for orders in ["linearisations", "generate_orders"] {
        let model = |base| format!("with s from {orders}(W, {base})\nirreflexive s; co");
        assert_eq!(executions(&model("po | rf"), &program), 3, "{orders}");
        assert_eq!(executions(&model("po"), &program), 4, "{orders}");
    }
}

#[test]
fn try_takes_no_fallback_for_a_name_that_herd7_has() {
    let x86 = litmus("X86_64 t\n{}\nP0;\nxchgl %eax,(x);\nmfence;\nexists (x=0)");
    for inhabited in ["no-loc", "WB", "AMO"] {
        assert_eq!(executions(&format!("empty try {inhabited} with {{}}"), &x86), 0, "{inhabited}");
    }
    for empty in ["UC", "FAULT-RD", "ClFlush", "NT"] {
        assert_eq!(executions(&format!("empty try {empty} with F"), &x86), 1, "{empty}");
    }
    for foreign in ["MMU", "UL", "E1"] {
        assert_eq!(executions(&format!("empty try {foreign} with F"), &x86), 0, "{foreign}");
    }
    let pair =
        |load| format!("AArch64 t\n{{int x[2]; 0:X1=x;}}\nP0;\n{load} W0,W2,[X1];\nexists 0:X0=0");
    assert_eq!(executions("empty NT", &litmus(&pair("LDNP"))), 0);
    assert_eq!(executions("empty NT", &litmus(&pair("LDP"))), 1);
}

#[test]
fn members_that_turn_out_equal_matter_only_outside_a_fold() {
    let second = "let second s = match s with {} -> 0 || a ++ b -> \
                  match b with {} -> 0 || c ++ d -> po end end";
    let model = |set| format!("{second}\nacyclic second({set}) | fr");
    assert!(compile(&model("{po, loc}")).unwrap().evaluator.is_some());

    let fold = "let rec all s = match s with {} -> 0 || r ++ rest -> r | all rest end
                acyclic all (map (fun r -> r+) {po, po | po-loc, fr})";
    assert_eq!(executions(fold, &store_buffering("")), 3);
}

#[test]
fn a_long_chain_on_sets_is_linear_or_meets_the_limit() {
    let tags =
        |separator| (0..5000).map(|tag| format!("'t{tag}")).collect::<Vec<_>>().join(separator);
    assert!(compile(&format!("let s = {} ++ {{}}", tags(" ++ "))).is_ok());
    let unions = compile(&format!("empty {{{}}}", tags("} | {")));
    assert_eq!(unions.err().unwrap().kind(), ErrorKind::Limit);
}

#[test]
fn faults_are_named_with_their_line() {
    let (deep, long) = ("(".repeat(5000), format!("empty po{}", "+?".repeat(5000)));
    let both = format!("empty {}po{}", "(".repeat(90), format!("{})", "?".repeat(90)).repeat(90));
    for (model, kind, message) in [
        ("acyclic pp", ErrorKind::Input, "unknown name `pp`"),
        ("let r = po | W\nempty r", ErrorKind::Input, "expected a relation, but this is a set"),
        ("let = po", ErrorKind::Input, "expected a name"),
        ("(* open", ErrorKind::Input, "no end"),
        ("include \"nowhere.cat\"", ErrorKind::Input, "cannot find the file `nowhere.cat`"),
        ("empty try iico_data with 0", ErrorKind::Unsupported, "`iico_data`"),
        ("empty try DC.ZVA with 0", ErrorKind::Unsupported, "`DC.ZVA`"),
        ("let rec f x = f x\nempty f po", ErrorKind::Limit, "nested calls"),
        ("procedure rec p x = call p (x) end call p (po)", ErrorKind::Limit, "nested calls"),
        (&format!("empty {deep}"), ErrorKind::Limit, "nesting"),
        (&long, ErrorKind::Limit, "nesting"),
        (&both, ErrorKind::Limit, "nesting"),
    ] {
        let error = compile(model).err().unwrap();
        assert_eq!((error.kind(), error.line()), (kind, Some(2)), "{error}");
        assert!(error.message().contains(message), "{error}");
    }
}
