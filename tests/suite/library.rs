//! The built-in models: each runs, the variants combine, and each has the effect that it claims.

use crate::support::{Csv, Sandbox, assert_close, morph, repository};

/// Coarse, since each run is compared only with another on the same mesh.
const COARSE: &str = "--elements 100 --until 120 --every 1 --format csv";

/// The models whose description starts with `opening`.
fn models(opening: &str) -> Vec<String> {
    let listed = morph("models --format csv").ok().csv().rows;
    listed.into_iter().filter(|row| row[1].starts_with(opening)).map(|row| row[0].clone()).collect()
}

fn series(arguments: &str) -> Csv {
    morph(&format!("run {arguments} --format csv")).ok().csv()
}

fn wound_size(arguments: &str) -> Vec<f64> {
    morph(&format!("run {arguments} {COARSE}")).ok().csv().column("rsaw")
}

fn least(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::INFINITY, f64::min)
}

/// The profiles at the end of a run.
fn last_fields(arguments: &str) -> Csv {
    let sandbox = Sandbox::new();
    sandbox.morph(&format!("run {arguments} --snapshots 1 --out out")).ok();
    sandbox.csv("out/fields.csv")
}

fn count_peaks(values: &[f64]) -> usize {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.chunk_by(|a, b| (*a > mean) == (*b > mean)).filter(|stretch| stretch[0] > mean).count()
}

#[test]
fn every_file_is_listed_and_runs_without_a_warning() {
    let names = models("");
    let files =
        std::fs::read_dir(repository().join("models")).unwrap().map(|file| file.unwrap().path());
    assert_eq!(names.len(), files.filter(|file| file.extension().unwrap() == "morph").count());
    // Those in the plane take long, and have tests of their own.
    let in_plane = ["burn_plane", "burn_traced", "spots", "stripes"];
    for name in names.into_iter().filter(|name| !in_plane.contains(&name.as_str())) {
        // Its fronts of strain are finer than the wound's mesh, as the manual says.
        let mesh = if name == "hypertrophy" { "--elements 1600" } else { "" };
        let run = morph(&format!("run {name} {mesh}")).ok().prints(&format!("{name}: finished"));
        assert_eq!(run.stderr, "", "{name}");
    }
}

#[test]
fn every_model_that_can_rest_is_analysed() {
    let unstable = "hypertrophy brusselator gierer_meinhardt keller_segel murray_oster \
                    active_fluid cahn_hilliard spots stripes";
    for name in models("").into_iter().filter(|name| name != "growing_domain" && name != "spheroid")
    {
        let json = morph(&format!("stability {name} --format json")).ok().json();
        let expected = unstable.split(' ').any(|one| one == name);
        assert_eq!(json["verdict"] == "unstable", expected, "{name}");
    }
}

#[test]
fn variants_combine_in_pairs_and_all_at_once_on_either_set_up() {
    let variants = models("Variant of burn");
    assert!(variants.len() >= 8);
    for set_up in ["burn", "perturbed"] {
        for (index, first) in variants.iter().enumerate() {
            for second in &variants[index..] {
                let flags = "--elements 40 --until 10";
                morph(&format!("run {set_up} --with {first} --with {second} {flags}")).ok();
            }
        }
        let all: String = variants.iter().rev().map(|name| format!(" --with {name}")).collect();
        morph(&format!("run {set_up}{all} --elements 100 --until 200")).ok();
    }
}

#[test]
fn variants_reduce_to_burn_in_their_limits() {
    let burn = wound_size("burn");
    for limit in [
        "hypertrophy --set delta_c=5e-4",
        "reversion",
        "pge2 --set dose=0",
        "springs --set K_spring=1e8",
        "motility --set stretch=0",
        "child_growth --set growth_rate=0",
        "slow_myofibroblasts --set myofibroblast_mobility=1",
    ] {
        for (found, expected) in wound_size(limit).iter().zip(&burn) {
            assert!((found - expected).abs() < 1e-4, "{limit}: {found} is not {expected}");
        }
    }
}

#[test]
fn pge2_lessens_contraction_the_more_the_dose() {
    let sizes = ["burn", "pge2", "pge2 --set dose=1e-8"].map(|model| least(&wound_size(model)));
    assert!(sizes[0] + 0.01 < sizes[1] && sizes[1] + 0.01 < sizes[2], "{sizes:?}");
}

