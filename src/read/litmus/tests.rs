//! The sections that all dialects share.

use proptest::test_runner::{Config as ProptestConfig, RngSeed};

use super::*;
use crate::source::ErrorKind;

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

#[test]
fn what_is_not_supported_is_refused_by_name_and_line() {
    let aarch64 = |header: &str, initial: &str, code: &str| {
        format!("AArch64 T\n{header}\n{{ {initial} }}\nP0;\n{code};\nexists 0:X0=0")
    };
    for (text, line, cause) in [
        (aarch64("Variant=sve", "", "NOP"), 2, "variant `sve`"),
        (aarch64("", "", "LDR Q0,[X1]"), 5, "vector registers"),
        (aarch64("", "", "FROB X0"), 5, "instruction `FROB`"),
        ("OPENCL T\n{}".to_owned(), 1, "architecture `OPENCL`"),
        ("C T\n{}\nP0(int *x) {\nREAD_TWICE(*x);\n}".to_owned(), 4, "`READ_TWICE`"),
        ("C T\n{ x=0x100000000 }\nP0() {}".to_owned(), 2, "32 bits"),
    ] {
        let error = read_text(&text).unwrap_err();
        assert_eq!((error.kind(), error.line()), (ErrorKind::Unsupported, Some(line)), "{error}");
        assert!(error.message().contains(cause), "{error}");
    }
}

#[test]
fn what_needs_a_variant_names_it() {
    for (initial, code, line, variant) in [
        ("[PTE(x)]=(valid:0)", "NOP", 2, "`vmsa`"),
        ("0:X0=x:green", "NOP", 2, "`memtag`"),
        ("0:X0=instr:\"NOP\"", "NOP", 2, "`ifetch`"),
        ("", "TLBI VAAE1IS,X0", 4, "`vmsa`"),
    ] {
        let text = format!("AArch64 T\n{{ {initial} }}\nP0;\n{code};\nexists 0:X0=0");
        let error = read_text(&text).unwrap_err();
        assert!(error.line() == Some(line) && error.message().contains(variant), "{error}");
    }
}

#[test]
fn mistakes_name_their_line_and_cause() {
    for (text, line, cause) in [
        ("X86 T\n{}\nP0|P1;\nMFENCE;\n", 4, "expected `|`"),
        ("X86 T\n{}\nP0;\nJMP L;\n", 4, "no label `L`"),
        ("X86 T\n{ 3:EAX=1 }\nP0;\nMFENCE;\n", 2, "no thread 3"),
        ("X86 T\n{}\nP0;\nMFENCE;\nexists 1:EAX=0", 5, "no thread 1"),
        ("X86 T\n{}\nP0;\n(* open\nMFENCE;\n", 4, "never closed"),
        ("C T\n{}\nP0(int *x) {\nREAD_ONCE(x);\n}", 4, "such as `*x`"),
    ] {
        let error = read_text(text).unwrap_err();
        assert!(error.line() == Some(line) && error.message().contains(cause), "{error}");
    }
}

#[test]
fn a_test_that_cannot_be_read_still_has_its_name() {
    assert_eq!(name(&Source::new("t", "(* c *)\nLISA a+b.litmus \"doc\"\n?")).unwrap(), "a+b");
    assert_eq!(name(&Source::new("t", "name: T\n")), None);
}

#[test]
fn deep_nesting_is_past_a_limit() {
    let deep = |open: &str| open.repeat(100_000);
    let function = |body: String| format!("C T\n{{}}\nP0(int *x) {{ {body}");
    for text in [
        format!("X86 T\n{{}}\nP0;\nexists {}", deep("(")),
        format!("X86 T\n{{}}\nP0;\nexists {}", deep("x=1 => ")),
        function(deep("{")),
        function(deep("if (1) ; else ")),
        function(deep("(")),
        function(deep("*")),
        function(deep("1 + ")),
        function(format!("{}1{}", "(".repeat(90), format!("{})", " + 1".repeat(90)).repeat(90))),
        function(deep("r = ")),
        function(deep("xchg(x, ")),
    ] {
        assert_eq!(read_text(&text).unwrap_err().kind(), ErrorKind::Limit);
    }
}

