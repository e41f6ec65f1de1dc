//! Gives each switch on a field a mode at each place: off, on, or sliding.
//!
//! With the modes held, the equations are smooth, so Newton's method converges. Where both sides of
//! a switch push into it, the solution slides along it (Filippov). The switch then holds for a share
//! of the time, which rises from 0 to 1 across a band far narrower than the tolerance.

use super::coefficients::Site;
use super::equations::{Equations, Input, Kind};
use super::summands::map_terms;
use crate::symbolic::{Binary, Expr, ExprMap, Graph, Node, Unary};

pub(crate) const OFF: f64 = 0.0;
pub(crate) const ON: f64 = 1.0;
pub(crate) const SLIDING: f64 = 2.0;

/// The band's width, as powers of ten: of the fields' allowances at most and at least, and between
/// those, of the values compared.
const WIDEST_BAND: i32 = -3;
const NARROWEST_BAND: i32 = -6;
const RELATIVE_BAND: i32 = -8;
/// A few roundings of the values compared, in bands.
const ROUNDING: f64 = 2e-7;
/// How far a share may stray from 0 to 1, so that noise about an idle switch does not end its sliding.
const SLACK: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Rule {
    /// A comparison, or a rate that vanishes too steeply at zero.
    Jump { holds_at_zero: bool, rounding: f64 },
    /// A species that the sources see only if it is not negative. It never slides.
    Sign,
}

#[derive(Clone)]
pub(crate) struct Switch {
    /// The comparison as the model has it.
    pub comparison: Expr,
    pub site: Site,
    pub rule: Rule,
    /// The symbol for its mode.
    pub mode: Expr,
    /// How far it is on the side where it holds, in bands.
    pub level: Expr,
}

impl Rule {
    /// The share of the time for which a sliding switch holds.
    pub fn share(self, level: f64) -> f64 {
        level + f64::from(matches!(self, Rule::Jump { holds_at_zero: true, .. }))
    }

    /// Whether the level allows this mode. Within rounding it allows both, so that a step can be
    /// shorter than the time in which a field changes its last digit.
    pub fn allows(self, mode: f64, level: f64) -> bool {
        match self {
            _ if level.is_nan() => true,
            Rule::Sign => mode == self.mode_at(level) || mode == ON && level > -1.0,
            Rule::Jump { .. } if mode == SLIDING => {
                (-SLACK..=1.0 + SLACK).contains(&self.share(level))
            }
            Rule::Jump { rounding, .. } => mode == self.mode_at(level) || level.abs() < rounding,
        }
    }

    pub fn mode_at(self, level: f64) -> f64 {
        let holds_at_zero = !matches!(self, Rule::Jump { holds_at_zero: false, .. });
        if level > 0.0 || level == 0.0 && holds_at_zero { ON } else { OFF }
    }
}

/// A condition that may hold for only a share of the time, and whether it does.
#[derive(Clone, Copy)]
pub(crate) struct Share {
    pub value: Expr,
    pub is_partial: Expr,
}

/// Rewrites an expression so that a choice by a partial condition is a mixture. `share_of` is given
/// each inequality, as written and as rewritten, and may make it partial.
pub(crate) fn blend(
    graph: &mut Graph,
    root: Expr,
    mut share_of: impl FnMut(&mut Graph, Expr, Expr) -> Option<Share>,
) -> Expr {
    let (mut new, mut partial) = (ExprMap::<Expr>::default(), ExprMap::<Expr>::default());
    for expr in graph.reachable(&[root]) {
        let rebuilt = graph.rebuild(expr, |operand| new[&operand]);
        let share = match graph.node(expr) {
            Node::Binary(Binary::Less | Binary::LessEqual, ..) => share_of(graph, expr, rebuilt),
            Node::Unary(Unary::Not, a) => (partial.get(&a))
                .map(|&is_partial| Share { value: graph.sub(Expr::ONE, new[&a]), is_partial }),
            Node::Binary(op @ (Binary::And | Binary::Or), a, b) => both(
                graph,
                op,
                [a, b].map(|operand| (new[&operand], partial.get(&operand).copied())),
            ),
            _ => None,
        };
        let value = match (share, graph.node(expr)) {
            (Some(Share { value, is_partial }), _) => {
                partial.insert(expr, is_partial);
                value
            }
            (_, Node::If(condition, a, b)) if partial.contains_key(&condition) => {
                let mixture = mix(graph, new[&condition], new[&a], new[&b]);
                graph.choose(partial[&condition], mixture, rebuilt)
            }
            (_, Node::Unary(Unary::Sign, a)) => {
                let sides = [[Expr::ZERO; 2], [a, new[&a]]];
                let [above, below] = [[0, 1], [1, 0]].map(|[low, high]| {
                    let [written, rewritten] = [0, 1].map(|form| {
                        graph.binary(Binary::Less, sides[low][form], sides[high][form])
                    });
                    share_of(graph, written, rewritten)
                });
                above
                    .zip(below)
                    .map_or(rebuilt, |(above, below)| graph.sub(above.value, below.value))
            }
            _ => rebuilt,
        };
        new.insert(expr, value);
    }
    new[&root]
}

