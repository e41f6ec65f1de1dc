//! Works out what each name of a model stands for, each after those that it uses.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::names::positions;
use super::order::{cycle_error, in_order};
use super::units::{Multiple, Units};
use super::value::{Unit, Uses, Value};
use crate::diagnostic::{Diagnostic, Result, Span, abridged};
use crate::model::load::{Declarations, Entry, Problems};
use crate::model::{Field, FieldKind, Measure, MeasureKind, Noise};
use crate::symbolic::{Expr, ExprMap, Graph, TableId};
use crate::syntax::{Definition, FieldRole, Formula, Name};

/// The operations in a model with every `let` written out. It bounds the time and memory to load.
const MAX_OPERATIONS: usize = 1_000_000;

#[derive(Clone, Debug)]
pub(crate) enum Meaning {
    /// It has no value, or its definition has an error.
    Nothing,
    Value(Value),
    Field(usize),
    Function,
    /// With the units of its argument and its value.
    Table(TableId, [Unit; 2]),
}

#[derive(Clone, Debug)]
pub(crate) struct Scope {
    pub declarations: Arc<Declarations>,
    pub problems: Problems,
    pub graph: Graph,
    pub units: Units,
    pub x: Value,
    pub t: Value,
    /// By entry.
    pub meanings: Vec<Meaning>,
    /// The entries, each after those that it uses.
    pub order: Vec<usize>,
    /// By entry, whether the equations, the set-up or an output come to use it.
    pub is_used: Vec<bool>,
    /// What each parameter's formula comes to, by entry.
    pub definitions: FxHashMap<usize, Expr>,
    pub fields: Vec<Field>,
    pub field_units: Vec<Unit>,
    /// The field that a symbol is, or is the gradient of.
    pub field_by_symbol: ExprMap<usize>,
    pub measures: Vec<Measure>,
    pub measure_symbols: FxHashMap<(MeasureKind, Expr), Expr>,
    pub noises: Vec<Noise>,
    /// By seed.
    pub noise_symbols: ExprMap<Expr>,
    /// What each call of the model's functions came to, by entry and arguments.
    pub expansions: FxHashMap<(usize, Vec<Value>), Option<Value>>,
    /// The calls being expanded, outermost first.
    pub calls: Vec<Span>,
    operations: usize,
}

impl Scope {
    pub fn new(declarations: Declarations, mut problems: Problems) -> Result<Scope> {
        let units = Units::new(&declarations, &mut problems);
        let mut graph = Graph::default();
        let mut coordinate = |name: &str, unit: &str, uses: Uses| {
            let unit = units.dimension_of(unit).map_or(Unit::Any, Unit::Known);
            Value { expr: graph.symbol(name), unit, uses }
        };
        let (x, t) = (coordinate("x", "m", Uses::POSITION), coordinate("t", "s", Uses::TIME));
        let (order, is_used) = trace_names(&declarations, &mut problems);
        let declarations = Arc::new(declarations);
        let mut scope = Scope {
            meanings: vec![Meaning::Nothing; order.len()],
            declarations: Arc::clone(&declarations),
            problems,
            graph,
            units,
            x,
            t,
            order: Vec::new(),
            is_used,
            definitions: FxHashMap::default(),
            fields: Vec::new(),
            field_units: Vec::new(),
            field_by_symbol: ExprMap::default(),
            measures: Vec::new(),
            measure_symbols: FxHashMap::default(),
            noises: Vec::new(),
            noise_symbols: ExprMap::default(),
            expansions: FxHashMap::default(),
            calls: Vec::new(),
            operations: 0,
        };
        // Symbols are made in the order written, which is the order that results print them in.
        let mut symbols = Vec::new();
        for (index, entry) in declarations.entries.iter().enumerate() {
            if let Definition::Field { role, unit } = &entry.definition {
                scope.meanings[index] = scope.declare_field(&entry.name, role, unit.as_ref());
            }
            let is_parameter = matches!(entry.definition, Definition::Parameter(_));
            symbols.push(is_parameter.then(|| scope.graph.symbol(&entry.name.text)));
        }
        for &index in &order {
            if let Some(meaning) = scope.define(index, &declarations.entries[index], symbols[index])
            {
                scope.meanings[index] = meaning;
            }
        }
        scope.order = order;
        if scope.has_given_up() { Err(scope.problems.into_error()) } else { Ok(scope) }
    }

