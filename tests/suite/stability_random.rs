//! Holds the printed conditions of seeded random models against eigenvalues computed here.
//!
//! Each formula is read back as `.morph` text, and tried at parameter values that morph never saw.

use std::fmt::Write;

use fastrand::Rng;
use nalgebra::{Complex, DMatrix, Schur};
use serde_json::Value;

use crate::support::Sandbox;

const MODELS: u64 = 300;
const TRIALS: usize = 4;
/// Parts of rates within this fraction of the largest rate are not trusted to have a sign.
const DOUBT: f64 = 1e-8;

/// A parameter's part in the linear equations: `sign * value * d^order(column)/dx^order` in `row`.
struct Coupling {
    row: usize,
    column: usize,
    order: usize,
    sign: f64,
}

/// A model, each of whose species is 1 at rest, with its linearization worked out as it is written.
#[derive(Default)]
struct Random {
    text: String,
    /// One for each parameter `p0`, `p1` and so on.
    couplings: Vec<Coupling>,
    values: Vec<f64>,
    species: usize,
    /// The velocity comes after the species, and the displacement last.
    size: usize,
    inertia: f64,
    dilutes: bool,
    spacing: Option<f64>,
}

fn any_size(random: &mut Rng) -> f64 {
    10_f64.powf(2.0 * random.f64() - 1.0)
}

impl Random {
    /// Adds a term, in which `P` stands for a new parameter.
    fn add(&mut self, random: &mut Rng, term: &str, [row, column, order]: [usize; 3], sign: f64) {
        let index = self.values.len();
        let value = any_size(random) * if random.u8(..25) == 0 { -1.0 } else { 1.0 };
        let term =
            term.replace('P', &format!("({sign})*p{index}")).replace('T', &format!("term{index}"));
        writeln!(self.text, "param p{index} = {value}\n{term}").unwrap();
        self.couplings.push(Coupling { row, column, order, sign });
        self.values.push(value);
    }

    fn new(random: &mut Rng) -> Random {
        let has_mechanics = random.u8(..3) == 0;
        let species = if has_mechanics {
            random.usize(1..=2)
        } else {
            [1, 2, 2, 2, 3, 3, 4][random.usize(..7)]
        };
        let mut model =
            Random { species, size: species, dilutes: random.bool(), ..Random::default() };
        model.spacing = (random.u8(..4) == 0).then(|| 0.25 * f64::from(random.u8(1..5)));
        // Each is 0 at 1, with the slope 1.
        let shapes = [
            "(Y - 1)",
            "ln(Y)",
            "(Y^2 - 1)/2",
            "2*(sqrt(Y) - 1)",
            "(4*Y/(1 + Y) - 2)",
            "max(Y - 1, -1)",
        ];
        let shape = |random: &mut Rng, j| {
            shapes[random.usize(..shapes.len())].replace('Y', &format!("y{j}"))
        };
        let either = |random: &mut Rng| if random.bool() { 1.0 } else { -1.0 };
        for i in 0..species {
            writeln!(model.text, "species y{i}").unwrap();
            for j in 0..species {
                if random.usize(..species + 1) < if i == j { species } else { 2 } {
                    let sign = if i == j && random.u8(..4) > 0 { -1.0 } else { either(random) };
                    let term = format!("reaction T: -> y{i} @ P*{}", shape(random, j));
                    model.add(random, &term, [i, j, 0], sign);
                }
                if random.u8(..10) < if i == j { 7 } else { 1 } {
                    let sign = if i == j { 1.0 } else { either(random) };
                    model.add(random, &format!("flux T: y{i} @ -P*y{i}*dx(y{j})"), [i, j, 2], sign);
                }
            }
            if random.u8(..12) == 0 {
                model.add(random, &format!("flux T: y{i} @ -P*y{i}"), [i, i, 1], 1.0);
            }
        }
        if has_mechanics {
            let (v, u) = (species, species + 1);
            model.inertia = f64::from(random.u8(..3));
            writeln!(model.text, "velocity v inertia {}\ndisplacement u", model.inertia).unwrap();
            let resistance = random.u8(1..4);
            if resistance & 1 == 1 {
                model.add(random, "stress T = P*dx(v)", [v, v, 2], 1.0);
            }
            if resistance & 2 == 2 {
                model.add(random, "force T = P*v", [v, v, 0], -1.0);
            }
            for (term, order, sign) in
                [("stress T = P*dx(u)", 2, 1.0), ("force T = P*u*y0", 0, -1.0)]
            {
                if random.bool() {
                    model.add(random, term, [v, u, order], sign);
                }
            }
            model.size = if model.couplings.iter().any(|c| c.column == u) { u + 1 } else { u };
            for j in 0..species {
                let (term, sign) = (format!("stress T = P*{}", shape(random, j)), either(random));
                model.add(random, &term, [v, j, 1], sign);
            }
        }
        let state: Vec<String> = (0..species).map(|i| format!("y{i} = 1")).collect();
        writeln!(model.text, "equilibrium rest: {}", state.join(", ")).unwrap();
        model
    }

