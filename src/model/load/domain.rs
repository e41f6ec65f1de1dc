//! Fits the domain to the geometry, reads its mesh, and drops the set-up that it cannot have.

use std::sync::Arc;

use super::conditions::{Conditions, ENDS};
use super::declarations::Declarations;
use super::files::folder_of;
use super::layered::Layered;
use super::problems::Problems;
use crate::diagnostic::{Diagnostic, Span, abridged};
use crate::mesh::{MeshFile, RECTANGLE_SIDES};
use crate::model::Geometry;
use crate::syntax::{Domain, Side, did_you_mean, in_words};

/// The number of the file that last had each statement, and its place there.
pub(super) type Singles = Layered<&'static str, Span>;

/// Returns whether the domain is sound, so that its sides are known.
fn fit_domain(result: &mut Declarations, singles: &Singles, problems: &mut Problems) -> bool {
    let Some((domain, (layer, span))) = result.domain.as_ref().zip(singles.get(&"domain")) else {
        return true;
    };
    let geometry = singles.get(&"geometry");
    let (message, help) = match (domain, result.geometry == Geometry::Plane) {
        (Domain::Interval(ends), true) if geometry.is_some_and(|own| own.0 != *layer) => {
            result.domain = Some(Domain::Rectangle([ends.clone(), ends.clone()]));
            return true;
        }
        (Domain::Interval(_), true) => (
            "a domain in the plane needs two dimensions".into(),
            "write `domain A .. B, C .. D`, `domain disc R` or `domain \"FILE.msh\"`",
        ),
        (Domain::Meshed { source, is_path, .. }, true) => {
            let file = match is_path {
                true => MeshFile::read(&folder_of(&span.source).join(&source.text))
                    .map_err(|error| error.at(&source.span, "this mesh")),
                false => MeshFile::within(&source.span),
            };
            let Some(mut file) = problems.keep(file) else { return false };
            file.warning.take().into_iter().for_each(|warning| problems.add(warning));
            result.mesh_file = Some(Arc::new(file));
            if singles.get(&"mesh").is_some_and(|mesh| mesh.0 < *layer) {
                (result.mesh, result.density) = (None, None);
            }
            return true;
        }
        (Domain::Interval(_), false) | (_, true) => return true,
        (_, false) => (
            format!(
                "this domain is in the plane, but the geometry is `{}`",
                result.geometry.name()
            ),
            "write `geometry plane`, or give a `domain A .. B`",
        ),
    };
    let keyword = Span::new(&span.source, span.range.start..span.range.start + "domain".len());
    problems.add(Diagnostic::error(message).at(&keyword, "this domain").with_help(help));
    false
}

/// What is wrong with a side that the domain lacks, as an error.
fn lacking(result: &Declarations, side: &Side) -> Option<Diagnostic> {
    let curves = result.mesh_file.iter().flat_map(|file| &file.curves);
    let known: Vec<&str> = match &result.domain {
        _ if result.geometry != Geometry::Plane => ENDS.into(),
        None | Some(Domain::Rectangle(_)) => RECTANGLE_SIDES.into(),
        _ => curves.clone().filter(|c| !c.sides.is_empty()).map(|c| c.name.as_str()).collect(),
    };
    if side.is_edge && side.name.is_empty() || known.contains(&side.name.as_str()) {
        return None;
    }
    let name = abridged(&side.name);
    let subject = match &result.domain {
        Some(Domain::Meshed { source, is_path: true, .. }) => format!("the mesh `{}`", source.text),
        _ => "the domain".into(),
    };
    let message = match curves.clone().any(|curve| curve.name == side.name) {
        true => format!("the curve `{name}` does not lie wholly on the boundary of {subject}"),
        false => format!("{subject} has no boundary called `{name}`"),
    };
    let help = did_you_mean(&side.name, known.iter().copied()).unwrap_or_else(|| match known[..] {
        [] => "write `boundary edge:` for its whole boundary".into(),
        _ => format!("it has {}, and `edge` is all of it", in_words(known, "and")),
    });
    Some(Diagnostic::error(message).at(&side.span, "named here").with_help(help))
}

/// Whether the ends are joined. A domain that has no opposite sides undoes that, if it was inherited.
fn is_periodic(
    result: &Declarations,
    singles: &Singles,
    (layer, periodic): &(usize, Span),
    problems: &mut Problems,
) -> bool {
    let (keyword, message, label) = match &result.domain {
        _ if result.geometry.is_round() => {
            ("geometry", "a round domain cannot be periodic", "it is round")
        }
        Some(Domain::Disc(_) | Domain::Meshed { .. }) => {
            ("domain", "in the plane, only a rectangle can be periodic", "it is no rectangle")
        }
        _ => return true,
    };
    if let Some((_, cause)) = singles.get(&keyword).filter(|cause| cause.0 <= *layer) {
        let line = cause.text().lines().next().unwrap_or_default();
        let cause = Span::new(&cause.source, cause.range.start..cause.range.start + line.len());
        problems
            .add(Diagnostic::error(message).at(periodic, "this joins its ends").at(&cause, label));
    }
    false
}

/// Puts the conditions that hold on the final domain into the declarations.
pub(super) fn settle(
    result: &mut Declarations,
    singles: &Singles,
    conditions: Conditions,
    problems: &mut Problems,
) {
    if !fit_domain(result, singles, problems) {
        return;
    }
    let periodic = conditions.periodic.as_ref();
    result.periodic = periodic.is_some_and(|joined| is_periodic(result, singles, joined, problems));
    let (mut items, mut mirrors): (Vec<_>, Vec<_>) =
        (conditions.items.into_items().collect(), conditions.mirrors.into_items().collect());
    let changes = ["domain", "geometry"].map(|keyword| singles.get(&keyword).map_or(0, |s| s.0));
    let changed = changes[0].max(changes[1]);
    let mut layers = items.iter().map(|item| item.0).chain(mirrors.iter().map(|mirror| mirror.0));
    let has_own = layers.any(|layer| layer >= changed);
    let mut reported = Vec::new();
    let mut holds = |layer: usize, side: &Side| {
        let Some(error) = lacking(result, side) else { return true };
        if !side.is_edge && !reported.contains(&side.span) && !problems.is_full() {
            reported.push(side.span.clone());
            if layer >= changed {
                problems.add(error);
            } else if !has_own {
                let warning = Diagnostic::warning(format!(
                    "{}, so its conditions are dropped",
                    error.message
                ));
                let help = "give the new domain conditions of its own, as in `boundary edge: ...`";
                problems.add(warning.at(&side.span, "inherited from here").with_help(help));
            }
        }
        false
    };
    items.retain(|(layer, condition)| holds(*layer, &condition.side));
    mirrors.retain(|(layer, side)| holds(*layer, side));
    result.conditions = items;
    result.mirrors = if conditions.is_plane { mirrors } else { Vec::new() };
}
