//! A model being written around its exact solution.
//!
//! Formulas are in `x` and in `s`, which runs from 0 to 1, and fields are of order 1. The model
//! itself has time and fields on random scales.

use super::formula::{Formula, unknown, variable};
use std::ops::Range;

/// The nodes this near to a layer hold averages across it, and are not compared with values at points.
const BESIDE: f64 = 0.06;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Species,
    Steady,
    State,
}

pub struct Draft {
    pub random: fastrand::Rng,
    /// What the model has in it, for the summary.
    pub traits: Vec<&'static str>,
    pub elements: usize,
    pub hoops: usize,
    pub left: f64,
    pub is_periodic: bool,
    pub duration: f64,
    /// The size of every field.
    scale: f64,
    /// The tissue's exact velocity, and the right end's if it has its own.
    pub velocity: Formula,
    pub speed: Option<Formula>,
    /// Whether the solution jumps at its layer, and the place of that.
    pub has_jump: bool,
    pub layer: Option<f64>,
    lines: Vec<String>,
    names: Vec<String>,
    errors: Vec<String>,
}

impl Draft {
    pub fn new(seed: u64) -> Draft {
        let mut draft = Draft {
            random: fastrand::Rng::with_seed(seed),
            traits: Vec::new(),
            elements: 0,
            hoops: 0,
            left: 0.0,
            is_periodic: false,
            duration: 1.0,
            scale: 1.0,
            velocity: 0.0.into(),
            speed: None,
            has_jump: false,
            layer: None,
            lines: Vec::new(),
            names: Vec::new(),
            errors: Vec::new(),
        };
        (draft.duration, draft.scale) = (draft.power(-6..7), draft.power(-15..16));
        draft
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        ((low + (high - low) * self.random.f64()) * 1e4).round() / 1e4
    }

    pub fn power(&mut self, exponents: Range<i32>) -> f64 {
        format!("1e{}", self.random.i32(exponents)).parse().unwrap()
    }

    /// One of the options, noted as a trait unless it is empty.
    pub fn choose(&mut self, options: &[&'static str]) -> &'static str {
        let choice = options[self.random.usize(..options.len())];
        self.traits.extend(Some(choice).filter(|choice| !choice.is_empty()));
        choice
    }

    pub fn has_centre(&self) -> bool {
        self.hoops > 0 && self.left == 0.0
    }

    /// The ends that take a condition, each with its outward direction.
    pub fn ends(&self) -> Vec<(&'static str, f64)> {
        let skipped = if self.is_periodic { 2 } else { usize::from(self.has_centre()) };
        [("left", -1.0), ("right", 1.0)][skipped..].to_vec()
    }

    /// Adds a line, with a formula put for each `#`.
    pub fn line(&mut self, template: &str, formulas: &[Formula]) {
        let put = |line: String, formula: &Formula| {
            line.replacen('#', &formula.written(&mut self.names), 1)
        };
        let line = formulas.iter().fold(template.to_owned(), put);
        self.lines.push(line);
    }

    pub fn field(&self, name: &str, exact: &Formula) -> Formula {
        unknown(format!("({name}/{:e})", self.scale), exact)
    }

    /// A field's value in the model's own scale.
    pub fn amount(&self, formula: Formula) -> Formula {
        formula * self.scale
    }

    /// Likewise a flux or a rate.
    pub fn rate(&self, formula: Formula) -> Formula {
        formula * self.scale / self.duration
    }

    /// Of a flux with no unknowns. At a centre, flux/x is the flux's slope.
    pub fn divergence(&self, flux: &Formula) -> Formula {
        let (x, slope) = (variable("x"), flux.derivative("x"));
        let turning = if self.has_centre() { x.below(1e-30, &slope, flux / &x) } else { flux / x };
        slope + turning * self.hoops as f64
    }

    /// Adds how far something with unknowns is from its exact value to the model's error.
    pub fn measure(&mut self, formula: &Formula) {
        let gap = (formula - formula.exact()).written(&mut self.names);
        let clear = self.layer.map_or("1".into(), |x| format!("abs(x - {x}) > {BESIDE}"));
        self.errors.push(format!("maximum(abs({gap})*({clear}))"));
    }

    /// States a field's terms, and the source that makes its exact solution one.
    pub fn equation(
        &mut self,
        name: &str,
        kind: Kind,
        field: &Formula,
        flux: &Formula,
        gain: &Formula,
    ) {
        let (exact, velocity) = (field.exact(), &self.velocity);
        let change = match kind {
            Kind::Species => exact.derivative("s") + self.divergence(&(velocity * &exact)),
            Kind::State => exact.derivative("s") + velocity * exact.derivative("x"),
            Kind::Steady => 0.0.into(),
        };
        let source = change + self.divergence(&flux.exact()) - gain.exact();
        for (label, term) in [("own", gain.clone()), ("given", source)] {
            let template = match kind {
                Kind::State => format!("rate {label}_{name}: {name} @ #"),
                _ => format!("reaction {label}_{name}: -> {name} @ #"),
            };
            self.line(&template, &[self.rate(term)]);
        }
        if flux.number().is_none() {
            self.line(&format!("flux moving_{name}: {name} @ #"), &[self.rate(flux.clone())]);
        }
        self.measure(field);
    }

    /// Gives each end one of these kinds of condition.
    pub fn conditions(
        &mut self,
        name: &str,
        kind: Kind,
        [field, flux]: [&Formula; 2],
        kinds: &[&'static str],
    ) {
        for (side, outward) in self.ends() {
            let (exact, mut through) = (field.exact(), flux.exact());
            if let (Some(speed), "right", Kind::Species) = (&self.speed, side, kind) {
                through = through + (&self.velocity - speed) * &exact;
            }
            let leak = match self.choose(kinds) {
                "held" => {
                    self.line(&format!("boundary {side}: {name} = #"), &[self.amount(exact)]);
                    continue;
                }
                "outflux" => 0.0.into(),
                "leak" => (field - &exact) * self.power(0..8),
                _ => (field * field - &exact * &exact) * self.power(0..4),
            };
            let outflux = self.rate(through * outward + leak);
            self.line(&format!("boundary {side}: outflux({name}) = #"), &[outflux]);
        }
    }

    pub fn text(&self) -> String {
        let names =
            self.names.iter().enumerate().map(|(index, text)| format!("let e{index} = {text}"));
        let duration = self.duration;
        let frame = [
            format!("domain {} .. {}", self.left, self.left + 1.0),
            format!("time {duration:e} every {duration:e}/7"),
            format!("let s = t/{duration:e}"),
            format!("output error = {}", self.errors.join(" + ")),
        ];
        self.lines.iter().cloned().chain(frame).chain(names).collect::<Vec<_>>().join("\n")
    }
}
