//! The characteristic polynomial of a wave, and the determinants that place its roots.
//!
//! With z = iκ, a wave's matrix is `A + (B z + C z²)/d`. In the continuum κ = k and d = 1. On a mesh
//! κ = (2/h) tan(kh/2) and d = 1 − z²h²/4, so that there too κ takes every positive value.

use super::ring::{Ring, Series};
use crate::symbolic::Bounded;

/// One row of the linear equations: its mass, and each column's entries in A, B and C.
pub(crate) struct Row<T> {
    pub mass: T,
    pub entries: Vec<[T; 3]>,
}

/// `det(λ·mass − matrix)` times a power of d, by the power of λ and then of z.
///
/// `mesh` is the coefficient of −z² in d.
pub(super) fn characteristic<R: Ring>(
    ring: &R,
    rows: &[Row<R::Value>],
    mesh: Option<&R::Value>,
) -> Bounded<Vec<Vec<R::Value>>> {
    let (in_z, zero) = (Series(ring), ring.integer(0));
    let in_lambda = Series(&in_z);
    let mut matrix = Vec::new();
    for (index, Row { mass, entries }) in rows.iter().enumerate() {
        let has_derivatives = entries.iter().any(|[_, b, c]| !ring.is_zero(b) || !ring.is_zero(c));
        let entry = |(column, [a, b, c]): (usize, &[R::Value; 3])| {
            let own = in_z.trimmed(if column == index { vec![mass.clone()] } else { vec![] });
            let Some(mesh) = mesh.filter(|_| has_derivatives) else {
                let all = in_z.trimmed([a, b, c].map(|part| ring.negated(part)).into());
                return Ok(in_lambda.trimmed(vec![all, own]));
            };
            let d = vec![ring.integer(1), zero.clone(), ring.negated(mesh)];
            let derivatives = vec![zero.clone(), b.clone(), c.clone()];
            let all = in_z.plus(in_z.times(&vec![a.clone()], &d)?, &derivatives)?;
            Ok(in_lambda.trimmed(vec![in_z.negated(&all), in_z.times(&own, &d)?]))
        };
        matrix.push(entries.iter().enumerate().map(entry).collect::<Bounded<Vec<_>>>()?);
    }
    Ok(in_lambda.leading_minors(&matrix)?.pop().unwrap_or_default())
}

/// The real and imaginary parts of each power's coefficient in κ, with the highest power first
/// and the roots at zero left out.
pub(super) fn in_kappa<R: Ring>(ring: &R, polynomial: &[Vec<R::Value>]) -> Vec<[Vec<R::Value>; 2]> {
    let part = |in_z: &[R::Value], parity: usize| {
        let term = |(power, value): (usize, &R::Value)| match power {
            _ if power % 2 != parity => ring.integer(0),
            _ if power % 4 < 2 => value.clone(),
            _ => ring.negated(value),
        };
        Series(ring).trimmed(in_z.iter().enumerate().map(term).collect())
    };
    let zero_roots = polynomial.iter().take_while(|in_z| in_z.is_empty()).count();
    polynomial[zero_roots..].iter().rev().map(|in_z| [part(in_z, 0), part(in_z, 1)]).collect()
}

/// What [`in_kappa`] gives, with each part collapsed.
pub(super) fn complex_coefficients<R: Ring>(
    ring: &R,
    polynomial: &[Vec<R::Value>],
    kappa: &R::Value,
) -> Bounded<Vec<[R::Value; 2]>> {
    let both = |[re, im]: &[Vec<R::Value>; 2]| {
        Ok([ring.collapsed(re, kappa)?, ring.collapsed(im, kappa)?])
    };
    in_kappa(ring, polynomial).iter().map(both).collect()
}

/// How a root starts to grow when a criterion turns negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Onset {
    /// Through zero.
    Stationary,
    /// As a complex pair.
    Oscillatory,
    /// It is never the first to fail, or fails in more ways than one.
    Unspecified,
}

/// The product of `factors` must not be negative.
pub(super) struct Criterion<T> {
    pub factors: Vec<T>,
    pub onset: Onset,
}

/// All are necessary for no root to grow.
pub(super) struct Criteria<T> {
    pub all: Vec<Criterion<T>>,
    /// Whether they are also sufficient, borderline cases aside.
    pub are_sufficient: bool,
    /// Whether the roots are mirrored in the imaginary axis, so that none can decay.
    pub is_undamped: bool,
}

/// The leading minors of the Bézout matrix of two polynomials, given highest power first.
fn bezout_minors<R: Ring>(ring: &R, f: &[R::Value], g: &[R::Value]) -> Bounded<Vec<R::Value>> {
    let degree = f.len() - 1;
    let entry = |i: usize, j: usize| {
        ((i + j + 1).saturating_sub(degree)..=i.min(j)).try_fold(ring.integer(0), |sum, high| {
            let low = i + j + 1 - high;
            let sum = ring.plus(sum, &ring.times(&f[high], &g[low])?)?;
            ring.plus(sum, &ring.negated(&ring.times(&g[high], &f[low])?))
        })
    };
    let rows = (0..degree).map(|i| (0..degree).map(|j| entry(i, j)).collect());
    ring.leading_minors(&rows.collect::<Bounded<Vec<_>>>()?)
}

