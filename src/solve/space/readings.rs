//! What is read off a mesh, in forms that the line and the plane share.

/// Each input of a tape at every node. One that is the same everywhere has a single value.
pub(crate) type Profiles = Vec<Vec<f64>>;

pub(crate) fn value_at(profile: &[f64], node: usize) -> f64 {
    profile[node.min(profile.len() - 1)]
}

/// What integrating an expression over each element shows.
pub(crate) trait Findings {
    /// A node beside a peak or trough which the nodes do not show.
    fn narrow_feature(&self) -> Option<usize>;

    /// A node beside a feature so narrow that even its total was not found.
    fn lost_feature(&self) -> Option<usize> {
        None
    }

    /// The nodal values that give the right total, if they differ from those at the nodes.
    fn averages(&self) -> Option<Vec<f64>>;

    fn into_nodal(self: Box<Self>) -> Vec<f64>;
}

/// What the elements say of the mesh.
pub(crate) struct Condition {
    /// The least and the greatest of their lengths, each over its first.
    pub stretches: [f64; 2],
    pub lacks_diffusion: bool,
}

/// An entry of the Jacobian: the node and slot of its row, those of its column, and its value.
pub(crate) type Entry = ((usize, usize), (usize, usize), f64);