const SAMPLES: [&str; 15] = [
    "MIPS T {0:$4=x} P0; .set noreorder; 1: ll $2,0($a0); dins $2,v1,3,40; beql $2,$0,1b; sc $2,%lo(x)($3); sync 4;",
    "BPF T {} P0; L: w1 s>>= 3; r0 = cmpxchg_64(r1 - 8, r0, r2); *(u8 *)(fp + 0) = -1; if r1 s< 2 goto -3;",
    "RISCV T {} P0; auipc t0,0; amocas.q.aq a0,a2,(t1); amocas.b x0,a1,(a2); jalr ra,12(t0); jalr x0,ra,0;",
    "X86 T {x=1} P0; 1: lock; btsl $3,x+4; idivl %ecx; movb %ah,-4(%esp); .p2align 4,,3; jc 1b # c\n;",
    "AArch64 T {} P0|P1; adr x0,1f // a\n|bfi w0,w1,#3,#8; 1: ccmp x0,#1,#4,ne|ldr x0,[x0,:got_lo12:y];",
    "RISCV T {} P0; .L: auipc a0,%pcrel_hi(x+4); lw a1,%pcrel_lo(.L)(a0); jal t0,.L; slli a0,a0,60;",
    "PPC T {} P0; 0: addis 2,12,.TOC.-0b@ha; rlwinm 9,9,0,0xff; cror 4*cr1+eq,1,2; bc 12,2,0b; bnelr- 7;",
    "ARM T {} P0; push {r4-r6,lr}; ubfx r0,r1,#3,#8; rscs r0,r1,r2,rrx; blne .+8; ldrne pc,[sp],#4;",
    "X86 T {x=1} P0|P1; LOCK XADD [x],EAX|L: JNE L; exists x=1 /\\ 0:EAX=0",
    "X86_64 T {int t[2]={1,2}} P0; movb $1,8(%rax,%rbx,4); cmovel %eax,%ebx; forall t={1,2}",
    "AArch64 T {0:X1=P0:L} P0; L: CASP W0,W1,W2,W3,[X4]; UBFX W0,W1,#3,#8; BLR X1; B .-4; MOVK X0,#1,LSL #16;",
    "RISCV T {} P0; amoadd.w.aq t0,t1,(a0); fence r,rw; lui t0,3; locations [0:t0;] filter x=0",
    "PPC T {%a=x} P0; rlwimi r1,r2,3,4,5; stwcx. r1,0,%a; clrldi r1,r1,8; ~exists [x]=[y]",
    "ARM T {} P0; LDM R0,{R1,R2}; ADDEQ R0,R1,R2,LSL #2; LDRD R4,[R1]; DMB ISH;",
    "C T {int *y=&x} P0(int *x) { do r = cmpxchg(x, r++, *x ? 1 : 2); while (r && !(int)*x); } exists 0:r=x",
];

proptest::proptest! {
    #![proptest_config(ProptestConfig { cases: 4000, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_damaged_test_is_read_or_refused_with_a_line(
        sample in 0..SAMPLES.len(),
        edits in proptest::collection::vec((0..120_usize, 0..3_usize, "[ -~é\n]?|-?[0-9]{1,20}"), 0..3),
    ) {
        let mut text: Vec<char> = SAMPLES[sample].chars().collect();
        for (at, removed, inserted) in &edits {
            text.splice((*at).min(text.len())..(at + removed).min(text.len()), inserted.chars());
        }
        if let Err(error) = read_text(&String::from_iter(text)) {
            assert!(!edits.is_empty() && error.line().is_some(), "{error}");
        }
    }
}