    fn matrix(&self, values: &[f64], k: f64) -> DMatrix<Complex<f64>> {
        let [first, second] =
            self.spacing.map_or([k, k], |h| [(k * h).sin() / h, 2.0 * (k * h / 2.0).sin() / h]);
        let derivative =
            [Complex::from(1.0), Complex::new(0.0, first), Complex::from(-second * second)];
        let (mut matrix, v) = (DMatrix::zeros(self.size, self.size), self.species);
        for (Coupling { row, column, order, sign }, value) in self.couplings.iter().zip(values) {
            matrix[(*row, *column)] += derivative[*order] * sign * value;
        }
        if self.size == v {
            return matrix;
        }
        for row in (0..self.size).filter(|&row| row > v || row < v && self.dilutes) {
            matrix[(row, v)] += if row > v { derivative[0] } else { -derivative[1] };
        }
        if self.inertia > 0.0 {
            matrix.row_mut(v).unscale_mut(self.inertia);
            return matrix;
        }
        (&matrix - matrix.column(v) * matrix.row(v) / matrix[(v, v)]).remove_row(v).remove_column(v)
    }

    /// The rates as fractions of the matrix's size, and that size.
    fn rates(&self, values: &[f64], k: f64) -> (Vec<Complex<f64>>, f64) {
        let matrix = self.matrix(values, k);
        let (size, count) = (matrix.norm().max(1e-3), matrix.nrows());
        // The shift keeps the library's relative test of convergence from stalling at a zero root.
        let shift = Complex::new(1.5, 0.7);
        let shifted = matrix.unscale(size) + DMatrix::identity(count, count) * shift;
        let triangle = Schur::try_new(shifted, 1e-15, 10_000).unwrap().unpack().1;
        (triangle.diagonal().iter().map(|rate| rate - shift).collect(), size)
    }

    /// The largest real part at any wavenumber tried, as a fraction of the matrix's size there.
    fn growth(&self, values: &[f64]) -> f64 {
        let kappas = (-48..=48).map(|step| 10_f64.powf(f64::from(step) / 16.0));
        let waves =
            kappas.map(|kappa| self.spacing.map_or(kappa, |h| 2.0 / h * (kappa * h / 2.0).atan()));
        waves.flat_map(|k| self.rates(values, k).0).map(|rate| rate.re).fold(f64::MIN, f64::max)
    }

    fn analyse(&self, values: &[f64], k: f64) -> Value {
        let mut flags = format!("--format json --k {k}");
        flags += if self.dilutes { "" } else { " --neglect dilution" };
        self.spacing.inspect(|h| flags += &format!(" --discrete {h}"));
        values
            .iter()
            .enumerate()
            .for_each(|(index, value)| flags += &format!(" --set p{index}={value}"));
        let run = Sandbox::with_model(&self.text).morph(&format!("stability m.morph {flags}"));
        assert_eq!(run.code, Some(0), "{}\n{flags}\n{}", self.text, run.stderr);
        assert!(!run.stderr.contains("internal error"), "{}\n{flags}\n{}", self.text, run.stderr);
        run.json()
    }
}

/// Whether each condition of a list holds at these values, by its formulas and by its statement.
fn truths(list: &Value, values: &[f64], k: f64) -> Vec<bool> {
    let mut text = format!("species y\nparam k = {k}\n");
    values
        .iter()
        .enumerate()
        .for_each(|(index, value)| text += &format!("param p{index} = {value}\n"));
    let list = list.as_array().unwrap();
    for (index, condition) in list.iter().enumerate() {
        let formulas = condition["any_of"].as_array().unwrap().iter();
        let any: Vec<String> =
            formulas.map(|formula| format!("{} >= 0", formula.as_str().unwrap())).collect();
        writeln!(text, "param any{index} = if {} then 1 else 0", any.join(" or ")).unwrap();
        writeln!(
            text,
            "param stated{index} = if {} then 1 else 0",
            condition["statement"].as_str().unwrap()
        )
        .unwrap();
    }
    let model = morph::Model::from_text("formulas", &text)
        .unwrap_or_else(|error| panic!("{error}\n{text}"));
    let truth = |index| {
        let [any, stated] =
            ["any", "stated"].map(|form| model.parameter(&format!("{form}{index}")).unwrap());
        assert_eq!(any, stated, "{text}");
        any == 1.0
    };
    (0..list.len()).map(truth).collect()
}

