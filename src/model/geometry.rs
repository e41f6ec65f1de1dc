//! The space that a model lives in, and which parts of a vector or a tensor it has fields for.

use crate::diagnostic::{Diagnostic, abridged};
use crate::syntax::{Name, Shape, did_you_mean};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Geometry {
    #[default]
    Line,
    Radial,
    Spherical,
}

/// One number of a field or an output. Parts that no component has are zero, by symmetry.
pub(crate) struct Component {
    /// What its column adds to the name.
    pub suffix: &'static str,
    /// The parts that equal it, counted row by row.
    pub places: &'static [usize],
}

const WHOLE: Component = Component { suffix: "", places: &[0] };
const RADIAL: Component = Component { suffix: "_radial", places: &[0] };

impl Geometry {
    const ALL: [Geometry; 3] = [Geometry::Line, Geometry::Radial, Geometry::Spherical];

    pub(super) fn named(name: &Name) -> Result<Geometry, Diagnostic> {
        if let Some(known) = Geometry::ALL.into_iter().find(|known| known.name() == name.text) {
            return Ok(known);
        }
        let message = match name.text.as_str() {
            "plane" => "morph does not have `geometry plane`".into(),
            other => format!("unknown geometry `{}`", abridged(other)),
        };
        let help = did_you_mean(&name.text, Geometry::ALL.map(Geometry::name))
            .unwrap_or_else(|| "the geometries are `line`, `radial` and `spherical`".into());
        Err(Diagnostic::error(message).at(&name.span, "here").with_help(help))
    }

    pub fn name(self) -> &'static str {
        match self {
            Geometry::Line => "line",
            Geometry::Radial => "radial",
            Geometry::Spherical => "spherical",
        }
    }

    /// The directions round the centre. A volume is x to this power, times dx and a constant.
    pub fn hoops(self) -> usize {
        match self {
            Geometry::Line => 0,
            Geometry::Radial => 1,
            Geometry::Spherical => 2,
        }
    }

    pub fn is_round(self) -> bool {
        self.hoops() > 0
    }

    /// The parts of a vector, and the rows of a tensor.
    pub fn dimension(self) -> usize {
        1 + self.hoops()
    }

    pub fn part_count(self, shape: Shape) -> usize {
        self.dimension().pow(shape as u32)
    }

    pub fn components(self, shape: Shape) -> &'static [Component] {
        match (self, shape) {
            (Geometry::Radial, Shape::Tensor) => {
                &[RADIAL, Component { suffix: "_hoop", places: &[3] }]
            }
            (Geometry::Spherical, Shape::Tensor) => {
                &[RADIAL, Component { suffix: "_hoop", places: &[4, 8] }]
            }
            _ => &[WHOLE],
        }
    }
}
