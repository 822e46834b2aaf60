//! Holds a test to a model's [`Declarations`], as herd7 does with a bell file.

use itertools::Itertools;

use crate::model::Declarations;
use crate::program::{Annotated, Program};
use crate::source::{Error, Result};

/// Gives the test with its default annotations and its implied scopes, if a bell applies to it.
pub fn completed(program: &Program, declarations: &Declarations) -> Result<Option<Program>> {
    let has_scopes = !program.scopes.instances().is_empty();
    let applies = program.dialect == "lisa" || program.dialect == "yaml" && has_scopes;
    let mut completed = (declarations.has_bell && applies).then(|| program.clone());
    if let Some(completed) = &mut completed {
        for instruction in &program.annotated {
            annotate(completed, instruction, declarations)?;
        }
        let mut regions = program.regions.iter();
        if let Some((name, span)) = regions.find(|(name, _)| !declarations.regions.contains(name)) {
            return Err(program
                .source
                .error(*span, format!("the bell file has no region `{name}`")));
        }
        if has_scopes && declarations.levels.is_empty() {
            return Err(Error::unsupported("the bell file does not put its scopes in one line")
                .with_help(
                    "it needs `enum scopes`, and `narrower` or `wider` from each to the next",
                ));
        }
        if has_scopes {
            completed.scopes =
                program.scopes.completed(&declarations.levels, program.threads.len())?;
        }
    }
    let scopes = &completed.as_ref().unwrap_or(program).scopes;
    match declarations.needed_levels.iter().find(|&needed| !scopes.levels().contains(&&**needed)) {
        Some(level) => {
            Err(Error::input(format!("the model needs the scope `{level}`, which the test lacks"))
                .with_help("state the hierarchy, as in `scopes: (sys (cta P0) (cta P1))`"))
        }
        None => Ok(completed),
    }
}

fn annotate(program: &mut Program, written: &Annotated, declarations: &Declarations) -> Result<()> {
    let Annotated { kind, span, .. } = *written;
    let mut names = &written.names;
    if names.is_empty()
        && let Some((_, default)) = declarations.defaults.iter().find(|(own, _)| own == kind)
    {
        names = default;
        let tags = program.tags.annotations(names)?;
        let statements = program.threads.iter_mut().flat_map(|thread| &mut thread.code);
        statements.filter(|it| it.span == span).for_each(|it| it.op.add_tags(tags));
    }
    let forms = declarations.forms.iter().filter(|form| form.kind == kind);
    let mut forms = forms.map(|form| &form.choices[..]).collect_vec();
    // An instruction that the bell does not mention takes no annotation.
    if forms.is_empty() {
        forms.push(&[]);
    }
    let fits = |choices: &&[Vec<String>]| {
        choices.len() == names.len()
            && choices.iter().zip(names).all(|(it, name)| it.contains(name))
    };
    if forms.iter().any(fits) {
        return Ok(());
    }
    let shown = |choices: &&[Vec<String>]| {
        format!("{kind}[{}]", choices.iter().map(|it| format!("{{{}}}", it.join(","))).join(","))
    };
    let error =
        program.source.error(span, "this instruction does not match the bell's declarations");
    Err(error.with_help(format!("it declares {}", forms.iter().map(shown).join(" and "))))
}
