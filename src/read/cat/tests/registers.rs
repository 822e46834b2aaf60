//! The events of registers and branches, and the names of other tools' models.

use std::sync::Arc;

use crate::outcome::{Monitor, Outcome};
use crate::solve::search::{EngineKind, Options, Solver};
use crate::source::Source;

fn run(model: &str, test: &str) -> Outcome {
    let model = crate::read::cat::read(&Source::new("m.cat", model), &Default::default()).unwrap();
    let program = crate::read::litmus::read(Source::new("t.litmus", test)).unwrap();
    let solver = Solver::new(Arc::new(model), EngineKind::Matrix).unwrap();
    solver.run(&program, &Options::default(), &Monitor::default()).unwrap()
}

fn aarch64(code: &str) -> String {
    format!("AArch64 t\n{{int y[2]; 0:X1=x; 0:X3=y;}}\nP0;\n{code};\nexists (x=0)")
}

#[test]
fn dependencies_can_be_derived_from_inner_events() {
    let model = "\"m\" catdep include \"cos.cat\"
        let flow = (rf-reg | iico_data)+ and picks = (rf-reg | iico_data | iico_ctrl)+
        flag ~empty [R]; flow; [Rreg \\ DATA]; iico_data; [M] as addr
        flag ~empty [R]; flow; [DATA]; iico_data; [W] as data
        flag ~empty [R]; flow; [BCC]; po; [W] as ctrl
        flag ~empty [R]; (picks \\ flow); [W] as pick
        flag ~empty iico_order as order";
    for (code, flags) in [
        ("LDR W0,[X1]; STR W2,[X3]", ""),
        ("LDR W0,[X1]; EOR W2,W0,W0; STR W2,[X3]", "data"),
        ("LDR W0,[X1]; MOV W0,#1; STR W0,[X3]", ""),
        ("LDR W0,[X1]; EOR W2,W0,W0; STR W4,[X3,W2,SXTW]", "addr"),
        ("LDR W0,[X1]; CMP W0,#1; B.EQ L0; L0: STR W4,[X3]", "ctrl"),
        ("LDR W0,[X1]; STR W4,[X3]; CBZ W0,L0; L0: NOP", ""),
        ("LDR W0,[X1]; CMP W0,#0; CSEL W2,W4,W5,EQ; STR W2,[X3]", "pick"),
        ("CAS W0,W2,[X1]", "pick"),
        ("SWP W2,W0,[X1]", "order"),
        ("LDADD W2,W0,[X1]", ""),
        ("STILP W0,W2,[X3]", "order"),
        ("STP W0,W2,[X3]", ""),
    ] {
        assert_eq!(Vec::from_iter(run(model, &aarch64(code)).flags).join(" "), flags, "{code}");
    }
}

#[test]
fn without_catdep_a_model_sees_branches_but_no_registers() {
    let model = "\"m\" flag ~empty B as branch flag ~empty Rreg as register flag ~empty F as fence";
    assert_eq!(
        Vec::from_iter(run(model, &aarch64("LDR W0,[X1]; CBZ W0,L0; L0: NOP")).flags),
        ["branch"]
    );
}

#[test]
fn a_model_that_knows_ex_has_only_atomics_in_x() {
    let (old, new) = ("\"m\" flag ~empty X as x", "\"m\" flag ~empty X as x flag ~empty EX as ex");
    for (model, code, flag) in
        [(old, "LDXR W0,[X1]", "x"), (new, "LDXR W0,[X1]", "ex"), (new, "SWP W2,W0,[X1]", "x")]
    {
        assert_eq!(Vec::from_iter(run(model, &aarch64(code)).flags), [flag], "{model}: {code}");
    }
}

#[test]
fn a_model_with_predefined_coherence_gets_updates_as_two_events() {
    let thread = |n| {
        format!(
            "P{n}(atomic_int *x) {{ atomic_fetch_add_explicit(x, 1, memory_order_relaxed); }}\n"
        )
    };
    let test = format!("C t\n{{}}\n{}{}exists (x=1)", thread(0), thread(1));
    let coherent = "/* as in (*Dartagnan */ (* (* *) acyclic po-loc | rf | co | fr";
    assert!(run(coherent, &test).positive > 0);
    assert_eq!(run(&format!("{coherent} empty rmw & (fre; coe)"), &test).positive, 0);
}
