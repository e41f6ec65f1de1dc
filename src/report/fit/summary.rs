//! A fit's tables, as text, as a LaTeX article or for a page.

use super::data::unit_of;
use crate::report::document::Document;
use crate::report::show::parameters::unit;
use crate::report::text::{counted, rounded};
use crate::study::fit::{End, Fit, Fitted, Noise};
use crate::symbolic::Notation;

/// A standard error has this many digits, and a value ends at the same place.
const ERROR_DIGITS: i32 = 3;
const MOST_OPTIMA: usize = 20;

/// `value` to the decimal place that suits an uncertainty of `error`, with its zeros kept.
fn to_place(value: f64, error: f64) -> String {
    let power = |number: f64| number.abs().log10().floor() as i32;
    if value == 0.0 || !value.is_finite() || !error.is_normal() {
        return rounded(value, 4);
    }
    let digits = (power(value) - power(error) + ERROR_DIGITS).clamp(ERROR_DIGITS, 12);
    let scientific = format!("{value:.*e}", digits as usize - 1);
    match scientific.parse::<f64>() {
        Ok(short) if (1e-3..1e6).contains(&short.abs()) => {
            format!("{short:.*}", (digits - 1 - power(short)).max(0) as usize)
        }
        _ => scientific,
    }
}

fn number(document: &Document, text: &str) -> String {
    if text == "-" { document.prose(text) } else { document.math(&document.notation.decimal(text)) }
}

fn interval(document: &Document, one: &Fitted) -> String {
    let end = |end: End| match end {
        End::Closed(value) => number(document, &to_place(value, one.error)),
        End::Unknown => document.prose("not found"),
        _ => document.prose("open"),
    };
    match one.ends.map(end) {
        [low, high] if low == high && one.ends[0].value().is_none() => low,
        [low, high] => format!("{low} to {high}"),
    }
}

pub(super) fn outcome(fit: &Fit) -> String {
    let (parameters, points) = (
        counted(fit.parameters.len() as u64, "parameter"),
        counted(fit.fitted.len() as u64, "point"),
    );
    let experiments = match fit.data.experiments.len() {
        1 => String::new(),
        count => format!(" in {count} experiments"),
    };
    let logarithms = if fit.noise == Noise::Log { "the logarithms of " } else { "" };
    let state = match (fit.converged, fit.is_interrupted) {
        (true, false) => "converged",
        (true, true) => "converged, then interrupted",
        (false, true) => "interrupted before it converged",
        (false, false) => "not converged",
    };
    format!("{parameters} fitted to {logarithms}{points}{experiments}; {state}.")
}

pub(super) fn write_parameters(document: &mut Document, fit: &Fit) {
    let notation = document.notation;
    let has_units = fit.parameters.iter().any(|one| unit_of(fit, one).is_some());
    let has_remarks = fit.parameters.iter().any(|one| one.on_bound.is_some());
    let row = |(at, one): (usize, &Fitted)| {
        let mut cells = vec![document.math(&notation.name(fit.name(at)))];
        cells.extend(
            [one.value, one.error].map(|value| number(document, &to_place(value, one.error))),
        );
        cells.push(interval(document, one));
        cells.extend(
            has_units.then(|| document.math(&unit(notation, unit_of(fit, one).unwrap_or("")))),
        );
        cells.extend(
            has_remarks
                .then(|| document.prose(if one.on_bound.is_some() { "on its bound" } else { "" })),
        );
        cells
    };
    let rows: Vec<Vec<String>> = fit.parameters.iter().enumerate().map(row).collect();
    let mut header = vec!["parameter", "value", "standard error", "95% interval"];
    header.extend(has_units.then_some("unit").into_iter().chain(has_remarks.then_some("remark")));
    document.table(&header, &rows);
}

pub(super) fn write_quality(document: &mut Document, fit: &Fit) {
    let weighted = if fit.scatters.iter().all(|scatter| scatter.sd.is_none()) {
        "Weighted RSS"
    } else {
        "RSS"
    };
    let [rss, aic] =
        [rounded(fit.rss(), 6), format!("{:.2}", fit.aic)].map(|text| number(document, &text));
    let mut line = format!("{weighted} {rss}, AIC {aic}");
    if let [only] = &fit.scatters[..] {
        line.extend(only.sd.map(|sd| {
            format!(", residual standard deviation {}", number(document, &rounded(sd, 3)))
        }));
    }
    document.wrapped(&format!("{line}."));
    if fit.scatters.len() > 1 {
        let rows = fit.data.quantities.iter().zip(&fit.scatters).map(|(quantity, scatter)| {
            let sd = scatter.sd.map_or("given".into(), |sd| number(document, &rounded(sd, 3)));
            vec![
                document.prose(&quantity.what.name),
                scatter.points.to_string(),
                number(document, &rounded(scatter.rss, 6)),
                sd,
            ]
        });
        let rows: Vec<_> = rows.collect();
        document.table(&["measured", "points", "RSS", "standard deviation"], &rows);
    }
}

pub(super) fn write_optima(document: &mut Document, fit: &Fit) {
    let ([starts, lost], count) = (fit.starts, fit.optima.len());
    let found = if count == 1 { "one optimum".into() } else { format!("{count} different optima") };
    let lost = if lost > 0 { format!(", and {lost} of them to none") } else { String::new() };
    let cut = if count > MOST_OPTIMA {
        format!(" These are the best {MOST_OPTIMA}.")
    } else {
        String::new()
    };
    document.paragraph(&format!("{starts} starts led to {found}{lost}.{cut}"));
    let names = (0..fit.parameters.len()).map(|at| fit.name(at));
    let header: Vec<&str> = names.chain(["RSS", "AIC above best", "starts"]).collect();
    let rows = fit.optima.iter().take(MOST_OPTIMA).map(|optimum| {
        let values = optimum.values.iter().chain([&optimum.rss]).map(|&value| rounded(value, 5));
        values
            .chain([format!("{:.2}", optimum.excess), optimum.starts.to_string()])
            .map(|text| number(document, &text))
            .collect()
    });
    let rows: Vec<Vec<String>> = rows.collect();
    if count > 1 {
        document.table(&header, &rows);
    }
}

pub(crate) fn document(fit: &Fit, notation: Notation) -> String {
    let mut document = Document::new(notation);
    document.paragraph(&format!("{}: {}", fit.model.name, outcome(fit)));
    write_parameters(&mut document, fit);
    write_quality(&mut document, fit);
    if fit.starts[0] > 1 {
        write_optima(&mut document, fit);
    }
    // A terminal shows the warnings beside the text, but an article must carry its own.
    let warnings = fit.warnings.iter().filter(|_| notation != Notation::Text);
    for text in warnings
        .map(|warning| format!("Warning: {}.", warning.message))
        .chain(fit.notes.iter().cloned())
    {
        document.wrapped(&document.prose(&text.replace('`', "")));
    }
    document.finish()
}

#[cfg(test)]
mod tests {
    use super::to_place;

    #[test]
    fn a_value_ends_where_its_error_does() {
        let cases = [
            (1038.94, 76.8),
            (0.064, 0.00197),
            (2.5e-7, 1.2e-8),
            (9.9996, 0.5),
            (3.0, f64::NAN),
            (0.2, 450.0),
        ];
        let texts = cases.map(|(value, error)| to_place(value, error));
        assert_eq!(texts, ["1038.9", "0.06400", "2.500e-7", "10.00", "3", "0.200"]);
    }
}
