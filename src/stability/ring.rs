//! Sums, products and determinants, written once for numbers, exact polynomials and formulas.

use std::cell::RefCell;
use std::collections::BTreeMap;

use crate::symbolic::{Bounded, Budget, Expr, Graph, Poly, Sampled, TooLarge};

/// Beyond these sizes a product could overflow, or underflow to a false zero.
const SAFE_SIZES: std::ops::Range<f64> = 1e-270..1e270;

pub(super) trait Ring {
    type Value: Clone;

    fn integer(&self, value: i32) -> Self::Value;
    fn is_zero(&self, a: &Self::Value) -> bool;
    fn negated(&self, a: &Self::Value) -> Self::Value;
    fn plus(&self, a: Self::Value, b: &Self::Value) -> Bounded<Self::Value>;
    fn times(&self, a: &Self::Value, b: &Self::Value) -> Bounded<Self::Value>;

    fn product(&self, factors: &[Self::Value]) -> Bounded<Self::Value> {
        factors.iter().try_fold(self.integer(1), |product, factor| self.times(&product, factor))
    }

    fn power(&self, base: &Self::Value, exponent: usize) -> Bounded<Self::Value> {
        self.product(&vec![base.clone(); exponent])
    }

    /// `Σ coefficients[i] variable^i`.
    fn collapsed(
        &self,
        coefficients: &[Self::Value],
        variable: &Self::Value,
    ) -> Bounded<Self::Value> {
        let mut terms = coefficients.iter().enumerate().filter(|term| !self.is_zero(term.1));
        terms.try_fold(self.integer(0), |sum, (i, coefficient)| {
            self.plus(sum, &self.times(coefficient, &self.power(variable, i)?)?)
        })
    }

    /// The determinant of the top left corner of each size, from 1 up.
    ///
    /// Expansion by minors divides by nothing, and adds no terms that must cancel later.
    fn leading_minors(&self, matrix: &[Vec<Self::Value>]) -> Bounded<Vec<Self::Value>> {
        if matrix.len() >= u64::BITS as usize {
            return Err(TooLarge);
        }
        // The minors of the rows so far, by their set of columns.
        let mut minors = BTreeMap::from([(0_u64, self.integer(1))]);
        let mut leading = Vec::new();
        for (index, row) in matrix.iter().enumerate() {
            let mut next = BTreeMap::new();
            for (columns, minor) in &minors {
                for (column, entry) in row.iter().enumerate() {
                    if columns >> column & 1 == 1 || self.is_zero(entry) {
                        continue;
                    }
                    let mut term = self.times(minor, entry)?;
                    if (columns >> column).count_ones() % 2 == 1 {
                        term = self.negated(&term);
                    }
                    if let Some(sum) = next.remove(&(columns | 1 << column)) {
                        term = self.plus(sum, &term)?;
                    }
                    next.insert(columns | 1 << column, term);
                }
            }
            minors = next;
            leading
                .push(minors.get(&((2 << index) - 1)).cloned().unwrap_or_else(|| self.integer(0)));
        }
        Ok(leading)
    }
}

/// Numbers, among which a sum that only rounding keeps from zero is zero.
pub(crate) struct Numbers<'a>(pub &'a Budget);

impl Ring for Numbers<'_> {
    type Value = Sampled;

    fn integer(&self, value: i32) -> Sampled {
        Sampled::exact(f64::from(value))
    }

    fn is_zero(&self, a: &Sampled) -> bool {
        a.value() == 0.0
    }

    fn negated(&self, a: &Sampled) -> Sampled {
        a.map(|a| -a)
    }

    fn plus(&self, a: Sampled, b: &Sampled) -> Bounded<Sampled> {
        Ok(a.plus(*b))
    }

    fn times(&self, a: &Sampled, b: &Sampled) -> Bounded<Sampled> {
        self.0.spend(1)?;
        let product = a.zip(*b, |a, b| a * b);
        let is_safe =
            SAFE_SIZES.contains(&product.value().abs()) || self.is_zero(a) || self.is_zero(b);
        if is_safe { Ok(product) } else { Err(TooLarge) }
    }
}

