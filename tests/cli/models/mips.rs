use super::*;

/// a1 and a2 point to x and y.
fn test(threads: &[&str], condition: &str) -> String {
    let pointers = (0..threads.len()).map(|n| format!("{n}:a1=x; {n}:$a2=y; {n}:$3=1;"));
    assembly("MIPS", &pointers.collect::<String>(), threads, condition)
}

fn passing(fence: &str) -> String {
    let writer = format!("sw $3,0($5); {fence}; sw $3,0($6)");
    test(&[&writer, "lw $2,0(a2); lw $8,0(a1)"], "exists 1:v0=1 /\\ 1:t0=0")
}

#[test]
fn each_kind_of_sync_orders_what_it_names() {
    for fence in ["sync", "sync 0x10", "sync 4", "sync_release"] {
        forbidden(passing(fence)).prints("1:$2=1; 1:$8=1;");
    }
    for fence in ["nop", "sync_rmb", "sync 0x11"] {
        allowed(passing(fence));
    }
    refused(passing("sync 2"), "`sync 2`");
}

#[test]
fn a_store_conditional_gives_1_if_it_was_atomic() {
    let increment = "ll $2,0(a1); addiu $2,$2,1; sc $2,0(a1)";
    forbidden(test(&[increment; 2], "exists 0:$2=1 /\\ 1:$2=1 /\\ x=1"));
    allowed(test(&[increment; 2], "exists 0:$2=1 /\\ 1:$2=0 /\\ x=1"));
}

#[test]
fn a_branch_has_a_delay_slot_only_under_noreorder() {
    let skipping = |mode: &str, value: u8| {
        test(
            &[&format!("{mode}; bnez $3,$L1; li $3,0; li $3,7; $L1:")],
            &format!("forall 0:$3={value}"),
        )
    };
    always(skipping("", 1));
    always(skipping(".set noreorder", 0));
    refused(test(&[".set noreorder; b L; L: nop"], ""), "delay slot");
    refused(test(&[".set noreorder; jr $ra"], ""), "delay slot");
}

#[test]
fn an_overflow_that_traps_is_refused() {
    let adding = |add: &str| {
        test(&[&format!("li $2,0x7fffffff; {add} $2,$2,$3")], "forall 0:$2=-2147483648")
    };
    always(adding("addu"));
    refused(adding("add"), "overflow");
}

#[test]
fn under_telechat_a_return_ends_the_thread() {
    let returning = test(&["jal F; li $2,1; F: jr $31"], "forall 0:$2=0");
    always(returning.replacen('\n', "\nVariant=telechat\n", 1));
}

#[test]
fn a_cat_model_sees_sync() {
    let folder = Folder::new();
    let model = "MIPS\ninclude \"cos.cat\"\ninclude \"mipsfences.cat\"\nacyclic sync | [R];po | rf | fr | co";
    folder.write("m.cat", model);
    folder.drover_reading("run -m m.cat -", &passing("sync")).exits(0).prints("Never");
    folder.drover_reading("run -m m.cat -", &passing("nop")).exits(0).prints("Sometimes");
}
