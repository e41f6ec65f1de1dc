//! The equations of a uniform steady state, in the fields and one parameter that is varied.

use super::listing::{BUDGET, decimals};
use super::steady_state::{middle, uniform_rates};
use super::system::{Balances, PROFILE_POINTS, System, unsigned_symbols};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::Model;
use crate::symbolic::{Algebra, Budget, Expr, ExprMap, Graph, Tape};

/// A slope that has no value at zero, as that of `c*M^0.5` has none, is taken this far above it.
const JUST_ABOVE_ZERO: f64 = 1e-100;

pub(crate) struct Kinetics {
    /// The equations, their slopes in each field and in the parameter, and the masses.
    equations: Formulas,
    /// The reference state, its slope in the parameter and its weight, at a share of the way across
    /// the domain.
    reference: Formulas,
    reference_varies_in_x: bool,
    /// That state, if the parameter does not change it.
    fixed_reference: Option<Vec<f64>>,
    /// The fields and the conserved totals.
    rows: usize,
}

/// The equations at one state.
pub(crate) struct Slopes {
    /// Each field's rate, and then by how much each conserved total exceeds the reference state's.
    pub values: Vec<f64>,
    /// The derivatives of each of those, in each field and then in the parameter.
    pub rows: Vec<Vec<f64>>,
    pub masses: Vec<f64>,
    /// The value that each field takes if nothing fixes it, and its derivative in the parameter.
    pub reference: Vec<[f64; 2]>,
}

struct Formulas {
    tape: Tape,
    /// The place of each of the tape's inputs among the arguments.
    places: Vec<Option<usize>>,
}

impl Formulas {
    fn new(graph: &Graph, roots: &[Expr], arguments: &[Expr]) -> Formulas {
        let tape = Tape::new(graph, roots);
        let places = tape.inputs().iter().map(|s| arguments.iter().position(|a| a == s)).collect();
        Formulas { tape, places }
    }

    fn at(&self, arguments: &[f64]) -> Vec<f64> {
        let input = |index: usize| self.places[index].map_or(f64::NAN, |place| arguments[place]);
        self.tape.run(&mut Vec::new(), input).collect()
    }
}

/// Every other parameter as a number, or as a formula in the one that is varied.
pub(crate) fn in_one_parameter(model: &Model, graph: &mut Graph, varied: usize) -> ExprMap<Expr> {
    let mut known = ExprMap::default();
    for &index in model.parameter_order.iter().filter(|&&index| index != varied) {
        let parameter = &model.parameters[index];
        let defined = graph.substitute(parameter.definition, &known);
        known.insert(parameter.symbol, defined);
    }
    known
}

fn refuse_coordinates(model: &Model, graph: &Graph, rates: &[Expr]) -> Result<()> {
    for (field, &rate) in model.fields.iter().zip(rates) {
        let used = graph.symbols_in(&[rate]);
        let (name, help) = match () {
            _ if used.contains(&model.t) => ("t", "put a parameter in its place"),
            _ if model.coordinates().iter().any(|axis| used.contains(axis)) => {
                ("position", "`--profiles` follows those that are not uniform")
            }
            _ => continue,
        };
        let message = format!(
            "the equation of `{}` depends on {name}, so its uniform states cannot be followed",
            field.name
        );
        return Err(Diagnostic::error(message).at(&field.span, "").with_help(help).into());
    }
    Ok(())
}

/// The totals that are conserved whatever the parameter is, each less its value at `reference`.
fn totals(model: &Model, graph: &mut Graph, balances: &Balances) -> Vec<Expr> {
    let constants = decimals(graph, &balances.rates);
    let balances = balances.substituted(graph, &constants);
    let (budget, positive) = (&Budget::new(BUDGET), &unsigned_symbols(model));
    let mut algebra = Algebra::new(graph, budget, positive, &balances.rates);
    let found = System::of(model, &mut algebra, &balances).map_or(Vec::new(), |s| s.totals);
    found.into_iter().flat_map(|total| algebra.formula(&total.into())).collect()
}

