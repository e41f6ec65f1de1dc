//! A block of fields, with what its growth rates and its algebra each say.

use num_complex::Complex64;

use super::Verdict;
use super::conditions::{Derivation, Form, PerWave};
use super::linearize::Linearization;
use super::spectrum::{Block, NoRates, Peak, widest};
use crate::symbolic::Sampler;

/// Fields that act on one another both ways, and so share their growth rates.
pub(crate) struct Group {
    pub fields: Vec<usize>,
    /// Its rows in the linearization.
    pub(super) rows: Vec<usize>,
    /// Whether it belongs to the uniform mode, and not to waves.
    pub is_uniform: bool,
    /// Whether it is of those fields' partners across the wave.
    pub is_across: bool,
    pub derivation: Derivation,
    /// How its conditions disagreed with its growth rates, if they did and so are withheld.
    pub(super) fault: Option<String>,
    pub verdict: Verdict,
    pub(super) fastest: Peak,
    /// The range of κ within which their behaviour changes.
    pub(super) scales: Option<[f64; 2]>,
    /// The values of κ that were searched.
    pub(super) searched: Vec<f64>,
    pub(super) growing: Vec<[f64; 2]>,
    /// Its parts at the present values.
    pub(super) blocks: Vec<Block>,
}

impl Group {
    pub(super) fn scanned(
        linear: &Linearization,
        rows: &[usize],
        sampler: &mut Sampler,
        spacing: Option<f64>,
    ) -> Result<Group, NoRates> {
        let blocks = linear.present_blocks(rows, sampler, spacing);
        let scans = blocks.iter().map(|block| block.scan(true)).collect::<Result<Vec<_>, _>>()?;
        Ok(Group {
            fields: rows.iter().map(|&row| linear.fields[row]).collect(),
            rows: rows.to_vec(),
            is_uniform: rows[0] >= linear.wave_rows,
            is_across: rows.iter().any(|row| linear.across.contains(row)),
            derivation: Derivation::default(),
            fault: None,
            verdict: scans.iter().map(|scan| scan.verdict).max().unwrap_or(Verdict::Stable),
            fastest: Peak::highest(scans.iter().map(|scan| scan.fastest)),
            scales: widest(scans.iter().filter_map(|scan| scan.scales)),
            growing: scans.iter().flat_map(|scan| scan.growing.clone()).collect(),
            searched: scans.into_iter().flat_map(|scan| scan.kappas).collect(),
            blocks,
        })
    }

    /// The same fields at other values, with a verdict alone, if that is quick to decide.
    pub(super) fn elsewhere(&self, blocks: Vec<Block>) -> Option<Group> {
        let verdicts = blocks.iter().map(|block| block.decide(false).ok()?.verdict);
        let mut derivation = self.derivation.clone();
        for list in [&mut derivation.no_growth, &mut derivation.no_oscillation] {
            if list.form == Form::Numerical {
                *list = PerWave::default();
            }
        }
        Some(Group {
            fields: self.fields.clone(),
            is_across: self.is_across,
            rows: self.rows.clone(),
            is_uniform: self.is_uniform,
            derivation,
            fault: None,
            verdict: verdicts.collect::<Option<Vec<_>>>()?.into_iter().max()?,
            fastest: self.fastest,
            scales: self.scales,
            searched: Vec::new(),
            growing: Vec::new(),
            blocks,
        })
    }

    pub(super) fn rates(&self, kappa: f64) -> Result<Vec<Complex64>, NoRates> {
        let rates = self.blocks.iter().map(|block| block.rates(kappa));
        Ok(rates.collect::<Result<Vec<_>, _>>()?.concat())
    }
}
