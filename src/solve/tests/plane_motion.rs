//! Triangles that move with the tissue, and are mended.

use super::plane::{assert_second_order, solve};
use super::{assert_close, last, on_mesh, run_with};
use crate::solve::Settings;

#[test]
fn a_rigid_rotation_changes_nothing() {
    let text = "species c
        velocity v = vector(-y, x)
        domain disc 1
        time 3
        initial c = 2 + x
        output error = maximum(abs(c - 2 - x*cos(t) - y*sin(t)))
        output place = at(x, 0.5, 0)";
    let run = solve(text, 200);
    assert!(last(&run, 0) < 1e-4);
    assert_close(last(&run, 1), 0.5 * 3f64.cos(), 1e-4);
}

#[test]
fn a_uniform_stress_passes_the_patch_test_on_a_disc_and_between_mirrors() {
    let viscous = "velocity v
        stress s = 2*sym(grad(v)) + div(v)*identity
        force drag = -1e-6*v
        domain disc 1
        time 0.5
        boundary edge: traction = 0.4
        output radius = at(x, 1, 0)";
    assert_close(last(&solve(viscous, 200), 0), 0.05f64.exp(), 1e-6);
    let elastic = "velocity v
        displacement u
        stress s = 2*sym(grad(u))
        domain 0 .. 1, 0 .. 1
        time 1
        boundary left: symmetric
        boundary bottom: symmetric
        boundary right: traction = 0.2
        boundary top: traction = 0
        output width = at(x, 1, 1)
        output height = at(y, 1, 1)";
    let run = solve(elastic, 50);
    assert_close(last(&run, 0), 1.0 / 0.9, 1e-6);
    assert_close(last(&run, 1), 1.0, 1e-6);
}

#[test]
fn a_shear_wave_between_mirrors_is_second_order() {
    let text = "velocity v inertia 1
        displacement u
        stress s = 2*sym(grad(u))
        domain 0 .. 1, 0 .. 1
        time 1
        boundary edge: symmetric
        initial v = 1e-6*vector(sin(pi*x)*cos(pi*y), -cos(pi*x)*sin(pi*y))
        output error = sqrt(mean((1e6*part(v, 1) - sin(pi*x)*cos(pi*y)*cos(sqrt(2)*pi*t))^2))";
    assert_second_order(text, 200, 2e-3);
}

#[test]
fn a_pressure_moves_a_free_boundary() {
    let text = "species p steady signed
        velocity v = -grad(p)
        flux seepage: p @ -grad(p)
        reaction growth: -> p @ 1
        boundary edge: p = 0
        domain disc 1
        time 1
        output radius = at(x, 1, 0)";
    assert_close(last(&solve(text, 200), 0), 0.5f64.exp(), 1e-3);
}

#[test]
fn a_periodic_rectangle_may_grow() {
    let text = "species c
        velocity v = vector(x, y/2)
        flux f: c @ -0.01*grad(c)
        domain 0 .. 1, 0 .. 1
        boundary periodic
        time 2
        initial c = 2 + sin(2*pi*x)
        output area = integral(1)
        output total = integral(c)";
    let run = solve(text, 200);
    assert_close(last(&run, 0), 3f64.exp(), 1e-5);
    assert_close(last(&run, 1), 2.0, 1e-5);
}

#[test]
fn a_sheared_mesh_is_mended_at_second_order() {
    let text = "species c
        velocity v = vector(sin(y), 0.3)
        domain 0 .. 2*pi, 0 .. 2*pi
        boundary periodic
        time 2
        initial c = 2 + sin(x)
        output error = sqrt(mean((c - 2 - sin(x + (cos(y) - cos(y - 0.3*t))/0.3))^2))";
    assert_second_order(text, 800, 2e-3);
}

#[test]
fn a_lasting_flow_keeps_its_mesh_its_total_and_its_points_of_tissue() {
    let text = "species c
        velocity v = -vector(sin(x), sin(y))
        flux f: c @ -0.5*grad(c)
        domain -pi .. pi, -pi .. pi
        time 8
        initial c = 1
        output peak = maximum(c)
        output level = mean(c)
        output place = at(x, 3, 1)";
    let run = solve(text, 800);
    // The steady state is exp(2 cos x + 2 cos y)/I₀(2)².
    assert_close(last(&run, 0), 10.507, 0.01);
    assert_close(last(&run, 1), 1.0, 1e-4);
    assert_close(last(&run, 2), 2.0 * (1.5f64.tan() * (-8f64).exp()).atan(), 0.1);
}

fn burn(domain: &str) -> String {
    let rsaw = "measure(start(wound_width/2 - norm(position)))/(pi*wound_width^2/4)";
    format!("extends burn_tensor\ngeometry plane\ndomain {domain}\noverride output rsaw = {rsaw}")
}

#[test]
fn a_burn_on_a_disc_agrees_with_the_radial_one() {
    let settings = Settings { until: Some(28.0), rtol: Some(1e-3), ..on_mesh(800) };
    let radial =
        run_with("extends burn_round", &Settings { elements: Some(200), ..settings.clone() });
    assert_close(last(&run_with(&burn("disc 5"), &settings), 0), last(&radial, 0), 0.025);
}

#[test]
fn threads_change_no_digit() {
    let settings = Settings { until: Some(1.0), rtol: Some(1e-2), snapshots: 1, ..on_mesh(2450) };
    let [one, three] = [1, 3]
        .map(|jobs| run_with(&burn("-5 .. 5, -5 .. 5"), &Settings { jobs, ..settings.clone() }));
    assert_eq!(one.snapshots[0].columns, three.snapshots[0].columns);
}
