//! The plots of a fit: data with the model, residuals, and profile likelihoods.

use super::data::unit_of;
use crate::report::html::{Figure, figure_files};
use crate::report::plot::{Axis, Curve, LinePlot, Stroke, extent};
use crate::report::text::{rounded, with_unit};
use crate::study::fit::{Along, End, Fit, Fitted, Noise, Panel, THRESHOLD};

/// A profile is drawn up to this rise.
const HIGHEST_RISE: f64 = 7.0;
/// Positive values that span this ratio get a logarithmic axis.
const WIDE: f64 = 30.0;

fn axis(fit: &Fit, along: Along) -> Axis {
    match along {
        Along::Time => Axis::new("t", fit.model.time_unit.as_deref()),
        Along::Axis(at) => Axis::new(fit.data.axes[at], fit.model.length_unit.as_deref()),
    }
}

/// Such as ` with dose = 2`.
fn conditions(fit: &Fit, experiment: usize) -> String {
    let condition = |&(at, value): &(usize, f64)| {
        let parameter = &fit.model.parameters[at];
        with_unit(&format!("{} = {}", parameter.name, rounded(value, 5)), parameter.unit.as_deref())
    };
    let conditions: Vec<String> =
        fit.data.experiments[experiment].conditions.iter().map(condition).collect();
    if conditions.is_empty() { String::new() } else { format!(" with {}", conditions.join(", ")) }
}

/// What is the same along the trace of a measurement.
fn label(fit: &Fit, along: Along, measurement: usize) -> String {
    let one = &fit.data.measurements[measurement];
    let places = fit
        .data
        .axes
        .iter()
        .enumerate()
        .filter(|_| one.place.is_some())
        .map(|(at, &name)| (Along::Axis(at), name));
    let others = [(Along::Time, "t")].into_iter().chain(places).filter(|other| other.0 != along);
    others
        .map(|(other, name)| format!("{name} = {}", rounded(other.of(one), 4)))
        .collect::<Vec<_>>()
        .join(", ")
}

fn panel_figures(fit: &Fit, panel: &Panel, files: [String; 2]) -> [Figure; 2] {
    let (what, all) = (&fit.data.quantities[panel.quantity].what, &fit.data.measurements);
    let (mut curves, mut residuals, count) = (Vec::new(), Vec::new(), panel.traces.len());
    for (index, trace) in panel.traces.iter().enumerate() {
        let label = label(fit, panel.along, trace.measurements[0]);
        let [line, dots] =
            if label.is_empty() { ["fitted", "measured"] } else { [label.as_str(), ""] };
        let points = |value: &dyn Fn(usize) -> f64| -> Vec<[f64; 2]> {
            trace.measurements.iter().map(|&at| [panel.along.of(&all[at]), value(at)]).collect()
        };
        let coloured = |curve: Curve| if count > 1 { curve.ranked(index, count) } else { curve };
        let bars = trace.measurements.iter().filter_map(|&at| {
            let (x, value, sd) = (panel.along.of(&all[at]), all[at].value, all[at].sd?);
            let ends = if fit.noise == Noise::Log {
                [-sd, sd].map(|sd| value * (sd / value).exp())
            } else {
                [value - sd, value + sd]
            };
            Some([[x, ends[0]], [x, ends[1]], [f64::NAN; 2]])
        });
        curves.push(Curve::new("", Stroke::Faint, bars.flatten()));
        curves.push(coloured(Curve::new(dots, Stroke::Dots, points(&|at| all[at].value))));
        curves.push(coloured(Curve::new(line, Stroke::Solid, trace.curve.iter().copied())));
        residuals.push(coloured(Curve::new(
            &label,
            Stroke::Dots,
            points(&|at| fit.standardized[at]),
        )));
    }
    let shown = || panel.traces.iter().flat_map(|trace| &trace.measurements);
    let ends = extent(shown().map(|&at| panel.along.of(&all[at]))).unwrap_or_default();
    residuals.insert(0, Curve::new("", Stroke::Guide, ends.map(|end| [end, 0.0])));
    let mut y = Axis::new(&what.name, what.unit.as_deref());
    if let Some([low, high]) =
        extent(shown().map(|&at| all[at].value)).filter(|_| fit.noise == Noise::Log)
    {
        y = y.logarithmic(true).between([low / 1.5, high * 1.5]);
    }
    let subject = format!("`{}`{}", what.name, conditions(fit, panel.experiment));
    let bars = if fit.data.quantities[panel.quantity].has_sd {
        ", with bars of one standard deviation,"
    } else {
        ""
    };
    let cut = if panel.count > count {
        format!(" These are {count} of its {} curves.", panel.count)
    } else {
        String::new()
    };
    let worst = shown().map(|&at| fit.standardized[at].abs()).fold(0.0, f64::max);
    let [data_file, residual_file] = files;
    [
        Figure {
            file: data_file,
            caption: format!("{subject}: dots are measured{bars} and lines are the fit.{cut}"),
            svg: LinePlot { x: axis(fit, panel.along), y, curves }.svg(),
        },
        Figure {
            file: residual_file,
            caption: format!(
                "Measured less fitted, in standard deviations, for {subject}. The largest is {worst:.1}. A good fit leaves no pattern."
            ),
            svg: LinePlot {
                x: axis(fit, panel.along),
                y: Axis::new("residual", None).covering([-2.0, 2.0]),
                curves: residuals,
            }
            .svg(),
        },
    ]
}

