//! The model to work on, as every command that takes one names it.

use super::terminal;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{self, Model, Request};

#[derive(clap::Args)]
pub(super) struct ModelArgs {
    /// A .morph file, or the name of a library model (`morph models` lists them)
    #[arg(value_hint = clap::ValueHint::FilePath)]
    model: String,
    /// Apply a variant on top, as `extends` would. Repeatable
    #[arg(long = "with", value_name = "VARIANT", value_hint = clap::ValueHint::FilePath)]
    variants: Vec<String>,
    /// Change a parameter to any constant, such as mu=50 or "L=5 [mm]". Repeatable
    #[arg(long = "set", value_name = "NAME=VALUE", verbatim_doc_comment, value_parser = assignment)]
    sets: Vec<String>,
}

impl ModelArgs {
    pub fn request(&self) -> Request {
        let ModelArgs { model, variants, sets } = self;
        Request { model: model.clone(), variants: variants.clone(), sets: sets.clone() }
    }

    /// Loads the model, and shows its warnings.
    pub fn load(&self) -> Result<Model> {
        self.load_by(model::load)
    }

    /// A host's model has been loaded, and its warnings shown.
    pub fn load_by(&self, load: impl FnOnce(&Request) -> Result<Model>) -> Result<Model> {
        match super::host::held() {
            Some(held) => Ok(Model::clone(&held.model)),
            None => load(&self.request()).inspect(|model| terminal::tell(&model.warnings)),
        }
    }

    pub fn warn_of_replaced_sets(&self, model: &Model, varied: &[usize]) {
        warn_of_replaced_sets(&self.sets, model, varied);
    }
}

/// Warns of each `--set` of a parameter that is `varied`, so that no run has its value.
pub(super) fn warn_of_replaced_sets(sets: &[String], model: &Model, varied: &[usize]) {
    let names = sets.iter().filter_map(|set| Some(set.split_once('=')?.0));
    let set: Vec<usize> = names.filter_map(|name| model.find_parameter(name).ok()).collect();
    for &parameter in varied.iter().filter(|parameter| set.contains(parameter)) {
        let name = &model.parameters[parameter].name;
        terminal::tell(&[Diagnostic::warning(format!(
            "`{name}` is varied, so every run replaces the value that `--set` gives it"
        ))]);
    }
}

pub(super) fn assignment(text: &str) -> std::result::Result<String, &'static str> {
    text.contains('=').then(|| text.into()).ok_or("write NAME=VALUE, as in `mu=50`")
}
