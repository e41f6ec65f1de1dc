//! The assumptions behind a linearization or a theorem, for a reader and for JSON.

use std::cmp::Ordering;

use super::writer::Writer;
use crate::report::document::Document;
use crate::stability::Assumptions;
use crate::symbolic::{Expr, Graph};

fn relation(ordering: Ordering) -> &'static str {
    match ordering {
        Ordering::Less => "<",
        Ordering::Equal => "==",
        Ordering::Greater => ">",
    }
}

/// Adds each as an item of a list.
pub(crate) fn write(document: &mut Document, writer: &mut Writer, assumptions: &Assumptions) {
    let Assumptions { positive, unrestricted, premises, .. } = assumptions;
    for (title, symbols) in [("Positive", positive), ("Of either sign", unrestricted)] {
        let name = |&symbol: &Expr| document.math(&writer.inline(symbol));
        let names: Vec<String> = symbols.iter().map(name).collect();
        if !names.is_empty() {
            document.item("-", &[format!("{title}: {}.", names.join(", "))]);
        }
    }
    for premise in premises {
        let sides = [premise.left, premise.right].map(|side| writer.inline(side));
        let comparison = sides.join(&writer.notation.operator(relation(premise.relation)));
        document.item("-", &[format!("As at present, {}.", document.math(&comparison))]);
    }
}

/// Each as a comparison in `.morph` syntax.
pub(crate) fn comparisons(graph: &Graph, assumptions: &Assumptions) -> Vec<String> {
    let positive = assumptions.positive.iter().map(|&symbol| format!("{} > 0", graph.text(symbol)));
    let premises = assumptions.premises.iter().map(|premise| {
        let [left, right] = [premise.left, premise.right].map(|side| graph.text(side));
        format!("{left} {} {right}", relation(premise.relation))
    });
    positive.chain(premises).collect()
}

/// What the waves of a round geometry are, as the end of a sentence. `across` are the parts that shear.
pub(crate) fn flat_waves(document: &Document, dimension: usize, across: &[&str]) -> String {
    let names = across.iter().map(|name| document.math(&document.notation.name(name)));
    let shear = match across {
        [] => "Like a round disturbance, they have no parts across their own direction.".into(),
        _ => format!(
            "Their parts across their own direction, which a round run does not have, are {}.",
            names.collect::<Vec<_>>().join(", ")
        ),
    };
    format!("flat waves in {dimension} dimensions, along a radius and far from the centre. {shear}")
}
