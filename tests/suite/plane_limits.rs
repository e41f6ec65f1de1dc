//! Where linear triangles or a model's layout mislead, a run in the plane is right or says why not.

use crate::support::{Finished, Sandbox, assert_close, morph};
use std::f64::consts::{E, TAU};

fn sandbox(text: &str) -> Sandbox {
    Sandbox::with_model(&format!("geometry plane\n{text}"))
}

fn run(text: &str) -> Finished {
    sandbox(text).morph("run m.morph --format csv")
}

/// The last value of the output `a`, from a run with no warning.
#[track_caller]
fn quiet_result(text: &str) -> f64 {
    let finished = run(text).ok();
    assert!(!finished.stderr.contains("warning"), "{}", finished.stderr);
    finished.csv().last("a")
}

#[test]
fn diffusion_along_fibres_is_right_or_is_said_to_leak() {
    // The wave is level along the fibres, so it keeps its amplitude.
    let text = |sign: i32| {
        format!(
            "mesh 512
            boundary periodic
            species c
            let fibre = vector(1, {sign})
            flux f: c @ -0.5*fibre*dot(fibre, grad(c))
            initial c = 1 + 0.5*sin(2*pi*(x - ({sign})*y))
            time 1
            output a = 2*mean(c*sin(2*pi*(x - ({sign})*y)))"
        )
    };
    assert_close(quiet_result(&text(1)), 0.5, 1e-6);
    run(&text(-1)).ok().says("`c` diffuses much faster one way than another");
}

#[test]
fn a_nearly_incompressible_beam_is_said_to_lock_and_a_uniform_strain_is_not() {
    let text = |bulk: f64, sides: &str| {
        format!(
            "domain 0 .. 5, 0 .. 0.5
            mesh 300
            velocity v
            displacement u
            stress e = sym(grad(u)) + {bulk}*div(u)*identity + 0.1*sym(grad(v))
            boundary edge: traction = 0
            {sides}
            time 3
            output a = at(part(u, 1), 5, 0.25)"
        )
    };
    let bent = "boundary left: v = 0\nboundary right: traction = vector(0, 1e-5)";
    for bulk in [24.5, 500.0] {
        run(&text(bulk, bent)).ok().says("locks: it is too stiff");
    }
    quiet_result(&text(0.5, bent));
    let pulled = "boundary left, bottom: symmetric\nboundary right: traction = 1e-4";
    assert_close(quiet_result(&text(500.0, pulled)), 5e-4 * 501.0 / 1001.0, 1e-7);
}

#[test]
fn an_outline_that_misses_the_domain_draws_a_warning() {
    let text = |low: f64, high: f64| {
        format!(
            "outline w = ({low}, {low}), ({high}, {low}), ({high}, {high}), ({low}, {high})
            mesh 200
            species c
            time 1
            output a = measure(-w(x, y))"
        )
    };
    run(&text(20.0, 80.0)).ok().says("the outline `w` lies outside the domain");
    run(&text(-20.0, 80.0)).ok().says("the outline `w` encloses the whole domain");
    assert_close(quiet_result(&text(0.25, 0.75)), 0.25, 0.02);
    quiet_result(&text(0.52, 0.54));
}

#[test]
fn a_term_that_is_not_periodic_draws_a_warning_once_tissue_goes_round() {
    let text = |source: &str| {
        format!(
            "mesh 200
            boundary periodic
            species n
            velocity v = vector(1, 0.5)
            reaction s: -> n @ {source}
            initial n = 1
            time 2
            output a = mean(n)"
        )
    };
    run(&text("exp(-30*(x - 0.5)^2)")).ok().says("reaction `s` is not periodic");
    assert_close(quiet_result(&text("sin(pi*x)^2")), 2.0, 1e-3);
    assert_close(quiet_result(&text("start(sin(pi*x)^2)")), 2.0, 1e-3);
}

#[test]
fn a_mirror_of_many_short_sides_is_refused_and_a_sharp_wedge_is_not() {
    let fan = |corners: usize, angle: f64, is_closed: bool| {
        let point = |k: usize| (angle * k as f64).sin_cos();
        let nodes = (0..corners).map(|k| format!("{} {} {} 0\n", k + 2, point(k).1, point(k).0));
        let count = corners - usize::from(!is_closed);
        let triangles =
            (0..count).map(|k| format!("{} 2 0 1 {} {}\n", k + 1, k + 2, (k + 1) % corners + 2));
        let sandbox = sandbox(
            "domain \"m.msh\"\nvelocity v\nstress s = sym(grad(v))\nboundary edge: symmetric\ntime 1",
        );
        let [nodes, triangles]: [String; 2] = [nodes.collect(), triangles.collect()];
        let nodes = format!("$Nodes\n{}\n1 0 0 0\n{nodes}$EndNodes", corners + 1);
        let triangles = format!("$Elements\n{count}\n{triangles}$EndElements");
        sandbox.write(
            "m.msh",
            format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{nodes}\n{triangles}\n"),
        );
        sandbox
    };
    for sides in [6, 12, 40] {
        fan(sides, TAU / sides as f64, true).morph("run m.morph").says("a curved `symmetric` side");
    }
    fan(2, TAU / 24.0, false).morph("run m.morph --elements 16").ok();
}

