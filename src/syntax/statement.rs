//! Builds a [`Statement`] from what the parser matched.

use num_rational::BigRational;
use num_traits::One;
use pest::iterators::Pairs;

use super::formula::Builder;
use super::grammar::{Match, Rule};
use super::tokens::is_quote;
use super::*;
use crate::diagnostic::{Diagnostic, Span};

/// The pieces of one statement by kind, each kind in the order written.
#[derive(Default)]
struct Parts {
    names: Vec<Name>,
    strings: Vec<Name>,
    formulas: Vec<Formula>,
    units: Vec<Formula>,
    /// Each with whether it sets an outflux.
    assignments: Vec<(Assignment, bool)>,
    portions: Vec<(Name, BigRational)>,
    rows: Vec<Row>,
    sides: Vec<Side>,
    /// The word `symmetric`.
    mirror: Option<Span>,
    words: Vec<Rule>,
}

fn two<T>(items: Vec<T>) -> Option<[T; 2]> {
    items.try_into().ok()
}

impl Parts {
    fn has(&self, word: Rule) -> bool {
        self.words.contains(&word)
    }

    fn formula(&mut self) -> Formula {
        self.formulas.remove(0)
    }

    fn assignments(&mut self) -> Vec<Assignment> {
        self.assignments.drain(..).map(|(assignment, _)| assignment).collect()
    }

    fn field(&mut self, role: FieldRole) -> Definition {
        Definition::Field { role, unit: self.units.pop() }
    }

    fn term(&mut self, role: TermRole) -> Definition {
        Definition::Term { role, value: self.formula() }
    }

    fn qualities(&self) -> Qualities {
        let shapes = [(Rule::vector, Shape::Vector), (Rule::tensor, Shape::Tensor)];
        let shape = shapes.into_iter().find(|shape| self.has(shape.0));
        Qualities {
            signed: self.has(Rule::signed),
            steady: self.has(Rule::steady),
            mixed: self.has(Rule::mixed),
            shape: shape.map_or(Shape::Number, |shape| shape.1),
        }
    }

    /// What is wrong with the shape that a statement declares.
    fn shape_error(&self, rule: Rule) -> Option<Diagnostic> {
        match (self.has(Rule::vector), self.has(Rule::tensor)) {
            (true, true) => Some(Diagnostic::error("a field is a vector or a tensor, not both")),
            (true, _) | (_, true) if rule == Rule::species => Some(
                Diagnostic::error("a species is an amount, so it cannot be a vector or a tensor")
                    .with_help("declare it a `state`"),
            ),
            _ => None,
        }
    }

    fn boundary(self) -> StatementKind {
        let (mut conditions, mut mirrors) = (Vec::new(), Vec::new());
        for side in self.sides {
            for (assignment, is_outflux) in self.assignments.iter().cloned() {
                conditions.push(Condition { side: side.clone(), is_outflux, assignment });
            }
            mirrors.extend(self.mirror.clone().map(|span| Side { span, ..side }));
        }
        StatementKind::Boundary(conditions, mirrors)
    }

    fn domain(mut self) -> Domain {
        if let Some(source) = self.strings.pop() {
            let is_path = !self.has(Rule::gmsh);
            return Domain::Meshed { source, is_path, unit: self.units.pop() };
        }
        match self.formulas.len() {
            1 => Domain::Disc(self.formula()),
            2 => Domain::Interval([self.formula(), self.formula()]),
            _ => Domain::Rectangle([0, 1].map(|_| [self.formula(), self.formula()])),
        }
    }

    fn parents(self) -> Vec<Parent> {
        let names = self.names.into_iter().map(Parent::Library);
        let mut parents: Vec<_> = names.chain(self.strings.into_iter().map(Parent::Path)).collect();
        parents.sort_by_key(|(Parent::Library(name) | Parent::Path(name))| name.span.range.start);
        parents
    }

    fn table(&mut self, is_outline: bool) -> Definition {
        let mut strings = std::mem::take(&mut self.strings).into_iter();
        let rows = match strings.next() {
            Some(path) => {
                let sheet = if self.has(Rule::sheet) { strings.next() } else { None };
                Rows::File { path, sheet, columns: two(strings.collect()) }
            }
            None => Rows::Listed(std::mem::take(&mut self.rows).into()),
        };
        self.units.extend(self.units.first().filter(|_| is_outline).cloned());
        Definition::Table { rows, units: two(std::mem::take(&mut self.units)), is_outline }
    }

