//! Each term and boundary condition, ready to be examined and named in a message.

use crate::diagnostic::Span;
use crate::model::{Model, Motion, TermKind};
use crate::solve::space::coefficients::{Site, may_be_sharp, separate};
use crate::solve::space::gauge::{Gauge, Gauges};
use crate::symbolic::{Expr, Node, Unary};

pub(crate) struct Suspect {
    pub name: String,
    pub span: Span,
    pub value: Gauge,
    /// The slots of the fields that it mentions.
    pub slots: Vec<usize>,
    /// Where the solver uses its value.
    pub at_ends: Vec<bool>,
    pub inside: bool,
    pub features: Features,
}

/// What in a term may be narrower than an element, and is not averaged.
#[derive(Default)]
pub(crate) struct Features {
    /// Whether it is a source whose total may be missed.
    pub in_total: bool,
    /// The parts of a flux, and what is differenced, whose peaks and troughs may be.
    pub parts: Vec<Gauge>,
    /// In the plane, its coefficients: averaging them over a triangle is not always enough.
    pub coefficients: Vec<(Gauge, Need)>,
    /// In the plane, what a boundary condition reads only at the nodes of its side.
    pub along_side: Vec<Gauge>,
}

/// How the solver reads an expression.
enum Reading {
    Given,
    Term(Site),
    Condition { is_held: bool },
}

/// What a term needs of a coefficient.
#[derive(Clone, Copy)]
pub(crate) enum Need {
    Total,
    /// Its resistance to a flux, which is exact only if it changes along the edges of triangles.
    Across,
    Difference,
}

impl Features {
    /// An outflux has its coefficients averaged, and a held value has nothing.
    fn of_condition(gauges: &mut Gauges, value: Expr, is_held: bool) -> Features {
        let equations = &mut *gauges.equations;
        if equations.plane.is_none() {
            return Features::default();
        }
        let value = equations.centred(value);
        let parts = separate(equations, value).filter(|_| !is_held);
        let mut rest =
            parts.map_or(vec![value], |parts| parts.iter().map(|part| part[1]).collect());
        rest.retain(|&part| {
            may_be_sharp(&equations.graph, part, |symbol| equations.is_position(symbol))
        });
        Features {
            along_side: rest.into_iter().map(|part| gauges.plain(part)).collect(),
            ..Features::default()
        }
    }

    fn of(gauges: &mut Gauges, value: Expr, site: Site) -> Features {
        let equations = &mut *gauges.equations;
        let value = equations.centred(value);
        let mut rest: Vec<Expr> = separate(equations, value)
            .map_or(vec![value], |parts| parts.iter().map(|part| part[1]).collect());
        let need = if site == Site::Element { Need::Across } else { Need::Total };
        let mut coefficients = Vec::new();
        if equations.plane.is_some() {
            let differenced =
                equations.derivatives_in(&[value]).into_iter().map(|d| (d.of, Need::Difference));
            for (root, need) in differenced.chain([(value, need)]) {
                let parts = separate(equations, root).into_iter().flatten();
                coefficients
                    .extend(parts.filter(|part| part[0] != Expr::ONE).map(|part| (part[0], need)));
            }
        }
        // A difference loses nothing of what the fields do between the nodes.
        let mut differenced = Vec::new();
        for derivative in equations.derivatives_in(&[value]) {
            let parts = separate(equations, derivative.of).unwrap_or(vec![[derivative.of; 2]]);
            differenced.extend(parts.as_flattened());
        }
        differenced.retain(|&part| {
            may_be_sharp(&equations.graph, part, |symbol| equations.is_position(symbol))
        });
        let graph = &equations.graph;
        // Powers and quotients of fields are left out: they are everywhere, and steep only at zero.
        let may_be_narrow = |&expr: &Expr| {
            let is_steep = |&part: &Expr| match graph.node(part) {
                Node::Unary(op, _) => !matches!(op, Unary::Neg | Unary::Sqrt | Unary::Ln),
                node => node.is_rough(),
            };
            may_be_sharp(graph, expr, |symbol| equations.is_position(symbol))
                || graph
                    .depending_on(&[expr], |symbol| equations.is_of_fields(symbol))
                    .iter()
                    .any(is_steep)
        };
        rest.retain(may_be_narrow);

        let in_total = site == Site::Node && !rest.is_empty();
        differenced.extend(rest.into_iter().filter(|_| site == Site::Element));
        Features {
            in_total,
            along_side: Vec::new(),
            coefficients: coefficients
                .into_iter()
                .map(|(part, need)| (gauges.plain(part), need))
                .collect(),
            parts: differenced.into_iter().map(|part| gauges.pointwise(part)).collect(),
        }
    }
}

