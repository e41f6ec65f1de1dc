//! The parts of each kind of field's equation, against values worked out by hand.

use super::*;

const TISSUE: &str = "
species c
state s
velocity v inertia 2
displacement u
flux spread: c @ -3*dx(c)
reaction pairing: 2 c -> @ c^2
rate ageing: s @ c
stress viscous = 10*dx(v)
force drag = -v
";

/// The value where the fields are 2, 3, 4, 5 and their gradients 6, 7, 8, 9.
fn value(model: &Model, graph: &crate::symbolic::Graph, expr: Expr) -> f64 {
    let fields = model.fields.iter().zip([2.0, 3.0, 4.0, 5.0]);
    let values = fields.flat_map(|(field, at)| [(field.symbol, at), (field.gradient, at + 4.0)]);
    graph.evaluate(expr, &values.collect())
}

#[test]
fn densities_are_diluted_and_states_are_not() {
    let model = loaded(TISSUE);
    let mut graph = model.graph.clone();
    let by_hand = [[1., -18., -8., 16.], [1., 0., 2., 0.], [2., -80., -4., 64.], [1., 0., 4., 0.]];
    for (field, wanted) in by_hand.into_iter().enumerate() {
        let Equation { mass, flux, source, dilution, .. } =
            model.equation(&mut graph, field).unwrap();
        assert_eq!([mass, flux, source, dilution].map(|e| value(&model, &graph, e)), wanted);
    }
    let left = [0, 2].map(|field| model.undiluted_equation(&mut graph, field).unwrap().dilution);
    assert_eq!(left.map(|dilution| value(&model, &graph, dilution)), [0.0, 64.0]);
}

#[test]
fn ends_are_held_or_give_the_outward_flux() {
    let ends = |conditions: &str, field: usize| {
        let model = loaded(&format!("{TISSUE}{conditions}"));
        let mut graph = model.graph.clone();
        model.equation(&mut graph, field).unwrap().ends.map(|end| match end? {
            End::Held(held) => Some(("held", value(&model, &graph, held))),
            End::Outflux(flux) => Some(("outflux", value(&model, &graph, flux))),
        })
    };
    let fixed = Some(("held", 0.0));
    assert_eq!(ends("", 0), [None, None]);
    assert_eq!(ends("boundary periodic", 2), [None, None]);
    assert_eq!(ends("boundary left: outflux(c) = 3", 0), [Some(("outflux", 3.0)), None]);
    assert_eq!(ends("boundary left: traction = 3", 2), [Some(("outflux", 3.0)), fixed]);
    assert_eq!(ends("boundary right: traction = 3", 2), [fixed, Some(("outflux", -3.0))]);
}

#[test]
fn a_prescribed_velocity_has_no_equation() {
    let model = loaded("velocity v = x\nspecies c");
    assert!(model.equation(&mut model.graph.clone(), 0).is_none());
}
