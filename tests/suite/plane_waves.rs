//! `stability` and `show` in the plane, against dispersion relations worked out by hand.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use serde_json::Value;

use crate::support::{Sandbox, assert_close};

fn analysed(model: &str, flags: &str) -> Value {
    Sandbox::with_model(model)
        .morph(&format!("stability m.morph --format json {flags}"))
        .ok()
        .json()
}

fn numbers<T: serde::de::DeserializeOwned>(json: &Value) -> T {
    serde_json::from_value(json.clone()).unwrap()
}

#[test]
fn healthy_skin_has_the_rates_of_the_line_two_of_shear_and_a_zero() {
    let rates = |json: &Value| -> Vec<[f64; 2]> { numbers(&json["modes"][0]["eigenvalues"]) };
    let sandbox = Sandbox::with_model("extends burn_tensor\ngeometry plane\nremove rsaw");
    let k = TAU;
    let [plane, line] = ["m.morph", "burn"].map(|model| {
        sandbox.morph(&format!("stability {model} --k {k} --format json")).ok().json()
    });
    let value = |name: &str| plane["parameters"][name].as_f64().unwrap();
    let (nu, inertia, damping) = (value("nu"), value("rho_t"), value("mu") * k * k / 4.0);
    let stiffness =
        value("E") * value("rho_bar").sqrt() * (1.0 - 2.0 * nu) * k * k / (2.0 - 2.0 * nu);
    let root = (damping * damping - 4.0 * inertia * stiffness).sqrt();
    let mut expected: Vec<f64> = rates(&line).iter().map(|rate| rate[0]).collect();
    expected.extend([
        0.0,
        -2.0 * stiffness / (damping + root),
        -(damping + root) / (2.0 * inertia),
    ]);
    expected.sort_by(|a, b| b.total_cmp(a));
    assert_eq!(rates(&plane).len(), expected.len());
    for (found, expected) in rates(&plane).iter().zip(expected) {
        assert_close(found[0], expected, 1e-9 * expected.abs());
    }
    assert!(plane["direction"].is_null() && plane["verdict"] == "neutral");
    sandbox.morph("stability m.morph").ok().prints("eps_yy is exactly 0");
    sandbox.morph("stability m.morph --discrete 0.1").exits(1).says("`--discrete` has no meaning");
}

/// The inhibitor spreads `D` times as fast as the activator along the angle `phi`, and as fast
/// across it.
const FIBRES: &str = "geometry plane
    species a signed
    species h signed
    param D = 20
    param phi = 0.4
    let fibre = vector(cos(phi), sin(phi))
    flux fa: a @ -grad(a)
    flux fh: h @ -grad(h) - (D - 1)*fibre*dot(fibre, grad(h))
    reaction ra: -> a @ a - h
    reaction rh: -> h @ 3*a - 2*h
    equilibrium rest: a = 0, h = 0
    domain 0 .. 20, 0 .. 30
    ";

/// The determinant of that model's matrix, which is negative where a wave grows.
fn determinant(ratio: f64, phi: f64, [x, y]: [f64; 2]) -> f64 {
    let (square, along) = (x * x + y * y, x * phi.cos() + y * phi.sin());
    3.0 - (1.0 - square) * (2.0 + square + (ratio - 1.0) * along * along)
}

/// The distinct wavenumbers that grow, of the waves with whole numbers of these steps.
fn growing(ratio: f64, phi: f64, steps: [f64; 2], first: i32, is_even: bool) -> Vec<f64> {
    let waves = (first..30)
        .flat_map(|m| (first..30).map(move |n| [f64::from(m) * steps[0], f64::from(n) * steps[1]]));
    let seen = |[x, y]: [f64; 2]| if is_even { [x.hypot(y), 0.0] } else { [x, y] };
    let mut all: Vec<f64> = waves
        .filter(|&wave| determinant(ratio, phi, seen(wave)) < 0.0)
        .map(|[x, y]| x.hypot(y))
        .collect();
    all.sort_by(f64::total_cmp);
    all.dedup_by(|a, b| (*a - *b).abs() < 1e-9);
    all
}

