use super::*;

/// `X`, `Y` and `Z` stand for pointers to the words x, y and z, and r9 holds 1.
fn test(threads: &[&str], condition: &str) -> String {
    let pointers = (0..threads.len()).map(|n| format!("{n}:r6=x; {n}:r7=y; {n}:r8=z; {n}:r9=1;"));
    let pointed = |code: &&str| {
        let registers = [("X", 6), ("Y", 7), ("Z", 8)].iter();
        registers.fold(code.to_string(), |code, (name, n)| {
            code.replace(name, &format!("(u32 *)(r{n} + 0)"))
        })
    };
    let threads = threads.iter().map(pointed).collect_vec();
    assembly(
        "BPF",
        &pointers.collect::<String>(),
        &threads.iter().map(String::as_str).collect_vec(),
        condition,
    )
}

fn passing(publish: &str, receive: &str) -> String {
    test(
        &[&format!("*X = 1; {publish}"), &format!("{receive}; r2 = *X")],
        "exists 1:r1=1 /\\ 1:r2=0",
    )
}

/// `code` leaves `expected` in r0.
#[track_caller]
fn computes(code: &str, expected: i64) {
    always(assembly("BPF", "int64_t 0:r0", &[code], &format!("forall 0:r0={expected}")));
}

#[test]
fn a_release_needs_an_acquire_or_an_address_dependency() {
    forbidden(passing("store_release(Y, r9)", "r1 = load_acquire(Y)"));
    forbidden(passing("store_release(Y, r9)", "r1 = *Y; r3 = r1; r3 ^= r3; r6 += r3"));
    allowed(passing("store_release(Y, r9)", "r1 = *Y; if r1 == 0 goto +0"));
    allowed(passing("*Y = r9", "r1 = load_acquire(Y)"));
}

#[test]
fn only_an_atomic_that_returns_and_writes_is_a_fence() {
    let buffering = |between: &str| {
        let threads =
            [format!("*X = 1; {between}; r1 = *Y"), format!("*Y = 1; {between}; r1 = *X")];
        test(&[&threads[0], &threads[1]], "exists 0:r1=0 /\\ 1:r1=0")
    };
    forbidden(buffering("r9 = atomic_fetch_or(Z, r9)"));
    forbidden(buffering("r9 = xchg32_32(r8 + 0, r9)"));
    forbidden(buffering("r0 = cmpxchg32_32(r8 + 0, r0, r5)"));
    allowed(buffering("r0 = 5; r0 = cmpxchg32_32(r8 + 0, r0, r5)"));
    allowed(buffering("lock *Z |= r9"));
}

#[test]
fn a_release_carries_on_through_updates() {
    let through = |middle: &str| {
        let threads = ["*X = 1; store_release(Y, r9)", middle, "r1 = load_acquire(Y); r2 = *X"];
        test(&threads, "exists 2:r1=2 /\\ 2:r2=0")
    };
    forbidden(through("lock *Y += r9"));
    allowed(through("r1 = *Y; r1 += 1; *Y = r1").replace("2:r2=0", "2:r2=0 /\\ y=2"));
}

#[test]
fn arithmetic_is_that_of_the_standard() {
    computes("r0 = -1; w0 += 0", 0xffff_ffff);
    computes("r0 = 7; r0 /= r1", 0);
    computes("r0 = -7; r0 %= r1", -7);
    computes("r0 = -7; w0 %= w1", 0xffff_fff9);
    computes("r0 = -13; r0 s%= 3", -1);
    computes("r0 = -13; r0 s/= 3", -4);
    computes("r0 = -2; w0 /= -1", 0);
    computes("r0 = 1; r1 = 65; r0 <<= r1", 2);
    computes("r0 = -8; w0 s>>= 1", 0xffff_fffc);
    computes("r0 = -8; r0 >>= 62", 3);
    computes("r1 = 0x180; w0 = (s8)w1", 0xffff_ff80);
    computes("r0 = 0x11223344; r0 = be16 r0", 0x4433);
    computes("r0 = 0x11223344; r0 = le16 r0; r0 = -r0", -0x3344);
    computes("*(u8 *)(r10 - 1) = -1; r0 = *(s8 *)(r10 - 1)", -1);
    computes("r1 = x ll; *(u32 *)(r1 + 0) = -1; r0 = *(u32 *)(r1 + 0)", 0xffff_ffff);
}

#[test]
fn an_order_is_unsigned_without_an_s() {
    let taken = |condition: &str| {
        format!("r1 = -1; r2 = 0x100000000 ll; r0 = 1; if {condition} goto L; r0 = 0; L:")
    };
    for condition in ["r1 > 0", "r1 s< 0", "r1 s<= -1", "w2 == 0", "w1 >= -1", "r2 & r1", "r2 != 0"]
    {
        computes(&taken(condition), 1);
    }
    for condition in ["r1 < 0", "r1 s>= 0", "w2 & w1", "w1 s> 0", "r1 <= r2"] {
        computes(&taken(condition), 0);
    }
    computes("goto +2; r0 = 5 ll; r0 += 1; exit; r0 = 9", 1);
}

#[test]
fn two_liberties_of_published_tests_get_a_warning() {
    let code = "*X = 4; r1 = atomic_fetch_add(X, r9)";
    always(test(&[code], "forall 0:r1=0 /\\ 0:r9=4 /\\ x=5")).says("replaces the operand");
    let code =
        "*X = -1; r9 = atomic_fetch_add((u64 *)(r6 + 0), r9); r1 = *(u64 *)(r6 + 0); r1 >>= 32";
    always(test(&[code], "forall 0:r1=0 /\\ x=0")).says("the upper half");
    always(test(&["*X = 257; r1 = *(u8 *)(r6 + 0)"], "forall 0:r1=1"));
}

#[test]
fn what_has_no_encoding_is_refused() {
    refused(test(&["r1 = cmpxchg_64(r6 + 0, r1, r2)"], ""), "in r0");
    refused(test(&["lock *X -= r2"], ""), "an atomic operator");
    refused(test(&["call 1"], ""), "`call`");
}

#[test]
fn a_cat_model_sees_the_annotations() {
    let folder = Folder::new();
    folder
        .write("m.cat", "BPF\ninclude \"cos.cat\"\nacyclic [AQ];po | po;[RL | SC] | rf | fr | co");
    let run = |publish| {
        folder.drover_reading("run -m m.cat -", &passing(publish, "r1 = load_acquire(Y)"))
    };
    run("store_release(Y, r9)").exits(0).prints("Never");
    run("r9 = atomic_fetch_add(Y, r9)").exits(0).prints("Never");
    run("lock *Y += r9").exits(0).prints("Sometimes");
}
