//! What a theorem is about: the state, when it exists, and the assumptions.

use super::subject::StabilityReport;
use super::theorem::Theorem;
use super::wording::DIGITS;
use crate::report::show::assumptions;
use crate::report::show::state::{conjunction, state_line};

impl Theorem<'_, '_> {
    /// Names the equilibria that were found and passed over.
    fn others(&mut self) {
        let StabilityReport { model, analysis } = *self.report;
        let Some(all) = &analysis.among else { return };
        let how = if all.is_complete { "" } else { " that a search found" };
        let others = (1..)
            .zip(&all.list)
            .filter(|o: &(usize, _)| o.0.to_string() != analysis.equilibrium.name);
        let others: Vec<String> = others
            .map(|(number, other)| {
                format!(
                    "{number} ({})",
                    state_line(model, self.document, &mut self.writer, None, &other.state)
                )
            })
            .collect();
        self.document.wrapped(&match &others[..] {
            [] => format!("The file names no equilibrium, and this is the only one{how}."),
            _ => format!(
                "The file names no equilibrium. The others{how}, which {} chooses by number, are {}.",
                self.document.prose("--at"),
                others.join(", ")
            ),
        });
    }

    fn state(&mut self) {
        let StabilityReport { model, analysis } = *self.report;
        let (formulas, values): (Vec<_>, Vec<_>) = analysis.state.iter().copied().unzip();
        let formulas = (!analysis.equilibrium.near).then_some(&formulas[..]);
        let state = state_line(model, self.document, &mut self.writer, formulas, &values);
        let mut exists = conjunction(self.document, &mut self.writer, &analysis.exists);
        if analysis.exists.iter().any(|condition| analysis.values(None).fails(condition)) {
            exists += ", which FAILS now";
        }
        let steady = match (formulas, analysis.assumptions.is_proved_steady, exists.is_empty()) {
            (None, ..) => "was found numerically".into(),
            _ if analysis.exists.iter().any(|condition| condition.is_impossible) => {
                "is steady, but under these assumptions a species is always negative there".into()
            }
            (_, true, true) => "is steady for all values of the parameters".into(),
            (_, true, false) => {
                format!("is steady wherever it exists. It exists if and only if {exists}")
            }
            (_, false, true) => "is steady at the present values, to rounding".into(),
            (_, false, false) => {
                format!("is steady at the present values, to rounding. It exists only if {exists}")
            }
        };
        self.document.wrapped(&format!("The state {state} {steady}."));
    }

    /// Says which symbols are the state's own values.
    fn own_values(&mut self) -> Option<String> {
        let StabilityReport { model, analysis } = *self.report;
        let is_kept =
            |field: &&crate::model::Field| analysis.relations.iter().all(|r| r.0 != field.symbol);
        let kept = analysis.state_symbols.iter().map(|&field| &model.fields[field]).filter(is_kept);
        let kept = Vec::from_iter(kept.map(|field| &field.name));
        let mut sentences = Vec::from_iter(match kept.len() {
            0 => None,
            1 => Some(format!(
                "{} stands for its steady value, which moves with the parameters.",
                self.names(kept)
            )),
            _ => Some(format!(
                "{} stand for their steady values, which move with the parameters.",
                self.names(kept)
            )),
        });
        let relations = analysis.relations.iter().map(|&(field, value)| {
            let [field, value] = [field, value].map(|side| self.writer.inline(side));
            self.document.math(&self.related(&field, "=", &value))
        });
        let relations = relations.collect::<Vec<_>>().join(", ");
        sentences.extend((!relations.is_empty()).then(|| format!("At the state, {relations}.")));
        (!sentences.is_empty()).then(|| sentences.join(" "))
    }

    pub fn setting(&mut self) {
        let analysis = self.report.analysis;
        self.state();
        self.others();
        let k = self.wavenumber();
        let mut lines = vec![match analysis.h.zip(analysis.options.spacing) {
            None => format!(
                "Disturbances are small waves of any wavenumber {k}, far from the boundaries."
            ),
            Some((h, spacing)) => format!(
                "Disturbances are small waves on lumped linear elements of size {}, far from the \
                 boundaries, of any wavenumber {k} up to {}.",
                self.equal(h, spacing),
                self.document.math(&self.number(analysis.highest_wavenumber(), DIGITS))
            ),
        }];
        lines.extend(self.report.scope_of_waves(self.document));
        lines.extend(self.report.direction_of_waves(self.document));
        if analysis.options.neglects_dilution {
            lines.push("The dilution of species by stretching is neglected.".into());
        }
        lines.extend(self.own_values());
        self.document.subheading("Assumptions");
        lines.iter().for_each(|line| self.document.item("-", std::slice::from_ref(line)));
        assumptions::write(self.document, &mut self.writer, &analysis.assumptions);
    }
}
