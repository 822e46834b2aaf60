//! `drover generate`, and the search of `compare` that shares its programs

use crate::support::Folder;

#[test]
fn a_suite_passes_under_its_model_and_fails_under_others() {
    let folder = Folder::new();
    folder.drover("generate -m tso --accesses 4 --dialect x86_64 --allowed -o suite").exits(0);
    assert!(folder.read("suite/kinds.txt").contains("SB+mfences Forbid\n"));
    folder.drover("run -m tso --expect suite/kinds.txt suite").exits(0);
    folder.drover("run -m sc --expect suite/kinds.txt suite").exits(1);
    folder.drover("run -m pso --expect suite/kinds.txt suite").exits(1);
    folder.drover("generate -m sc --accesses 8 --timeout 0.05 -o part").exits(3).says("timed out");
}

#[test]
fn models_that_differ_only_in_updates_are_told_apart() {
    let folder = Folder::new();
    folder.write(
        "torn.chr",
        ":- include(generic).\npo(A, B) ; rf(A, B) ; co(A, B) ; fr(A, B) ==> sc(A, B).\n:- acyclic(sc).",
    );
    folder.drover("compare sc torn.chr --search 3").exits(0).prints("equivalent");
    let found =
        folder.drover("compare sc torn.chr --search 3 --with updates").exits(0).prints("swap(");
    folder.write("witness.yaml", found.stdout);
    let observations =
        folder.drover("run -m sc,torn.chr --format json witness.yaml").field("observation");
    assert_eq!(observations, serde_json::json!(["never", "sometimes"]));
}
