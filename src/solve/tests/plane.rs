//! Triangles that stand still, against exact solutions and conservation laws.

use super::{assert_close, last, on_mesh, run, run_with};
use crate::solve::{Run, Settings};

pub(super) fn solve(text: &str, triangles: usize) -> Run {
    run_with(&format!("geometry plane\n{text}"), &on_mesh(triangles))
}

/// The model's first output is its error. Checks that at the end it is small, and falls as h².
#[track_caller]
pub(super) fn assert_second_order(text: &str, triangles: usize, bound: f64) {
    let [coarse, fine] = [1, 4].map(|factor| solve(text, factor * triangles));
    let finer = (fine.settings.elements as f64 / coarse.settings.elements as f64).sqrt();
    let (error, order) = (last(&fine, 0).abs(), (last(&coarse, 0) / last(&fine, 0)).log(finer));
    assert!(error < bound && (1.8..2.5).contains(&order), "error {error:e}, order {order}\n{text}");
}

fn has_warning(run: &Run, words: &str) -> bool {
    run.warnings.iter().any(|warning| warning.message.contains(words))
}

#[test]
fn diffusion_is_second_order() {
    let text = "species c
        flux f: c @ -grad(c)
        domain 0 .. 1, 0 .. 2
        time 0.1
        initial c = 2 + cos(pi*x)*cos(pi*y/2)
        output error = sqrt(mean((c - 2 - exp(-1.25*pi^2*t)*cos(pi*x)*cos(pi*y/2))^2))";
    assert_second_order(text, 400, 1e-3);
}

#[test]
fn a_nonlinear_anisotropic_flux_is_second_order_with_values_and_outfluxes_on_named_sides() {
    let text = "species c signed
        let exact = 2 + exp(-t)*sin(x + 2*y)
        let carried(n) = -(1 + n^2/10)*vector(dx(n) + dy(n)/2, dx(n)/2 + dy(n))
        flux f: c @ carried(c)
        reaction r: -> c @ 2 - exact + div(carried(exact))
        domain 0 .. 1, 0 .. 1
        time 0.3
        initial c = 2 + sin(x + 2*y)
        boundary left: c = exact
        boundary bottom: c = exact
        boundary right: outflux(c) = dot(carried(exact), normal)
        boundary top: outflux(c) = dot(carried(exact), normal)
        output error = sqrt(mean((c - exact)^2))";
    assert_second_order(text, 200, 1e-3);
}

#[test]
fn poissons_equation_on_a_disc_is_second_order_with_a_held_edge_or_a_free_constant() {
    let disc = "species c steady signed
        flux f: c @ -grad(c)
        domain disc 1
        time 1\n";
    let held = "reaction r: -> c @ -2*exp(x + y)
        boundary edge: c = exp(x + y)
        output error = sqrt(mean((c - exp(x + y))^2))";
    assert_second_order(&format!("{disc}{held}"), 400, 5e-4);
    let floating = "reaction r: -> c @ 2
        boundary edge: outflux(c) = dot(position, normal)
        output error = sqrt(mean((c - 0.25 + (x^2 + y^2)/2)^2))";
    assert_second_order(&format!("{disc}{floating}"), 400, 1e-3);
}

#[test]
fn a_step_that_drifts_over_a_periodic_rectangle_makes_no_new_extreme() {
    let text = "state c
        rate f: c @ -dot(vector(1, 0.5), grad(c))
        domain 0 .. 1, 0 .. 1
        boundary periodic
        time 0.25
        initial c = if norm(position - vector(0.5, 0.5)) < 0.3 then 1 else 0
        output low = minimum(c)
        output high = maximum(c)
        output centre = integral(c*y)/integral(c)";
    let run = run_with(
        &format!("geometry plane\n{text}"),
        &Settings { rtol: Some(1e-4), ..on_mesh(800) },
    );
    assert!(run.summary(0).min > -1e-3 && run.summary(1).max < 1.001);
    assert_close(last(&run, 2), 0.625, 0.02);
}

#[test]
fn chemotaxis_keeps_its_total_and_its_sign() {
    let text = "species n
        flux f: n @ -0.001*grad(n) + 0.1*n*grad(exp(-10*(x^2 + y^2)))
        domain disc 1
        time 1
        initial n = if x > 0.1 then 1 else 0
        output low = minimum(n)
        output total = integral(n)";
    let run = solve(text, 400);
    assert!(run.summary(0).min >= 0.0 && !has_warning(&run, "negative"));
    assert_close(last(&run, 1), run.series[1][0], 1e-9);
}

#[test]
fn a_mixed_field_and_a_measure_conserve_through_an_event() {
    let text = "species a
        species b mixed
        flux f: a @ -0.1*grad(a)
        reaction on: b -> a @ b*(1 + x)
        reaction off: a -> b @ a*mean(a)
        domain 0 .. 1, 0 .. 1
        time 3
        initial b = 1
        event half when mean(b) < 0.5: b = b + 1
        output total = integral(a + b)";
    let run = solve(text, 200);
    assert_close(last(&run, 0), 1.0 + run.firings.len() as f64, 1e-10);
    assert_eq!(run.firings.len(), 1);
}

