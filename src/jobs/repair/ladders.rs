//! Each dialect's fences and memory orders, from weak to strong.
//!
//! A strength is a set of bits, and one rung is at least as strong as another if it has all its
//! bits. That is all that is assumed of them: what a rung orders is for the model to say.

use super::costs::Class::{self, *};

pub type Strength = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Rung {
    pub text: &'static str,
    /// `None` for the rung that orders nothing.
    pub class: Option<Class>,
    pub strength: Strength,
}

pub const fn rung(text: &'static str, class: Class, strength: Strength) -> Rung {
    Rung { text, class: Some(class), strength }
}

pub const fn relaxed(text: &'static str) -> Rung {
    Rung { text, class: None, strength: 0 }
}

pub fn is_within(weaker: Strength, stronger: Strength) -> bool {
    weaker & !stronger == 0
}

/// Letter case and blanks do not count.
pub fn same_text(left: &str, right: &str) -> bool {
    let letters = |text| str::chars(text).filter(|it| !it.is_whitespace());
    letters(left)
        .map(|it| it.to_ascii_lowercase())
        .eq(letters(right).map(|it| it.to_ascii_lowercase()))
}

// The pairs that a fence orders.
const RR: Strength = 1;
const RW: Strength = 2;
const WR: Strength = 4;
const WW: Strength = 8;
/// What an instruction fence gives, which is part of what a fence between loads does.
const AFTER_BRANCH: Strength = 16;
const FULL: Strength = u8::MAX as Strength;

// The orders of an access.
pub const ACQUIRE_PC: Strength = 1;
pub const ACQUIRE: Strength = 3;
pub const RELEASE: Strength = 4;
pub const SEQ_CST: Strength = 15;

const YAML: [Rung; 9] = [
    rung("fence(ld, ld)", NarrowFence, RR),
    rung("fence(ld, st)", NarrowFence, RW),
    rung("fence(st, st)", NarrowFence, WW),
    rung("fence(st, ld)", StoreLoadFence, WR),
    rung("fence(ld, any)", HalfFence, RR | RW),
    rung("fence(any, st)", HalfFence, RW | WW),
    rung("fence(st, any)", WideFence, WR | WW),
    rung("fence(any, ld)", WideFence, RR | WR),
    rung("fence(any, any)", FullFence, FULL),
];

const RISCV: [Rung; 10] = [
    rung("fence r,r", NarrowFence, RR),
    rung("fence r,w", NarrowFence, RW),
    rung("fence w,w", NarrowFence, WW),
    rung("fence w,r", StoreLoadFence, WR),
    rung("fence r,rw", HalfFence, RR | RW),
    rung("fence rw,w", HalfFence, RW | WW),
    rung("fence w,rw", WideFence, WR | WW),
    rung("fence rw,r", WideFence, RR | WR),
    rung("fence.tso", LightFence, RR | RW | WW),
    rung("fence rw,rw", FullFence, FULL),
];

const AARCH64: [Rung; 4] = [
    rung("ISB", InstructionFence, AFTER_BRANCH),
    rung("DMB ST", NarrowFence, WW),
    rung("DMB LD", HalfFence, RR | RW | AFTER_BRANCH),
    rung("DMB SY", FullFence, FULL),
];

/// For tests that are written with the inner shareable domain, as compilers' output is.
pub const AARCH64_INNER: [Rung; 4] = [
    AARCH64[0],
    Rung { text: "DMB ISHST", ..AARCH64[1] },
    Rung { text: "DMB ISHLD", ..AARCH64[2] },
    Rung { text: "DMB ISH", ..AARCH64[3] },
];

const ARM: [Rung; 3] = [AARCH64[0], AARCH64[1], rung("DMB", FullFence, FULL)];

pub const ARM_INNER: [Rung; 3] = [AARCH64_INNER[0], AARCH64_INNER[1], AARCH64_INNER[3]];

const PPC: [Rung; 4] = [
    rung("isync", InstructionFence, AFTER_BRANCH),
    rung("eieio", NarrowFence, WW),
    rung("lwsync", LightFence, RR | RW | WW | AFTER_BRANCH),
    rung("sync", FullFence, FULL),
];