    fn declare_field(&mut self, name: &Name, role: &FieldRole, unit: Option<&Formula>) -> Meaning {
        let speed = self.x.unit.times(&self.t.unit, -1);
        let (kind, implied) = match role {
            FieldRole::Species { .. } => (FieldKind::Species, Unit::Any),
            FieldRole::State => (FieldKind::State, Unit::Any),
            FieldRole::Displacement => (FieldKind::Displacement, self.x.unit.clone()),
            _ => (FieldKind::Velocity, speed),
        };
        let written =
            unit.and_then(|unit| Some((unit, Unit::Known(self.convert(unit)?.dimension))));
        let unit = match written {
            Some((formula, unit)) if !unit.fits(&implied) => {
                let [found, wanted] = [&unit, &implied].map(|unit| self.describe(unit));
                let message = format!("`{}` must be {wanted}, but is {found}", name.text);
                self.report(Diagnostic::error(message).at(&formula.span(), "this unit"));
                implied
            }
            Some((_, unit)) => unit,
            None => implied,
        };
        let symbol = self.graph.symbol(&name.text);
        let gradient = self.graph.symbol(format!("dx({})", name.text));
        let index = self.fields.len();
        self.field_by_symbol.extend([(symbol, index), (gradient, index)]);
        self.fields.push(Field {
            name: name.text.clone(),
            kind,
            signed: matches!(role, FieldRole::Species { signed: true }),
            symbol,
            gradient,
            unit: self.unit_text(&unit),
            initial: Expr::ZERO,
            boundary: [None, None],
            span: name.span.clone(),
        });
        self.field_units.push(unit);
        Meaning::Field(index)
    }

    fn define(&mut self, index: usize, entry: &Entry, symbol: Option<Expr>) -> Option<Meaning> {
        let name = abridged(&entry.name.text);
        Some(match &entry.definition {
            Definition::Parameter(formula) => {
                let value =
                    self.value_using(formula, Uses::PARAMETER, &format!("parameter `{name}`"));
                if let (Some(value), Some(old), false) = (&value, &entry.replaced, entry.is_set) {
                    let declared = (value.unit == Unit::Plain).then(|| self.declared_unit(old));
                    self.warn_of_plain_number(&entry.name, formula, declared.flatten());
                }
                self.definitions.extend(value.as_ref().map(|value| (index, value.expr)));
                let unit = value.map(|value| value.unit).filter(|unit| *unit != Unit::Plain);
                let unit = unit.unwrap_or(Unit::Any);
                Meaning::Value(Value { expr: symbol?, unit, uses: Uses::PARAMETER })
            }
            Definition::Let(formula) => Meaning::Value(self.value(formula)?),
            Definition::Term { value, .. } => Meaning::Value(self.value_using(
                value,
                Uses::LOCAL,
                &format!("the term `{name}`"),
            )?),
            Definition::Output(formula) => {
                let (uses, what) = (Uses::LOCAL | Uses::MEASURE, format!("the output `{name}`"));
                Meaning::Value(self.value_using(formula, uses, &what)?)
            }
            // In a cycle, a function may come before one that it calls.
            Definition::Function { body, .. } => {
                let mut callees = body.calls().filter_map(|name| self.declarations.find(name));
                let is_broken = |callee: usize| {
                    matches!(
                        self.declarations.entries[callee].definition,
                        Definition::Function { .. }
                    ) && matches!(self.meanings[callee], Meaning::Nothing)
                };
                (!callees.any(is_broken)).then_some(Meaning::Function)?
            }
            Definition::Table { rows, units } => self.table(&entry.name, rows, units.as_ref())?,
            _ => return None,
        })
    }

    /// The value of an entry, unless it has none or has an error.
    pub fn value_of(&self, entry: usize) -> Option<Value> {
        match &self.meanings[entry] {
            Meaning::Value(value) => Some(value.clone()),
            &Meaning::Field(field) => {
                let unit = self.field_units[field].clone();
                Some(Value { expr: self.fields[field].symbol, unit, uses: Uses::FIELD })
            }
            _ => None,
        }
    }

