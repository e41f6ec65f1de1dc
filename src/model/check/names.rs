//! Looks up the names in formulas, and says what is wrong with those that mean nothing.

use rustc_hash::FxHashMap;

use crate::diagnostic::{Diagnostic, Span, abridged};
use crate::model::Geometry;
use crate::model::builtins::{Builtin, Constant};
use crate::model::load::{Declarations, Problems};
use crate::syntax::{Definition, Formula, Name, NodeKind, did_you_mean};

/// Functions that other languages have, and what to write instead.
const FOREIGN: [(&[&str], &str); 8] = [
    (&["pow", "power"], "write a power as `a^b`"),
    (&["heaviside", "step", "H"], "write a step as `if a > 0 then 1 else 0`"),
    (
        &["diff", "D", "ddx", "gradient", "nabla"],
        "the derivative in x is `dx(a)`, and the gradient `grad(a)`",
    ),
    (&["dxx", "laplacian", "laplace", "lap"], "write diffusion as `flux NAME: s @ -D*grad(s)`"),
    (&["rand", "random", "randn"], "`noise(SEED)` is uniform on [-1, 1]"),
    (&["sum", "total", "integrate"], "`integral(a)` sums over the domain"),
    (&["sech"], "write `1/cosh(a)`"),
    (&["trace"], "write `tr(a)`"),
];

/// The position of each argument of a function, by name.
pub(crate) type Arguments<'a> = FxHashMap<&'a str, usize>;

pub(super) fn positions(arguments: &[Name]) -> Arguments<'_> {
    arguments.iter().map(|argument| argument.text.as_str()).zip(0..).collect()
}

pub(crate) enum Callee {
    Entry(usize),
    Builtin(Builtin),
}

impl Declarations {
    /// What a call of `name` means: it skips names that are not functions.
    pub fn callee(&self, name: &str) -> Option<Callee> {
        let own = self.find(name).filter(|&entry| self.entries[entry].definition.is_function());
        own.map(Callee::Entry).or_else(|| Builtin::named(name).map(Callee::Builtin))
    }

    /// The entries that a formula mentions. What it mentions wrongly is reported.
    pub fn mentions(
        &self,
        formula: &Formula,
        arguments: &Arguments,
        problems: &mut Problems,
    ) -> Vec<usize> {
        let mut found = Vec::new();
        for (index, node) in formula.nodes.iter().enumerate() {
            let (name, count) = match &node.kind {
                NodeKind::Name(name) if !arguments.contains_key(name.as_str()) => (name, None),
                NodeKind::Call(name, operands) => (name, Some(operands.len())),
                _ => continue,
            };
            if problems.is_full() {
                break;
            }
            let span = || formula.span_of(index);
            let entry = match count {
                None => self.check_value(name, arguments, span),
                Some(count) => self.check_call(name, count, span),
            };
            found.extend(problems.keep(entry).flatten());
        }
        found
    }