/// Each panel, and beside it its residuals.
pub(super) fn data_figures(fit: &Fit) -> Vec<Figure> {
    let names = || fit.panels.0.iter().map(|panel| &fit.data.quantities[panel.quantity].what.name);
    let files = figure_files("fit", names()).into_iter().zip(figure_files("residuals", names()));
    fit.panels
        .0
        .iter()
        .zip(files)
        .flat_map(|(panel, files)| panel_figures(fit, panel, files.into()))
        .collect()
}

/// For each quantity whose places are too scattered for curves, every point against its fitted value.
pub(super) fn agreement_figures(fit: &Fit) -> Vec<Figure> {
    let is_cut = |at: &usize| {
        fit.panels.1 > fit.panels.0.len()
            || fit
                .panels
                .0
                .iter()
                .any(|panel| panel.quantity == *at && panel.count > panel.traces.len())
    };
    let cut: Vec<usize> = (0..fit.scatters.len()).filter(is_cut).collect();
    let files = figure_files("agreement", cut.iter().map(|&at| &fit.data.quantities[at].what.name));
    let figure = |(&at, file): (&usize, String)| {
        let what = &fit.data.quantities[at].what;
        let own =
            fit.data.measurements.iter().zip(&fit.fitted).filter(|pair| pair.0.quantity == at);
        let points: Vec<[f64; 2]> = own.map(|(one, &fitted)| [fitted, one.value]).collect();
        let ends = extent(points.iter().map(|point| point[0])).unwrap_or_default();
        let [x, y] = ["fitted", "measured"].map(|kind| {
            Axis::new(&format!("{kind} {}", what.name), what.unit.as_deref())
                .logarithmic(fit.noise == Noise::Log)
        });
        let curves = vec![
            Curve::new("", Stroke::Dots, points),
            Curve::new("", Stroke::Guide, ends.map(|end| [end; 2])),
        ];
        let caption = format!(
            "Every measurement of `{}` against its fitted value. On the dashed line they agree.",
            what.name
        );
        Figure { file, caption, svg: LinePlot { x, y, curves }.svg() }
    };
    cut.iter().zip(files).map(figure).collect()
}

fn profile_figure(fit: &Fit, one: &Fitted, file: String) -> Option<Figure> {
    let name = &fit.model.parameters[one.parameter].name;
    let is_shown = |row: &[f64; 2]| row[1] <= HIGHEST_RISE;
    let [low, high] = extent(one.profile.iter().filter(|row| is_shown(row)).map(|row| row[0]))?;
    let x = Axis::new(name, unit_of(fit, one)).logarithmic(low > 0.0 && high > WIDE * low);
    let rows = one.profile.iter().filter(|row| (low..=high).contains(&row[0])).copied();
    let mut curves = vec![
        Curve::new("", Stroke::Marked, rows),
        Curve::new("95% limit", Stroke::Guide, [[low, THRESHOLD], [high, THRESHOLD]]),
    ];
    curves.extend(
        one.ends
            .iter()
            .filter_map(|end| end.value())
            .map(|end| Curve::new("", Stroke::Faint, [[end, 0.0], [end, THRESHOLD]])),
    );
    let reading = match one.ends.map(|end| end.value().map(|value| rounded(value, 4))) {
        [Some(low), Some(high)] => format!("is under the dashed line from {low} to {high}"),
        [Some(low), None] => {
            format!("crosses the dashed line at {low}, and the interval is open above")
        }
        [None, Some(high)] => {
            format!("crosses the dashed line at {high}, and the interval is open below")
        }
        _ if one.ends.contains(&End::Confounded) => {
            "rises only where another parameter meets its bound, so the interval is open".into()
        }
        _ => "was not seen to cross the dashed line, so the interval is open".into(),
    };
    let y = Axis::new("rise in −2 ln L", None).between([-0.3, HIGHEST_RISE]);
    Some(Figure {
        file,
        caption: format!("The profile of `{name}` {reading}."),
        svg: LinePlot { x, y, curves }.svg(),
    })
}

pub(super) fn profile_figures(fit: &Fit) -> Vec<Figure> {
    let files = figure_files("profile", fit.model.parameters.iter().map(|one| &one.name));
    fit.parameters
        .iter()
        .filter_map(|one| profile_figure(fit, one, files[one.parameter].clone()))
        .collect()
}