#[test]
fn the_worst_direction_is_along_the_fibres() {
    // On the threshold, (D - 2)² = 4 D.
    let threshold = 4.0 + 12.0_f64.sqrt();
    for phi in [0.4, FRAC_PI_2, 2.9] {
        let json = analysed(FIBRES, &format!("--set phi={phi} --set D={}", threshold * 1.0001));
        assert_eq!(json["verdict"], "unstable");
        assert_close(json["direction"]["angle"].as_f64().unwrap(), phi, 1e-4);
    }
    let sandbox = Sandbox::with_model(FIBRES);
    let verdicts =
        sandbox.morph("sweep m.morph --no-run --vary D=7.46,7.47 --set phi=1.5 --format csv");
    assert_eq!(verdicts.ok().csv().texts("verdict"), ["stable", "unstable"]);
    let diagram = sandbox.morph("bifurcation m.morph --vary D=7..8 --set phi=1.5 --format json");
    assert_close(diagram.ok().json()["points"][0]["value"].as_f64().unwrap(), threshold, 1e-5);
    // Equal values do not make a theorem hold in every direction.
    assert!(analysed(FIBRES, "--set D=1")["direction"].is_object());
    sandbox.morph("show m.morph linearization").ok().prints("sin(theta)");
}

#[test]
fn the_waves_that_fit_a_rectangle_are_listed() {
    let even = FIBRES.replace("(D - 1)*fibre*dot(fibre, grad(h))", "(D - 1)*grad(h)");
    let (walls, rings) = ([PI / 20.0, PI / 30.0], [TAU / 20.0, TAU / 30.0]);
    for (model, more, expected) in [
        (&*even, "", growing(20.0, 0.0, walls, 0, true)),
        (&even, "boundary edge: a = 0, h = 0", growing(20.0, 0.0, walls, 1, true)),
        (&even, "boundary periodic", growing(20.0, 0.0, rings, 0, true)),
        (FIBRES, "boundary periodic", growing(20.0, 0.4, rings, -29, false)),
    ] {
        let found: Vec<f64> =
            numbers(&analysed(&format!("{model}{more}"), "")["on_domain"]["growing"]);
        assert_eq!(found.len(), expected.len(), "{more}");
        assert!(found.len() > 3 && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9));
    }
    // Walls mix the waves of slanting fibres, and of fields with unlike conditions.
    assert!(analysed(FIBRES, "")["on_domain"].is_null());
    assert!(analysed(&format!("{even}boundary top: a = 0"), "")["on_domain"].is_null());
}

#[test]
fn what_varies_along_y_is_refused() {
    let model =
        "geometry plane\nspecies n\nflux f: n @ vector(0, y*n) - grad(n)\nequilibrium e: n = 1";
    Sandbox::with_model(model).morph("stability m.morph").exits(1).says("depends on y");
}

#[test]
fn a_conserved_total_is_the_mean_over_the_region() {
    let model =
        "geometry plane\ndomain disc 2\nspecies a, b\nreaction on: a -> b @ a - b\ninitial a = y^2";
    let json = Sandbox::with_model(model).morph("equilibria m.morph --format json").ok().json();
    assert_close(json["equilibria"][0]["state"]["a"].as_f64().unwrap(), 0.5, 1e-3);
}

#[test]
fn a_model_whose_density_uses_vectors_is_shown() {
    Sandbox::new().morph("show burn_plane").ok().prints("measure(start(depth))");
}

#[test]
fn show_states_the_region_and_each_side() {
    let model = "geometry plane\ndomain 0 .. 2, 0 .. 3\nvelocity v\nstress s = grad(v)\n\
                 boundary left: symmetric\nboundary top: traction = 1";
    let sandbox = Sandbox::with_model(model);
    let shown = sandbox.morph("show m.morph").ok().prints("x from 0 to 2 and y from 0 to 3");
    shown.prints("(left), a mirror").prints("(right, bottom):").prints("traction = 1");
    let json = sandbox.morph("show m.morph --format json").ok().json();
    assert_eq!(json["equations"]["v_x"]["stress_y"], "dy(v_x)");
    assert_eq!(json["terms"]["s_yx"], "dx(v_y)");
}
