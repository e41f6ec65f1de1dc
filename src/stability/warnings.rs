//! What a user should know of the equilibrium that was analysed.

use super::analysis::Analysis;
use super::equilibria::{Equilibria, is_same_state, is_unsigned};
use crate::diagnostic::Diagnostic;
use crate::model::Model;
use crate::numbers::brief;

/// A value that differs from its guess by this share of the larger is far from it.
const FAR: f64 = 0.5;
/// From this share on, another state might be nearer.
const DOUBTFUL: f64 = 0.1;

/// How far a value is from its guess. A field that the guess leaves at zero has none.
fn gap(guess: f64, value: f64) -> f64 {
    if guess == 0.0 { 0.0 } else { (value - guess).abs() / value.abs().max(guess.abs()) }
}

impl Analysis {
    fn negative_species(&self, model: &Model) -> Vec<Diagnostic> {
        let negative =
            (0..self.state.len()).filter(|&i| is_unsigned(model, i) && self.state[i].1 < 0.0);
        let warning = |index: usize| {
            let (name, equilibrium) = (&model.fields[index].name, &self.equilibrium);
            Diagnostic::warning(format!(
                "species `{name}` is negative at equilibrium `{}`",
                equilibrium.name
            ))
            .at(&equilibrium.span, format!("here {name} = {}", brief(self.state[index].1)))
            .with_help(
                "a density cannot reach this state; if it is meant, declare the species `signed`",
            )
        };
        negative.map(warning).collect()
    }

    fn far_from_guess(&self, model: &Model) -> Option<Diagnostic> {
        let equilibrium = Some(&self.equilibrium).filter(|equilibrium| equilibrium.near)?;
        let guess =
            self.graph.evaluate_all(&equilibrium.values, &model.bind_parameters(&self.parameters));
        let found = Vec::from_iter(self.state.iter().map(|state| state.1));
        let gaps =
            |state: &[f64]| Vec::from_iter(guess.iter().zip(state).map(|(&a, &b)| gap(a, b)));
        let (field, widest) =
            gaps(&found).into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
        let all = (widest > DOUBTFUL).then(|| Equilibria::of(model, &self.parameters))?;
        let distance = |state: &[f64]| {
            let guessed = guess.iter().zip(state).filter(|pair| *pair.0 != 0.0);
            guessed.map(|(guess, value)| (value / guess - 1.0).powi(2)).sum::<f64>()
        };
        let nearest = (1..)
            .zip(&all.list)
            .min_by(|a, b| distance(&a.1.state).total_cmp(&distance(&b.1.state)));
        let nearer = nearest.filter(|(_, other)| {
            !is_same_state(&other.state, &found) && distance(&other.state) < distance(&found)
        });
        let name = &model.fields[field].name;
        let help = match nearer {
            Some((number, other)) => format!(
                "the equilibrium with {name} = {} is nearer: choose it with `--at {number}`. `morph equilibria` lists them all",
                brief(other.state[field])
            ),
            None => (widest > FAR)
                .then_some("`morph equilibria` lists the states that there are")?
                .into(),
        };
        let label = format!("{name} went from {} to {}", brief(guess[field]), brief(found[field]));
        let message = format!("equilibrium `{}` was found far from its guess", equilibrium.name);
        Some(Diagnostic::warning(message).at(&equilibrium.span, label).with_help(help))
    }

    fn withheld(&self, model: &Model) -> impl Iterator<Item = Diagnostic> {
        self.all_groups().filter_map(|group| {
            let names = Vec::from_iter(group.fields.iter().map(|&field| model.fields[field].name.as_str()));
            let message = format!("internal error: for {}, {}", names.join(", "), group.fault.as_ref()?);
            let help = "this is a fault in morph, so those conditions are withheld. The verdict does not rest on them";
            Some(Diagnostic::warning(message).with_help(help))
        })
    }

    /// Of a species that is negative and not `signed`, a state far from its guess, and conditions
    /// that failed their check.
    pub fn warnings(&self, model: &Model) -> Vec<Diagnostic> {
        let of_state = self.negative_species(model).into_iter().chain(self.far_from_guess(model));
        of_state.chain(self.withheld(model)).collect()
    }
}
