//! Writes a model as one file, with its variants, tables and `--set` applied.
//!
//! Formulas keep their own text and order, so the file gives the same numbers to the last bit.

use super::load::{Declarations, Entry, Stated};
use super::{Geometry, Model};
use crate::mesh::RECTANGLE_SIDES;
use crate::syntax::{
    Assignment, Condition, Definition, Domain, FieldRole, Formula, Qualities, Rows, Shape,
};

fn assignment(Assignment { field, value }: &Assignment) -> String {
    format!("{} = {}", field.text, value.text())
}

fn in_unit(unit: &Formula) -> String {
    format!("[{}]", unit.text())
}

fn words(Qualities { signed, steady, mixed, shape }: Qualities) -> String {
    let words = [
        (signed, " signed"),
        (steady, " steady"),
        (mixed, " mixed"),
        (shape == Shape::Vector, " vector"),
        (shape == Shape::Tensor, " tensor"),
    ];
    words.into_iter().filter_map(|(holds, word)| holds.then_some(word)).collect()
}

fn field(name: &str, role: &FieldRole, unit: Option<&Formula>) -> String {
    let (keyword, rest) = match role {
        FieldRole::Species(qualities) => ("species", words(*qualities)),
        FieldRole::State(qualities) => ("state", words(Qualities { signed: false, ..*qualities })),
        FieldRole::Velocity { inertia: None } => ("velocity", String::new()),
        FieldRole::Velocity { inertia: Some(m) } => ("velocity", format!(" inertia {}", m.text())),
        FieldRole::PrescribedVelocity(value) => ("velocity", format!(" = {}", value.text())),
        FieldRole::Displacement => ("displacement", String::new()),
    };
    let unit = unit.map(|unit| format!(" {}", in_unit(unit))).unwrap_or_default();
    format!("{keyword} {name}{unit}{rest}")
}

fn statement(entry: &Entry) -> String {
    let name = &entry.name.text;
    let text = match &entry.definition {
        Definition::Field { role, unit } => field(name, role, unit.as_ref()),
        Definition::Parameter(value) => format!("param {name} = {}", value.text()),
        Definition::Table { rows: Rows::Read(numbers, from_file), units, is_outline } => {
            let mut rows: Vec<_> = numbers.iter().map(|(a, b)| format!("({a:?}, {b:?})")).collect();
            // One cell gives a column its unit. Only the rows before it are cheap to parse.
            if let Some((last, (a, b))) = rows.last_mut().zip(numbers.last()) {
                let spaced = |unit: &Formula| format!(" {}", in_unit(unit));
                let [from, to] =
                    from_file.each_ref().map(|unit| unit.iter().map(spaced).collect::<String>());
                *last = format!("({a:?}{from}, {b:?}{to})");
            }
            let units = units.as_ref().map(|[a, b]| match is_outline {
                true => format!(" {}", in_unit(a)),
                false => format!(" {} -> {}", in_unit(a), in_unit(b)),
            });
            let keyword = if *is_outline { "outline" } else { "table" };
            format!("{keyword} {name} =\n  {}{}", rows.join(",\n  "), units.unwrap_or_default())
        }
        Definition::Equilibrium { near, values } => {
            let values: Vec<String> = values.iter().map(assignment).collect();
            let near = if *near { " near" } else { "" };
            format!("equilibrium {name}{near}: {}", values.join(", ")).trim_end().to_owned()
        }
        _ => entry.statement.text().to_owned(),
    };
    match &entry.comment {
        Some(comment) => format!("{text}    # {comment}"),
        None => text,
    }
}

fn heading(declarations: &Declarations) -> Vec<String> {
    let mut lines = vec![format!("model {}", crate::syntax::as_title(&declarations.name))];
    lines.extend(
        declarations
            .units
            .iter()
            .map(|(name, value)| format!("unit {} = {}", name.text, value.text())),
    );
    lines
}

