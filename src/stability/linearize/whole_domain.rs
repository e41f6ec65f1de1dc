//! Measures and mixed fields, which see the whole domain at once.
//!
//! They are the same everywhere, so they drive no wave. They act only on the uniform mode, which so
//! has equations of its own.

use super::jet::Jet;
use super::point::Point;
use crate::diagnostic::Diagnostic;
use crate::model::{Field, FieldKind, Model};
use crate::symbolic::{Expr, ExprMap};

/// For each field that a measure follows, the symbol under which jets hold the slope through it.
#[derive(Default)]
pub(super) struct Averages(ExprMap<Expr>);

impl Averages {
    /// Gives a jet to each measure that `roots` come to mention.
    pub fn expand(&mut self, point: &mut Point, roots: &[Expr], jets: &mut ExprMap<Jet>) {
        let model = point.model;
        for measure in model.measures.iter().filter(|_| !roots.is_empty()) {
            if jets.contains_key(&measure.symbol)
                || !point.graph.symbols_in(roots).contains(&measure.symbol)
            {
                continue;
            }
            self.expand(point, &[measure.profile], jets);
            point.expand(&[measure.profile], jets);
            let (profile, weight) =
                (&jets[&measure.profile], model.weight_of(&mut point.graph, measure));
            let mut jet = Jet {
                value: point.graph.mul(weight, profile.value),
                slopes: Default::default(),
                ..*profile
            };
            for field in &model.fields {
                let slope = self.uniform_slope(point, profile, field);
                if slope != Expr::ZERO {
                    let average = *self
                        .0
                        .entry(field.symbol)
                        .or_insert_with(|| point.graph.symbol(&field.name));
                    jet.slopes.insert(average, point.graph.mul(weight, slope));
                }
            }
            jets.insert(measure.symbol, jet);
        }
    }

    /// The slope of a jet when a field changes alike everywhere.
    pub fn uniform_slope(&self, point: &mut Point, jet: &Jet, field: &Field) -> Expr {
        let through_measures =
            self.0.get(&field.symbol).map_or(Expr::ZERO, |&average| jet.slope(average));
        point.graph.add(jet.slope(field.symbol), through_measures)
    }

    /// Whether the uniform mode differs from the limit of long waves.
    pub fn set_it_apart(&self, model: &Model) -> bool {
        !self.0.is_empty() || model.fields.iter().any(|field| field.mixed)
    }
}

/// Whether a field has a part in the uniform mode. Between ends, tissue cannot move as a whole.
pub(super) fn can_change_alike(model: &Model, field: usize) -> bool {
    match model.fields[field].kind {
        FieldKind::Species | FieldKind::State => true,
        FieldKind::Velocity if model.velocity_from_fields().is_some() => true,
        FieldKind::Velocity | FieldKind::Displacement => model.periodic,
    }
}

/// The refusal of a uniform mode that changes the source of a field with only a flux to balance it.
pub(super) fn unbalanced(model: &Model, field: usize, cause: usize) -> Diagnostic {
    let (field, cause) = (&model.fields[field], &model.fields[cause].name);
    Diagnostic::error(format!(
        "the uniform mode cannot be analysed: a uniform change in `{cause}` upsets the balance of `{}`",
        field.name
    ))
    .at(&field.span, "only a flow through the boundary could restore it")
    .with_help(
        "the mixed fields and measures act on that mode alone. To analyse the waves, override them \
         with their steady values. `morph run` takes the model as it is",
    )
}
