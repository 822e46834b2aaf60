//! The model that herd7's options describe.

use std::path::Path;

use super::options::Options;
use crate::cli::model::unlike_herd7;
use crate::model::{Effect, Model};
use crate::read::cat;
use crate::read::load::load_model;
use crate::read::rules::bundled;
use crate::source::{Error, Result};

impl Options {
    /// The bundled model that stands in for one of herd7's own which is not found.
    fn stand_in(&self, name: &str) -> Option<&'static str> {
        let bundled = bundled::models().find(|model| model.herd_files.contains(&name))?;
        self.settings.find(Path::new(name)).is_err().then_some(bundled.name)
    }

    /// Whether a .cat model expects herd7's older events for the kernel's atomic updates.
    pub fn fences_updates(&self) -> bool {
        self.model.as_ref().is_some_and(|name| cat::is_cat(name) && self.stand_in(name).is_none())
            && !self.settings.variants.iter().any(|variant| variant.eq_ignore_ascii_case("lkmmv2"))
    }

    pub fn load(&self, name: &str) -> Result<Model> {
        let stand_in = self.stand_in(name);
        let mut model = load_model(stand_in.unwrap_or(name), &self.settings)?;
        // These options have to reach the rules that are otherwise read later, too.
        let is_rule_file = stand_in.is_some() || !cat::is_cat(name);
        let drops_checks = self.settings.ignores_checks || !self.settings.skipped.is_empty();
        while let Some(extension) = model.extension.take_if(|_| is_rule_file && drops_checks) {
            model = (extension.load)(&extension.tags)?;
        }
        if let Some(bundled) = stand_in {
            let note = format!("{name} is not found, and the bundled `{bundled}` stands in for it");
            model.warnings.push(Error::input(note));
        } else if self.model.is_none()
            && let Some(note) = unlike_herd7(name)
        {
            model.warnings.push(Error::input(note).with_help("-c11 chooses herd7's"));
        }
        if is_rule_file {
            self.adapt_rules(&mut model, stand_in.unwrap_or(name))?;
        }
        if self.settings.ignores_checks {
            model
                .axioms
                .retain(|axiom| axiom.name == cat::CANDIDATE || axiom.effect != Effect::Reject);
        }
        Ok(model)
    }

    /// Does to a rule file what the options do to a .cat file while it runs.
    fn adapt_rules(&self, model: &mut Model, name: &str) -> Result<()> {
        let cat::Settings { bell, skipped, candidates, .. } = &self.settings;
        if bell.is_some() {
            return Err(Error::input(format!("-bell needs a .cat model, and `{name}` is none")));
        }
        // herd7 may know the check of a bundled model by another name.
        let is_unknown = |given: &&String| model.axioms.iter().all(|axiom| axiom.name != **given);
        if let Some(unknown) = skipped.iter().find(is_unknown) {
            let error =
                Error::input(format!("the model `{}` has no check `{unknown}`", model.name));
            return Err(error.with_help(format!("`drover models {name}` shows its checks")));
        }
        model.axioms.retain(|axiom| axiom.name == cat::CANDIDATE || !skipped.contains(&axiom.name));

        // The models that run in place of herd7's have coherence among their checks.
        let is_whole = !self.settings.ignores_checks && skipped.is_empty();
        let is_coherent = is_whole && self.model.as_deref() != Some(name);
        if *candidates == cat::Candidates::Coherent && !is_coherent {
            let note = format!("-optace has no effect on `{name}`, which is no .cat model");
            model.warnings.push(Error::input(note).with_help("its own checks decide on coherence"));
        }
        Ok(())
    }
}

/// The model of a .cfg file, for the commands that take only a model from it.
pub fn configured(path: &str, settings: &cat::Settings) -> Result<Model> {
    let options = Options::from_configuration(path, settings.clone())?;
    let name =
        options.model.as_ref().ok_or_else(|| Error::input("no model is named").in_file(path))?;
    let mut model = options.load(name)?;
    if let Some(macros) = &options.macros {
        let note = format!("drover's own macros stand in for {}", macros.display());
        model.warnings.push(
            Error::input(note).in_file(path).with_help("`drover herd -conf` reads that file"),
        );
    }
    Ok(model)
}

pub fn configured_variants(path: &str, settings: &cat::Settings) -> Result<Vec<String>> {
    Ok(Options::from_configuration(path, settings.clone())?.settings.variants)
}