/// What a run's flags put in place of the model's `mesh` and `time`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Replaced {
    pub elements: Option<usize>,
    pub until: Option<f64>,
    pub every: Option<f64>,
}

fn setup(declarations: &Declarations, has_centre: bool, replaced: Replaced) -> Vec<String> {
    let Declarations { mesh, time, initial, conditions, periodic, .. } = declarations;
    let chosen = |flag: Option<f64>, own: Option<&Formula>| {
        flag.map(|value| format!("{value:?}")).or(own.map(|formula| formula.text().to_owned()))
    };
    let elements = replaced.elements.map(|count| count.to_string()).or(chosen(None, mesh.as_ref()));
    let until = chosen(replaced.until, time.as_ref().map(|time| &time.0));
    let every = chosen(replaced.every, time.as_ref().and_then(|time| time.1.as_ref()));
    let mut lines = Vec::new();
    if declarations.geometry != Geometry::Line {
        lines.push(format!("geometry {}", declarations.geometry.name()));
    }
    let (domain, is_long) = (domain(declarations), declarations.mesh_file.is_some());
    lines.extend(domain.clone().filter(|_| !is_long));
    lines.extend(elements.map(|count| match &declarations.density {
        Some(density) => format!("mesh {count} density {}", density.text()),
        None => format!("mesh {count}"),
    }));
    lines.extend(until.map(|end| match every {
        Some(every) => format!("time {end} every {every}"),
        None => format!("time {end}"),
    }));
    lines.extend(initial.iter().map(|value| format!("initial {}", assignment(value))));
    lines.extend(periodic.then(|| "boundary periodic".to_owned()));
    let kept = conditions.iter().map(|(_, condition)| (&condition.side, Some(condition)));
    let stated = match declarations.geometry {
        Geometry::Plane => declarations.stated_of_sides(),
        _ => kept.filter(|(side, _)| !(has_centre && side.end() == 0)).collect(),
    };
    lines.extend(stated.into_iter().map(boundary).chain(domain.filter(|_| is_long)));
    lines
}

fn domain(declarations: &Declarations) -> Option<String> {
    let interval = |[a, b]: &[Formula; 2]| format!("{} .. {}", a.text(), b.text());
    Some(match declarations.domain.as_ref()? {
        Domain::Interval(ends) => format!("domain {}", interval(ends)),
        Domain::Rectangle([x, y]) => format!("domain {}, {}", interval(x), interval(y)),
        Domain::Disc(radius) => format!("domain disc {}", radius.text()),
        Domain::Meshed { unit, .. } => {
            let unit: String = unit.iter().map(|unit| format!(" {}", in_unit(unit))).collect();
            format!("domain\n{}{unit}", declarations.mesh_file.as_ref()?.text())
        }
    })
}

fn boundary((side, condition): Stated) -> String {
    let side = match side.name.as_str() {
        "" => "edge".into(),
        name if RECTANGLE_SIDES.contains(&name) => name.into(),
        name => format!("\"{name}\""),
    };
    let condition = match condition {
        None => "symmetric".into(),
        Some(Condition { is_outflux: false, assignment: written, .. }) => assignment(written),
        Some(Condition { assignment: Assignment { field, value }, .. }) => {
            format!("outflux({}) = {}", field.text, value.text())
        }
    };
    format!("boundary {side}: {condition}")
}

impl Model {
    pub fn flattened(&self) -> String {
        self.flattened_with(Replaced::default())
    }

    pub fn flattened_with(&self, replaced: Replaced) -> String {
        let scope = &self.origin.0;
        let mut heading = heading(&scope.declarations);
        if !scope.units.base.is_empty() {
            heading.insert(1, format!("units {}", scope.units.base.join(", ")));
        }
        let entries = scope.declarations.entries.iter().map(statement).collect();
        let parts = [heading, entries, setup(&scope.declarations, self.has_centre, replaced)]
            .map(|lines| lines.join("\n"));
        parts.join("\n\n").trim_end().to_owned() + "\n"
    }
}
