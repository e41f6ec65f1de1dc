//! Warns of likely mistakes that show in the declarations, whatever their values.

use super::scope::Scope;
use super::value::Unit;
use crate::diagnostic::{Diagnostic, abridged};
use crate::syntax::{Assignment, Definition, Formula, MAX_ERRORS, Name};

/// `declared` is the unit that `name` was declared in, if that is not the base unit.
pub(super) fn warn_of_plain_number(
    scope: &mut Scope,
    name: &Name,
    number: &Formula,
    declared: Option<String>,
) {
    let Some(declared) = declared else { return };
    let name = abridged(&name.text);
    let message = format!(
        "`{name}` is declared in `{declared}`, but this plain number is taken in base units"
    );
    let help = format!("write its unit after it, such as `[{declared}]`");
    scope.report(
        Diagnostic::warning(message).at(&number.span(), "this has no unit").with_help(help),
    );
}

/// `found` is the unit that the assigned value came to.
pub(super) fn warn_of_plain_field_value(scope: &mut Scope, assignment: &Assignment, found: &Unit) {
    if *found == Unit::Plain
        && let Some(entry) = scope.declarations.find(&assignment.field.text)
        && let Definition::Field { unit: Some(unit), .. } =
            scope.declarations.entries[entry].definition.clone()
    {
        let is_scaled = scope.convert(&unit).is_some_and(|sized| !sized.scale.is_one());
        let declared = is_scaled.then(|| unit.text().to_owned());
        warn_of_plain_number(scope, &assignment.field, &assignment.value, declared);
    }
}

pub(crate) fn warn_of_unused_parameters(scope: &mut Scope) {
    let entries = scope.declarations.entries.iter().zip(&scope.is_used);
    // What a variant leaves unused is no mistake of the file that declared it.
    let unused = entries.filter(|(entry, is_used)| {
        matches!(entry.definition, Definition::Parameter(_))
            && !**is_used
            && (entry.is_set || !entry.is_varied)
    });
    for (entry, _) in unused.take(MAX_ERRORS) {
        let message = format!("parameter `{}` is never used", abridged(&entry.name.text));
        let help = match entry.is_set {
            true => "`--set` changes nothing through it",
            false => "use it, or remove it",
        };
        let warning = Diagnostic::warning(message).at(&entry.name.span, "defined here");
        scope.problems.add(warning.with_help(help));
    }
}