#[test]
fn the_direction_from_a_point_has_a_value_there() {
    let text = "domain disc 1
        mesh 2400
        species c
        flux f: c @ -grad(c) + c*position/norm(position)
        initial c = 1
        time 3
        output a = at(c, 1, 0)/at(c, 0.5, 0)";
    assert_close(run(text).ok().csv().last("a"), E.sqrt(), 0.005);
    // Nothing else that divides by the distance is given one.
    run(&text.replace("initial c = 1", "initial c = 1/norm(position)")).says("not a finite number");
}

#[test]
fn a_tethered_tissue_turns_into_balance() {
    // The torques of the two forces cancel where sin θ = twist · cos θ.
    let text = "domain disc 1
        mesh 200
        velocity v
        displacement u
        force tether = -u
        force turn = twist*start(vector(-y, x))
        stress s = 1000*sym(grad(v))
        boundary edge: traction = 0
        time 0.1
        output a = at(y, 1, 0)/at(x, 1, 0)";
    for twist in [0.1, 2.0] {
        assert_close(quiet_result(&format!("param twist = {twist}\n{text}")), twist, 1e-4);
    }
}

#[test]
fn drag_may_hold_a_tissue_along_one_axis_and_a_tether_along_the_other() {
    for force in ["1 - part(v, 1), 2 - part(u, 2)", "2 - part(u, 1), 1 - part(v, 2)"] {
        let text = format!(
            "mesh 50  velocity v  displacement u  stress s = sym(grad(v))  force f = vector({force})
             boundary edge: traction = 0  time 1  output a = mean(part(u, 1) + part(u, 2))"
        );
        assert_close(quiet_result(&text), 3.0, 1e-5);
    }
}

#[test]
fn a_part_of_a_vector_is_not_mistaken_for_another() {
    let text = "velocity v\nstress s = sym(grad(v))\nboundary edge: v_x = 0";
    run(text).says("give the whole of `v`");
}

#[test]
fn a_steady_plume_is_second_order_and_keeps_its_width() {
    // c = exp(-k x) cos(2 pi y), where k + 0.001 k² = 1 + 0.001 (2 pi)².
    let error = |triangles: usize| {
        quiet_result(&format!(
            "mesh {triangles}
            species c steady signed
            flux f: c @ vector(1, 0)*c - 0.001*grad(c)
            reaction r: c -> @ c
            boundary left: c = cos(2*pi*y)
            boundary right: outflux(c) = c
            time 1
            let k = (sqrt(1 + 0.004*(1 + 0.001*(2*pi)^2)) - 1)/0.002
            output a = at(c, 0.5, 0.5) + exp(-k/2)"
        ))
    };
    let [coarse, fine] = [512, 2048].map(|triangles| error(triangles).abs());
    assert!(coarse < 0.01 && fine < coarse / 3.0, "{coarse} and {fine}");
}

#[test]
fn a_coarse_burn_finishes_at_a_loose_tolerance() {
    for flags in ["--elements 200 --rtol 1e-2", "--elements 400 --rtol 3e-2"] {
        let series = morph(&format!("run burn_plane {flags} --until 60 --format csv")).ok().csv();
        assert!((0.4..0.8).contains(&series.last("rsaw")), "{flags}");
    }
}

#[test]
fn a_fibre_keeps_its_length_when_its_tissue_is_turned_into_balance() {
    let model = "geometry plane  domain disc 1  mesh 60  velocity v  displacement u  state p vector
        rate turn: p @ dot(grad(v), p)  initial p = vector(1, 0)  force tether = -u
        force twist = 0.5*start(vector(-y, x))  stress s = 1000*sym(grad(v))  boundary edge: traction = 0
        time 0.01  output length = mean(norm(p))  output slope = mean(part(p, 2)/part(p, 1))";
    let series = Sandbox::with_model(model).morph("run m.morph --format csv").ok().csv();
    assert_close(series.last("length"), 1.0, 1e-3);
    assert_close(series.last("slope"), 0.5, 1e-3);
}
