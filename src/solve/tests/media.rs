//! Two media that meet within an element, or at a node: each side has its true size and sources.

use super::*;

/// Within an element, and on a node.
const PLACES: [f64; 2] = [0.313, 0.3];
/// Each with the power of x in its volume.
const SHAPES: [(&str, i32); 4] =
    [("", 1), ("mesh 20 density 1 + x", 1), ("geometry radial", 2), ("geometry spherical", 3)];

fn quiet(text: &str) -> Run {
    let run = run_with(text, &on_mesh(20));
    assert!(run.warnings.is_empty(), "{text}\n{:?}", run.warnings);
    run
}

#[test]
fn a_partition_settles_to_its_exact_levels() {
    for (place, (shape, power)) in PLACES.into_iter().flat_map(|p| SHAPES.map(|s| (p, s))) {
        for flux in ["-K*dx(c/K)", "-dx(c) + c*dx(ln(K))"] {
            let run = quiet(&format!(
                "species c  let K = if x < {place} then 8 else 1  flux f: c @ {flux}  {shape}
                 initial c = 1  time 20  output far = at_right(c)"
            ));
            assert_close(last(&run, 0), 1.0 / (1.0 + 7.0 * place.powi(power)), 1e-6);
        }
    }
}

#[test]
fn two_steps_may_lie_beside_the_seam_and_in_either_half() {
    let run = quiet(
        "species c  let K = if 0.012 < x < 0.981 then 1 else 5  flux f: c @ -dx(c/K)
         boundary periodic  initial c = 1  time 20  output middle = at(c, 0.5)",
    );
    assert_close(last(&run, 0), 1.0 / (1.0 + 4.0 * 0.031), 1e-6);
}

#[test]
fn a_membrane_keeps_a_dose_and_a_source_on_their_own_side() {
    for (place, (shape, power)) in PLACES.into_iter().flat_map(|p| SHAPES.map(|s| (p, s))) {
        // The sides are well mixed, and exchange through a permeability of 1e-4.
        let run = quiet(&format!(
            "species c  flux f: c @ -(if abs(x - {place}) < 1e-6 then 2e-10 else 100)*dx(c)  {shape}
             initial c = x < {place}  reaction made: -> c @ 1e-3*(x < {place})
             time 1000  output gap = at_left(c) - at_right(c)"
        ));
        let (inside, area) = (place.powi(power), f64::from(power) * place.powi(power - 1));
        let rate = 1e-4 * area / (inside * (1.0 - inside));
        let level = 1e-3 / rate;
        assert_close(last(&run, 0), level + (1.0 - level) * (-1000.0 * rate).exp(), 5e-4);
    }
}

#[test]
fn a_layer_about_one_node_or_at_an_end_has_its_own_capacity() {
    for (partition, mean) in [
        ("if abs(x - 0.5) < 0.0005 then 1000 else 1", 1.999),
        ("if x < 1e-6 then 1e6 else 1", 2.0),
        ("5.5 - 4.5*sign(x - 0.5)", 5.5),
    ] {
        let run = run_with(
            &format!(
                "species c  let K = {partition}  flux f: c @ -K*dx(c/K)  initial c = 1  time 50
             output far = at_right(c)"
            ),
            &on_mesh(20),
        );
        assert_close(last(&run, 0), 1.0 / mean, 1e-4);
    }
}

#[test]
fn a_gated_membrane_is_sealed_and_a_singular_dose_beside_a_step_keeps_its_total() {
    for (place, gate) in PLACES.into_iter().flat_map(|place| [(place, "1 + t"), (place, "g")]) {
        let run = run_with(
            &format!(
            "species c  state g mixed  initial g = 1, c = x > {place}  time 1  output y = at_left(c)
             flux f: c @ -(if abs(x - {place}) < 1e-6 then 2e-14*({gate}) else 1)*dx(c)"
        ),
            &on_mesh(20),
        );
        assert!(last(&run, 0) < 1e-4, "{place}, {gate}: {}", last(&run, 0));
    }
    let run = run("species c  flux f: c @ -dx(c/(if x < 0.3137 then 10 else 1))  time 1
        initial c = if x > 0.3137 then 1/sqrt(x - 0.3137) else 0  output y = integral(c)");
    assert_close(last(&run, 0), 2.0 * 0.6863f64.sqrt(), 3e-3);
}

#[test]
fn what_the_faces_cannot_show_draws_a_warning() {
    for (text, said) in [
        ("flux f: a @ -dx(a/(if x < 0.5 then 10 else 1))  boundary periodic", "two ends"),
        ("flux f: a @ -dx(a/(1 + (x < 0.31)))  flux g: b @ -dx(b/(1 + (x < 0.34)))", "only one"),
    ] {
        let run =
            run_with(&format!("species a, b  {text}  initial a = 1, b = 1  time 1"), &on_mesh(20));
        assert!(run.warnings.iter().any(|warning| warning.message.contains(said)), "{text}");
    }
}