#[test]
fn springs_give_way_and_the_wound_contracts_further() {
    assert!(least(&wound_size("springs")) < least(&wound_size("burn")) - 0.01);
    assert!(series("springs --until 40").last("elongation") < -0.1);
}

#[test]
fn motility_stretches_the_skin_and_lets_it_back() {
    let elongation = series("motility --elements 100 --until 28 --every 7").column("elongation");
    for (found, expected) in elongation.into_iter().zip([0.0, 0.5, 0.0, 0.5, 0.0]) {
        assert_close(found, expected, 1e-4);
    }
}

#[test]
fn growth_strains_a_scar_but_not_healthy_skin() {
    let [burn, child] = ["burn", "child_growth"].map(|model| wound_size(model)[120]);
    assert!(child < burn - 1e-3, "{child} against {burn}");
    let healthy = last_fields("child_growth --set c_wound=0 --set N_wound=1e4 --elements 20");
    assert_eq!(healthy.column("eps"), [0.0; 21]);
}

#[test]
fn logistic_growth_refills_a_wound_at_the_logistic_rate() {
    assert!(least(&wound_size("logistic")) > least(&wound_size("burn")) + 0.01);
    // With no signal and no migration, dN/dt = a N (1 - N/N_bar) at the centre.
    let still = "--set c_wound=0 --set D_F=0 --elements 20 --until 100";
    let rate = 0.03 - 0.02;
    let exact = 1e4 / (1.0 + (1e4 / 2000.0 - 1.0) * f64::exp(-rate * 100.0));
    assert_close(last_fields(&format!("logistic {still}")).column("N")[10], exact, 1e-3 * exact);
}

#[test]
fn slow_myofibroblasts_spread_less() {
    // On 100 elements, node 24 began 0.6 cm outside the wound.
    let [usual, slow] = ["burn", "slow_myofibroblasts"]
        .map(|model| last_fields(&format!("{model} --elements 100 --until 60")).column("M")[24]);
    assert!(slow < 0.9 * usual, "{slow} against {usual}");
}

#[test]
fn a_hypertrophic_scar_thickens_until_it_is_reverted() {
    assert!(least(&wound_size("hypertrophy")) < least(&wound_size("burn")) - 0.01);
    let run = "perturbed --with hypertrophy --with reversion --set waves=10 --elements 100";
    let thickness = series(&format!("{run} --until 2000 --every 1000")).column("scar_thickness");
    assert_close(thickness[1], 0.2 * (0.13486 / 0.1125 - 1.0), 1e-3);
    assert_close(thickness[2], 0.0, 1e-3);
}

#[test]
fn fishers_wave_nears_its_speed() {
    let front = series("fisher").column("front");
    // Bramson: the front is at 2t - 1.5 ln t, but for a constant and terms that fade.
    assert_close(front[40] - front[30], 20.0 - 1.5 * f64::ln(40.0 / 30.0), 0.15);
}

#[test]
fn patterns_form_on_one_side_of_each_threshold_only() {
    for (model, calm) in
        [("brusselator", "b=2.7"), ("gierer_meinhardt", "D_h=10"), ("murray_oster", "tau=2.4")]
    {
        assert!(series(model).last("amplitude") > 0.2, "{model}");
        assert!(series(&format!("{model} --set {calm}")).last("amplitude") < 0.01, "{model}");
    }
}

#[test]
fn chemotaxis_gathers_cells_and_loses_none() {
    let gathered = series("keller_segel");
    assert!(gathered.last("peak") > 3.0);
    assert_close(gathered.last("cells"), gathered.column("cells")[0], 1e-6);
    assert!(series("keller_segel --set chi=0.9").last("peak") < 1.01);
}

#[test]
fn peaks_split_as_the_domain_grows() {
    let [early, late] = [200, 500].map(|t| last_fields(&format!("growing_domain --until {t}")));
    assert_close(late.last("x"), f64::exp(2.5), 1e-3);
    assert!(count_peaks(&late.column("A")) >= 2 * count_peaks(&early.column("A")));
}
