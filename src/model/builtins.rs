//! The functions and values that every model has, by name.

use super::MeasureKind;
use crate::symbolic::{Binary, Unary};

/// Before a name, this asks for the built-in even where the model hides it.
pub(super) const PREFIX: &str = "builtin.";

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Builtin {
    Unary(Unary),
    Binary(Binary),
    Ceil,
    Clamp,
    Noise,
    Over(MeasureKind),
    At,
    Crossing,
    Start,
    Spatial(Spatial),
    Algebraic(Algebraic),
}

/// The derivatives in space.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Spatial {
    Dx,
    Dy,
    Grad,
    Div,
}

/// The algebra of vectors and tensors at one point.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Algebraic {
    Dot,
    Outer,
    Norm,
    Trace,
    Sym,
    Skew,
    Transpose,
    Det,
    Inverse,
    Vector,
    Part,
}

/// A built-in value. Unlike `x`, `t` and `pi`, any name of the model's own hides it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Constant {
    Identity,
    Position,
    Normal,
    Y,
}

const BUILTINS: [(&str, Builtin); 33] = [
    ("log", Builtin::Unary(Unary::Ln)),
    ("mod", Builtin::Binary(Binary::Mod)),
    ("min", Builtin::Binary(Binary::Min)),
    ("max", Builtin::Binary(Binary::Max)),
    ("atan2", Builtin::Binary(Binary::Atan2)),
    ("ceil", Builtin::Ceil),
    ("clamp", Builtin::Clamp),
    ("noise", Builtin::Noise),
    ("integral", Builtin::Over(MeasureKind::Integral)),
    ("mean", Builtin::Over(MeasureKind::Mean)),
    ("minimum", Builtin::Over(MeasureKind::Minimum)),
    ("maximum", Builtin::Over(MeasureKind::Maximum)),
    ("at_left", Builtin::Over(MeasureKind::AtLeft)),
    ("at_right", Builtin::Over(MeasureKind::AtRight)),
    ("measure", Builtin::Over(MeasureKind::Extent)),
    ("at", Builtin::At),
    ("crossing", Builtin::Crossing),
    ("start", Builtin::Start),
    ("dx", Builtin::Spatial(Spatial::Dx)),
    ("dy", Builtin::Spatial(Spatial::Dy)),
    ("grad", Builtin::Spatial(Spatial::Grad)),
    ("div", Builtin::Spatial(Spatial::Div)),
    ("dot", Builtin::Algebraic(Algebraic::Dot)),
    ("outer", Builtin::Algebraic(Algebraic::Outer)),
    ("norm", Builtin::Algebraic(Algebraic::Norm)),
    ("tr", Builtin::Algebraic(Algebraic::Trace)),
    ("sym", Builtin::Algebraic(Algebraic::Sym)),
    ("skew", Builtin::Algebraic(Algebraic::Skew)),
    ("transpose", Builtin::Algebraic(Algebraic::Transpose)),
    ("det", Builtin::Algebraic(Algebraic::Det)),
    ("inverse", Builtin::Algebraic(Algebraic::Inverse)),
    ("vector", Builtin::Algebraic(Algebraic::Vector)),
    ("part", Builtin::Algebraic(Algebraic::Part)),
];

fn bare(name: &str) -> &str {
    name.strip_prefix(PREFIX).unwrap_or(name)
}

impl Builtin {
    fn all() -> impl Iterator<Item = (&'static str, Builtin)> {
        Unary::FUNCTIONS.into_iter().map(|(name, op)| (name, Builtin::Unary(op))).chain(BUILTINS)
    }

    pub fn names<'a>() -> impl Iterator<Item = &'a str> {
        Builtin::all().map(|builtin| builtin.0)
    }

    pub fn named(name: &str) -> Option<Builtin> {
        Builtin::all().find(|builtin| builtin.0 == bare(name)).map(|builtin| builtin.1)
    }

    pub fn name(self) -> &'static str {
        Builtin::all().find(|builtin| builtin.1 == self).map_or("", |builtin| builtin.0)
    }

    /// Whether a function of this name leaves the built-in to the files that its own extends.
    /// Stored models rely on the rest being hidden throughout.
    pub fn is_shielded(name: &str) -> bool {
        use MeasureKind::{AtLeft, AtRight, Extent};
        use Unary::{Acosh, Asinh, Atanh, Erfc, Gamma};
        matches!(
            Builtin::named(name),
            Some(
                Builtin::Unary(Asinh | Acosh | Atanh | Erfc | Gamma)
                    | Builtin::Binary(Binary::Atan2)
                    | Builtin::Over(AtLeft | AtRight | Extent)
                    | Builtin::Spatial(Spatial::Dy | Spatial::Grad | Spatial::Div)
                    | Builtin::Ceil
                    | Builtin::Start
                    | Builtin::Algebraic(_)
            )
        )
    }

    pub fn argument_count(self) -> usize {
        use Algebraic::{Dot, Outer, Part, Vector};
        match self {
            Builtin::Binary(_) | Builtin::At | Builtin::Crossing => 2,
            Builtin::Algebraic(Dot | Outer | Vector | Part) => 2,
            Builtin::Clamp => 3,
            _ => 1,
        }
    }

    pub fn takes(self, count: usize) -> bool {
        match self {
            Builtin::Binary(Binary::Min | Binary::Max) => count >= 2,
            Builtin::Algebraic(Algebraic::Vector) => count <= 3,
            Builtin::Algebraic(Algebraic::Part) | Builtin::At => matches!(count, 2 | 3),
            _ => count == self.argument_count(),
        }
    }
}

impl Constant {
    pub const NAMES: [&str; 4] = ["identity", "position", "normal", "y"];

    pub fn named(name: &str) -> Option<Constant> {
        let all = [Constant::Identity, Constant::Position, Constant::Normal, Constant::Y];
        all.into_iter().find(|constant| constant.name() == bare(name))
    }

    pub fn name(self) -> &'static str {
        Constant::NAMES[self as usize]
    }
}
