//! The boundary conditions of a model's files, as later ones replace and drop earlier ones.

use super::layered::{Layered, twice};
use super::problems::Problems;
use crate::diagnostic::{Diagnostic, Span};
use crate::syntax::Condition;

/// Stands for the velocity in the key of a condition, which `traction` sets too.
pub(super) const VELOCITY: &str = "";
const ENDS: [&str; 2] = ["left", "right"];

#[derive(Default)]
pub(super) struct Conditions {
    /// By what they act on, and the end.
    pub items: Layered<(String, usize), Condition>,
    /// The last `boundary periodic` that still holds, and the last `symmetric` at each end.
    pub periodic: Option<(usize, Span)>,
    mirrors: [Option<(usize, Span)>; 2],
}

fn beside_mirror(condition: &Condition, mirror: &Span) -> Diagnostic {
    Diagnostic::error(format!(
        "the {} end is `symmetric`, so it takes no other condition",
        ENDS[condition.end]
    ))
    .at(&condition.assignment.field.span, "this condition")
    .at(mirror, "nothing crosses a mirror")
    .with_help("keep one of them")
}

impl Conditions {
    pub fn join_ends(&mut self, layer: usize, span: Span, problems: &mut Problems) {
        self.items = Layered::default();
        if let Some((_, first)) =
            self.periodic.replace((layer, span.clone())).filter(|p| p.0 == layer)
        {
            problems.add(twice("`boundary periodic`", &span, &first));
        }
    }

    /// Undoes an inherited `boundary periodic`, for the condition at `span`.
    fn part_ends(&mut self, layer: usize, span: &Span) -> Result<(), Diagnostic> {
        self.periodic.take_if(|periodic| periodic.0 != layer);
        let Some((_, periodic)) = &self.periodic else { return Ok(()) };
        Err(Diagnostic::error("a periodic domain has no ends to set a condition at")
            .at(span, "this condition")
            .at(periodic, "the ends are joined here")
            .with_help("keep one of them"))
    }

    pub fn set(
        &mut self,
        layer: usize,
        key: String,
        condition: Condition,
    ) -> Result<(), Diagnostic> {
        let (span, end) = (condition.assignment.field.span.clone(), condition.end);
        self.part_ends(layer, &span)?;
        if let Some((_, mirror)) = self.mirrors[end].as_ref().filter(|mirror| mirror.0 == layer) {
            return Err(beside_mirror(&condition, mirror));
        }
        let field = if key == VELOCITY { "the velocity".into() } else { format!("`{key}`") };
        self.items.put((key, end), layer, condition).map_or(Ok(()), |old| {
            let what = format!("the condition on {field} at the {} end", ENDS[end]);
            Err(twice(&what, &span, &old.assignment.field.span))
        })
    }

    /// An end with no condition is a mirror, so this only drops those that are there.
    pub fn mirror(&mut self, layer: usize, end: usize, span: Span) -> Result<(), Diagnostic> {
        self.part_ends(layer, &span)?;
        for item in &mut self.items.items {
            if let Some((own, condition)) = item.take_if(|item| item.1.end == end)
                && own == layer
            {
                return Err(beside_mirror(&condition, &span));
            }
        }
        self.mirrors[end] = Some((layer, span));
        Ok(())
    }
}
