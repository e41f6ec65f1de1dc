//! The functions that every model has, by name.

use crate::model::MeasureKind;
use crate::symbolic::{Binary, Unary};

#[derive(Clone, Copy)]
pub(crate) enum Builtin {
    Unary(Unary),
    Binary(Binary),
    Clamp,
    Dx,
    Noise,
    Over(MeasureKind),
    At,
    Crossing,
}

const BUILTINS: [(&str, Builtin); 13] = [
    ("log", Builtin::Unary(Unary::Ln)),
    ("mod", Builtin::Binary(Binary::Mod)),
    ("min", Builtin::Binary(Binary::Min)),
    ("max", Builtin::Binary(Binary::Max)),
    ("clamp", Builtin::Clamp),
    ("dx", Builtin::Dx),
    ("noise", Builtin::Noise),
    ("integral", Builtin::Over(MeasureKind::Integral)),
    ("mean", Builtin::Over(MeasureKind::Mean)),
    ("minimum", Builtin::Over(MeasureKind::Minimum)),
    ("maximum", Builtin::Over(MeasureKind::Maximum)),
    ("at", Builtin::At),
    ("crossing", Builtin::Crossing),
];

impl Builtin {
    fn all<'a>() -> impl Iterator<Item = (&'a str, Builtin)> {
        Unary::FUNCTIONS.into_iter().map(|(name, op)| (name, Builtin::Unary(op))).chain(BUILTINS)
    }

    pub fn names<'a>() -> impl Iterator<Item = &'a str> {
        Builtin::all().map(|builtin| builtin.0)
    }

    pub fn named(name: &str) -> Option<Builtin> {
        Builtin::all().find(|builtin| builtin.0 == name).map(|builtin| builtin.1)
    }

    pub fn argument_count(self) -> usize {
        match self {
            Builtin::Binary(_) | Builtin::At | Builtin::Crossing => 2,
            Builtin::Clamp => 3,
            _ => 1,
        }
    }

    pub fn takes(self, count: usize) -> bool {
        let takes_more = matches!(self, Builtin::Binary(Binary::Min | Binary::Max));
        count == self.argument_count() || (takes_more && count > 2)
    }
}