    fn into_statement(mut self, rule: Rule) -> StatementKind {
        let definition = match rule {
            Rule::model => return StatementKind::Model(self.names.remove(0)),
            Rule::extends => return StatementKind::Extends(self.parents()),
            Rule::remove => return StatementKind::Remove(self.names),
            Rule::units => return StatementKind::Units(self.names),
            Rule::unit => return StatementKind::Unit(self.names.remove(0), self.formula()),
            Rule::geometry => return StatementKind::Geometry(self.names.remove(0)),
            Rule::domain => return StatementKind::Domain(self.domain()),
            Rule::mesh => return StatementKind::Mesh(self.formula(), self.formulas.pop()),
            Rule::time => return StatementKind::Time(self.formula(), self.formulas.pop()),
            Rule::initial => return StatementKind::Initial(self.assignments()),
            Rule::boundary if self.has(Rule::periodic) => return StatementKind::Periodic,
            Rule::boundary => return self.boundary(),
            Rule::species => self.field(FieldRole::Species(self.qualities())),
            Rule::state => self.field(FieldRole::State(self.qualities())),
            Rule::displacement => self.field(FieldRole::Displacement),
            Rule::velocity => {
                let role = match self.formulas.pop() {
                    Some(value) if self.has(Rule::equals) => FieldRole::PrescribedVelocity(value),
                    inertia => FieldRole::Velocity { inertia },
                };
                self.field(role)
            }
            Rule::flux | Rule::rate => {
                let field = self.names.remove(1);
                self.term(if rule == Rule::flux {
                    TermRole::Flux(field)
                } else {
                    TermRole::Rate(field)
                })
            }
            Rule::reaction => {
                let portions = std::mem::take(&mut self.portions);
                self.term(TermRole::Reaction(portions))
            }
            Rule::stress => self.term(TermRole::Stress),
            Rule::force => self.term(TermRole::Force),
            Rule::param => Definition::Parameter(self.formula()),
            Rule::output => Definition::Output(self.formula()),
            Rule::abbreviation if self.names.len() == 1 => Definition::Let(self.formula()),
            Rule::abbreviation => {
                Definition::Function { arguments: self.names.split_off(1), body: self.formula() }
            }
            Rule::table | Rule::outline => self.table(rule == Rule::outline),
            Rule::equilibrium => {
                Definition::Equilibrium { near: self.has(Rule::near), values: self.assignments() }
            }
            Rule::event => {
                let condition = self.has(Rule::when).then(|| self.formula());
                Definition::Event {
                    assignments: self.assignments(),
                    condition,
                    times: self.formulas,
                }
            }
            _ => unreachable!("the grammar has no other statement"),
        };
        StatementKind::Define(self.names, definition)
    }
}

impl Builder<'_> {
    pub fn statement(&self, mut pairs: Pairs<Rule>) -> Result<Statement, Diagnostic> {
        let overrides = pairs.peek().is_some_and(|first| first.as_rule() == Rule::overriding);
        let pair = pairs.nth(usize::from(overrides)).expect("a statement");
        let last_token = pair.clone().into_inner().flatten().next_back().expect("a token");
        let span = Span::new(self.source, self.range(&pair).start..self.range(&last_token).end);
        let after = self.source.text[span.range.end..].trim_start_matches([' ', '\t']);
        let comment = after.strip_prefix('#').and_then(|rest| rest.lines().next());
        let comment = comment.map(str::trim).filter(|text| !text.is_empty()).map(String::from);
        let (rule, parts) = (pair.as_rule(), self.parts(pair)?);
        if let Some(error) = parts.shape_error(rule) {
            return Err(error.at(&span, "declared here"));
        }
        Ok(Statement { kind: parts.into_statement(rule), overrides, span, comment })
    }

    fn parts(&self, pair: Match) -> Result<Parts, Diagnostic> {
        let (mut parts, is_boundary) = (Parts::default(), pair.as_rule() == Rule::boundary);
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::name | Rule::title => parts.names.push(self.name(&part)),
                rule @ (Rule::edge
                | Rule::left
                | Rule::right
                | Rule::bottom
                | Rule::top
                | Rule::string)
                    if is_boundary =>
                {
                    let is_edge = rule == Rule::edge;
                    let name = if is_edge { "" } else { part.as_str().trim_matches(is_quote) };
                    parts.sides.push(Side { name: name.into(), is_edge, span: self.span(&part) });
                }
                Rule::gmsh => {
                    parts.strings.push(Name { text: String::new(), span: self.span(&part) });
                    parts.words.push(Rule::gmsh);
                }
                Rule::string => {
                    let text = part.as_str().trim_matches(is_quote).to_owned();
                    parts.strings.push(Name { text, span: self.span(&part) });
                }
                Rule::formula => parts.formulas.push(self.formula(part)?),
                Rule::in_unit => parts.units.push(self.unit(part, 0)?),
                rule @ (Rule::assignment | Rule::outflow) => {
                    let mut inner = self.parts(part)?;
                    let assignment =
                        Assignment { field: inner.names.remove(0), value: inner.formula() };
                    parts.assignments.push((assignment, rule == Rule::outflow));
                }
                Rule::side => {
                    for portion in part.into_inner().filter(|p| p.as_rule() == Rule::portion) {
                        let (name, count) = self.portion(portion)?;
                        let count = if parts.has(Rule::arrow) { count } else { -count };
                        parts.portions.push((name, count));
                    }
                }
                Rule::plain_row => parts.rows.push(plain_row(part.as_str())),
                Rule::row => {
                    let cells = two(self.parts(part)?.formulas).expect("two cells");
                    parts.rows.push(Row::Formulas(Box::new(cells)));
                }
                Rule::symmetric => parts.mirror = Some(self.span(&part)),
                Rule::comma => {}
                word => parts.words.push(word),
            }
        }
        Ok(parts)
    }

    fn name(&self, pair: &Match) -> Name {
        Name { text: canonical_name(pair.as_str()), span: self.span(pair) }
    }

    fn portion(&self, pair: Match) -> Result<(Name, BigRational), Diagnostic> {
        let mut inner = pair.into_inner();
        let name = self.name(&inner.next_back().expect("a species"));
        let count = inner.next().map(|count| self.number(&count, count.as_str())).transpose()?;
        Ok((name, count.unwrap_or_else(BigRational::one)))
    }
}

fn plain_row(text: &str) -> Row {
    let number = |cell: &str| cell.trim_matches(['(', ')', ' ']).parse().unwrap_or(f64::NAN);
    let (argument, value) = text.split_once(',').expect("two cells");
    Row::Numbers(number(argument), number(value))
}
