//! Whether an equilibrium is stable.

/// What small waves do at an equilibrium.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Verdict {
    /// Every wave decays.
    Stable,
    /// No wave grows, but at every wavenumber some growth rate has the real part 0.
    Neutral,
    /// Some wave grows.
    Unstable,
}

impl Verdict {
    /// `stable`, `neutral` or `unstable`.
    pub fn name(self) -> &'static str {
        match self {
            Verdict::Stable => "stable",
            Verdict::Neutral => "neutral",
            Verdict::Unstable => "unstable",
        }
    }
}
