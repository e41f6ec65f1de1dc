//! A unit, as a multiple of a product of others.

use num_rational::Rational64;

use super::{Dimension, Scale};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Multiple {
    pub scale: Scale,
    pub dimension: Dimension,
}

impl Multiple {
    pub(super) fn number(scale: Scale) -> Multiple {
        Multiple { scale, dimension: Dimension::default() }
    }

    pub(super) fn times(&self, other: &Multiple, power: Rational64) -> Option<Multiple> {
        let dimension = self.dimension.times(&other.dimension, power)?;
        Some(Multiple { scale: self.scale.times(&other.scale, power)?, dimension })
    }
}
