//! The labels and fences of a YAML program.

use super::{Form, Instruction, Position, Site, gaps, instructions};
use crate::jobs::repair::ladders::{self, LABELS, Rung};
use crate::jobs::repair::rewrite::{Edit, Layout};
use crate::program::Program;
use crate::source::Span;

pub fn add_sites(program: &Program, sites: &mut Vec<Site>) -> Layout {
    let fences = ladders::fences("yaml");
    for thread in &program.threads {
        sites.extend(gaps(thread).into_iter().map(|(span, side)| Site::gap(span, side, fences)));
        for instruction in instructions(thread) {
            let (span, text) = (instruction.span, program.source.slice(instruction.span));
            // The accesses of a lock or a barrier take no label.
            let is_sync =
                |at: usize| thread.code[at].op.tags().intersects(program.tags.find("sync"));
            if instruction.is_fence {
                sites.extend(Site::fence(span, span, text, fences));
            } else if instruction.accesses() && !instruction.code.clone().any(is_sync) {
                sites.extend(labels(&instruction, text));
            }
        }
    }
    Layout::Yaml
}

fn labels(access: &Instruction, text: &str) -> Option<Site> {
    let (mut bare, mut strength) = (text, 0);
    while let Some((rest, word)) = bare.rsplit_once(char::is_whitespace)
        // After an operator, the word is a register.
        && rest.trim_end().ends_with(|it: char| it.is_alphanumeric() || "_])".contains(it))
    {
        match LABELS.iter().find(|label| label.text.eq_ignore_ascii_case(word)) {
            Some(label) => strength |= label.strength,
            None if ["plain", "ordinary"].iter().any(|it| it.eq_ignore_ascii_case(word)) => {}
            None => break,
        }
        bare = rest.trim_end();
    }
    let is_offered = |label: &&Rung| {
        label.strength == strength || ladders::suits(label, access.reads, access.writes)
    };
    let suffix = Span::new(access.span.start + bare.len(), access.span.end);
    let form = |label: &Rung| {
        let new = if label.text.is_empty() { String::new() } else { format!(" {}", label.text) };
        Form::new(label, format!("{bare}{new}"), vec![Edit::Replace(suffix, new)])
    };
    let forms = Vec::from_iter(LABELS.iter().filter(is_offered).map(form));
    let written = forms.iter().position(|form| form.strength == strength)?;
    Some(Site { span: access.span, position: Position::At(written), forms })
}