    pub fn field_index(&self, name: &str) -> Option<usize> {
        match self.meanings[self.declarations.find(name)?] {
            Meaning::Field(field) => Some(field),
            _ => None,
        }
    }

    /// The field that a statement names.
    pub fn field_named(&mut self, name: &Name) -> Option<usize> {
        let error = match self.declarations.find(&name.text) {
            Some(entry) => {
                if let Meaning::Field(field) = self.meanings[entry] {
                    return Some(field);
                }
                let entry = &self.declarations.entries[entry];
                let (text, noun) = (abridged(&name.text), entry.definition.noun());
                Diagnostic::error(format!("`{text}` is {noun}, not a field"))
                    .at(&name.span, "a field is needed here")
                    .at(&entry.name.span, "defined here")
            }
            None if self.has_given_up() => return None,
            None => {
                let known = self.fields.iter().map(|field| field.name.as_str());
                let error = self.declarations.unknown("field", &name.text, &name.span, known)?;
                let declare = || format!("declare it, as in `species {}`", abridged(&name.text));
                let help = error.help.clone().unwrap_or_else(declare);
                error.with_help(help)
            }
        };
        self.report(error);
        None
    }

    pub fn convert(&mut self, unit: &Formula) -> Option<Multiple> {
        if self.has_given_up() {
            return None;
        }
        self.units.convert(unit).map_err(|fault| fault.map(|error| self.report(error))).ok()
    }

    /// Adds a problem, with the call through which it was reached.
    pub fn report(&mut self, problem: Diagnostic) {
        self.problems.add(match self.calls.first() {
            Some(call) => problem.at(call, "in this call"),
            None => problem,
        });
    }

    pub fn refuse<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.report(error);
        None
    }

    pub fn has_given_up(&self) -> bool {
        self.operations > MAX_OPERATIONS || self.problems.is_full()
    }

    /// Counts work towards the limit, and is `None` once loading should stop.
    pub fn spend(&mut self, operations: usize, span: impl Fn() -> Span) -> Option<()> {
        if self.has_given_up() {
            return None;
        }
        self.operations += operations;
        if self.operations <= MAX_OPERATIONS {
            return Some(());
        }
        let error = Diagnostic::error(format!(
            "with every `let` written out, this model is past the limit of {MAX_OPERATIONS} operations"
        ));
        let help = "look for functions that each call the one before more than once";
        self.refuse(error.at(&span(), "the limit is reached here").with_help(help))
    }
}

/// Checks every name in every formula. Returns the entries in order, and whether each is used.
fn trace_names(declarations: &Declarations, problems: &mut Problems) -> (Vec<usize>, Vec<bool>) {
    let (mut needs, mut used) = (Vec::new(), Vec::new());
    for (index, Entry { definition, .. }) in declarations.entries.iter().enumerate() {
        let arguments = match definition {
            Definition::Function { arguments, .. } => &arguments[..],
            _ => &[],
        };
        let places = positions(arguments);
        if let Some((_, name)) = (0..).zip(arguments).find(|(at, name)| places[&*name.text] != *at)
        {
            let message = format!("two arguments are called `{}`", abridged(&name.text));
            problems.add(Diagnostic::error(message).at(&name.span, "this is one"));
        }
        let formulas = definition.formulas().into_iter();
        let mut mentions: Vec<usize> = formulas
            .flat_map(|formula| declarations.mentions(formula, &places, problems))
            .collect();
        match definition {
            Definition::Term { .. } | Definition::Output(_) => used.push(index),
            Definition::Field { .. }
            | Definition::Equilibrium { .. }
            | Definition::Event { .. } => {
                used.append(&mut mentions);
            }
            _ => {}
        }
        needs.push(mentions);
    }
    for formula in declarations.setup_formulas() {
        used.extend(declarations.mentions(formula, &positions(&[]), problems));
    }
    let mut is_used = vec![false; needs.len()];
    while let Some(entry) = used.pop() {
        if !std::mem::replace(&mut is_used[entry], true) {
            used.extend(&needs[entry]);
        }
    }
    let (order, cycles) = in_order(&needs);
    for cycle in cycles {
        let names: Vec<&Name> = cycle.iter().map(|&at| &declarations.entries[at].name).collect();
        problems.add(cycle_error("", &names));
    }
    (order, is_used)
}
