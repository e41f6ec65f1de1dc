//! The space that a model lives in, and which parts of a vector or a tensor it has fields for.

use crate::diagnostic::{Diagnostic, abridged};
use crate::syntax::{Name, Shape, did_you_mean};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Geometry {
    #[default]
    Line,
    Radial,
    Spherical,
    Plane,
}

/// One number of a field or an output. Parts that no component has are zero, by symmetry.
pub(crate) struct Component {
    /// What its column adds to the name.
    pub suffix: &'static str,
    /// The parts that equal it, counted row by row.
    pub places: &'static [usize],
}

const WHOLE: Component = Component { suffix: "", places: &[0] };
const XX: Component = Component { suffix: "_xx", places: &[0] };
const YY: Component = Component { suffix: "_yy", places: &[3] };
const RADIAL: Component = Component { suffix: "_radial", places: &[0] };

impl Geometry {
    pub const ALL: [Geometry; 4] =
        [Geometry::Line, Geometry::Radial, Geometry::Spherical, Geometry::Plane];

    pub(super) fn named(name: &Name) -> Result<Geometry, Diagnostic> {
        if let Some(known) = Geometry::ALL.into_iter().find(|known| known.name() == name.text) {
            return Ok(known);
        }
        let message = format!("unknown geometry `{}`", abridged(&name.text));
        let meant = match name.text.as_str() {
            "polar" | "cylindrical" | "cylinder" | "axisymmetric" | "disc" | "disk"
            | "circular" => Some("a disc, or a long cylinder, is `geometry radial`".into()),
            "ball" | "sphere" => Some("a ball is `geometry spherical`".into()),
            other => did_you_mean(other, Geometry::ALL.map(Geometry::name)),
        };
        let help = meant.unwrap_or_else(|| {
            "the geometries are `line`, `radial`, `spherical` and `plane`".into()
        });
        Err(Diagnostic::error(message).at(&name.span, "here").with_help(help))
    }

    pub fn name(self) -> &'static str {
        match self {
            Geometry::Line => "line",
            Geometry::Radial => "radial",
            Geometry::Spherical => "spherical",
            Geometry::Plane => "plane",
        }
    }

    /// The directions round the centre. A volume is x to this power, times dx and a constant.
    pub fn hoops(self) -> usize {
        match self {
            Geometry::Line | Geometry::Plane => 0,
            Geometry::Radial => 1,
            Geometry::Spherical => 2,
        }
    }

    pub fn is_round(self) -> bool {
        self.hoops() > 0
    }

    /// The coordinates that a field varies with.
    pub fn axes(self) -> usize {
        1 + usize::from(self == Geometry::Plane)
    }

    /// The parts of a vector, and the rows of a tensor.
    pub fn dimension(self) -> usize {
        self.axes() + self.hoops()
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
            (Geometry::Plane, Shape::Vector) => &[
                Component { suffix: "_x", places: &[0] },
                Component { suffix: "_y", places: &[1] },
            ],
            (Geometry::Plane, Shape::Tensor) => {
                &[XX, Component { suffix: "_xy", places: &[1, 2] }, YY]
            }
            _ => &[WHOLE],
        }
    }

    /// Likewise for a tensor that need not be symmetric, such as a stress.
    pub fn general_components(self) -> &'static [Component] {
        match self {
            Geometry::Plane => &[
                XX,
                Component { suffix: "_xy", places: &[1] },
                Component { suffix: "_yx", places: &[2] },
                YY,
            ],
            _ => self.components(Shape::Tensor),
        }
    }
}
