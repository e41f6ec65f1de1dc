//! Vectors and tensors in each geometry, against Cartesian differences and known identities.

use super::*;

const GEOMETRIES: [(&str, usize); 3] = [("line", 1), ("radial", 2), ("spherical", 3)];

/// The columns of an output at x = 0.7.
#[track_caller]
fn columns(geometry: &str, formula: &str) -> Vec<f64> {
    let model = loaded(&format!("geometry {geometry}\nspecies n\noutput o = {formula}"));
    model.outputs.iter().map(|output| value_at(&model, output.value, &[("x", 0.7)])).collect()
}

/// The divergence of a Cartesian field, at the point (0.7, 0, 0), by central differences.
fn cartesian_divergence(dimension: usize, part: impl Fn([f64; 3], f64, usize) -> f64) -> f64 {
    let at = |axis: usize, step: f64| {
        let mut point = [0.7, 0.0, 0.0];
        point[axis] += step;
        part(point, point.iter().map(|p| p * p).sum::<f64>().sqrt(), axis)
    };
    (0..dimension).map(|axis| (at(axis, 1e-5) - at(axis, -1e-5)) / 2e-5).sum()
}

#[test]
fn divergences_agree_with_cartesian_differences() {
    for (geometry, dimension) in GEOMETRIES {
        let vector = cartesian_divergence(dimension, |p, r, j| r.sin() * p[j]);
        let tensor = cartesian_divergence(dimension, |p, r, j| {
            r.sin() * p[0] * p[j] + if j == 0 { r.exp() } else { 0.0 }
        });
        for (formula, expected) in [
            ("div(sin(x)*position)", vector),
            ("div(x*sin(x))", vector),
            ("tr(grad(sin(x)*position))", vector),
            ("div(sin(x)*outer(position, position) + exp(x)*identity)", tensor),
            ("div(grad(x^2))", 2.0 * dimension as f64),
            ("det(2*grad(position))", 2f64.powi(dimension as i32)),
        ] {
            let found = columns(geometry, formula)[0];
            assert!(
                (found - expected).abs() < 1e-8,
                "{formula} in {geometry} is {found}, not {expected}"
            );
        }
    }
}

#[test]
fn the_algebra_is_that_of_matrices() {
    // [[1, 2], [3, 5]]
    const A: &str = "(outer(vector(1, 0), vector(1, 2)) + outer(vector(0, 1), vector(3, 5)))";
    for (formula, expected) in [
        ("part(A, 1, 2)", 2.0),
        ("part(transpose(A), 1, 2)", 3.0),
        ("part(sym(A), 2, 1)", 2.5),
        ("part(skew(A), 1, 2)", -0.5),
        ("tr(A)", 6.0),
        ("det(A)", -1.0),
        ("part(inverse(A), 1, 2)", 2.0),
        ("norm(dot(A, inverse(A)) - identity)", 0.0),
        ("part(dot(A, A), 2, 1)", 18.0),
        ("part(dot(A, vector(1, 1)), 2)", 8.0),
        ("part(dot(vector(1, 1), A), 2)", 7.0),
        ("norm(vector(3, 4))", 5.0),
        ("part(if x > 1 then A else 0, 2, 2)", 0.0),
        // A rigid rotation has no strain rate, and ∂v_1/∂x_2 = −1.
        ("norm(sym(grad(vector(0, x))))", 0.0),
        ("part(grad(vector(0, x)), 1, 2)", -1.0),
    ] {
        assert_eq!(columns("radial", &formula.replace('A', A)), [expected], "{formula}");
    }
    assert_eq!(columns("spherical", "inverse(identity + outer(1, 1))"), [0.5, 1.0]);
}

#[test]
fn a_tensor_is_a_column_on_a_line_and_two_elsewhere() {
    for (geometry, names) in
        [("line", "v e p o"), ("spherical", "v e_radial e_hoop p o_radial o_hoop")]
    {
        let model = loaded(&format!(
            "geometry {geometry}\nvelocity v\nstate e tensor\nstate p vector\ninitial e = 2
            stress s = e + outer(p, p)\nrate r: e @ sym(grad(v))\noutput o = s"
        ));
        let fields = model.fields.iter().map(|field| field.name.as_str());
        let found: Vec<&str> =
            fields.chain(model.outputs.iter().map(|o| o.name.as_str())).collect();
        assert_eq!(found.join(" "), names);
        let tensors = model.fields.iter().filter(|field| field.name.starts_with('e'));
        tensors.for_each(|field| assert_eq!(value_at(&model, field.initial, &[]), 2.0));
        assert_reads_back(&model);
    }
}

