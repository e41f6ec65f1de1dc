//! Values that no rate carries: their jumps, their start from nothing, and the edge of a dead core.

use super::*;

#[test]
fn a_switch_may_make_a_velocity_or_a_held_value_jump() {
    let viscous = run("velocity v  state z  rate r: z @ 1  initial z = x  boundary right: traction = 0
        stress s = dx(v) + (if z > 1.2 then 0.1 else 0)  mesh 5  time 2  output length = at_right(x)");
    assert_close(last(&viscous, 0), 10.0 * ((-0.08f64).exp() - (-0.18f64).exp()), 1e-4);
    let held =
        run("species n  state z  rate r: z @ 1  flux f: n @ -dx(n)  initial n = 1  mesh 20  time 2
        boundary left: n = if z > 1 then 2 else 1  output far = at_right(n)");
    let pi = std::f64::consts::PI;
    assert_close(last(&held, 0), 2.0 - 4.0 / pi * (-pi * pi / 4.0).exp(), 1e-4);
}

#[test]
fn a_tumour_with_a_necrotic_core_comes_to_its_radius() {
    // The core has a quarter of the volume, and the nutrient falls by 0.8 across the rim.
    let ratio = 4f64.cbrt();
    let core = (0.8 / ((ratio * ratio - 1.0) / 6.0 - (1.0 - 1.0 / ratio) / 3.0)).sqrt();
    let run =
        run("geometry spherical  species c steady  species p steady signed  velocity v = -grad(p)
        flux feeding: c @ -grad(c)  reaction eating: c -> @ c > 0.2  flux seepage: p @ -grad(p)
        reaction growth: -> p @ if c > 0.2 then 1 else -3  boundary right: c = 1, p = 0
        mesh 20  time 12  output radius = at_right(x)");
    assert_close(last(&run, 0), ratio * core, 0.02);
}

#[test]
fn a_steady_species_climbs_out_of_its_dead_core() {
    // With the first two, c = 6 (x − a)² beyond a = 1 − 1/√6. With the root, c = (2x − 1)⁴.
    let saturated = 2.0 / 6f64.powf(1.5);
    for (uptake, total) in
        [("12*c/(1e-6 + c)", saturated), ("12*c/(1e-10 + c)", saturated), ("48*sqrt(c)", 0.1)]
    {
        let run = run(&format!(
            "species c steady  flux f: c @ -dx(c)  reaction r: c -> @ {uptake}  boundary right: c = 1
             mesh 40  time 1  output total = integral(c)"
        ));
        assert_close(run.summary(0).min, total, 1e-2);
        assert_close(run.summary(0).max, total, 1e-2);
    }
}

#[test]
fn a_tissue_without_inertia_starts_under_any_power_of_time() {
    let small = |text: &str| {
        let text = format!(
            "velocity v  displacement u  {text}  mesh 6  time 1  output y = 1e6*at_right(u)"
        );
        let run = run(&text);
        assert!(run.work.steps < 1000, "{text}: {:?}", run.work);
        last(&run, 0)
    };
    for power in 1..=3 {
        let load = format!("1e-6*t^{power}");
        let elastic = format!("stress s = dx(u)  boundary right: traction = {load}");
        let floating = format!(
            "stress s = dx(v) + dx(u)  boundary left: traction = u  boundary right: traction = {load} - u"
        );
        assert_close(small(&elastic), 1.0, 1e-4);
        // The ends' sum is the load, and their difference d obeys d' + 1.5 d = load/2.
        let difference = (1..=power)
            .fold((1.0 - (-1.5f64).exp()) / 1.5, |lower, n| (1.0 - f64::from(n) * lower) / 1.5)
            / 2.0;
        assert_close(small(&floating), (1.0 + difference) / 2.0, 1e-4);
    }
    for stress in ["dx(u)", "dx(u) + 1e-7*dx(v)"] {
        let rounded = format!("stress s = {stress}  boundary right: traction = 1e-6*(1 - cos(t))");
        assert_close(small(&rounded), 1.0 - 1f64.cos(), 1e-4);
    }
    let held =
        "species n steady  flux f: n @ -dx(n)  boundary left: n = 1e-6*t  stress s = dx(u) - n
        boundary right: traction = 0";
    assert_close(small(held), 1.0, 1e-4);
}
