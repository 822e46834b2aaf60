//! The standard compilation of C's atomics for each processor, as assembly.
//!
//! They follow Sewell and others, "C/C++11 mappings to processors", and table A.6 of the RISC-V
//! unprivileged manual.

use super::Operation;
use crate::program::image::Order;

/// A processor: its dialect, the initial state that its instructions need, and its mapping.
pub type Target = (&'static str, &'static str, fn(Operation, Order) -> String);

pub const TARGETS: [Target; 5] = [
    ("x86_64", "", x86),
    ("aarch64", "0:X1=x;", aarch64),
    ("riscv", "0:a1=x;", riscv),
    ("ppc", "0:r2=x;", power),
    ("arm", "0:R1=x;", armv7),
];

/// The text for a relaxed, an acquire, a release, an acquire-release and a sequential operation.
fn by_order(order: Order, texts: [&str; 5]) -> &str {
    texts[(order as usize).saturating_sub(1)]
}

fn x86(operation: Operation, order: Order) -> String {
    let fence = by_order(order, ["", "", "", "", "mfence"]);
    match operation {
        Operation::Load => "movl (x),%eax".to_owned(),
        Operation::Store => format!("movl $1,(x); {fence}"),
        Operation::Fence => fence.to_owned(),
        _ => "xchgl %eax,(x)".to_owned(),
    }
}

fn aarch64(operation: Operation, order: Order) -> String {
    match operation {
        Operation::Load => {
            format!("{} W0,[X1]", by_order(order, ["LDR", "LDAR", "LDR", "LDAR", "LDAR"]))
        }
        Operation::Store => {
            format!("{} W0,[X1]", by_order(order, ["STR", "STR", "STLR", "STLR", "STLR"]))
        }
        Operation::Fence => {
            by_order(order, ["", "DMB LD", "DMB SY", "DMB SY", "DMB SY"]).to_owned()
        }
        _ => format!("SWP{} W2,W0,[X1]", by_order(order, ["", "A", "L", "AL", "AL"])),
    }
}

fn riscv(operation: Operation, order: Order) -> String {
    let text = |texts| by_order(order, texts);
    match operation {
        Operation::Load => format!(
            "{}; lw a0,0(a1); {}",
            text(["", "", "", "", "fence rw,rw"]),
            if order.acquires() { "fence r,rw" } else { "" }
        ),
        Operation::Store => {
            format!("{}; sw a0,0(a1)", text(["", "", "fence rw,w", "fence rw,w", "fence rw,w"]))
        }
        Operation::Fence => {
            text(["", "fence r,rw", "fence rw,w", "fence.tso", "fence rw,rw"]).to_owned()
        }
        Operation::Update => {
            format!("amoswap.w{} a0,a2,(a1)", text(["", ".aq", ".rl", ".aq.rl", ".aq.rl"]))
        }
        _ => format!(
            "lr.w{} a0,0(a1); bne a0,a4,L0; sc.w{} a3,a2,0(a1); L0:",
            text(["", ".aq", "", ".aq", ".aq.rl"]),
            text(["", "", ".rl", ".rl", ".rl"])
        ),
    }
}

fn power(operation: Operation, order: Order) -> String {
    let before = by_order(order, ["", "", "lwsync", "lwsync", "sync"]);
    let after = if order.acquires() { "cmpw r1,r1; beq L0; L0:; isync" } else { "" };
    match operation {
        Operation::Load => format!("{before}; lwz r1,0(r2); {after}"),
        Operation::Store => format!("{before}; stw r1,0(r2)"),
        Operation::Fence => by_order(order, ["", "lwsync", "lwsync", "lwsync", "sync"]).to_owned(),
        Operation::Success(_) => {
            format!("{before}; lwarx r1,r0,r2; cmpw r1,r4; bne L1; stwcx. r3,r0,r2; L1:; {after}")
        }
        _ => format!("{before}; lwarx r1,r0,r2; stwcx. r3,r0,r2; {after}"),
    }
}

fn armv7(operation: Operation, order: Order) -> String {
    let (before, after) =
        (by_order(order, ["", "", "DMB", "DMB", "DMB"]), if order.acquires() { "DMB" } else { "" });
    match operation {
        Operation::Load => format!("LDR R0,[R1]; {after}"),
        Operation::Store => format!("{before}; STR R0,[R1]; {after}"),
        Operation::Fence => "DMB".to_owned(),
        Operation::Success(_) => {
            format!("{before}; LDREX R0,[R1]; CMP R0,R4; BNE L0; STREX R3,R2,[R1]; L0:; {after}")
        }
        _ => format!("{before}; LDREX R0,[R1]; STREX R3,R2,[R1]; {after}"),
    }
}
