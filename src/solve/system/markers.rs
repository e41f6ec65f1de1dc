//! What the compiled code needs to move the markers of a free mesh.

use super::probe::{Moment, Probe};
use crate::diagnostic::Result;
use crate::solve::space::coefficients::Site;
use crate::solve::space::gauge::Gauge;
use crate::solve::space::line::assembly::Assembly;
use crate::solve::space::mesh::{interpolate, place_among};

/// Gives the markers the tissue's values where they now are. The Jacobian leaves out how those
/// depend on the nodes, which costs only an iteration, since nothing depends on a marker.
pub(crate) fn gather(
    gauges: &[Gauge],
    probe: &mut Probe,
    moment: Moment,
    assembly: &mut Assembly,
) -> Result<()> {
    let (Some(markers), Some(positions)) = (&probe.equations.markers, probe.markers(moment.state))
    else {
        return Ok(());
    };
    let nodes = probe.positions(moment.state);
    let places: Vec<f64> = positions
        .iter()
        .map(|&position| place_among(&nodes, position).clamp(0.0, probe.layout.elements as f64))
        .collect();
    let profiles = gauges.iter().map(|gauge| probe.profile(gauge, moment));
    let profiles = profiles.collect::<Result<Vec<_>>>()?;
    let tangents: Vec<[f64; 2]> =
        places.iter().map(|&place| cubic(&nodes, &profiles[0], &profiles[1], place)).collect();
    let moved = |marker| probe.layout.get(moment.state, marker, markers.displacement);
    assembly.set(markers.velocity[0], Site::Node, |i| tangents[i][0] - tangents[i][1] * moved(i));
    assembly.set(markers.velocity[1], Site::Node, |i| tangents[i][1]);
    for ([_, symbol], profile) in markers.gathered.iter().zip(&profiles[2..]) {
        assembly.set(*symbol, Site::Node, |marker| interpolate(profile, places[marker]));
    }
    Ok(())
}

/// Hermite's cubic through nodal values and slopes, and its slope. A marker that crossed a kink at
/// every node would hold the step down.
fn cubic(nodes: &[f64], values: &[f64], slopes: &[f64], place: f64) -> [f64; 2] {
    let e = (place as usize).min(nodes.len() - 2);
    let (share, length) = (place - e as f64, nodes[e + 1] - nodes[e]);
    let chord = (values[e + 1] - values[e]) / length;
    let (square, cube) =
        (3.0 * chord - 2.0 * slopes[e] - slopes[e + 1], slopes[e] + slopes[e + 1] - 2.0 * chord);
    let value = values[e] + length * share * (slopes[e] + share * (square + share * cube));
    [value, slopes[e] + share * (2.0 * square + 3.0 * share * cube)]
}
