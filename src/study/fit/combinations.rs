//! Which parameters the data cannot tell apart, and what they determine of them instead.

use super::descent::Descent;
use super::problem::Problem;
use super::profile::{End, Station, THRESHOLD, Walk};
use crate::numbers::rounded;

/// A parameter follows another if it moves by this share of the other's way, and by a factor of e.
const FOLLOWS: f64 = 0.2;
/// A formula holds if it changes by less than this share of its largest term's change.
const CONSTANT: f64 = 0.02;
/// Only the stations on the floor of the valley test it.
const FLOOR: f64 = 0.1;

/// Parameters that make up for one another.
#[derive(Clone, Debug)]
pub(crate) struct Combination {
    /// Indices of the fitted parameters.
    pub members: Vec<usize>,
    /// A product of powers or a sum that is the same all along the valley, with its value.
    pub determined: Option<(String, f64)>,
    /// Of a pair, the product that is the same far along an open end.
    pub asymptote: Option<String>,
}

/// `walks` has two for each parameter.
pub(super) fn combinations(problem: &Problem, best: &Descent, walks: &[Walk]) -> Vec<Combination> {
    let (count, ties, from) =
        (problem.unknowns.len(), best.quadratic.ties(), &best.point.coordinates);
    let open = |at: usize| {
        walks[2 * at..][..2]
            .iter()
            .filter(|walk| matches!(walk.end, End::Flat | End::Bound | End::Confounded))
    };
    let follows = |leader: usize, other: usize| {
        let inside = open(leader)
            .filter_map(|walk| walk.stations.iter().rfind(|station| station.rise < THRESHOLD));
        let moves = inside
            .map(|station| [leader, other].map(|at| (station.coordinates[at] - from[at]).abs()));
        moves.into_iter().any(|[led, own]| own > (FOLLOWS * led).max(1.0))
    };
    let mut labels: Vec<usize> = (0..count).collect();
    for (i, j) in (0..count).flat_map(|j| (0..j).map(move |i| (i, j))) {
        if open(i).count() > 0
            && open(j).count() > 0
            && (ties[i][j] || follows(i, j) || follows(j, i))
        {
            let (kept, dropped) = (labels[i].min(labels[j]), labels[i].max(labels[j]));
            labels.iter_mut().filter(|label| **label == dropped).for_each(|label| *label = kept);
        }
    }
    let groups =
        (0..count).map(|label| (0..count).filter(|&at| labels[at] == label).collect::<Vec<_>>());
    let combination = |members: Vec<usize>| {
        let stations =
            members.iter().flat_map(|&at| &walks[2 * at..][..2]).flat_map(|walk| &walk.stations);
        let floor: Vec<&Station> = stations.filter(|station| station.rise < FLOOR).collect();
        let asymptote = members
            .iter()
            .flat_map(|&at| open(at))
            .find_map(|walk| asymptote(problem, &members, walk));
        Combination { determined: determined(problem, best, &members, &floor), asymptote, members }
    };
    groups.filter(|members| members.len() > 1).map(combination).collect()
}

/// Such as `a*b^2/c`. The first power is 1.
fn product(names: &[&str], powers: &[f64]) -> String {
    let factor =
        |(name, power): (&&str, &f64)| match (if *power > 0.0 { '*' } else { '/' }, power.abs()) {
            (sign, 1.0) => format!("{sign}{name}"),
            (sign, power) => format!("{sign}{name}^{}", rounded(power, 4)),
        };
    names.iter().zip(powers).map(factor).collect::<String>()[1..].to_owned()
}

/// The product of powers of a pair that the last two stretches of an open walk both keep.
fn asymptote(problem: &Problem, members: &[usize], walk: &Walk) -> Option<String> {
    let (&[a, b], End::Flat) = (members, walk.end) else { return None };
    let power = |[from, to]: &[Station; 2]| {
        let [first, second] = [a, b].map(|at| {
            let unknown = &problem.unknowns[at];
            (unknown.value(to.coordinates[at]) / unknown.value(from.coordinates[at])).ln()
        });
        -first / second
    };
    let powers: Vec<f64> = walk.stations.array_windows().rev().take(2).map(power).collect();
    let simple = (powers.first()? * 12.0).round() / 12.0;
    let holds = simple != 0.0
        && simple.abs() < 10.0
        && powers.iter().all(|power| (power - simple).abs() < CONSTANT);
    holds.then(|| product(&[a, b].map(|at| problem.name(at)), &[1.0, simple]))
}

/// The direction in which the members matter most suggests a product and a sum, and the valley tests both.
fn determined(
    problem: &Problem,
    best: &Descent,
    members: &[usize],
    floor: &[&Station],
) -> Option<(String, f64)> {
    let from = &best.point.coordinates;
    let (_, normal) =
        best.quadratic.directions(members).into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
    let values = |coordinates: &[f64]| -> Vec<f64> {
        members.iter().map(|&at| problem.unknowns[at].value(coordinates[at])).collect()
    };
    let (here, names): (_, Vec<&str>) =
        (values(from), members.iter().map(|&at| problem.name(at)).collect());
    let slopes: Vec<f64> =
        members.iter().map(|&at| normal[at] / problem.unknowns[at].slope(from[at])).collect();
    let holds = |weights: &[f64], term: fn(f64) -> f64| {
        let constant = |station: &&Station| {
            let there = values(&station.coordinates);
            let changes =
                (0..here.len()).map(|at| weights[at] * (term(there[at]) - term(here[at])));
            let least = (0..here.len())
                .map(|at| (weights[at] * (term(1.1 * here[at]) - term(here[at]))).abs())
                .fold(0.0, f64::max);
            changes.clone().sum::<f64>().abs()
                <= CONSTANT * changes.map(f64::abs).fold(least, f64::max)
        };
        floor.len() > 2 * members.len()
            && weights.iter().all(|weight| weight.is_normal())
            && floor.iter().all(constant)
    };
    let power = |at: usize| (slopes[at] * here[at] / (slopes[0] * here[0]) * 12.0).round() / 12.0;
    let powers: Vec<f64> = (0..here.len()).map(power).collect();
    if holds(&powers, f64::ln) {
        return Some((
            product(&names, &powers),
            here.iter().zip(&powers).map(|(value, power)| value.powf(*power)).product(),
        ));
    }
    let weights: Vec<f64> = slopes
        .iter()
        .map(|slope| rounded(slope / slopes[0], 4).parse().unwrap_or(f64::NAN))
        .collect();
    let term =
        |(name, weight): (&&str, &f64)| match (if *weight > 0.0 { '+' } else { '-' }, weight.abs())
        {
            (sign, 1.0) => format!(" {sign} {name}"),
            (sign, weight) => format!(" {sign} {}*{name}", rounded(weight, 4)),
        };
    let text: String = names.iter().zip(&weights).map(term).collect();
    holds(&weights, |value| value).then(|| {
        (
            text[3..].to_owned(),
            here.iter().zip(&weights).map(|(value, weight)| value * weight).sum(),
        )
    })
}
