//! Builds a [`Formula`] from the parser's flat list of operands and operators.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::{Arc, LazyLock};

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Zero;
use pest::pratt_parser::{Assoc, Op, PrattParser};

use super::grammar::{Match, Rule};
use super::{Formula, Node, NodeKind, Operator, canonical_name};
use crate::diagnostic::{Diagnostic, Source, Span};

/// How deep brackets, calls, `if`s, signs and powers may nest. It bounds the stack.
const MAX_NESTING: usize = 200;
/// Exact arithmetic on longer numbers is slow, and a computation keeps only 17 digits.
const MAX_DIGITS: usize = 400;

static PRECEDENCE: LazyLock<PrattParser<Rule>> = LazyLock::new(|| {
    use Rule::*;
    let from_left = |rule| Op::infix(rule, Assoc::Left);
    let comparisons = [at_most, greater, at_least, equal, unequal].map(from_left);
    PrattParser::new()
        .op(from_left(or))
        .op(from_left(and))
        .op(Op::prefix(not))
        .op(comparisons.into_iter().fold(from_left(less), |all, one| all | one))
        .op(from_left(plus) | from_left(minus))
        .op(from_left(times) | from_left(over))
        .op(Op::prefix(negative) | Op::prefix(positive))
        .op(Op::infix(power, Assoc::Right))
        .op(Op::postfix(superscript) | Op::postfix(in_unit))
});

/// Turns what the parser matched in `source`, from the byte `offset` on, into trees.
pub(super) struct Builder<'a> {
    pub source: &'a Arc<Source>,
    pub offset: usize,
}

/// The nodes of one formula so far.
#[derive(Default)]
struct Nodes(RefCell<Vec<Node>>);

/// A finished operand.
#[derive(Clone, Copy)]
struct Operand {
    node: usize,
    /// If it is a comparison outside brackets, its last side, which a further one compares again.
    compared: Option<usize>,
}

type Built = Result<Operand, Diagnostic>;

impl Nodes {
    fn push(&self, kind: NodeKind, range: Range<usize>) -> Operand {
        let mut nodes = self.0.borrow_mut();
        nodes.push(Node { kind, range });
        Operand { node: nodes.len() - 1, compared: None }
    }

    fn range(&self, node: usize) -> Range<usize> {
        self.0.borrow()[node].range.clone()
    }

    fn binary(&self, operator: Operator, a: usize, b: usize) -> Operand {
        self.push(NodeKind::Binary(operator, a, b), self.range(a).start..self.range(b).end)
    }

    /// In `10^-3 [cm]` the unit can only be that of the power, so it is taken off the exponent.
    fn take_unit_of_power(&self, base: usize, exponent: usize) -> Option<Formula> {
        let mut nodes = self.0.borrow_mut();
        let last = match nodes[exponent].kind {
            NodeKind::Negate(inner) => inner,
            _ => exponent,
        };
        match (&nodes[base].kind, nodes[last].kind.clone()) {
            (NodeKind::Number(_), NodeKind::InUnit(number, unit)) => {
                nodes[last].kind = NodeKind::Group(number);
                Some(unit)
            }
            _ => None,
        }
    }

    fn infix(&self, a: Operand, operator: Operator, b: Operand) -> Operand {
        if operator.is_comparison() {
            let mut result = self.binary(operator, a.compared.unwrap_or(a.node), b.node);
            if a.compared.is_some() {
                result = self.binary(Operator::And, a.node, result.node);
            }
            return Operand { compared: Some(b.node), ..result };
        }
        let result = self.binary(operator, a.node, b.node);
        match (operator == Operator::Power).then(|| self.take_unit_of_power(a.node, b.node)) {
            Some(Some(unit)) => {
                self.push(NodeKind::InUnit(result.node, unit), self.range(result.node))
            }
            _ => result,
        }
    }
}

