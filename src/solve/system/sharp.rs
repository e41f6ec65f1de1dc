//! The values that the compiled code is given for a piece's coefficients.

use super::potential::Potential;
use super::probe::{Moment, Probe};
use crate::diagnostic::Result;
use crate::solve::space::coefficients::{Piece, Site, linear_flux, species_of};
use crate::solve::space::equations::Input;
use crate::solve::space::gauge::{Gauge, Gauges};
use crate::solve::space::line::averages::{Survey, lay};
use crate::solve::space::plane::side::SideSurvey;
use crate::solve::space::quadrature::{Path, Screen};
use crate::symbolic::Expr;

pub(crate) struct Coefficients {
    pub site: Site,
    side: Option<usize>,
    /// Whether any has a jump, which is sharp on every mesh.
    pub has_jump: bool,
    values: Vec<Gauge>,
    /// For a flux: the weight, and then each coefficient times the weight.
    weighted: Vec<Gauge>,
    /// For a species' flux: its slot, and what makes it drift.
    drift: Option<(usize, Drift)>,
}

enum Drift {
    /// With the signs that the drift and the diffusivity have as coefficients.
    Fitted(Box<Potential>, [f64; 2]),
    /// These coefficients multiply the species. Their averages lose a barrier or a well.
    Averaged(Vec<usize>),
}

impl Drift {
    fn of(gauges: &mut Gauges, piece: &Piece) -> Option<(usize, Drift)> {
        let slot = species_of(gauges.equations, piece)?;
        let own = gauges.equations.unknowns[slot].clone();
        if let Some((_, [drift, diffusivity])) = linear_flux(gauges.equations, piece) {
            let sign = |is_kept: bool| if is_kept { 1.0 } else { -1.0 };
            let signs =
                [sign(piece.parts[0][1] == own.symbol), -sign(piece.parts[1][1] == own.gradient)];
            return Some((
                slot,
                Drift::Fitted(Box::new(Potential::new(gauges, drift, diffusivity)), signs),
            ));
        }
        let rests = piece.parts.iter().filter(|part| part[0] != Expr::ONE).enumerate();
        let carrying = rests.filter(|(_, part)| {
            let used = gauges.equations.graph.symbols_in(&[part[1]]);
            used.contains(&own.symbol) && !used.contains(&own.gradient)
        });
        Some((slot, Drift::Averaged(carrying.map(|(index, _)| index).collect())))
    }
}

/// How often averages must be taken again.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Renewal {
    Never,
    WithTime,
    WithState,
}

impl Coefficients {
    pub fn new(gauges: &mut Gauges, piece: &Piece) -> Coefficients {
        let values: Vec<Expr> =
            piece.parts.iter().map(|part| part[0]).filter(|&a| a != Expr::ONE).collect();
        let graph = &gauges.equations.graph;
        let has_jump = graph
            .depending_on(&values, |symbol| gauges.equations.is_position(symbol))
            .iter()
            .any(|&part| graph.node(part).is_jump());
        let factors = std::iter::once(Expr::ONE)
            .chain(values.clone())
            .filter(|_| piece.site == Site::Element);
        let weighted = factors.map(|factor| {
            let product = gauges.equations.graph.mul(factor, piece.weight);
            gauges.plain(product)
        });
        let weighted = weighted.collect();
        Coefficients {
            site: piece.site,
            side: piece.side,
            has_jump,
            values: values.into_iter().map(|a| gauges.plain(a)).collect(),
            weighted,
            drift: Drift::of(gauges, piece),
        }
    }

    pub fn renewal(&self, mesh_moves: bool) -> Renewal {
        let inputs = self.values.iter().chain(&self.weighted).flat_map(|gauge| &gauge.inputs);
        let renewal = |input: &Input| match input {
            Input::Position | Input::Ordinate if !mesh_moves => Renewal::Never,
            Input::Parameter(_) => Renewal::Never,
            Input::Time => Renewal::WithTime,
            _ => Renewal::WithState,
        };
        inputs.map(renewal).max().unwrap_or(Renewal::Never)
    }

    /// Each coefficient by node or by element, and whether any needed averaging.
    pub fn take(&self, probe: &mut Probe, moment: Moment) -> Result<(Vec<Vec<f64>>, bool)> {
        if let Some(side) = self.side {
            let surveys = self.values.iter().map(|gauge| probe.survey_side(gauge, side, moment));
            let surveys: Vec<_> =
                surveys.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
            return Ok((
                surveys.iter().map(SideSurvey::averages).collect(),
                surveys.iter().any(SideSurvey::is_sharp),
            ));
        }
        if self.site == Site::Element && probe.mesh.grid.is_some() {
            return self.across_triangles(probe, moment);
        }
        if self.site == Site::Element {
            let (mut values, rough) = self.across_elements(probe, moment)?;
            let fits = self.fit(probe, moment, &mut values)?;
            return Ok((values, fits || !rough.is_empty()));
        }
        let averages = self.values.iter().map(|gauge| probe.averages(gauge, moment));
        let (values, are_sharp): (Vec<_>, Vec<_>) = averages.collect::<Result<_>>()?;
        Ok((values, are_sharp.contains(&true)))
    }

