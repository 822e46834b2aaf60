//! The model that herd7's options describe.

use std::path::Path;

use super::options::Options;
use super::vocabulary::{SEMANTIC_VARIANTS, STAND_INS};
use crate::cat;
use crate::model::{Effect, Model};
use crate::source::{Error, Result};
use crate::suite::load_model;

/// Refuses the variants that a model alone cannot honour, and drops one that only tunes herd7.
pub fn checked(settings: &cat::Settings) -> Result<cat::Settings> {
    let mut settings = settings.clone();
    settings.variants.retain(|variant| variant != "cos-opt");
    let is_semantic = |variant: &&String| {
        let family = variant.split(':').next().unwrap_or_default();
        SEMANTIC_VARIANTS.contains(&&*family.to_lowercase())
    };
    match settings.variants.iter().find(is_semantic) {
        Some(variant) => {
            Err(Error::unsupported(format!("drover does not support the variant `{variant}`"))
                .with_help("it changes what herd7's instructions do"))
        }
        None => Ok(settings),
    }
}

impl Options {
    /// The bundled model that stands in for one of herd7's own which is not found.
    fn stand_in(&self, name: &str) -> Option<&'static str> {
        let &(_, bundled) = STAND_INS.iter().find(|(file, _)| *file == name)?;
        self.settings.find(Path::new(name)).is_err().then_some(bundled)
    }

    /// Whether a .cat model expects herd7's older events for the kernel's atomic updates.
    pub fn fences_updates(&self) -> bool {
        self.model.as_ref().is_some_and(|name| cat::is_cat(name) && self.stand_in(name).is_none())
            && !self.settings.variants.iter().any(|variant| variant.eq_ignore_ascii_case("lkmmv2"))
    }

    pub fn load(&self, name: &str) -> Result<Model> {
        let stand_in = self.stand_in(name);
        let mut model = load_model(stand_in.unwrap_or(name), &checked(&self.settings)?)?;
        let is_cat = stand_in.is_none() && cat::is_cat(name);
        if let Some(bundled) = stand_in {
            let note = format!("{name} is not found, and the bundled `{bundled}` stands in for it");
            model.warnings.push(Error::input(note));
        }
        if !is_cat && self.settings.bell.is_some() {
            return Err(Error::input(format!("-bell needs a .cat model, and `{name}` is none")));
        }
        let names = || model.axioms.iter().map(|axiom| axiom.name.as_str());
        for skipped in self.skipped.iter().filter(|skipped| names().all(|name| name != *skipped)) {
            let unknown =
                Error::input(format!("the model `{}` has no check `{skipped}`", model.name))
                    .with_help(format!(
                        "`drover models {}` shows its checks",
                        stand_in.unwrap_or(name)
                    ));
            // herd7 may know the check of a bundled model by another name.
            if !is_cat {
                return Err(unknown);
            }
            model.warnings.push(unknown);
        }
        model.axioms.retain(|axiom| {
            let lets_through = self.through && axiom.effect == Effect::Reject;
            axiom.name == cat::CANDIDATE || !(lets_through || self.skipped.contains(&axiom.name))
        });
        Ok(model)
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
