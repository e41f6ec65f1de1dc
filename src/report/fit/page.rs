//! The `report.html` of a fit.

use super::{figures, summary};
use crate::diagnostic::{Diagnostic, Result};
use crate::report::diagnostics::one_line;
use crate::report::document::Document;
use crate::report::html::Page;
use crate::report::show::add_model;
use crate::report::text::{counted, rounded};
use crate::study::fit::{Fit, Method};
use crate::symbolic::Notation;

fn typeset(fit: &Fit, parts: &[fn(&mut Document, &Fit)]) -> String {
    let mut document = Document::new(Notation::MathMl);
    parts.iter().for_each(|part| part(&mut document, fit));
    document.finish()
}

fn add_correlations(page: &mut Page, fit: &Fit) {
    let names = || (0..fit.parameters.len()).map(|at| fit.name(at).to_owned());
    let cell = |value: &f64| {
        if value.is_nan() { "-".into() } else { format!("{value:.3}").replace('-', "−") }
    };
    let mut rows: Vec<Vec<String>> =
        vec![["parameter".to_owned()].into_iter().chain(names()).collect()];
    rows.extend(
        names()
            .zip(&fit.correlations)
            .map(|(name, row)| [name].into_iter().chain(row.iter().map(cell)).collect()),
    );
    page.heading("Correlations");
    page.paragraph("Near 1 or −1, a change in one parameter can be made up for by the other. One that the data do not determine has none.");
    page.table(&rows);
}

fn work(fit: &Fit) -> String {
    let derivatives = match fit.method {
        Method::Replay => {
            "Derivatives are those of the discrete solution, from runs that repeat its steps."
        }
        Method::Differences => "Derivatives are central differences of separate runs.",
    };
    let stepping = match fit.settings.step {
        Some(step) => format!("steps of {}", rounded(step, 4)),
        None => format!("a tolerance of {}", rounded(fit.settings.rtol.unwrap_or(f64::NAN), 2)),
    };
    let mesh = fit.mesh_error.map(|bias| {
        format!(
            " The mesh's error is about {} times the size of the residuals.",
            rounded(bias.share, 2)
        )
    });
    let (files, runs) = (fit.data.files.join("`, `"), counted(fit.runs[0], "run"));
    format!(
        "The data are from `{files}`. The fit took {runs}, of which {} failed, on {} elements with {stepping}. {derivatives}{}",
        fit.runs[1],
        fit.elements,
        mesh.unwrap_or_default()
    )
}

pub(super) fn page(fit: &Fit, warnings: &[Diagnostic]) -> Result<Page> {
    let mut page = Page::new(&format!("Fit of {}", fit.model.name));
    page.paragraph(&summary::outcome(fit));
    page.finding(&typeset(fit, &[summary::write_parameters, summary::write_quality]));
    warnings.iter().for_each(|warning| page.notice(&format!("Warning: {}", one_line(warning))));
    fit.notes.iter().for_each(|note| page.notice(note));
    page.heading("Data, fit and residuals");
    if let (shown, count) = (fit.panels.0.len(), fit.panels.1)
        && shown < count
    {
        page.paragraph(&format!("These are the first {shown} of {count} sets of measurements. `residuals.csv` has them all."));
    }
    page.figures(figures::data_figures(fit).into_iter().chain(figures::agreement_figures(fit)));
    if fit.converged {
        page.heading("Profile likelihoods");
        page.paragraph("How much worse the fit is when one parameter is held and the others are fitted again. The 95% interval is where the rise is below 3.84.");
        page.figures(figures::profile_figures(fit));
    }
    if fit.parameters.len() > 1 {
        add_correlations(&mut page, fit);
    }
    if fit.starts[0] > 1 {
        page.heading("Optima");
        page.markup(&typeset(fit, &[summary::write_optima]));
    }
    let model = fit.fitted_model(0)?;
    add_model(&mut page, &model, &model.parameter_values(&[])?);
    page.heading("How it was computed");
    page.paragraph(&work(fit));
    page.code("morph run fitted.morph");
    Ok(page)
}