    /// Puts in the values that make a drift through a potential exact, and says whether they are wanted.
    fn fit(&self, probe: &mut Probe, moment: Moment, values: &mut [Vec<f64>]) -> Result<bool> {
        let Some((_, Drift::Fitted(potential, signs))) = &self.drift else { return Ok(false) };
        let fitted = potential.fit(probe, moment)?;
        for (element, pair) in fitted.values.iter().enumerate() {
            for (index, value) in pair.iter().flatten().enumerate() {
                values[index][element] = signs[index] * value;
            }
        }
        // Values that never change cost nothing, and every mesh should then have the same scheme.
        let is_free = self.renewal(probe.equations.displacement.is_some()) == Renewal::Never;
        Ok(fitted.is_needed || fitted.is_throughout && is_free)
    }

    /// The slot of a species whose drift has a feature that the nodes miss, and the element.
    pub fn hidden_drift(
        &self,
        probe: &mut Probe,
        moment: Moment,
    ) -> Result<Option<(usize, usize)>> {
        let Some((slot, drift)) = &self.drift else { return Ok(None) };
        let element = match drift {
            Drift::Fitted(potential, _) => potential.fit(probe, moment)?.well,
            Drift::Averaged(indices) => {
                let surveys =
                    indices.iter().map(|&index| probe.survey(&self.values[index], moment));
                surveys.collect::<Result<Vec<_>>>()?.iter().find_map(|s| s.narrow_feature())
            }
        };
        Ok(element.map(|element| (*slot, element)))
    }

    /// The elements of a line that hide a peak: of a flux's resistance or drift, or of a source's coefficient.
    pub fn peaks(&self, probe: &mut Probe, moment: Moment) -> Result<Vec<usize>> {
        let mut elements = Vec::new();
        let own = match (self.site, &self.drift) {
            (Site::Element, Some((_, Drift::Fitted(..)))) => &self.values[..1],
            (Site::Element, _) => &[],
            _ => &self.values[..],
        };
        for gauge in self.weighted.iter().take(1).chain(own) {
            let inputs = probe.inputs(gauge, moment, 0..probe.layout.nodes())?;
            elements.extend(
                Survey::new(&gauge.tape, &inputs, probe.cells(moment.state)).narrow_elements(),
            );
        }
        Ok(elements)
    }

    /// The elements in which a flux is rough.
    pub fn barriers(&self, probe: &mut Probe, moment: Moment) -> Result<Vec<usize>> {
        Ok(if self.site == Site::Element {
            self.across_elements(probe, moment)?.1
        } else {
            Vec::new()
        })
    }

    /// The weighted mean in each triangle, and whether any is rough.
    fn across_triangles(&self, probe: &mut Probe, moment: Moment) -> Result<(Vec<Vec<f64>>, bool)> {
        let surveys = self.weighted.iter().map(|gauge| probe.survey_triangles(gauge, moment));
        let surveys: Vec<_> = surveys.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
        let weighted = surveys[1..].iter().map(|survey| {
            survey.means().zip(surveys[0].means()).map(|(part, weight)| part / weight).collect()
        });
        Ok((
            weighted.collect(),
            surveys.iter().any(|survey| survey.jump.or(survey.narrow_feature).is_some()),
        ))
    }

    /// The weighted mean in an element where the flux is rough, and elsewhere the midpoint's value.
    fn across_elements(
        &self,
        probe: &mut Probe,
        moment: Moment,
    ) -> Result<(Vec<Vec<f64>>, Vec<usize>)> {
        let nodes = 0..probe.layout.nodes();
        let mut paths = |gauges: &'_ [Gauge]| -> Result<Vec<_>> {
            gauges.iter().map(|gauge| probe.inputs(gauge, moment, nodes.clone())).collect()
        };
        let (plain_inputs, weighted_inputs) = (paths(&self.values)?, paths(&self.weighted)?);
        let [mut plain, mut weighted] = [&self.values, &self.weighted]
            .map(|all| all.iter().map(|gauge| Path::new(&gauge.tape)).collect::<Vec<_>>());
        let (mut values, mut rough) = (vec![Vec::new(); self.values.len()], Vec::new());
        let screens: Vec<Screen> = (self.weighted.iter().zip(&weighted_inputs))
            .map(|(gauge, inputs)| Screen::new(&gauge.tape, inputs, nodes.end))
            .collect();
        for element in 0..nodes.end - 1 {
            let is_plain = screens.iter().all(|screen| screen.is_plain(element, 0.0));
            let integrals = weighted.iter_mut().zip(&weighted_inputs).map(|(path, inputs)| {
                lay(path, inputs, element);
                path.integrate(0.0)
            });
            let integrals = (!is_plain)
                .then(|| integrals.collect::<Option<Vec<_>>>())
                .flatten()
                .filter(|all| all.iter().any(|found| found.is_rough));
            rough.extend(integrals.is_some().then_some(element));
            for (index, (path, inputs)) in plain.iter_mut().zip(&plain_inputs).enumerate() {
                lay(path, inputs, element);
                values[index].push(integrals.as_ref().map_or_else(
                    || path.at(0.5),
                    |all| {
                        let [weight, part] =
                            [0, index + 1].map(|i| all[i].moments[0] + all[i].moments[1]);
                        part / weight
                    },
                ));
            }
        }
        Ok((values, rough))
    }
}