    /// The error for a name that nothing defines, unless a statement that could not be read may.
    pub fn unknown<'a>(
        &self,
        noun: &str,
        name: &str,
        span: &Span,
        candidates: impl Iterator<Item = &'a str>,
    ) -> Option<Diagnostic> {
        if self.unread_words.contains(name) {
            return None;
        }
        let text = abridged(name);
        if let Some(removal) = self.removed.get(name) {
            let error = Diagnostic::error(format!("`{text}` is removed, but still used"));
            let help = "remove or override what uses it too";
            return Some(error.at(span, "used here").at(removal, "removed here").with_help(help));
        }
        let error = Diagnostic::error(format!("unknown {noun} `{text}`")).at(span, "not defined");
        Some(Diagnostic { help: did_you_mean(name, candidates), ..error })
    }

    /// The call that gives a column such as `v_x` or `e_xy`.
    fn part_meant(&self, name: &str) -> Option<String> {
        let (whole, axes) = name.rsplit_once('_').filter(|_| self.geometry == Geometry::Plane)?;
        let Definition::Field { role, .. } = &self.entries[self.find(whole)?].definition else {
            return None;
        };
        let indices = axes.chars().map(|axis| Some(format!(", {}", 1 + "xy".find(axis)?)));
        let indices = indices.collect::<Option<String>>()?;
        (role.qualities().shape as usize == axes.len()).then(|| format!("part({whole}{indices})"))
    }

    fn check_value(
        &self,
        name: &str,
        arguments: &Arguments,
        span: impl Fn() -> Span,
    ) -> Result<Option<usize>, Diagnostic> {
        if matches!(name, "x" | "t" | "pi") {
            return Ok(None);
        }
        let Some(index) = self.find(name) else {
            if Constant::named(name)
                .is_some_and(|own| own != Constant::Y || self.geometry == Geometry::Plane)
            {
                return Ok(None);
            }
            let mut known: Vec<&str> = arguments.keys().copied().collect();
            known.sort_unstable();
            let known = known
                .into_iter()
                .chain(self.names_where(|_| true))
                .chain(["x", "t", "pi"])
                .chain(Constant::NAMES.into_iter().filter(|&name| name != "y"));
            let Some(error) = self.unknown("name", name, &span(), known) else { return Ok(None) };
            let shown = abridged(name);
            let help = match name {
                _ if Builtin::named(name).is_some() => format!("to call it, write `{name}(...)`"),
                "e" => "Euler's number is `exp(1)`, and its power `exp(a)`".into(),
                "π" => "write `pi`".into(),
                "time" => "the time is `t`".into(),
                "r" if self.geometry.is_round() => {
                    "the distance from the centre is `x`; or define it, as in `param r = 1`".into()
                }
                "y" if error.help.is_none() => {
                    "it is a coordinate only in `geometry plane`; or define it, as in `param y = 1`"
                        .into()
                }
                _ if let Some(part) = self.part_meant(name) => {
                    format!("that is only a column's name: write `{part}`")
                }
                "u" | "v" if error.help.is_none() => {
                    let keyword = if name == "u" { "displacement" } else { "velocity" };
                    format!("declare it, as in `{keyword} {name}` or `param {name} = 1`")
                }
                _ => (error.help.clone())
                    .unwrap_or_else(|| format!("define it, as in `param {shown} = 1`")),
            };
            return Err(error.with_help(help));
        };
        let entry = &self.entries[index];
        if entry.definition.body().is_some() && !entry.definition.is_function()
            || matches!(entry.definition, Definition::Field { .. })
        {
            return Ok(Some(index));
        }
        let name = abridged(name);
        let error =
            Diagnostic::error(format!("`{name}` is {}, not a value", entry.definition.noun()))
                .at(&span(), "used as a value here")
                .at(&entry.name.span, "defined here");
        let help = entry.definition.is_function().then(|| format!("call it, as in `{name}(t)`"));
        Err(Diagnostic { help, ..error })
    }

    fn check_call(
        &self,
        name: &str,
        count: usize,
        span: impl Fn() -> Span,
    ) -> Result<Option<usize>, Diagnostic> {
        let (entry, wanted) = match self.callee(name) {
            Some(Callee::Entry(index)) => match &self.entries[index].definition {
                Definition::Function { arguments, .. } => (Some(index), arguments.len()),
                Definition::Table { is_outline: true, .. } => (Some(index), 2),
                _ => (Some(index), 1),
            },
            Some(Callee::Builtin(builtin)) if builtin.takes(count) => return Ok(None),
            Some(Callee::Builtin(builtin)) => (None, builtin.argument_count()),
            None => return self.not_callable(name, &span()).map_or(Ok(None), Err),
        };
        if count == wanted {
            return Ok(entry);
        }
        let plural = if wanted == 1 { "" } else { "s" };
        let message = format!("`{}` takes {wanted} argument{plural}, not {count}", abridged(name));
        let mut error = Diagnostic::error(message).at(&span(), format!("called with {count}"));
        let is_decimal = |three: &[u8]| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']);
        if count > wanted && span().text().as_bytes().windows(3).any(is_decimal) {
            error = error.with_help("a number is written with a decimal point, not a comma");
        }
        Err(match (entry, name) {
            (Some(index), _) => error.at(&self.entries[index].name.span, "defined here"),
            (None, "min" | "max") => {
                let whole = if name == "min" { "minimum" } else { "maximum" };
                error.with_help(format!("the extreme over the domain is `{whole}(...)`"))
            }
            (None, "minimum" | "maximum") => {
                error.with_help(format!("to choose between values, write `{}(a, b)`", &name[..3]))
            }
            (None, "at") => {
                error.with_help("write `at(VALUE, POSITION)`, or in the plane `at(VALUE, X, Y)`")
            }
            (None, "crossing") => error.with_help("write `crossing(VALUE, LEVEL)`"),
            (None, "part") => error.with_help("write `part(VECTOR, i)` or `part(TENSOR, i, j)`"),
            (None, "clamp") => error.with_help("write `clamp(VALUE, LOW, HIGH)`"),
            _ => error,
        })
    }

    fn not_callable(&self, name: &str, span: &Span) -> Option<Diagnostic> {
        let noun = match self.find(name) {
            Some(index) => self.entries[index].definition.noun(),
            None if matches!(name, "x" | "t" | "pi") => "a value",
            None => {
                let known = self.names_where(Definition::is_function).chain(Builtin::names());
                let error = self.unknown("function", name, span, known)?;
                let foreign = FOREIGN.iter().find(|pair| pair.0.contains(&name));
                let help = foreign.map(|pair| pair.1.to_owned()).or(error.help.clone());
                return Some(Diagnostic { help, ..error });
            }
        };
        let name = abridged(name);
        let error = Diagnostic::error(format!("`{name}` is {noun}, not a function"));
        let help = format!("there is no implied multiplication: write `{name}*(...)`");
        Some(error.at(span, "called here").with_help(help))
    }
}
