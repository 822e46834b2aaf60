//! Terms as SMT-LIB text.

use std::fmt::Write;

use super::terms::{Node, SmtTerm, SmtTerms, Sort, TRUE};

pub const PREAMBLE: &str = "(set-option :produce-models true)\n(set-logic ALL)\n";

/// A term that nests deeper than this gets a name, as does a large one that is used twice.
const INLINE_DEPTH: usize = 4;

/// Assertions under a comment.
pub struct Section {
    pub title: String,
    pub assertions: Vec<SmtTerm>,
}

impl Section {
    pub fn new(title: impl Into<String>, assertions: impl IntoIterator<Item = SmtTerm>) -> Section {
        let assertions = assertions.into_iter().filter(|&term| term != TRUE).collect();
        Section { title: title.into(), assertions }
    }
}

pub fn probe_name(number: usize) -> String {
    format!("probe{number}")
}

/// What follows [`PREAMBLE`], up to `(check-sat)`. Each of `probes` gets its [`probe_name`].
pub fn write(
    terms: &SmtTerms,
    comments: &[String],
    sections: &[&Section],
    probes: &[SmtTerm],
) -> String {
    let mut uses = vec![0usize; terms.count()];
    let assertions = sections.iter().flat_map(|section| &section.assertions);
    assertions.chain(probes).for_each(|root| uses[root.0] += 1);
    for term in (0..uses.len()).rev() {
        if let (1.., Node::Apply(_, operands)) = (uses[term], terms.get(SmtTerm(term)).1) {
            operands.iter().for_each(|operand| uses[operand.0] += 1);
        }
    }

    let mut script: String = comments.iter().map(|text| comment(text)).collect();
    let (mut texts, mut depths) = (vec![String::new(); uses.len()], vec![0; uses.len()]);
    for term in (0..uses.len()).filter(|&term| uses[term] > 0) {
        let (sort, node) = terms.get(SmtTerm(term));
        texts[term] = match node {
            Node::Constant(value) => literal(sort, value),
            Node::Variable(name) => {
                _ = writeln!(script, "(declare-const {name} {})", sort_name(sort));
                name
            }
            Node::Apply(function, operands) => {
                let mut text = format!("({function}");
                operands.iter().for_each(|operand| _ = write!(text, " {}", texts[operand.0]));
                text.push(')');
                let depth = 1 + operands.iter().map(|operand| depths[operand.0]).max().unwrap_or(0);
                if depth > INLINE_DEPTH || uses[term] > 1 && (depth > 1 || operands.len() > 3) {
                    _ = writeln!(script, "(define-fun t{term} () {} {text})", sort_name(sort));
                    format!("t{term}")
                } else {
                    depths[term] = depth;
                    text
                }
            }
        };
    }
    for section in sections.iter().filter(|section| !section.assertions.is_empty()) {
        script += &comment(&section.title);
        section
            .assertions
            .iter()
            .for_each(|term| _ = writeln!(script, "(assert {})", texts[term.0]));
    }
    for (number, &probe) in probes.iter().enumerate() {
        let (name, sort) = (probe_name(number), sort_name(terms.get(probe).0));
        _ = writeln!(script, "(define-fun {name} () {sort} {})", texts[probe.0]);
    }
    script + "(check-sat)\n"
}

/// Users' text reaches a script only here, where it cannot leave its line.
fn comment(text: &str) -> String {
    format!("; {}\n", text.replace(|letter: char| !letter.is_ascii() || letter.is_control(), "?"))
}

fn literal(sort: Sort, value: i64) -> String {
    match sort {
        Sort::Bool => (value != 0).to_string(),
        Sort::Int => value.to_string(),
        Sort::Word => format!("(_ bv{} 64)", value as u64),
    }
}

fn sort_name(sort: Sort) -> &'static str {
    match sort {
        Sort::Bool => "Bool",
        Sort::Int => "Int",
        Sort::Word => "(_ BitVec 64)",
    }
}
