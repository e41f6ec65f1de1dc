//! The built-in units: SI with its prefixes, and the usual ones of time, volume and concentration.

use num_bigint::BigInt;
use num_rational::BigRational;

use super::{Dimension, Multiple, Scale};

/// What the dimensions of SI measure, in the order of the exponents below.
pub(super) const QUANTITIES: [&str; 7] =
    ["length", "time", "mass", "amount", "current", "temperature", "luminous intensity"];

/// Each with its power of ten in SI, and its dimension.
const METRIC: [(&str, i32, &[i8]); 30] = [
    ("m", 0, &[1]),
    ("s", 0, &[0, 1]),
    ("g", -3, &[0, 0, 1]),
    ("mol", 0, &[0, 0, 0, 1]),
    ("A", 0, &[0, 0, 0, 0, 1]),
    ("K", 0, &[0, 0, 0, 0, 0, 1]),
    ("cd", 0, &[0, 0, 0, 0, 0, 0, 1]),
    ("L", -3, &[3]),
    ("l", -3, &[3]),
    ("M", 3, &[-3, 0, 0, 1]),
    ("Hz", 0, &[0, -1]),
    ("N", 0, &[1, -2, 1]),
    ("Pa", 0, &[-1, -2, 1]),
    ("J", 0, &[2, -2, 1]),
    ("W", 0, &[2, -3, 1]),
    ("C", 0, &[0, 1, 0, 0, 1]),
    ("V", 0, &[2, -3, 1, 0, -1]),
    ("F", 0, &[-2, 4, -1, 0, 2]),
    ("S", 0, &[-2, 3, -1, 0, 2]),
    ("ohm", 0, &[2, -3, 1, 0, -2]),
    ("Ω", 0, &[2, -3, 1, 0, -2]),
    ("Wb", 0, &[2, -2, 1, 0, -1]),
    ("T", 0, &[0, -2, 1, 0, -1]),
    ("H", 0, &[2, -2, 1, 0, -2]),
    ("Bq", 0, &[0, -1]),
    ("Gy", 0, &[2, -2]),
    ("Sv", 0, &[2, -2]),
    ("kat", 0, &[0, -1, 0, 1]),
    ("lm", 0, &[0, 0, 0, 0, 0, 0, 1]),
    ("lx", 0, &[-2, 0, 0, 0, 0, 0, 1]),
];

#[rustfmt::skip]
const PREFIXES: [(&str, i32); 22] = [
    ("", 0), ("k", 3), ("c", -2), ("m", -3), ("u", -6), ("μ", -6), ("n", -9), ("p", -12),
    ("d", -1), ("f", -15), ("a", -18), ("z", -21), ("y", -24),
    ("da", 1), ("h", 2), ("M", 6), ("G", 9), ("T", 12), ("P", 15), ("E", 18), ("Z", 21), ("Y", 24),
];

/// In seconds. The year is the Julian one, of 365.25 days.
const TIMES: [(&str, i64); 5] =
    [("min", 60), ("h", 3600), ("day", 86_400), ("week", 604_800), ("year", 31_557_600)];

/// How people write a unit, and its name here.
#[rustfmt::skip]
const LONG_NAMES: [(&str, &str); 24] = [
    ("sec", "s"), ("second", "s"), ("minute", "min"), ("hr", "h"), ("hour", "h"), ("d", "day"),
    ("day", "day"), ("wk", "week"), ("week", "week"), ("yr", "year"), ("year", "year"),
    ("min", "min"), ("meter", "m"), ("metre", "m"), ("micron", "um"), ("centimeter", "cm"),
    ("centimetre", "cm"), ("millimeter", "mm"), ("millimetre", "mm"), ("gram", "g"),
    ("liter", "L"), ("litre", "L"), ("mole", "mol"), ("molar", "M"),
];

pub(super) fn known_unit(name: &str) -> Option<Multiple> {
    if let Some(&(_, seconds)) = TIMES.iter().find(|time| time.0 == name) {
        let scale = Scale::new(BigInt::from(seconds).into());
        return Some(Multiple { scale, dimension: Dimension::axis(1) });
    }
    PREFIXES.iter().find_map(|&(prefix, shift)| {
        let rest = name.strip_prefix(prefix)?;
        let &(_, power, exponents) = METRIC.iter().find(|unit| unit.0 == rest)?;
        let scale = Scale::new(BigRational::from(BigInt::from(10)).pow(power + shift));
        Some(Multiple { scale, dimension: Dimension::of_integers(exponents) })
    })
}

/// The built-in unit that `name` spells out, as `hours` does `h`.
pub(super) fn short_name(name: &str) -> Option<&'static str> {
    let name = name.to_lowercase();
    let singular = name.strip_suffix('s').unwrap_or(&name);
    LONG_NAMES.iter().find(|pair| pair.0 == singular).map(|pair| pair.1)
}

/// The same with a prefix too, as `micrograms` spells out `ug`.
pub(super) fn spelt_out(name: &str) -> Option<String> {
    #[rustfmt::skip]
    const SPELT_PREFIXES: [(&str, &str); 8] = [
        ("", ""), ("kilo", "k"), ("deci", "d"), ("centi", "c"), ("milli", "m"), ("micro", "u"),
        ("nano", "n"), ("pico", "p"),
    ];
    const CLINICAL: [(&str, &str); 3] = [("mcg", "ug"), ("cc", "mL"), ("msec", "ms")];
    let name = name.to_lowercase();
    let clinical = CLINICAL.iter().find(|pair| pair.0 == name).map(|pair| pair.1.to_owned());
    clinical.or_else(|| {
        let spelt = |&(long, short): &(&str, &str)| {
            Some([short, short_name(name.strip_prefix(long)?)?].concat())
        };
        SPELT_PREFIXES.iter().find_map(spelt)
    })
}

/// The names worth suggesting, the commonest first.
pub(crate) fn common_names() -> Vec<String> {
    let prefixes = &PREFIXES[..8];
    let metric =
        prefixes.iter().flat_map(|p| METRIC.iter().map(move |unit| [p.0, unit.0].concat()));
    TIMES.iter().map(|time| time.0.to_owned()).chain(metric).collect()
}