#[test]
fn sources_and_doses_narrower_than_a_triangle_have_their_totals() {
    let text = "species spot
        species strip
        species dose
        reaction s: -> spot @ exp(-((x - 0.313)^2 + (y - 0.42)^2)/1e-6)/(pi*1e-6)
        reaction r: -> strip @ if abs(x + y/3 - 0.5) < 0.002 then 250 else 0
        initial dose = exp(-((x - 0.5)^2 + (y - 0.5)^2)/1e-4)/(pi*1e-4)
        domain 0 .. 1, 0 .. 1
        time 1
        output a = integral(spot)
        output b = integral(strip)
        output c = integral(dose)";
    let run = solve(text, 200);
    (0..3).for_each(|column| assert_close(last(&run, column), 1.0, 5e-3));
}

#[test]
fn a_change_of_medium_is_exact_along_edges_and_draws_a_warning_across_triangles() {
    let media = |place: f64| {
        let text = format!(
            "species c steady
            flux f: c @ -(if x < {place} then 3 else 1)*grad(c)
            domain 0 .. 1, 0 .. 1
            time 1
            boundary left: c = 1
            boundary right: c = 0
            output middle = at(c, 0.5, 0.5)"
        );
        solve(&text, 200)
    };
    let (along, across) = (media(0.5), media(0.53));
    assert_close(last(&along, 0), 0.75, 1e-9);
    assert!(along.warnings.is_empty());
    assert!(has_warning(&across, "flux `f` changes within an element near x = 0."));
}

#[test]
fn a_switch_in_a_boundary_condition_slides() {
    let text = "species c
        flux f: c @ -grad(c)
        domain disc 1
        time 3
        boundary edge: outflux(c) = if c < 1 then -1 else 0
        output high = maximum(c)
        output level = mean(c)";
    let run = solve(text, 200);
    assert!(run.summary(0).max < 1.0 + 1e-5 && run.work.steps < 1000);
    assert_close(last(&run, 1), 1.0, 1e-5);
}

#[test]
fn a_failure_says_where_when_and_which_field() {
    let text = "geometry plane
        species c
        reaction r: -> c @ c^2
        domain 0 .. 1, 0 .. 1
        time 2
        initial c = 1 + x*y";
    let message = super::try_run(text, &on_mesh(32)).unwrap().stopped.unwrap().message;
    assert!(message.starts_with("`c` grows without bound at x = 1, y = 1, t = 0."), "{message}");
}

#[test]
fn fields_that_are_tied_tightly_move_as_one() {
    let frame = "geometry plane  mesh 200  time 5  species q  flux g: q @ -0.002*grad(q)
        reaction busy: -> q @ 2 + x*sin(5*t)  species u  let first = 0.5 + 0.4*cos(pi*x)";
    let alone = run(&format!(
        "{frame}  flux f: u @ -0.02*grad(u)  reaction r: -> u @ u*(1 - u)/2
         initial u = first  output m = mean(u^2)"
    ));
    for rate in [1e5, 1e8] {
        let tied = run(&format!(
            "{frame}  species w  flux f: u @ -0.03*grad(u)  flux h: w @ -0.01*grad(w)
             reaction r: -> u @ u*(1 - u)  reaction binding: u -> w @ {rate}*(u - w)
             initial u = first, w = first  output m = mean(u^2)"
        ));
        assert_close(last(&tied, 0), last(&alone, 0), 2e-5);
        assert!(tied.work.steps < 2 * alone.work.steps, "{:?}", tied.work);
    }
}

#[test]
fn a_field_that_mixes_at_once_grows_as_its_mean_would() {
    for diffusivity in [1e3, 1e6, 1e9] {
        let run = run(&format!(
            "geometry plane  mesh 200  time 2  species u  flux f: u @ -{diffusivity}*grad(u)
             reaction r: -> u @ u*(1 - u)  initial u = 0.5  output m = mean(u)"
        ));
        assert_close(last(&run, 0), 1.0 / (1.0 + (-2.0f64).exp()), 1e-5);
    }
}

#[test]
fn a_uniform_state_stays_uniform_though_a_pattern_would_grow() {
    let run = run("geometry plane  domain 0 .. 10, 0 .. 10  mesh 400 density 1 + x/10  time 30
        species u, w  flux f: u @ -grad(u)  flux g: w @ -10*grad(w)  initial u = 2.2, w = 2
        reaction r: -> u @ 2 - 5*u + u^2*w  reaction s: -> w @ 4*u - u^2*w
        output spread = maximum(u) - minimum(u)");
    assert!(last(&run, 0) < 1e-9, "{}", last(&run, 0));
}

#[test]
fn a_uniform_source_of_a_steady_field_may_leave_through_one_far_side() {
    let run = run("geometry plane  mesh 800  time 0.1  species p steady  species a, b
        flux f: p @ -grad(p)  reaction r: -> p @ 1  boundary top: outflux(p) = p
        flux g: a @ -grad(a)  flux h: b @ -grad(b)  reaction s: -> a + b @ 1
        output deepest = mean(p)");
    // p = 1.5 − y²/2.
    assert_close(last(&run, 0), 4.0 / 3.0, 1e-3);
}
