//! Discs and balls against exact solutions, the centre included.

use super::*;
use std::f64::consts::PI;

const ROUND: [(&str, i32); 2] = [("radial", 2), ("spherical", 3)];

#[test]
fn a_bell_spreads_from_the_centre() {
    for (geometry, dimension) in ROUND {
        for (domain, ends) in [
            ("0", "right: c = exact"),
            ("0.5", "edge: outflux(c) = dot(normal, x)*exact/(2*(1 + t))"),
        ] {
            let text = format!(
                "geometry {geometry}  species c  flux f: c @ -grad(c)  domain {domain} .. 3  time 1
                 let exact = exp(-x^2/(4*(1 + t)))/(1 + t)^({dimension}/2)  initial c = exact  boundary {ends}
                 output error = maximum(abs(c - exact))"
            );
            assert_second_order(&text, 20, 2e-4);
        }
    }
}

#[test]
fn measures_are_over_the_true_area_or_volume() {
    for (geometry, ball, dimension) in [("radial", PI, 2), ("spherical", 4.0 * PI / 3.0, 3)] {
        let run = run(&format!(
            "geometry {geometry}  species c  flux f: c @ -grad(c)  initial c = if x < 0.001 then 1e6 else 0  time 1
             output volume = integral(1)  output inner = measure(0.4321 - x)  output total = integral(c)
             output level = mean(c)  output rim = at_right(x)  output centre = at_left(div(position))"
        ));
        let dose = 1e6 * 1e-3f64.powi(dimension);
        let wanted =
            [ball, ball * 0.4321f64.powi(dimension), ball * dose, dose, 1.0, f64::from(dimension)];
        wanted
            .into_iter()
            .enumerate()
            .for_each(|(column, want)| assert_close(last(&run, column), want, 1e-6));
    }
}

#[test]
fn growth_dilutes_in_every_direction_and_keeps_the_total() {
    for (geometry, dimension) in ROUND {
        let text = format!(
            "geometry {geometry}  species c  state e  velocity v = x - x^3/2  rate r: e @ div(v)  initial c = 1  time 0.5
             let X = start(x)  let swollen = (x/X)^({dimension} - 1)*(x - x^3/2)/(X - X^3/2)
             output error = at(abs(c*swollen - 1), 0.5) + at_left(abs(c*exp({dimension}*t) - 1) + abs(e - {dimension}*t))
             output total = integral(c)"
        );
        assert_second_order(&text, 40, 2e-3);
        let run = run(&text);
        assert_close(last(&run, 1), run.series[1][0], 1e-5);
    }
}

#[test]
fn a_viscous_shell_under_pressure_follows_lames_solution() {
    for (geometry, dimension) in ROUND {
        // v = x^(1 - d) keeps the volume, and has the radial stress (1 - d)/x^d.
        let text = format!(
            "geometry {geometry}  velocity v  stress viscous = sym(grad(v))  domain 1 .. 2  time 0.1
             boundary edge: traction = (1 - {dimension})/x^{dimension}
             output error = maximum(abs(part(v, 1) - x^(1 - {dimension})))"
        );
        match dimension {
            2 => assert!(last(&run(&text), 0) < 1e-6, "in a disc the differences are exact"),
            _ => assert_second_order(&text, 20, 1e-3),
        }
    }
}

#[test]
fn a_uniform_stress_swells_a_ball_uniformly() {
    for (geometry, _) in ROUND {
        let run = run(&format!(
            "geometry {geometry}  velocity v  stress viscous = sym(grad(v))  stress pressure = -1  mesh 7  time 1
             boundary right: traction = 0  output error = maximum(abs(part(v, 1) - x))  output radius = at_right(x)"
        ));
        assert!(run.summary(0).max < 1e-6, "{:?}", run.summary(0));
        assert_close(last(&run, 1), 1f64.exp(), 3e-5);
    }
}

#[test]
fn an_elastic_body_follows_a_load_that_grows_from_nothing() {
    for (geometry, dimension) in [("line", 1), ("radial", 2), ("spherical", 3)] {
        for load in ["t", "t^2"] {
            let run = run(&format!(
                "geometry {geometry}  velocity v  state e tensor  rate r: e @ sym(grad(v))  stress s = 2*e + tr(e)*identity
                 boundary right: traction = -0.1*{load}  mesh 8  time 1  output radius = at_right(x)"
            ));
            assert_close(last(&run, 0), (-0.1 / f64::from(2 + dimension)).exp(), 1e-6);
        }
    }
}

#[test]
fn a_vector_state_vanishes_at_the_centre() {
    let run = run(
        "geometry spherical  state p vector  species c  initial c = x^2  rate r: p @ grad(c) - p
        mesh 8  time 1  output spread = at_left(div(p))",
    );
    assert_close(last(&run, 0), 6.0 * (1.0 - (-1f64).exp()), 1e-4);
}
