//! Files as people really save them give the result of the clean file.

use crate::support::{Folder, SB};

const PROGRAM: &str = "name: MP
threads:
  - |
    [data] := 1
    [flag] := 1 release
  - |
    r0 := [flag]
    if r0 == 1 { r1 := [data] }
exists: 1:r0=1 /\\ 1:r1=0
";

/// `comment` is a comment in the file's language, with a letter beyond ASCII.
fn variants(clean: &str, comment: &str) -> Vec<Vec<u8>> {
    let commented = format!("\n{comment}\n\n{clean}");
    let marked = format!("\u{feff}{clean}");
    vec![
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into(),
        commented.chars().map(|latin1| latin1 as u8).collect(),
        commented.into(),
        clean.replace('\n', "\r\n").into(),
        clean.replace("  ", "\t").into(),
        clean.trim_end().into(),
    ]
}

#[test]
fn every_kind_of_file_may_be_saved_in_any_way() {
    let folder = Folder::new();
    folder.write("sb.litmus", SB);
    let (model, log) = (folder.drover("models sc").stdout, folder.drover("run sb.litmus").log());
    for (file, clean, comment, arguments) in [
        ("t.litmus", SB, "(* é *)", "run t.litmus"),
        ("t.yaml", PROGRAM, "# é", "run -m pso t.yaml"),
        ("@list", "sb.litmus\nsb.litmus\n", "# é", "run @list"),
        ("suite.yaml", "model: sc\ntests:\n  - sb.litmus\n", "# é", "run suite.yaml"),
        ("m.chr", &model, "% é", "run -m m.chr sb.litmus"),
        ("log", &log, "# é", "run --expect log sb.litmus"),
        ("kinds", "SB  Allow\n", "# é", "run --expect kinds sb.litmus"),
    ] {
        let expected = folder.write(file, clean).drover(arguments).exits(0).log();
        for variant in variants(clean, comment) {
            assert_eq!(
                folder.write(file, variant).drover(arguments).exits(0).log(),
                expected,
                "{file}"
            );
        }
    }
}

#[test]
fn letter_case_is_free_in_mnemonics_and_registers() {
    let folder = Folder::new();
    let log = |text: &str| folder.drover_reading("run -m pso -", text).exits(0).log();
    assert_eq!(log(&SB.replace("MOV", "mov").replace("EAX", "eax")), log(SB));
    assert_eq!(log(&PROGRAM.replace("release", "RELEASE").replace("if r0", "IF R0")), log(PROGRAM));
}
