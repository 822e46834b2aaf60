//! What tells an author why a model is slow, and the forms of the CHR paper's table.

use crate::support::{Folder, Run};

const SLOW: &str = "\
:- include(generic).
po(A, B) ; com(A, B) ==> order(A, B).
:- acyclic(order).
ww @ po_loc(A, B), write(A), write(B), not co(A, B) ==> false.
rr @ po(A, B), rf(W, A), read(B), not initial(W), not rf(W, B) ==> false.
";

#[test]
fn check_names_the_rules_that_cannot_prune() {
    let folder = Folder::with_programs();
    folder.write("slow.chr", SLOW);
    let run = folder.drover("check slow.chr").exits(0).prints("ok, with 2 warnings");
    run.says("`ww` cannot prune").says("slow.chr:4").says("is `co(B, A)`").says("slow.chr:5");
    assert!(!folder.drover("run -m slow.chr programs/mp.yaml").exits(0).stderr.contains("prune"));
}

#[test]
fn a_profile_counts_what_each_axiom_rejects() {
    let folder = Folder::with_programs();
    folder.write("slow.chr", SLOW);
    for engine in ["matrix", "datafrog"] {
        let arguments = format!("run --engine {engine} -m slow.chr programs/mp.yaml");
        let run = folder.drover(&format!("{arguments} --profile")).exits(0);
        assert_eq!(run.log(), folder.drover(&arguments).log());
        let counts = |axiom: &str| {
            let line = run.stderr.lines().find(|line| line.starts_with(axiom)).unwrap();
            Vec::from_iter(line.split_whitespace().skip(4)).join(" ")
        };
        // Of MP's four candidates, one has a cycle, and one more sees both writes.
        assert_eq!(["order ", "ww ", "rr "].map(counts), ["1 0 1", "0 0 0", "0 1 1"], "{engine}");
    }
    folder.drover("run --engine crepe --profile -m sc programs/mp.yaml").exits(2).says("crepe");
}

#[test]
fn a_profile_changes_no_answer() {
    let folder = Folder::with_programs();
    for model in ["generic", "lkmm", "rc11", "pc-star"] {
        let arguments =
            format!("run -m {model} programs/race.yaml programs/mp+spin.yaml programs/wrc.yaml");
        let profiled = folder.drover(&format!("{arguments} --profile")).says("profile of");
        assert_eq!(profiled.log(), folder.drover(&arguments).log(), "{model}");
    }
}

#[test]
fn the_table_comes_as_markdown_csv_and_svg() {
    let folder = Folder::new();
    // Without a PATH there is no herd7 to wait for.
    let table = |arguments: &str| {
        let mut command = folder.command(&format!("table {arguments}"));
        Run::from(command.env("PATH", "").output().unwrap()).exits(0).stdout
    };
    let markdown = table("--sizes 2 --format markdown");
    assert!(
        markdown.contains("|---|---|--:|") && markdown.contains("| 2MP | pso | 25 |"),
        "{markdown}"
    );
    let csv = table("--sizes 3 --format csv --svg times.svg");
    assert!(
        csv.contains("\n3MP,tso,crepe,ok,800,") && csv.contains("\n3MP,sc,paper: CHR,ok,678,3.3\n")
    );
    assert!(!csv.contains("generic,crepe"), "{csv}");
    let svg = folder.read("times.svg");
    assert!(
        svg.contains("<title>paper: Herd: 5.50 s</title>") && svg.contains(">100 ms<"),
        "{svg}"
    );
}