impl Builder<'_> {
    pub fn range(&self, pair: &Match) -> Range<usize> {
        self.offset + pair.as_span().start()..self.offset + pair.as_span().end()
    }

    pub fn span(&self, pair: &Match) -> Span {
        Span::new(self.source, self.range(pair))
    }

    pub fn formula(&self, pair: Match) -> Result<Formula, Diagnostic> {
        self.formula_at(pair, 0)
    }

    /// The formula between square brackets.
    pub fn unit(&self, pair: Match, depth: usize) -> Result<Formula, Diagnostic> {
        self.formula_at(pair.into_inner().nth(1).expect("a unit between brackets"), depth)
    }

    fn formula_at(&self, pair: Match, depth: usize) -> Result<Formula, Diagnostic> {
        let nodes = Nodes::default();
        self.operation(pair, &nodes, depth)?;
        Ok(Formula { nodes: nodes.0.into_inner().into(), source: Arc::clone(self.source) })
    }

    fn operation(&self, pair: Match, nodes: &Nodes, depth: usize) -> Built {
        let start = self.range(&pair).start;
        let parts = pair.into_inner();
        let depth = depth + 1 + operator_depth(parts.clone());
        if depth > MAX_NESTING {
            return Err(too_deep(&Span::new(self.source, start..start)));
        }
        PRECEDENCE
            .map_primary(|primary| self.primary(primary, nodes, depth))
            .map_prefix(|sign, operand: Built| {
                let operand = operand?.node;
                let kind = match sign.as_rule() {
                    Rule::negative => NodeKind::Negate(operand),
                    Rule::not => NodeKind::Not(operand),
                    _ => NodeKind::Group(operand),
                };
                Ok(nodes.push(kind, self.range(&sign).start..nodes.range(operand).end))
            })
            .map_postfix(|operand: Built, suffix| {
                let (operand, range) = (operand?.node, self.range(&suffix));
                if suffix.as_rule() == Rule::superscript {
                    let exponent = self.number(&suffix, &lowered(suffix.as_str()))?;
                    let exponent = nodes.push(NodeKind::Number(Box::new(exponent)), range);
                    return Ok(nodes.binary(Operator::Power, operand, exponent.node));
                }
                let kind = NodeKind::InUnit(operand, self.unit(suffix, depth)?);
                Ok(nodes.push(kind, nodes.range(operand).start..range.end))
            })
            .map_infix(|a: Built, sign, b| Ok(nodes.infix(a?, operator(sign.as_rule()), b?)))
            .parse(parts)
    }

    fn primary(&self, pair: Match, nodes: &Nodes, depth: usize) -> Built {
        let (rule, mut range) = (pair.as_rule(), self.range(&pair));
        if rule == Rule::number {
            let value = self.number(&pair, pair.as_str())?;
            return Ok(nodes.push(NodeKind::Number(Box::new(value)), range));
        }
        let (mut name, mut operands) = (String::new(), Vec::new());
        // A rule's own span may include the blanks after it, so the end is that of its last part.
        for part in pair.into_inner() {
            range.end = self.range(&part).end;
            match part.as_rule() {
                Rule::name | Rule::builtin => name = canonical_name(part.as_str()),
                Rule::formula => {
                    let operand = self.operation(part, nodes, depth)?.node;
                    range.end = nodes.range(operand).end;
                    operands.push(operand);
                }
                _ => {}
            }
        }
        let kind = match (rule, &operands[..]) {
            (Rule::group, &[inner]) => NodeKind::Group(inner),
            (Rule::conditional, &[condition, a, b]) => NodeKind::If(condition, a, b),
            (_, []) => NodeKind::Name(name),
            _ => NodeKind::Call(name, operands),
        };
        Ok(nodes.push(kind, range))
    }

    pub fn number(&self, pair: &Match, text: &str) -> Result<BigRational, Diagnostic> {
        exact_decimal(text).map_err(|reason| {
            Diagnostic::error(format!("this number {reason}")).at(&self.span(pair), "here")
        })
    }
}

pub(super) fn too_deep(span: &Span) -> Diagnostic {
    Diagnostic::error(format!("this formula nests deeper than the limit of {MAX_NESTING} levels"))
        .at(span, "here")
        .with_help("name its inner parts with `let`")
}

/// How deep signs, `not`s and powers nest without brackets.
fn operator_depth<'a>(parts: impl Iterator<Item = Match<'a>>) -> usize {
    let (mut signs, mut nots, mut deepest) = (0, 0, 0);
    for part in parts {
        match part.as_rule() {
            Rule::negative | Rule::positive | Rule::power => signs += 1,
            // A `not` reaches over sums, and keeps the signs before it open.
            Rule::not => (signs, nots) = (0, nots + signs + 1),
            Rule::and | Rule::or => (signs, nots) = (0, 0),
            Rule::number | Rule::reference | Rule::group | Rule::conditional => {}
            Rule::superscript | Rule::in_unit => {}
            _ => signs = 0,
        }
        deepest = deepest.max(signs + nots);
    }
    deepest
}

fn operator(rule: Rule) -> Operator {
    match rule {
        Rule::plus => Operator::Add,
        Rule::minus => Operator::Subtract,
        Rule::times => Operator::Multiply,
        Rule::over => Operator::Divide,
        Rule::power => Operator::Power,
        Rule::less => Operator::Less,
        Rule::at_most => Operator::AtMost,
        Rule::greater => Operator::Greater,
        Rule::at_least => Operator::AtLeast,
        Rule::equal => Operator::Equal,
        Rule::unequal => Operator::Unequal,
        Rule::and => Operator::And,
        _ => Operator::Or,
    }
}

/// A superscript in ordinary characters.
fn lowered(superscript: &str) -> String {
    let digit = |raised| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().position(|known| known == raised);
    superscript
        .chars()
        .map(|raised| digit(raised).map_or('-', |d| (b'0' + d as u8).into()))
        .collect()
}

/// The exact value of a number such as `2.5e-3`, or what is wrong with it.
pub(crate) fn exact_decimal(text: &str) -> Result<BigRational, &'static str> {
    if text.len() > MAX_DIGITS {
        return Err("has more than the limit of 400 digits");
    }
    // The only other character that the grammar lets through is a typeset minus.
    let text = text.replace(|letter: char| !letter.is_ascii(), "-");
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits: BigInt = format!("{whole}{fraction}").parse().map_err(|_| "is not a number")?;
    if digits.is_zero() {
        return Ok(BigRational::zero());
    }
    let exponent = match (text.parse::<f64>(), exponent.parse::<i32>()) {
        (Ok(0.0), _) => return Err("is too small: the least above 0 is 5e-324"),
        (Ok(value), Ok(exponent)) if value.is_finite() => exponent - fraction.len() as i32,
        _ => return Err("is too large: the greatest is 1.8e308"),
    };
    let scale = BigInt::from(10).pow(exponent.unsigned_abs());
    Ok(if exponent < 0 { BigRational::new(digits, scale) } else { (digits * scale).into() })
}
