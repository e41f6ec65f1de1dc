//! Published models with round geometry, steady and mixed fields or moving ends, against known results.

use serde_json::Value;

use crate::support::{Csv, Sandbox, assert_close, morph, repository};

fn series(arguments: &str) -> Csv {
    morph(&format!("run {arguments} --format csv")).ok().csv()
}

fn fastest_rate(arguments: &str) -> f64 {
    let json: Value = morph(&format!("stability {arguments} --format json")).ok().json();
    json["modes"][0]["eigenvalues"][0][0].as_f64().unwrap()
}

/// Where `f` changes sign between two places.
fn root([mut low, mut high]: [f64; 2], f: impl Fn(f64) -> f64) -> f64 {
    let rises = f(low) < 0.0;
    assert_eq!(rises, f(high) > 0.0);
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        *(if (f(middle) < 0.0) == rises { &mut low } else { &mut high }) = middle;
    }
    low
}

#[test]
fn the_round_burn_meets_its_reference() {
    let sandbox = Sandbox::with_model(
        "extends burn_round\noutput N_centre = at_left(N)\noutput rho_centre = at_left(rho)",
    );
    let (found, reference) =
        (sandbox.morph("run m.morph --format csv").ok().csv(), Csv::reference("round"));
    assert_eq!(found.column("t"), reference.column("t"));
    for column in ["rsaw", "N_centre", "rho_centre"] {
        let size = reference.column(column).into_iter().fold(0.0, f64::max);
        for (found, expected) in found.column(column).into_iter().zip(reference.column(column)) {
            assert_close(found, expected, 1e-3 * size);
        }
    }
}

#[test]
fn the_round_burn_takes_every_variant() {
    let area =
        |flags: &str| series(&format!("burn_round {flags} --elements 50 --until 40")).last("rsaw");
    let plain = area("");
    // Each with the way that it moves the area, and the values that switch it off.
    let variants = [
        ("hypertrophy", -1.0, "delta_c=5e-4"),
        ("pge2", 1.0, "dose=0"),
        ("springs", -1.0, "K_spring=1e8"),
        ("child_growth", -1.0, "growth_rate=0"),
        ("motility", 0.0, "stretch=0"),
        ("slow_myofibroblasts", 0.0, "myofibroblast_mobility=1"),
        ("reversion", 0.0, "reversion_day=41"),
    ];
    for (variant, direction, off) in variants {
        if direction != 0.0 {
            let change = area(&format!("--with {variant}")) - plain;
            assert!(change * direction > 2e-4, "{variant}: {change}");
        }
        assert_close(area(&format!("--with {variant} --set {off}")), plain, 1e-4);
    }
    let all: String = variants.iter().map(|variant| format!("--with {} ", variant.0)).collect();
    let together = area(&format!("{all} --with logistic"));
    let other_order = format!("logistic {all} --with burn_round --elements 50 --until 40");
    assert_close(series(&other_order).last("rsaw"), together, 1e-5);
}

#[test]
fn the_spheroid_settles_where_birth_balances_death() {
    let radius = root([1.0, 9.0], |r| 3.0 * (r / r.tanh() - 1.0) - 0.5 * r * r);
    assert_close(radius, 4.73332, 1e-5);
    let run = series("spheroid");
    assert_close(run.last("radius"), radius, 3e-4);
    assert_close(run.last("c_centre"), radius / radius.sinh(), 1e-4);
}

#[test]
fn a_sharp_edge_invades_at_its_speed_or_dies_out() {
    let run = series("fisher_stefan --every 5");
    let front = run.column("front");
    assert_close((front[6] - front[5]) / 5.0, 1.1861, 5e-4);
    assert_close(run.last("front_speed"), 1.1861, 5e-4);
    let failing = series("fisher_stefan --set kappa=0.1 --set r=0.25 --elements 50");
    assert!(failing.last("total") < 1e-3 && failing.last("front") < std::f64::consts::PI);
}

#[test]
fn an_active_fluid_gathers_into_its_steady_peak() {
    // By Fourier collocation on a fixed grid.
    for (zeta, peak) in [(10, 3.17572), (25, 8.27126)] {
        let run = series(&format!("active_fluid --set zeta={zeta}"));
        assert_close(run.last("peak"), peak, 2e-3 * peak);
        assert_close(run.last("total") / std::f64::consts::TAU, 1.0, 1e-5);
    }
    assert_close(series("active_fluid --set zeta=7.5 --elements 50").last("peak"), 1.0, 1e-5);
    assert_close(fastest_rate("active_fluid --k 2"), -4.0 + 2.5 * 4.0 / 5.0, 1e-12);
}

