//! Every conditional branch, call or return gives a control dependency.

use super::*;

/// Load buffering, with `between` from each thread's load to its store.
fn buffering(architecture: &str, between: &str) -> String {
    let (prefix, load, store) = match architecture {
        "ARM" => ("R", "ldr r0,[r5]", "str r7,[r6]"),
        "AArch64" => ("X", "ldr w0,[x5]", "str w7,[x6]"),
        "PPC" => ("r", "lwz r0,0(r5)", "stw r7,0(r6)"),
        _ => ("x", "lw x10,0(x5)", "sw x7,0(x6)"),
    };
    let result = if architecture == "RISCV" { 10 } else { 0 };
    let initial = "0:?5=x; 0:?6=y; 0:?7=1; 1:?5=y; 1:?6=x; 1:?7=1".replace('?', prefix);
    let condition = format!("exists 0:{prefix}{result}=1 /\\ 1:{prefix}{result}=1");
    assembly(architecture, &initial, &[&format!("{load}; {between}; {store}")[..]; 2], &condition)
}

#[test]
fn on_arm() {
    for branch in
        ["bne 1f", "blne 1f", "bleq 1f", "bxne lr", "blxne r1", "popne {pc}", "ldrne pc,[sp]"]
    {
        forbidden(buffering("ARM", &format!("cmp r0,r0; {branch}; 1:")));
        allowed(buffering("ARM", &format!("cmp r7,r7; {branch}; 1:")));
    }
    forbidden(buffering("ARM", "cbz r0,1f; 1:"));
    allowed(buffering("ARM", "cmp r0,r0; bl 1f; 1:"));
}

#[test]
fn on_aarch64() {
    for branch in [
        "cmp w0,#1; bne 1f",
        "cmp w0,w0; b.al 1f",
        "tbz w0,#3,1f",
        "cmp w0,#1; adc w1,w1,w1; cbz w1,1f",
        "eor w1,w0,w0; adr x2,1f; add x2,x2,x1; blr x2",
    ] {
        forbidden(buffering("AArch64", &format!("{branch}; 1:")));
        allowed(buffering("AArch64", &format!("{}; 1:", branch.replace("w0", "w7"))));
    }
}

#[test]
fn on_power() {
    for branch in [
        "cmpw r0,r0; bnelr",
        "cmpwi cr7,r0,5; bgt- cr7,1f",
        "cmpw r0,r0; bso 1f",
        "cmpwi r0,5; cror 5,0,2; bc 12,5,1f",
        "mtctr r0; bdnz 1f",
    ] {
        forbidden(buffering("PPC", &format!("{branch}; 1:")));
        allowed(buffering("PPC", &format!("{}; 1:", branch.replace("r0", "r7"))));
    }
    allowed(buffering("PPC", "cmpwi cr7,r0,5; bgt 1f; 1:"));
}

#[test]
fn on_riscv() {
    forbidden(buffering("RISCV", "bgeu a0,zero,1f; 1:"));
    allowed(buffering("RISCV", "jal 1f; 1:"));
}