/// `and` or `or` of two conditions, each with whether it is partial, if either can be.
fn both(graph: &mut Graph, op: Binary, operands: [(Expr, Option<Expr>); 2]) -> Option<Share> {
    let flags: Vec<Expr> = operands.iter().filter_map(|operand| operand.1).collect();
    let [a, b] = operands.map(|(value, is_partial)| match is_partial {
        None if !flags.is_empty() => graph.binary(Binary::NotEqual, value, Expr::ZERO),
        _ => value,
    });
    let is_partial = flags.into_iter().reduce(|a, b| graph.binary(Binary::Or, a, b))?;
    let value = if op == Binary::And { graph.mul(a, b) } else { mix(graph, a, Expr::ONE, b) };
    Some(Share { value, is_partial })
}

fn mix(graph: &mut Graph, share: Expr, on: Expr, off: Expr) -> Expr {
    let jump = graph.sub(on, off);
    let part = graph.mul(share, jump);
    graph.add(off, part)
}

/// Each field's value and gradient, with how far it may be off.
fn doubts(equations: &mut Equations) -> ExprMap<Expr> {
    let mut doubts = equations.allowances();
    let size = equations.graph.unary(Unary::Abs, equations.element_size);
    for unknown in &equations.unknowns {
        let doubt = equations.graph.div(unknown.allowance, size);
        doubts.extend(unknown.gradients().map(|gradient| (gradient, doubt)));
    }
    doubts
}

/// The width of the band about `low` = `high`, if they depend on a field.
fn band(graph: &mut Graph, [low, high]: [Expr; 2], known: &Known) -> Option<Expr> {
    let gap = graph.sub(high, low);
    let gap = graph.substitute(gap, &known.expansions);
    let (mut doubt, mut has_field) = (Expr::ZERO, false);
    for symbol in graph.symbols_in(&[gap]) {
        let Some(&own) = known.doubts.get(&symbol) else { continue };
        let slope = graph.derivative(gap, symbol);
        let slope = graph.unary(Unary::Abs, slope);
        let part = graph.mul(slope, own);
        (doubt, has_field) = (graph.add(doubt, part), true);
    }
    // The smaller side, so that the band does not widen with the gap, and the level stays linear in it.
    let [low, high] = [low, high].map(|side| graph.unary(Unary::Abs, side));
    let size = graph.binary(Binary::Min, low, high);
    let [widest, narrowest, relative] =
        [(doubt, WIDEST_BAND), (doubt, NARROWEST_BAND), (size, RELATIVE_BAND)]
            .map(|(value, power)| scaled(graph, value, power));
    let wanted = graph.add(relative, narrowest);
    let (width, least) = (graph.binary(Binary::Min, wanted, widest), graph.power_of_ten(-150));
    // A root at zero has no finite slope, and then the least width serves.
    let is_wider = graph.binary(Binary::Less, least, width);
    has_field.then(|| graph.choose(is_wider, width, least))
}

fn scaled(graph: &mut Graph, value: Expr, power: i32) -> Expr {
    let factor = graph.power_of_ten(power);
    graph.mul(factor, value)
}

struct Known {
    doubts: ExprMap<Expr>,
    expansions: ExprMap<Expr>,
}

