//! Every place where a file names something of the model's, even a file that is half typed.

use std::ops::Range;

use crate::model::editing::{Layer, built_in_names};

use crate::syntax::{
    Assignment, Definition, Formula, Name, NodeKind, Statement, StatementKind, TermRole,
    canonical_name, tokens,
};

#[derive(Clone)]
pub(super) struct Occurrence {
    pub name: String,
    pub range: Range<usize>,
    pub defines: bool,
    pub is_call: bool,
    /// For a function's own argument: where that is declared.
    pub argument: Option<Range<usize>>,
}

fn fields(assignments: &[Assignment]) -> Vec<&Name> {
    assignments.iter().map(|assignment| &assignment.field).collect()
}

/// The names that a statement uses outside its formulas.
fn named_by(kind: &StatementKind) -> Vec<&Name> {
    match kind {
        StatementKind::Remove(names) => names.iter().collect(),
        StatementKind::Initial(values)
        | StatementKind::Define(_, Definition::Equilibrium { values, .. })
        | StatementKind::Define(_, Definition::Event { assignments: values, .. }) => fields(values),
        StatementKind::Boundary(conditions, _) => {
            conditions.iter().map(|one| &one.assignment.field).collect()
        }
        StatementKind::Define(_, Definition::Term { role, .. }) => match role {
            TermRole::Flux(field) | TermRole::Rate(field) => vec![field],
            TermRole::Reaction(species) => species.iter().map(|part| &part.0).collect(),
            TermRole::Stress | TermRole::Force => Vec::new(),
        },
        _ => Vec::new(),
    }
}

fn in_formula(formula: &Formula, arguments: &[Name]) -> Vec<Occurrence> {
    let occurrence = |node: &crate::syntax::Node| {
        let (NodeKind::Name(name) | NodeKind::Call(name, _)) = &node.kind else { return None };
        let is_value = matches!(node.kind, NodeKind::Name(_));
        let argument = arguments.iter().find(|own| is_value && own.text == *name);
        Some(Occurrence {
            name: name.clone(),
            range: tokens(&formula.source.text, node.range.start).next()?.range,
            defines: false,
            is_call: !is_value,
            argument: argument.map(|own| own.span.range.clone()),
        })
    };
    formula.nodes.iter().filter_map(occurrence).collect()
}

fn in_statement(statement: &Statement) -> Vec<Occurrence> {
    let at = |name: &Name, defines, is_argument: bool| Occurrence {
        name: name.text.clone(),
        range: name.span.range.clone(),
        defines,
        is_call: false,
        argument: is_argument.then(|| name.span.range.clone()),
    };
    let (defined, arguments): (&[Name], &[Name]) = match &statement.kind {
        StatementKind::Define(names, Definition::Function { arguments, .. }) => (names, arguments),
        StatementKind::Define(names, _) => (names, &[]),
        _ => (&[], &[]),
    };
    (defined.iter().map(|name| at(name, true, false)))
        .chain(arguments.iter().map(|name| at(name, true, true)))
        .chain(named_by(&statement.kind).into_iter().map(|name| at(name, false, false)))
        .chain(
            statement
                .kind
                .formulas()
                .into_iter()
                .flat_map(|formula| in_formula(formula, arguments)),
        )
        .collect()
}

/// In the order written, each once. In a statement that could not be read, every word counts.
pub(super) fn occurrences(Layer { source, file }: &Layer) -> Vec<Occurrence> {
    let mut all: Vec<Occurrence> = file.statements.iter().flat_map(in_statement).collect();
    let read = file.statements.iter().map(|statement| statement.span.range.clone());
    let mut from = 0;
    for next in read.chain(std::iter::once(source.text.len()..source.text.len())) {
        let words = tokens(&source.text[..next.start], from)
            .filter(|word| word.is_name() && word.keyword().is_none());
        all.extend(words.map(|word| Occurrence {
            name: canonical_name(word.text),
            range: word.range,
            defines: false,
            is_call: false,
            argument: None,
        }));
        from = next.end;
    }
    all.sort_by_key(|one| one.range.start);
    all.dedup_by_key(|one| one.range.start);
    all
}

/// The occurrence that the cursor is in, or just after, in the last of the layers.
pub(super) fn under_cursor(layers: &[Layer], cursor: usize) -> Option<Occurrence> {
    occurrences(layers.last()?)
        .into_iter()
        .rfind(|one| (one.range.start..=one.range.end).contains(&cursor))
        .map(|one| match calls_built_in(layers, &one) {
            true if definitions(layers).any(|own| own.name.text == one.name) => {
                Occurrence { name: format!("builtin.{}", one.name), ..one }
            }
            _ => one,
        })
}

/// Only a function or a table hides a built-in: with `param gamma = 2`, `gamma(x)` is still the function.
pub(super) fn calls_built_in(layers: &[Layer], used: &Occurrence) -> bool {
    let hides = |own: Defined| {
        own.name.text == used.name
            && matches!(own.definition, Definition::Function { .. } | Definition::Table { .. })
    };
    used.is_call && built_in_names()[0].contains(&used.name) && !definitions(layers).any(hides)
}

/// A name with the statement that defines it.
pub(super) struct Defined<'a> {
    pub name: &'a Name,
    pub definition: &'a Definition,
    pub statement: &'a Statement,
}

/// In the order applied, so that the last of one name is in force.
pub(super) fn definitions(layers: &[Layer]) -> impl Iterator<Item = Defined<'_>> {
    let statements = layers.iter().flat_map(|layer| &layer.file.statements);
    statements.flat_map(|statement| match &statement.kind {
        StatementKind::Define(names, definition) => {
            names.iter().map(|name| Defined { name, definition, statement }).collect()
        }
        _ => Vec::new(),
    })
}
