use super::*;

/// Load buffering, which is forbidden if `code` keeps its store of 1 to `y` behind the load of `r`.
fn buffering(code: &str) -> String {
    let first = format!("int r = load(x, @relaxed); {code}");
    let second = "int r = load(y, @acquire); store(x, 1, @relaxed);";
    atomics(&[&first, second], "exists 0:r=1 /\\ 1:r=1")
}

#[test]
fn dependencies_and_barriers_forbid_load_buffering() {
    allowed_by("imm", &buffering("store(y, 1, @relaxed);"));
    allowed_by("imm", &buffering("store(z, r, @relaxed); store(y, 1, @relaxed);"));
    for code in [
        "store(y, 1 + r - r, @relaxed);",
        "if (r) store(y, 1, @relaxed);",
        "if (r) load(z, @relaxed); store(y, 1, @relaxed);",
        "load(z + (r - r), @relaxed); store(y, 1, @relaxed);",
        "store(z, r, @relaxed); store(y, load(z, @relaxed), @relaxed);",
        "store(y, 1, @release);",
        "store(y, 2, @release); store(y, 1, @relaxed);",
        "fence(@acquire); store(y, 1, @relaxed);",
        "int e = r; atomic_compare_exchange_strong_explicit(z, &e, 1, @relaxed, @relaxed); store(y, 1, @relaxed);",
    ] {
        forbidden_by("imm", &buffering(code));
    }
}

#[test]
fn the_read_of_an_update_holds_back_later_writes_but_its_write_does_not() {
    let second = "int r = load(y, @acquire); store(x, 1, @relaxed);";
    let first = "int r = add(x, 0, @relaxed); store(y, 1, @relaxed);";
    forbidden_by("imm", &atomics(&[first, second], "exists 0:r=1 /\\ 1:r=1"));
    allowed_by("imm", &buffering("add(z, r, @relaxed); store(y, 1, @relaxed);"));
}

#[test]
fn a_release_sequence_does_not_end_in_a_store_after_another_threads_update() {
    let reading = |value: u8| {
        let threads = [
            "store(x, 1, @relaxed); store(y, 1, @release);",
            "r0 = add(y, 1, @relaxed); store(y, 3, @relaxed);",
            "r0 = load(y, @acquire); r1 = load(x, @relaxed);",
        ];
        atomics(&threads, &format!("exists 1:r0=1 /\\ 2:r0={value} /\\ 2:r1=0"))
    };
    forbidden_by("imm", &reading(2));
    allowed_by("imm", &reading(3));
}

#[test]
fn a_race_is_flagged_but_defined() {
    let run = allowed_by("imm", &atomics(&["*x = 1;", "r = *x;"], "exists 1:r=1"));
    run.prints("\nOk\n").prints("Flag data-race");
}