/// Exact polynomials in the parameters.
pub(super) struct Exact<'a>(pub &'a Budget);

impl Ring for Exact<'_> {
    type Value = Poly;

    fn integer(&self, value: i32) -> Poly {
        Poly::constant(value)
    }

    fn is_zero(&self, a: &Poly) -> bool {
        a.is_zero()
    }

    fn negated(&self, a: &Poly) -> Poly {
        a.negated()
    }

    fn plus(&self, a: Poly, b: &Poly) -> Bounded<Poly> {
        self.0.spend(a.weight() + b.weight())?;
        Ok(a.plus(b))
    }

    fn times(&self, a: &Poly, b: &Poly) -> Bounded<Poly> {
        a.times(b, self.0)
    }
}

/// Formulas, which are never multiplied out.
pub(super) struct Formulas<'a>(pub RefCell<&'a mut Graph>, pub &'a Budget);

impl Ring for Formulas<'_> {
    type Value = Expr;

    fn integer(&self, value: i32) -> Expr {
        self.0.borrow_mut().integer(value.into())
    }

    fn is_zero(&self, a: &Expr) -> bool {
        *a == Expr::ZERO
    }

    fn negated(&self, a: &Expr) -> Expr {
        self.0.borrow_mut().neg(*a)
    }

    fn plus(&self, a: Expr, b: &Expr) -> Bounded<Expr> {
        Ok(self.0.borrow_mut().add(a, *b))
    }

    fn times(&self, a: &Expr, b: &Expr) -> Bounded<Expr> {
        self.1.spend(1)?;
        Ok(self.0.borrow_mut().mul(*a, *b))
    }

    fn power(&self, base: &Expr, exponent: usize) -> Bounded<Expr> {
        let exponent = self.integer(exponent as i32);
        Ok(self.0.borrow_mut().pow(*base, exponent))
    }
}

/// Polynomials in one more variable: the coefficients from the power 0 up, the last not zero.
pub(super) struct Series<'a, R>(pub &'a R);

impl<R: Ring> Series<'_, R> {
    pub fn trimmed(&self, mut a: Vec<R::Value>) -> Vec<R::Value> {
        while a.pop_if(|last| self.0.is_zero(last)).is_some() {}
        a
    }

    fn add_at(&self, sum: &mut Vec<R::Value>, power: usize, term: R::Value) -> Bounded<()> {
        if sum.len() <= power {
            sum.resize(power + 1, self.0.integer(0));
        }
        sum[power] =
            if self.0.is_zero(&sum[power]) { term } else { self.0.plus(term, &sum[power])? };
        Ok(())
    }

    fn terms<'v>(&self, a: &'v [R::Value]) -> impl Iterator<Item = (usize, &'v R::Value)> {
        a.iter().enumerate().filter(|term| !self.0.is_zero(term.1))
    }
}

impl<R: Ring> Ring for Series<'_, R> {
    type Value = Vec<R::Value>;

    fn integer(&self, value: i32) -> Self::Value {
        if value == 0 { Vec::new() } else { vec![self.0.integer(value)] }
    }

    fn is_zero(&self, a: &Self::Value) -> bool {
        a.is_empty()
    }

    fn negated(&self, a: &Self::Value) -> Self::Value {
        a.iter().map(|coefficient| self.0.negated(coefficient)).collect()
    }

    fn plus(&self, mut a: Self::Value, b: &Self::Value) -> Bounded<Self::Value> {
        self.terms(b).try_for_each(|(power, term)| self.add_at(&mut a, power, term.clone()))?;
        Ok(self.trimmed(a))
    }

    fn times(&self, a: &Self::Value, b: &Self::Value) -> Bounded<Self::Value> {
        let mut product = Vec::with_capacity(a.len() + b.len());
        for (i, a) in self.terms(a) {
            for (j, b) in self.terms(b) {
                self.add_at(&mut product, i + j, self.0.times(a, b)?)?;
            }
        }
        Ok(self.trimmed(product))
    }
}
