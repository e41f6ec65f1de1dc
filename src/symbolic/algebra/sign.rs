//! A sign that is certain, or the lack of one.

/// A certain sign allows zero where an unsigned generator vanishes, as with `a^2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sign {
    Positive,
    Negative,
    Unknown,
}

impl Sign {
    pub fn times(self, other: Sign) -> Sign {
        match (self, other) {
            (Sign::Unknown, _) | (_, Sign::Unknown) => Sign::Unknown,
            _ if self == other => Sign::Positive,
            _ => Sign::Negative,
        }
    }
}
