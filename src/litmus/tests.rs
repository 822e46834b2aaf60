use super::*;

fn read_text(text: &str) -> Result<Program> {
    read(Source::new("t.litmus", text))
}

#[test]
fn columns_and_condition_are_spelled_as_in_herd7() {
    let program = read_text(
        "\n(* above *)\nX86 T\n\"a { title\"\nCycle=Fre\n{ int t[2] = {1, 2}; P1:ebx = 0x10 }\n\
         P0 | P1 ;\n mov [y],$1 |\tMov eax,[y] ;\n locations [t[1]; x]\n filter z=0\n\
         ~exists (y = 1 \\/ 1:EBX != 16) /\\ 1:eax=x /\\ t={1,2}",
    )
    .unwrap();
    let labels: Vec<_> = program.observed.iter().map(|column| &column.label).collect();
    assert_eq!(labels, ["1:EAX", "1:EBX", "t[0]", "t[1]", "[x]", "[y]", "t[1]", "[z]"]);
    assert_eq!((program.shown, program.whole_arrays[0].clone()), (7, 2..4));
    let text = "~exists (([y]=1 \\/ not (1:EBX=16)) /\\ 1:EAX=x /\\ t={1,2})";
    assert_eq!(program.condition.text, text);
    assert_eq!(program.metadata, [("Cycle".to_owned(), "Fre".to_owned())]);
}