#[test]
fn a_pinned_wave_stands_where_the_total_puts_it() {
    let rate = |a: f64, b: f64| b * (0.067 + a * a / (1.0 + a * a)) - a;
    let work = |a: f64, b: f64| b * (1.067 * a - a.atan()) - a * a / 2.0;
    let phases = |b| [[0.0, 0.3], [0.9, 3.0]].map(|ends| root(ends, |a| rate(a, b)));
    // Maxwell's rule: the front stalls where neither phase is favoured.
    let b = root([1.78, 1.9], |b| work(phases(b)[1], b) - work(phases(b)[0], b));
    let [low, high] = phases(b);
    let run = series("wave_pinning --set D=0.01 --until 1000");
    let total = run.column("total")[0];
    assert_close(run.last("total"), total, 1e-7);
    assert_close(run.last("cytosol"), b, 1e-4);
    // The front is about 0.3 wide, and not quite symmetric.
    assert_close(run.last("front"), (total - 10.0 * (b + low)) / (high - low), 0.03);
}

#[test]
fn phases_separate_at_their_rates_keep_their_mass_and_lose_energy() {
    let exact = |k: f64| k * k * (1.0 - 3.0 * 0.04 - k * k);
    let k = 0.2 * std::f64::consts::PI;
    assert_close(
        fastest_rate(&format!("cahn_hilliard --set phi_bar=0.2 --k {k}")),
        exact(k),
        1e-12,
    );
    let sandbox = Sandbox::with_model(
        "extends cahn_hilliard\ninitial phi = phi_bar + 1e-3*cos(0.2*pi*x)\ntime 5
        output wave = mean((phi - phi_bar)*cos(0.2*pi*x))",
    );
    let wave = sandbox.morph("run m.morph --set phi_bar=0.2 --rtol 1e-9 --format csv").ok().csv();
    assert_close((wave.last("wave") / 5e-4).ln() / 5.0, exact(k), 2e-4);
    let run = series("cahn_hilliard");
    let (mass, energy) = (run.column("mass"), run.column("energy"));
    mass.iter().for_each(|&now| assert_close(now, mass[0], 1e-7));
    assert!(energy.windows(2).all(|pair| pair[1] <= pair[0] + 1e-6), "{energy:?}");
    assert!(run.last("energy") < 0.75 * energy[0]);
}

/// The series of a model of `tests/published`, with some more statements.
fn example(name: &str, statements: &str) -> Csv {
    let file = repository().join(format!("tests/published/{name}.morph"));
    let sandbox = Sandbox::with_model(&format!("extends \"base.morph\"\n{statements}"));
    sandbox.write("base.morph", std::fs::read(file).unwrap());
    sandbox.morph("run m.morph --format csv").ok().csv()
}

#[test]
fn a_necrotic_spheroid_settles_with_its_exact_core() {
    let nutrient =
        |core: f64, r: f64| 0.3 + (r * r - 3.0 * core * core) / 6.0 + core.powi(3) / (3.0 * r);
    let radius = |core: f64| root([core, core + 3.0], |r| nutrient(core, r) - 1.0);
    // The integral of r² (σ − 0.4).
    let births = |core: f64, r: f64| {
        r.powi(5) / 30.0 - (0.1 + core * core / 2.0) * r.powi(3) / 3.0 + core.powi(3) * r * r / 6.0
    };
    let core = root([1.0, 5.0], |a| births(a, radius(a)) - births(a, a) - 0.5 * a.powi(3) / 3.0);
    let run = example("byrne_chaplain", "mesh 100");
    assert_close(run.last("radius"), radius(core), 0.01);
    assert_close(run.last("core"), core, 0.01);
}

#[test]
fn an_epidermal_wound_closes_and_ends_the_run() {
    let run = example("sherratt_murray", "mesh 100");
    assert!(run.column("wound_radius").is_sorted_by(|earlier, later| later <= earlier));
    assert!(run.last("t") < 40.0 && run.last("wound_radius") < 1e-3);
}

#[test]
fn a_dermal_wound_contracts_and_keeps_its_matrix() {
    let run = example("tranquillo_murray", "mesh 80");
    // Skin first pulls the empty wound open, until cells have filled it.
    assert!(run.column("margin")[1] > 1.0 && run.last("margin") < 1.0);
    assert_close(run.last("matrix") / (64.0 * std::f64::consts::PI), 1.0, 1e-5);
}

#[test]
fn a_well_fed_spheroid_grows_exponentially_in_living_cells() {
    // With c = 1, dn/dt = n (a − b n) and div(v) = b n, so the living volume is exp(a t) times its first.
    let run = example("ward_king", "override param beta = 0\nmesh 20\ntime 3");
    let (birth, death): (f64, f64) = (1.0 / 1.1, 1.0 - 0.9 / 1.1);
    let (a, b) = (birth - death, birth - 0.5 * death);
    let living = (3.0 * a).exp();
    assert_close(run.last("living") / run.column("living")[0] / living, 1.0, 1e-4);
    assert_close(run.last("radius"), (1.0 + b / a * (living - 1.0)).cbrt(), 1e-3);
}

#[test]
fn adaptive_therapy_outlasts_a_constant_dose() {
    let [adaptive, constant] = ["", "remove pause"]
        .map(|change| example("adaptive_therapy", &format!("mesh 2\n{change}")));
    [&adaptive, &constant].iter().for_each(|run| assert_close(run.last("burden"), 0.55, 1e-6));
    assert!(adaptive.last("t") > 1.3 * constant.last("t"));
    assert!(adaptive.column("burden").iter().all(|&burden| burden > 0.25 - 1e-6));
}
