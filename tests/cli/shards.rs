//! `--shard` and `drover merge`.

use serde_json::Value;

use crate::support::{Folder, Run, SB, program};

/// Writes the shards to the files `1`, `2` and `3`.
fn shard(folder: &Folder, arguments: &str) {
    for number in 1..=3 {
        let run = folder.drover(&format!("run --format json --shard {number}/3 {arguments}"));
        folder.write(&number.to_string(), run.stdout);
    }
}

/// Each part of a test repeats the first steps of the search.
fn without_nodes(run: Run) -> Vec<Value> {
    let mut objects = run.json();
    objects.iter_mut().for_each(|object| object["nodes"] = Value::Null);
    objects
}

#[test]
fn the_shards_together_are_the_suite() {
    let folder = Folder::with_programs();
    folder.write("programs/broken.yaml", "threads: [oops]");
    shard(&folder, "-m sc,tso programs");
    let whole =
        |format| folder.drover(&format!("run -m sc,tso --format {format} programs")).exits(2);
    assert_eq!(
        folder.drover("merge 3 1 2").exits(2).says("broken.yaml:1").json(),
        whole("json").json()
    );
    assert_eq!(folder.drover("merge --format herd 1 2 3").log(), whole("herd").log());
    assert_eq!(folder.drover("merge --format table 1 2 3").stdout, whole("table").stdout);
}

#[test]
fn merge_reports_what_is_missing_doubled_or_foreign() {
    let folder = Folder::with_programs();
    shard(&folder, "programs");
    folder.drover("merge 1 2 3").exits(0);
    let first =
        format!("\u{feff}{}", folder.drover("run --format json --shard 1/3 programs").stdout);
    folder.write("utf16", Vec::from_iter(first.encode_utf16().flat_map(u16::to_le_bytes)));
    folder.drover("merge utf16 2 3").exits(0);
    folder.drover("merge 1 3").exits(2).says("missing").says("--shard 2/3");
    folder.drover("merge 1 2 3 1").exits(2).says("doubled: 2+2W");
    let third = folder.drover("run --format json --shard 3/3 programs").stdout;
    folder
        .write("cut", &third[..third.len() - 9])
        .drover("merge 1 2 cut")
        .exits(2)
        .says("missing: 1 of");
    folder.write("other", folder.drover("run -m pso --format json --shard 3/3 programs").stdout);
    folder.drover("merge 1 2 other").exits(2).says("different runs");
    folder.write("log", "Test SB Allowed\n").drover("merge log").exits(2).says("--format json");
}

#[test]
fn the_parts_of_one_test_add_up() {
    let folder = Folder::with_programs();
    folder.write(
        "pointers.yaml",
        program(&["[p] := &z; [p] := &b", "[p] := &a; r0 := [p]", "r0 := [p]"], ""),
    );
    for arguments in
        ["-m sc,pso programs/3mp.yaml", "-m sc,pso --verdict programs/3mp.yaml", "pointers.yaml"]
    {
        shard(&folder, arguments);
        let whole = folder.drover(&format!("run --format json {arguments}")).exits(0);
        assert_eq!(without_nodes(folder.drover("merge 2 3 1").exits(0)), without_nodes(whole));
        assert_eq!(folder.drover("merge 1 2").exits(2).says("1 of 3 parts").stdout, "");
    }
    folder.drover("run --shard 1/3 programs/3mp.yaml").exits(2).says("--format json");
}

#[test]
fn a_split_test_is_judged_when_it_is_merged() {
    let folder = Folder::with_programs();
    shard(folder.write("kinds", "3MP Forbid"), "-m pso --expect kinds programs/3mp.yaml");
    folder.drover("merge 1 2 3").exits(1).says("expected never, found sometimes");
}

#[test]
fn shards_of_different_models_or_modes_are_not_merged() {
    let folder = Folder::new();
    folder.write("t/a.litmus", SB).write("t/b.litmus", SB);
    folder.write("one/m.chr", ":- include(sc).").write("two/m.chr", ":- include(tso).");
    folder.write("copy/m.chr", ":- include(sc).");
    folder.write("m.cat", "m\nacyclic if \"strong\" then po else 0");
    let merge = |first: &str, second: &str| {
        for (number, command) in [(1, first), (2, second)] {
            let run = folder.drover(&format!("{command} --format json --shard {number}/2 t"));
            folder.write(&format!("{number}.json"), run.exits(0).stdout);
        }
        folder.drover("merge 1.json 2.json")
    };
    merge("run -m one/m.chr", "run -m copy/m.chr").exits(0);
    for (first, second) in [
        ("run -m one/m.chr", "run -m two/m.chr"),
        ("run -m m.cat", "run -m m.cat --variant strong"),
        ("run", "run --verdict"),
        ("run -m tso", "foata -m tso"),
    ] {
        merge(first, second).exits(2).says("different runs");
    }
}

#[test]
fn merged_arrays_print_as_in_one_run() {
    let folder = Folder::new();
    folder.write("t.litmus", "C t\n{ int t[2]; }\nP0(int *t) { *t = 1; }\nexists (t={1,0})");
    let whole = folder.drover("run t.litmus").prints("t={1,0};");
    folder.write("t.json", folder.drover("run --format json t.litmus").stdout);
    assert_eq!(folder.drover("merge --format herd t.json").log(), whole.log());
}
