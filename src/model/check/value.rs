//! What a formula comes to: an expression, its unit, and the kinds of thing that it depends on.

use std::ops::BitOr;

use num_rational::Rational64;

use super::units::Dimension;
use crate::symbolic::Expr;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Value {
    pub expr: Expr,
    pub unit: Unit,
    pub uses: Uses,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unit {
    /// Fits anywhere, as 0 and a parameter with no unit do.
    Any,
    /// Plain numbers: dimensionless inside a formula, and in base units as a whole value.
    Plain,
    Known(Dimension),
}

impl Unit {
    pub fn dimensionless() -> Unit {
        Unit::Known(Dimension::default())
    }

    /// `self * other^power`.
    pub fn times(&self, other: &Unit, power: impl Into<Rational64>) -> Unit {
        let product = match (self, other) {
            (Unit::Any, _) | (_, Unit::Any) => None,
            (unit, Unit::Plain) => return unit.clone(),
            (Unit::Plain, Unit::Known(b)) => Dimension::default().times(b, power.into()),
            (Unit::Known(a), Unit::Known(b)) => a.times(b, power.into()),
        };
        product.map_or(Unit::Any, Unit::Known)
    }

    /// The unit of a sum of the two, if they can be added.
    pub fn common(&self, other: &Unit) -> Option<Unit> {
        match (self, other) {
            (Unit::Any, unit) | (unit, Unit::Any) => Some(unit.clone()),
            (Unit::Plain, Unit::Plain) => Some(Unit::Plain),
            (Unit::Plain, Unit::Known(known)) | (Unit::Known(known), Unit::Plain) => {
                known.is_dimensionless().then(Unit::dimensionless)
            }
            (Unit::Known(a), Unit::Known(b)) => (a == b).then(|| self.clone()),
        }
    }

    /// Whether a whole value of this unit may stand where `wanted` is asked for.
    pub fn fits(&self, wanted: &Unit) -> bool {
        !matches!((self, wanted), (Unit::Known(a), Unit::Known(b)) if a != b)
    }
}

/// A set of the kinds of thing that a formula may depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Uses(u8);

impl Uses {
    pub const NOTHING: Uses = Uses(0);
    pub const PARAMETER: Uses = Uses(1);
    pub const TIME: Uses = Uses(2);
    pub const POSITION: Uses = Uses(4);
    pub const FIELD: Uses = Uses(8);
    pub const GRADIENT: Uses = Uses(16);
    pub const MEASURE: Uses = Uses(32);
    pub const NOISE: Uses = Uses(64);

    /// What varies along the domain, noise aside.
    pub const PROFILE: Uses = Uses(Uses::POSITION.0 | Uses::FIELD.0 | Uses::GRADIENT.0);
    /// What a term or a boundary condition may use.
    pub const LOCAL: Uses = Uses(Uses::PARAMETER.0 | Uses::TIME.0 | Uses::PROFILE.0);

    pub fn any_of(self, other: Uses) -> bool {
        self.0 & other.0 != 0
    }

    pub fn without(self, other: Uses) -> Uses {
        Uses(self.0 & !other.0)
    }
}

impl BitOr for Uses {
    type Output = Uses;

    fn bitor(self, other: Uses) -> Uses {
        Uses(self.0 | other.0)
    }
}
