//! The boundary conditions of a model's files, as later ones replace and drop earlier ones.

use super::layered::{Layered, twice};
use super::problems::Problems;
use crate::diagnostic::{Diagnostic, Span, abridged};
use crate::syntax::{Condition, Side};

/// Stands for the velocity in the key of a condition, which `traction` sets too.
pub(super) const VELOCITY: &str = "";
pub(super) const ENDS: [&str; 2] = ["left", "right"];

#[derive(Default)]
pub(super) struct Conditions {
    /// There, `edge` is a side of its own, which lies under those that have names.
    pub is_plane: bool,
    /// By what they act on, and the side.
    pub items: Layered<(String, String), Condition>,
    /// The last `boundary periodic` that still holds, and the last `symmetric` on each side.
    pub periodic: Option<(usize, Span)>,
    pub mirrors: Layered<String, Side>,
}

fn beside_mirror(condition: &Condition, mirror: &Span) -> Diagnostic {
    let name = abridged(&condition.side.name);
    Diagnostic::error(format!("the {name} end is `symmetric`, so it takes no other condition"))
        .at(&condition.assignment.field.span, "this condition")
        .at(mirror, "nothing crosses a mirror")
        .with_help("keep one of them")
}

impl Conditions {
    pub fn join_ends(&mut self, layer: usize, span: Span, problems: &mut Problems) {
        (self.items, self.mirrors) = Default::default();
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

    /// The sides that something written for `side` is kept under.
    fn reached(&self, layer: usize, side: Side) -> Vec<Side> {
        let named = |name: &str| Side { name: name.into(), ..side.clone() };
        if !side.is_edge {
            return vec![side];
        } else if !self.is_plane {
            return ENDS.map(named).into();
        }
        // A mirror hides `edge`, unless that comes in a later file.
        let mirrors = self.mirrors.items.iter().flatten().filter(|m| m.0 < layer && !m.1.is_edge);
        [side.clone()].into_iter().chain(mirrors.map(|mirror| named(&mirror.1.name))).collect()
    }

    /// Drops the conditions on `key`, from the files before `layer`.
    pub fn forget(&mut self, key: &str, layer: usize) {
        for (_, &place) in self.items.places.iter().filter(|place| place.0.0 == key) {
            self.items.items[place].take_if(|item| item.0 < layer);
        }
    }

    pub fn set(&mut self, layer: usize, key: &str, written: Condition) -> Result<(), Diagnostic> {
        self.part_ends(layer, &written.assignment.field.span)?;
        if self.is_plane && written.side.is_edge {
            self.forget(key, layer);
        }
        let mut sides = self.reached(layer, written.side.clone()).into_iter();
        sides.try_for_each(|side| self.put(layer, key, Condition { side, ..written.clone() }))
    }

    fn put(&mut self, layer: usize, key: &str, condition: Condition) -> Result<(), Diagnostic> {
        let (span, side) = (condition.assignment.field.span.clone(), condition.side.clone());
        if let Some((own, mirror)) = self.mirrors.get(&side.name).filter(|_| !self.is_plane)
            && *own == layer
        {
            return Err(beside_mirror(&condition, &mirror.span));
        }
        let place = (key.to_owned(), side.name.clone());
        let Some(old) = self.items.put(place.clone(), layer, condition) else { return Ok(()) };
        if self.is_plane && old.side.is_edge != side.is_edge {
            if side.is_edge {
                self.items.put(place, layer, old);
            }
            return Ok(());
        }
        let field = if key == VELOCITY { "the velocity".into() } else { format!("`{key}`") };
        let place = match (self.is_plane, side.is_edge) {
            (false, _) => format!("the {} end", abridged(&side.name)),
            (true, true) => "the edge".into(),
            (true, false) => format!("the side `{}`", abridged(&side.name)),
        };
        Err(twice(
            &format!("the condition on {field} at {place}"),
            &span,
            &old.assignment.field.span,
        ))
    }

    /// Drops the conditions that a side has inherited. An end of a line with none is a mirror.
    pub fn mirror(&mut self, layer: usize, written: Side) -> Result<(), Diagnostic> {
        self.part_ends(layer, &written.span)?;
        if written.is_edge {
            self.mirrors.items.iter_mut().for_each(|old| _ = old.take_if(|old| old.0 < layer));
        }
        for side in self.reached(layer, written) {
            let is_there = |own: &Side| side.name.is_empty() || own.name == side.name;
            for item in &mut self.items.items {
                match item {
                    Some((own, old))
                        if is_there(&old.side)
                            && (*own < layer
                                || self.is_plane && old.side.is_edge && !side.is_edge) =>
                    {
                        *item = None
                    }
                    Some((_, own)) if is_there(&own.side) && !self.is_plane => {
                        return Err(beside_mirror(own, &side.span));
                    }
                    _ => {}
                }
            }
            self.mirrors.put(side.name.clone(), layer, side);
        }
        Ok(())
    }
}