/// Returns whether the conditions were complete, and how often they held and failed.
fn check(seed: u64) -> (bool, [usize; 2]) {
    let random = &mut Rng::with_seed(seed);
    let (model, mut outcomes) = (Random::new(random), [0; 2]);
    let wavenumber =
        |random: &mut Rng| model.spacing.map_or(any_size(random), |h| 3.0 * random.f64() / h);
    let k = wavenumber(random);
    let result = model.analyse(&model.values, k);
    let context = format!("seed {seed}\n{}\n{result:#}", model.text);

    let (rates, size) = model.rates(&model.values, k);
    let printed: Vec<[f64; 2]> =
        serde_json::from_value(result["modes"][0]["eigenvalues"].clone()).unwrap();
    assert_eq!(printed.len(), rates.len(), "{context}");
    for rate in rates {
        assert!(
            printed.iter().any(|&[re, im]| (Complex::new(re, im) / size - rate).norm() < 1e-4),
            "{context}"
        );
    }
    let is_complete = result["complete"] == true;
    let drifts = model.couplings.iter().any(|c| c.order == 1 && c.row == c.column);
    let is_small = printed.len() <= 2 || model.size <= 3 && model.size == model.species;
    assert!(is_complete || drifts || !is_small, "{context}");
    for key in ["conditions", "mode_conditions", "monotone_conditions"] {
        let holds: Vec<bool> =
            result[key].as_array().unwrap().iter().map(|c| c["holds"] == true).collect();
        assert_eq!(truths(&result[key], &model.values, k), holds, "{key} of {context}");
    }

    for trial in 0..TRIALS {
        let vary = |&value: &f64| {
            if trial == 0 {
                value
            } else {
                any_size(random) * if value < 0.0 && random.bool() { -1.0 } else { 1.0 }
            }
        };
        let values: Vec<f64> = model.values.iter().map(vary).collect();
        let k = wavenumber(random);
        let all_hold = |key: &str| !truths(&result[key], &values, k).contains(&false);
        let context = format!("at {values:?} and k = {k}, {context}");
        let (rates, growth) = (model.rates(&values, k).0, model.growth(&values));
        for (list, part) in [
            ("mode", rates.iter().map(|r| r.re).fold(0.0, f64::max)),
            ("monotone", rates.iter().map(|r| r.im.abs()).fold(0.0, f64::max)),
        ] {
            let form = &result[format!("{list}_form")];
            let is_valid = form == "symbolic" || form == "numerical" && trial == 0;
            if is_valid && !(1e-14..1e-5).contains(&part) {
                assert_eq!(
                    all_hold(&format!("{list}_conditions")),
                    part < DOUBT,
                    "{list} {context}"
                );
            }
        }
        let holds = all_hold("conditions");
        outcomes[usize::from(holds)] += usize::from(is_complete);
        if trial == 0 {
            assert!(growth < 1e-5 || result["verdict"] == "unstable", "{context}");
        }
        assert!(!(holds && is_complete && growth > 1e-5), "{context}");
        // A growth too faint for the scan here must still be found by morph's own numerics.
        assert!(
            holds || growth > DOUBT || model.analyse(&values, k)["verdict"] == "unstable",
            "{context}"
        );
    }
    (is_complete, outcomes)
}

#[test]
fn printed_conditions_agree_with_eigenvalues() {
    let results: Vec<_> = (0..MODELS).map(check).collect();
    let complete = results.iter().filter(|result| result.0).count();
    let [failed, held] =
        [0, 1].map(|outcome| results.iter().map(|result| result.1[outcome]).sum::<usize>());
    println!(
        "{complete} of {MODELS} were complete; those held {held} times and failed {failed} times"
    );
    assert!(complete > results.len() / 2 && failed > results.len() / 2 && held > results.len() / 2);
}