pub(crate) fn suspects(model: &Model, gauges: &mut Gauges) -> Vec<Suspect> {
    let slots: Vec<_> =
        (0..model.fields.len()).map(|field| gauges.equations.slot_of(field)).collect();
    let unknowns = gauges.equations.unknowns.clone();
    let is_held =
        |field: usize, side| slots[field].is_some_and(|slot| unknowns[slot].is_held(side));
    let names: Vec<&str> = match &model.plane {
        Some(plane) => plane.sides.iter().map(|side| &side.name[..]).collect(),
        None => vec!["left", "right"],
    };
    let on_sides = |test: &dyn Fn(usize) -> bool| (0..names.len()).map(test).collect::<Vec<_>>();
    let mut found = Vec::new();
    let mut add = |name, span: &Span, value, at_ends, inside, reading: Reading| {
        let expanded = gauges.equations.by_chain_rule(value);
        let symbols = gauges.equations.graph.symbols_in(&[expanded]);
        let mentioned =
            model.fields.iter().zip(&slots).filter(|(field, _)| symbols.contains(&field.symbol));
        let slots = mentioned.filter_map(|(_, slot)| *slot).collect();
        found.push(Suspect {
            name,
            span: span.clone(),
            value: gauges.conserving(value),
            features: match reading {
                Reading::Given => Features::default(),
                Reading::Term(site) => Features::of(gauges, value, site),
                Reading::Condition { is_held } => Features::of_condition(gauges, value, is_held),
            },
            slots,
            at_ends,
            inside,
        });
    };
    for (field, value) in model.prescribed_fields() {
        add(
            format!("velocity `{}`", model.fields[field].name),
            &model.fields[field].span,
            value,
            on_sides(&|_| true),
            true,
            Reading::Given,
        );
    }
    for term in &model.terms {
        // Fluxes and stresses are taken between nodes, and a held end has no use for a source.
        let (kind, at_ends) = match (&term.kind, model.motion) {
            (TermKind::Flux { .. }, _) => ("flux", on_sides(&|_| false)),
            (TermKind::Stress, _) => ("stress", on_sides(&|_| false)),
            (TermKind::Reaction { changes }, _) => {
                ("reaction", on_sides(&|side| changes.iter().any(|c| !is_held(c.0, side))))
            }
            (TermKind::Rate { field }, _) => ("rate", on_sides(&|side| !is_held(*field, side))),
            (TermKind::Force, Motion::Balance { field, .. }) => {
                ("force", on_sides(&|side| !is_held(field + term.axis, side)))
            }
            (TermKind::Force, _) => continue,
        };
        let is_between = matches!(term.kind, TermKind::Flux { .. } | TermKind::Stress);
        let site = if is_between { Site::Element } else { Site::Node };
        for value in
            [term.value].into_iter().chain((term.value_y != Expr::ZERO).then_some(term.value_y))
        {
            add(
                format!("{kind} `{}`", term.name),
                &term.span,
                value,
                at_ends.clone(),
                true,
                Reading::Term(site),
            );
        }
    }
    for (index, field) in model.fields.iter().enumerate() {
        for (side, condition) in field.boundary.iter().enumerate() {
            let Some(condition) = condition else { continue };
            let name = format!("the {} boundary condition of `{}`", names[side], field.name);
            add(
                name,
                &condition.span,
                condition.value,
                on_sides(&|other| other == side),
                false,
                Reading::Condition { is_held: is_held(index, side) },
            );
        }
    }
    found
}
