//! Which loops `--unroll` bounds.

use super::*;

#[test]
fn a_loop_may_count_from_a_false_dependency() {
    for zero in ["EOR W2,W0,W0", "SUB W2,W0,W0", "AND W2,W0,#0"] {
        let code = format!("LDR W0,[X1]; {zero}; L: ADD W2,W2,#1; CMP W2,#9; B.LT L");
        always(assembly("AArch64", "0:X1=x", &[&code], "forall 0:X2=9")).prints("\nOk\n");
    }
}

#[test]
fn a_loop_on_a_flag_that_a_branch_sets_is_bounded() {
    let waits = "L: MOV W2,#0; LDR W0,[X1]; CBZ W0,M; MOV W2,#1; M: ADD W5,W5,#1; CBZ W2,L";
    let threads = [waits, "MOV W0,#1; STR W0,[X1]"];
    always(assembly("AArch64", "0:X1=x; 1:X1=x", &threads, "forall 0:X0=1")).prints("Loop Ok");
}