/// The discriminant of a quadratic or a cubic, whose coefficients may be in either order.
pub(super) fn discriminant<R: Ring>(ring: &R, f: &[R::Value]) -> Bounded<R::Value> {
    // Each term's multiple, and the power of each coefficient in it.
    let terms: &[(i32, &[usize])] = match f.len() {
        3 => &[(1, &[0, 2, 0]), (-4, &[1, 0, 1])],
        _ => &[
            (1, &[0, 2, 2, 0]),
            (18, &[1, 1, 1, 1]),
            (-4, &[1, 0, 3, 0]),
            (-4, &[0, 3, 0, 1]),
            (-27, &[2, 0, 0, 2]),
        ],
    };
    terms.iter().try_fold(ring.integer(0), |sum, &(multiple, powers)| {
        let term = f
            .iter()
            .zip(powers)
            .try_fold(ring.integer(multiple.abs()), |term, (base, &power)| {
                ring.times(&term, &ring.power(base, power)?)
            })?;
        ring.plus(sum, &if multiple < 0 { ring.negated(&term) } else { term })
    })
}

/// What must not be negative for the roots of a real polynomial to be real.
fn real_roots<R: Ring>(ring: &R, f: &[R::Value]) -> Bounded<Vec<R::Value>> {
    let degree = f.len() - 1;
    if degree == 2 || degree == 3 {
        return Ok(vec![discriminant(ring, f)?]);
    }
    let mut slope = vec![ring.integer(0)];
    for (index, coefficient) in f[..degree].iter().enumerate() {
        slope.push(ring.times(&ring.integer((degree - index) as i32), coefficient)?);
    }
    // The first is a square.
    Ok(bezout_minors(ring, f, &slope)?.into_iter().skip(1).collect())
}

/// The criteria of Liénard and Chipart, which need half of Hurwitz's determinants.
fn hurwitz<R: Ring>(ring: &R, a: &[R::Value]) -> Bounded<Vec<Criterion<R::Value>>> {
    let degree = a.len() - 1;
    let entry =
        |i: usize, j: usize| (2 * j + 1).checked_sub(i).and_then(|index| a.get(index)).cloned();
    let row = |i| (0..degree - 1).map(|j| entry(i, j).unwrap_or_else(|| ring.integer(0))).collect();
    let minors = ring.leading_minors(&(0..degree - 1).map(row).collect::<Vec<_>>())?;
    let criterion = |order: usize| {
        let is_coefficient = (degree - order).is_multiple_of(2);
        let mut factors = vec![if is_coefficient { &a[order] } else { &minors[order - 1] }.clone()];
        // These are for a positive leading coefficient, and a minor is homogeneous of its order.
        factors.extend((is_coefficient || order % 2 == 1).then(|| a[0].clone()));
        let onset = [Onset::Stationary, Onset::Oscillatory].get(degree - order);
        Criterion { factors, onset: onset.copied().unwrap_or(Onset::Unspecified) }
    };
    // A coefficient that is always zero needs no criterion: one of the others then fails.
    let is_missing = |order: usize| {
        (order == 1 || (degree - order).is_multiple_of(2)) && ring.is_zero(&a[order])
    };
    Ok((1..=degree).rev().filter(|&order| !is_missing(order)).map(criterion).collect())
}

/// The criteria for no root to have a positive real part, from what [`in_kappa`] gives.
pub(super) fn no_growth<R: Ring>(
    ring: &R,
    coefficients: &[[R::Value; 2]],
) -> Bounded<Criteria<R::Value>> {
    let drifts = coefficients.iter().any(|[_, imaginary]| !ring.is_zero(imaginary));
    if coefficients.len() < 2 {
        return Ok(Criteria { all: Vec::new(), are_sufficient: true, is_undamped: false });
    }
    // With λ = iω the polynomial is U(ω) + iV(ω), up to a constant.
    let turned = |part: usize| -> Vec<R::Value> {
        let turn = |(index, [re, im]): (usize, &[R::Value; 2])| match (index + part) % 4 {
            0 => re.clone(),
            1 => im.clone(),
            2 => ring.negated(re),
            _ => ring.negated(im),
        };
        coefficients.iter().enumerate().map(turn).collect()
    };
    let (u, v) = (turned(0), turned(1));
    let is_nothing = |polynomial: &[R::Value]| polynomial.iter().all(|value| ring.is_zero(value));
    let is_undamped = is_nothing(&u) || is_nothing(&v);
    let each = |values: Vec<R::Value>, onset| {
        values.into_iter().map(|value| Criterion { factors: vec![value], onset }).collect()
    };
    let all: Vec<Criterion<R::Value>> = if is_undamped {
        each(real_roots(ring, if is_nothing(&v) { &u } else { &v })?, Onset::Unspecified)
    } else if drifts {
        each(bezout_minors(ring, &v, &u)?, Onset::Unspecified)
    } else {
        hurwitz(ring, &coefficients.iter().map(|[re, _]| re.clone()).collect::<Vec<_>>())?
    };
    let are_sufficient = all.iter().all(|criterion| !ring.is_zero(&criterion.factors[0]));
    Ok(Criteria { all, are_sufficient, is_undamped })
}

/// What must not be negative for all the roots to be real.
pub(super) fn no_oscillation<R: Ring>(
    ring: &R,
    coefficients: &[[R::Value; 2]],
) -> Bounded<Vec<R::Value>> {
    let Some([lead_re, lead_im]) = coefficients.first().filter(|_| coefficients.len() > 1) else {
        return Ok(Vec::new());
    };
    // Every coefficient must be a real multiple of the first.
    let mut all = Vec::new();
    for [re, im] in &coefficients[1..] {
        let cross =
            ring.plus(ring.times(im, lead_re)?, &ring.negated(&ring.times(re, lead_im)?))?;
        all.extend((!ring.is_zero(&cross)).then_some(ring.negated(&ring.times(&cross, &cross)?)));
    }
    let part = usize::from(ring.is_zero(lead_re));
    all.extend(real_roots(
        ring,
        &coefficients.iter().map(|parts| parts[part].clone()).collect::<Vec<_>>(),
    )?);
    Ok(all)
}
