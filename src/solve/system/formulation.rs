//! Everything about a set of equations that its runs share.

use super::elements::Program;
use super::faces::{Flaw, Media};
use super::lookout::Post;
use super::probe::{Moment, Probe};
use super::sharp::Coefficients;
use super::stiffness::{Cancellations, Exchanges};
use crate::diagnostic::Result;
use crate::model::{MeasureKind, Model};
use crate::solve::space::coefficients::{Piece, Site, pieces, species_of};
use crate::solve::space::equations::Equations;
use crate::solve::space::gauge::{Gauge, Gauges};
use crate::solve::space::mesh::Mesh;
use crate::solve::space::scheme::Scheme;
use crate::solve::space::windows::gates;
use crate::symbolic::Expr;
use std::sync::{Arc, OnceLock};

/// Parameters are inputs of the code, so this serves any number of runs, on any threads.
pub(crate) struct Formulation {
    /// As written.
    pub model: Arc<Model>,
    pub equations: Equations,
    /// The profile and the arguments of each of the model's measures.
    measures: Vec<[Gauge; 3]>,
    pieces: Vec<Piece>,
    /// By piece.
    pub(super) coefficients: Vec<Coefficients>,
    media: Media,
    pub(super) posts: Vec<Post>,
    /// What markers need of the tissue: its velocity, that one's gradient, and all else gathered.
    pub(super) gathered: Vec<Gauge>,
    exchanges: OnceLock<Exchanges>,
    cancellations: OnceLock<Cancellations>,
    programs: Programs,
}

/// A list that only grows, so that a program can be borrowed while another is added.
#[derive(Default)]
struct Programs(OnceLock<Box<(Scheme, Result<Program>, Programs)>>);

impl Formulation {
    pub fn new(model: Arc<Model>, mut equations: Equations) -> Formulation {
        let (pieces, gates) = (pieces(&mut equations), gates(&mut equations));
        let gathered: Vec<Expr> =
            match (&equations.markers, equations.tissue_velocity().unwrap_or([Expr::ZERO; 2])) {
                (Some(markers), velocity) => {
                    velocity.into_iter().chain(markers.gathered.iter().map(|g| g[0])).collect()
                }
                _ => Vec::new(),
            };
        let mut gauges = Gauges::new(&mut equations);
        let measures = model.measures.iter().map(|measure| {
            let arguments = measure.call().1;
            let [first, second] =
                [1, 2].map(|rank| gauges.plain(*arguments.get(rank).unwrap_or(&Expr::ZERO)));
            match measure.kind {
                MeasureKind::Integral | MeasureKind::Mean => {
                    [gauges.conserving(measure.profile), first, second]
                }
                _ => [gauges.pointwise(measure.profile), first, second],
            }
        });
        Formulation {
            measures: measures.collect(),
            coefficients: pieces
                .iter()
                .map(|piece| Coefficients::new(&mut gauges, piece))
                .collect(),
            media: Media::new(&mut gauges, &pieces),
            posts: gates.into_iter().map(|gate| Post::new(&mut gauges, gate)).collect(),
            gathered: gathered.into_iter().map(|symbol| gauges.plain(symbol)).collect(),
            pieces,
            model,
            equations,
            exchanges: OnceLock::new(),
            cancellations: OnceLock::new(),
            programs: Programs::default(),
        }
    }

    pub fn probe<'a>(&'a self, mesh: Mesh, parameters: &'a [f64]) -> Probe<'a> {
        Probe::new(&self.model, &self.equations, &self.measures, mesh, parameters)
    }

    /// The mesh with its faces where the medium changes.
    pub fn with_faces(&self, mesh: Mesh, parameters: &[f64]) -> Result<Mesh> {
        if self.media.is_empty() {
            return Ok(mesh);
        }
        let shares = self.media.faces(&mut self.probe(mesh.clone(), parameters))?.shares;
        Ok(Mesh { faces: shares.iter().any(|&share| share != 0.5).then(|| shares.into()), ..mesh })
    }

    /// What those faces cannot show, with the slot and the element.
    pub fn flaw_in_faces(&self, probe: &mut Probe) -> Result<Option<(Flaw, (usize, usize))>> {
        Ok(if self.media.is_empty() { None } else { self.media.faces(probe)?.flaw })
    }

    /// Whether a measure has a switch along which the solution may slide.
    pub fn measures_may_slide(&self) -> bool {
        self.measures.iter().flatten().any(Gauge::may_slide)
    }

    /// The slot of a species whose drift has a feature that the nodes miss, and the element.
    pub fn hidden_drift(
        &self,
        probe: &mut Probe,
        moment: Moment,
    ) -> Result<Option<(usize, usize)>> {
        let pieces = self.coefficients.iter();
        pieces
            .map(|piece| piece.hidden_drift(probe, moment))
            .find_map(Result::transpose)
            .transpose()
    }

    /// The slot of a species with a narrow source in the same element as a narrow barrier, and the element.
    /// Averaging shares that source between the nodes by its place, whereas the barrier decides.
    pub fn source_in_barrier(
        &self,
        probe: &mut Probe,
        moment: Moment,
    ) -> Result<Option<(usize, usize)>> {
        let pieces = || self.pieces.iter().zip(&self.coefficients);
        for (flux, resistance) in pieces() {
            let Some(slot) = species_of(&self.equations, flux) else { continue };
            let barriers = resistance.peaks(probe, moment)?;
            let terms = self.equations.graph.reachable(&[self.equations.unknowns[slot].source]);
            for (term, source) in pieces().filter(|_| !barriers.is_empty()) {
                if term.site == Site::Node
                    && terms.contains(&term.root)
                    && let Some(element) = source
                        .peaks(probe, moment)?
                        .into_iter()
                        .find(|element| barriers.contains(element))
                {
                    return Ok(Some((slot, element)));
                }
            }
        }
        Ok(None)
    }

    /// Compiles the code that most runs need.
    pub fn compile(&self) -> Result<()> {
        self.program(&Scheme::default()).map(drop)
    }

    pub(super) fn program(&self, scheme: &Scheme) -> Result<&Program> {
        let compile = || Program::compile(&self.equations, &self.pieces, scheme);
        let mut programs = &self.programs;
        loop {
            let (compiled_for, program, rest) = &**programs
                .0
                .get_or_init(|| Box::new((scheme.clone(), compile(), Programs::default())));
            if compiled_for == scheme {
                return program.as_ref().map_err(Clone::clone);
            }
            programs = rest;
        }
    }

    pub(super) fn exchanges(&self) -> &Exchanges {
        self.exchanges.get_or_init(|| Exchanges::new(self.equations.clone()))
    }

    pub(super) fn cancellations(&self) -> &Cancellations {
        self.cancellations.get_or_init(|| Cancellations::new(self.equations.clone()))
    }
}