impl Kinetics {
    /// `parameters` are the values at some point of the range.
    pub fn new(model: &Model, varied: usize, parameters: &[f64]) -> Result<Kinetics> {
        let graph = &mut model.graph.clone();
        let (numbers, here) = (in_one_parameter(model, graph, varied), middle(model, graph));
        let (parameter, size) = (model.parameters[varied].symbol, model.fields.len());
        let mut balances = Balances::of(model, graph, parameters).substituted(graph, &numbers);
        let plain = uniform_rates(model, graph);
        let plain = graph.substitute_all(&plain, &numbers);
        refuse_coordinates(model, graph, &plain)?;
        let mass = |field| model.equation(graph, field).map_or(Expr::ZERO, |own| own.mass);
        let masses: Vec<Expr> = (0..size).map(mass).collect();
        for (field, value) in model.prescribed_fields() {
            let given = model.levelled(graph, &[value])[0];
            let given = graph.substitute(given, &here);
            let given = graph.substitute(given, &numbers);
            balances.rates[field] = graph.sub(given, model.fields[field].symbol);
            balances.has_mass[field] = false;
        }

        let symbols = |graph: &mut Graph| Vec::from_iter((0..size).map(|_| graph.symbol("held")));
        let (held, held_slopes) = (symbols(graph), symbols(graph));
        let means = std::mem::replace(&mut balances.reference, held.clone());
        let equations = [balances.rates.clone(), totals(model, graph, &balances)].concat();
        let fields: Vec<Expr> = model.fields.iter().map(|field| field.symbol).collect();
        let mut roots = equations.clone();
        for &field in &fields {
            roots.extend(
                graph.derivatives_along(&equations, &[(field, Expr::ONE)].into_iter().collect()),
            );
        }
        let along = held.iter().copied().zip(held_slopes.iter().copied());
        let along = along.chain([(parameter, Expr::ONE)]).collect();
        roots.extend(graph.derivatives_along(&equations, &along));
        roots.extend(graph.substitute_all(&masses, &numbers));

        let (share, mut reference) = reference_profiles(model, graph);
        if model.plane.is_some() {
            reference = [means, vec![Expr::ONE]].concat();
        }
        let mut reference = graph.substitute_all(&reference, &numbers);
        let used = graph.symbols_in(&reference[..size]);
        let weight = reference.pop();
        let along = [(parameter, Expr::ONE)].into_iter().collect();
        reference.extend(graph.derivatives_along(&reference, &along));
        reference.extend(weight);
        let arguments = [fields, vec![parameter], held, held_slopes].concat();
        let mut kinetics = Kinetics {
            equations: Formulas::new(graph, &roots, &arguments),
            reference: Formulas::new(graph, &reference, &[parameter, share]),
            reference_varies_in_x: used.contains(&share),
            fixed_reference: None,
            rows: equations.len(),
        };
        kinetics.fixed_reference =
            (!used.contains(&parameter)).then(|| kinetics.reference_at(f64::NAN));
        Ok(kinetics)
    }

    fn reference_at(&self, value: f64) -> Vec<f64> {
        let count = if self.reference_varies_in_x { PROFILE_POINTS } else { 1 };
        let (mut sums, mut volume) = (Vec::<[f64; 2]>::new(), 0.0);
        for point in 0..count {
            let mut parts = self.reference.at(&[value, (point as f64 + 0.5) / count as f64]);
            let weight = parts.pop().filter(|_| count > 1).unwrap_or(1.0);
            volume += weight;
            sums.resize(parts.len(), [0.0; 2]);
            for (sum, part) in sums.iter_mut().zip(parts) {
                *sum = [sum[0] + weight * part, sum[1] + weight * part.abs()];
            }
        }
        let is_rounding = |[sum, size]: [f64; 2]| sum.abs() <= count as f64 * f64::EPSILON * size;
        let mean = |sum: [f64; 2]| match sum[0].is_finite() && !is_rounding(sum) {
            true => sum[0] / volume,
            false => 0.0,
        };
        sums.into_iter().map(mean).collect()
    }

    /// `point` is each field's value, and then the parameter's.
    pub fn at(&self, point: &[f64]) -> Slopes {
        let (size, count) = (point.len() - 1, self.rows);
        let reference =
            self.fixed_reference.clone().unwrap_or_else(|| self.reference_at(point[size]));
        let arguments = [point, &reference].concat();
        let mut all = self.equations.at(&arguments);
        for column in (0..=size).filter(|&column| point[column] == 0.0) {
            let slopes = (column + 1) * count..(column + 2) * count;
            if all[slopes.clone()].iter().any(|slope| !slope.is_finite()) {
                let mut nudged = arguments.clone();
                nudged[column] = JUST_ABOVE_ZERO;
                all[slopes.clone()].copy_from_slice(&self.equations.at(&nudged)[slopes]);
            }
        }
        // What is left has another field to blame, which is zero and so does not move.
        let slope = |place: usize| if all[place].is_finite() { all[place] } else { 0.0 };
        let row = |row| (1..=size + 1).map(|column| slope(column * count + row)).collect();
        Slopes {
            values: all[..count].to_vec(),
            rows: (0..count).map(row).collect(),
            masses: all[all.len() - size..].to_vec(),
            reference: (0..size).map(|field| [reference[field], reference[size + field]]).collect(),
        }
    }
}

/// The first equilibrium, or else the initial values without their noise, in a symbol that goes
/// from 0 to 1 across the domain. Last comes the area of a shell there.
fn reference_profiles(model: &Model, graph: &mut Graph) -> (Expr, Vec<Expr>) {
    let share = graph.symbol("share");
    let mut profiles: Vec<Expr> = match model.equilibria.first() {
        Some(first) => first.values.clone(),
        None => model.fields.iter().map(|field| field.initial).collect(),
    };
    let hoops = graph.integer(model.geometry.hoops() as i64);
    profiles.push(graph.pow(model.x, hoops));
    let length = graph.sub(model.domain[1], model.domain[0]);
    let offset = graph.mul(length, share);
    let quiet = model.noises.iter().map(|noise| noise.symbol).chain([model.t]);
    let mut placed: ExprMap<Expr> = quiet.map(|symbol| (symbol, Expr::ZERO)).collect();
    placed.insert(model.x, graph.add(model.domain[0], offset));
    (share, graph.substitute_all(&profiles, &placed))
}