impl Switch {
    fn share(&self, graph: &mut Graph) -> Share {
        let sliding = graph.integer(SLIDING as i64);
        let is_partial = graph.binary(Binary::Equal, self.mode, sliding);
        let at_zero = graph.integer(self.rule.share(0.0) as i64);
        let share = graph.add(self.level, at_zero);
        Share { value: graph.choose(is_partial, share, self.mode), is_partial }
    }
}

/// Replaces each inequality on fields by a switch, and lists them.
pub(crate) fn give_modes(equations: &mut Equations) -> Vec<Switch> {
    let known = Known { doubts: doubts(equations), expansions: equations.expansions() };

    let (graph, mut switches) = (&mut equations.graph, Vec::<Switch>::new());
    let mut rewrite = |root: &mut Expr, site: Site| {
        *root = blend(graph, *root, |graph, comparison, rewritten| {
            if let Some(known) =
                switches.iter().find(|s| (s.comparison, s.site) == (comparison, site))
            {
                return Some(known.share(graph));
            }
            let Node::Binary(op, low, high) = graph.node(rewritten) else { return None };
            let (width, gap) = (band(graph, [low, high], &known)?, graph.sub(high, low));
            let rounding = if [low, high].contains(&Expr::ZERO) { 0.0 } else { ROUNDING };
            let rule = Rule::Jump { holds_at_zero: op == Binary::LessEqual, rounding };
            let (mode, level) = (graph.symbol("mode"), graph.div(gap, width));
            switches.push(Switch { comparison, site, rule, mode, level });
            Some(switches[switches.len() - 1].share(graph))
        });
    };
    for unknown in &mut equations.unknowns {
        let sites = [Site::Element, Site::Element, Site::Node]
            .into_iter()
            .chain(std::iter::repeat(Site::End));
        unknown.expressions_mut().zip(sites).for_each(|(expr, site)| rewrite(expr, site));
    }
    for derivative in &mut equations.derivatives {
        rewrite(&mut derivative.of, Site::Node);
    }
    switches
}

/// Makes the sources see a species as zero where it is below zero, which leaves them no negative
/// root and conserves what they conserved. A term that is singular at zero falls to its value there
/// along a straight line, across the band.
pub(crate) fn guard_sign(equations: &mut Equations, slot: usize) -> Switch {
    let (graph, species) = (&mut equations.graph, equations.unknowns[slot].clone());
    let (symbol, mode) = (species.symbol, graph.symbol("mode"));
    let width = scaled(graph, species.allowance, WIDEST_BAND);
    let rule = match species.is_singular_at_zero {
        true => Rule::Jump { holds_at_zero: false, rounding: 0.0 },
        false => Rule::Sign,
    };
    let level = graph.div(symbol, width);
    let switch = Switch { comparison: symbol, site: Site::Node, rule, mode, level };
    let (share, raised) = (switch.share(graph), graph.binary(Binary::Max, symbol, width));
    let seen = graph.choose(mode, symbol, Expr::ZERO);
    for unknown in equations.unknowns.iter_mut().filter(|unknown| unknown.kind != Kind::Marker) {
        unknown.source = map_terms(graph, unknown.source, |graph, term| {
            let mut at = |value| graph.substitute(term, &[(symbol, value)].into_iter().collect());
            if rule == Rule::Sign {
                return at(seen);
            }
            let [empty, edge, above] = [Expr::ZERO, width, raised].map(at);
            if empty == term {
                return term;
            }
            let (within, outside) =
                (mix(graph, level, edge, empty), graph.choose(mode, above, empty));
            graph.choose(share.is_partial, within, outside)
        });
    }
    switch
}

/// The inequalities on fields that the solution could slide along at a node.
pub(crate) fn comparisons(equations: &Equations) -> Vec<Expr> {
    let graph = &equations.graph;
    let is_field = |symbol| {
        matches!(
            equations.inputs.get(&symbol),
            Some(Input::Value(_) | Input::Gradient(_) | Input::GradientY(_))
        )
    };
    let varying = graph.depending_on(&equations.expressions(), is_field);
    let is_switch = |&expr: &Expr| {
        matches!(
            graph.node(expr),
            Node::Binary(Binary::Less | Binary::LessEqual, ..) | Node::Unary(Unary::Sign, _)
        )
    };
    varying.into_iter().filter(is_switch).collect()
}