#[test]
fn a_round_force_balance_keeps_its_hoop_stress_apart() {
    let mut model = loaded(
        "geometry spherical\nvelocity v inertia 2\nspecies n\nstress a = 3*grad(v)\nstress b = n",
    );
    let mut graph = model.graph.clone();
    let [v, n] = [0, 1].map(|field| model.equation(&mut graph, field).unwrap());
    model.graph = graph;
    let point = [("x", 2.0), ("v", 5.0), ("dx(v)", 7.0), ("n", 11.0)];
    let found = [v.flux, v.hoop_flux, v.dilution, n.dilution].map(|e| value_at(&model, e, &point));
    assert_eq!(found, [-32.0, -18.5, 120.0, 132.0]);
}

#[test]
fn a_measure_is_over_the_true_area_or_volume() {
    for (geometry, dimension) in GEOMETRIES {
        let model = loaded(&format!(
            "units cm, s\ngeometry {geometry}\nspecies n [1/cm^{dimension}]\noutput o = integral(n)"
        ));
        assert_eq!(model.outputs[0].unit.as_deref(), Some("1"));
    }
}

#[test]
fn wrong_shapes_are_refused_off_the_line_alone() {
    for (statement, reason) in [
        ("stress s = dx(v)", "`dx` of a vector would lose its hoop terms"),
        ("output o = dx(e)", "`dx` of a tensor"),
        ("output o = grad(e)", "`grad` of a tensor"),
        ("rate r: e @ 1 - e", "different shapes: one is a number, and the other a tensor"),
        ("output o = if t > 1 then e else v", "the two branches of `if` have different shapes"),
        ("output o = e*e", "`*` scales by a number"),
        ("output o = 1/e", "must be a number, but is a tensor"),
        ("output o = exp(e)", "the argument of `exp` must be a number"),
        ("output o = maximum(e)", "the argument of `maximum` must be a number"),
        ("output o = tr(n)", "the argument of `tr` must be a tensor, but is a number"),
        ("flux f: n @ e", "the flux `f` must be a vector, but is a tensor"),
        ("reaction r: -> n @ grad(v)", "must be a number, but is a tensor"),
        ("param k = identity", "must be a number, but is a tensor"),
        ("initial n = e", "must be a number, but is a tensor"),
        ("output e_hoop = 1", "`e_hoop` is the name of a part of `e`"),
    ] {
        let text = format!("velocity v\nspecies n\nstate e tensor\n{statement}");
        loaded(&text);
        assert_refused(&format!("geometry radial\n{text}"), reason);
    }
    for (text, reason) in [
        ("geometry radial\nvelocity v\nforce f = vector(0, 1)", "turns about the centre"),
        ("geometry spherical\nspecies n\nlet a = vector(0, 1)", "part 2 of a vector can only be 0"),
        ("geometry radial\nvelocity v\nlet a = part(v, 3)", "an index of `part` is 1 or 2"),
        ("species n vector", "a species is an amount"),
        ("state z vector tensor", "not both"),
        ("species n\noutput o = normal", "cannot depend on `normal`"),
    ] {
        assert_refused(text, reason);
    }
}

#[test]
fn the_library_serves_a_round_geometry() {
    for (name, _) in library().iter().filter(|model| loaded(model.1).plane.is_none()) {
        let text = format!("extends {name}\ngeometry spherical\ndomain 0 .. 5");
        assert_reads_back(&loaded(&text));
    }
    loaded("extends burn_tensor, child_growth, springs, pge2\ngeometry radial\ndomain 0 .. 5");
}

#[test]
fn the_solver_sees_each_hoop_quotient_and_the_start_has_its_limit() {
    let model = loaded("geometry spherical\nvelocity v\nstate z\ninitial v = sin(x), z = div(v)");
    assert_eq!(value_at(&model, model.fields[1].initial, &[("x", 0.0)]), 3.0);
    let written = std::sync::Arc::new(model).as_written().unwrap();
    let [Derivative { symbol, kind, of, .. }] = written.derivatives[..] else { panic!() };
    assert_eq!((kind, of), (DerivativeKind::Hoop, written.fields[0].symbol));
    assert_eq!(
        written.graph.symbols_in(&[written.stretching]),
        [written.fields[0].gradient, symbol]
    );
}