const X86: [Rung; 1] = [rung("MFENCE", FullFence, FULL)];
const MIPS: [Rung; 1] = [rung("sync", FullFence, FULL)];

pub const C11_FENCES: [Rung; 4] = [
    rung("atomic_thread_fence(memory_order_acquire)", HalfFence, RR | RW),
    rung("atomic_thread_fence(memory_order_release)", HalfFence, RW | WW),
    rung("atomic_thread_fence(memory_order_acq_rel)", LightFence, RR | RW | WW),
    rung("atomic_thread_fence(memory_order_seq_cst)", FullFence, FULL),
];

pub const KERNEL_FENCES: [Rung; 6] = [
    rung("smp_rmb()", NarrowFence, RR),
    rung("smp_wmb()", NarrowFence, WW),
    rung("smp_mb__before_atomic()", WideFence, 32),
    rung("smp_mb__after_atomic()", WideFence, 64),
    rung("smp_mb__after_spinlock()", WideFence, 128),
    rung("smp_mb()", FullFence, FULL),
];

/// The labels of a YAML access.
pub const LABELS: [Rung; 5] = [
    relaxed(""),
    rung("acquire", Acquire, ACQUIRE),
    rung("release", Release, RELEASE),
    rung("acquire release", AcqRel, ACQUIRE | RELEASE),
    rung("strong", SeqCst, SEQ_CST),
];

const fn orders(texts: [&'static str; 4]) -> [Rung; 4] {
    [
        relaxed(texts[0]),
        rung(texts[1], Acquire, ACQUIRE),
        rung(texts[2], Release, RELEASE),
        rung(texts[3], AcqRel, ACQUIRE | RELEASE),
    ]
}

pub const AARCH64_LOADS: [Rung; 3] =
    [relaxed("ldr"), rung("ldapr", AcquirePc, ACQUIRE_PC), rung("ldar", Acquire, ACQUIRE)];
pub const AARCH64_STORES: [Rung; 2] = [relaxed("str"), rung("stlr", Release, RELEASE)];
pub const AARCH64_ATOMICS: [Rung; 4] = orders(["", "a", "l", "al"]);
pub const RISCV_ATOMICS: [Rung; 4] = orders(["", ".aq", ".rl", ".aq.rl"]);

/// Whether an order means something on an access that does this.
pub fn suits(order: &Rung, reads: bool, writes: bool) -> bool {
    match order.class {
        Some(Consume | AcquirePc | Acquire) => reads,
        Some(Release) => writes,
        Some(AcqRel) => reads && writes,
        _ => true,
    }
}

/// The fences of YAML or of a processor.
pub fn fences(dialect: &str) -> &'static [Rung] {
    match dialect {
        "yaml" => &YAML,
        "riscv" => &RISCV,
        "aarch64" => &AARCH64,
        "arm" => &ARM,
        "ppc" => &PPC,
        "x86" | "x86_64" => &X86,
        "mips" => &MIPS,
        _ => &[],
    }
}

/// The rung of `ladder` that a fence is, in any of its spellings.
pub fn find_fence<'l>(ladder: &'l [Rung], text: &str) -> Option<&'l Rung> {
    let full = ["fence", "fence()", "fence iorw,iorw", "hwsync", "DMB SY", "DMB ISH"];
    let is_full = full.iter().any(|spelling| same_text(spelling, text));
    let text = text.to_ascii_lowercase().replace("load", "ld").replace("store", "st");
    let is_it = |rung: &&Rung| {
        same_text(rung.text, &text)
            || same_text(&rung.text.replace("ISH", ""), &text.replace("ish", ""))
            || (is_full && rung.strength == FULL)
    };
    ladder.iter().find(is_it)
}

pub fn all_fences() -> impl Iterator<Item = &'static str> {
    let ladders: [&[Rung]; 9] =
        [&YAML, &RISCV, &AARCH64, &AARCH64_INNER, &ARM, &PPC, &X86, &C11_FENCES, &KERNEL_FENCES];
    ladders.into_iter().flatten().map(|rung| rung.text)
}
