//! Models as people write them: the same answer in any units, and a word on what a run reveals.

use crate::support::{Sandbox, assert_close};

/// Every kind of value has a unit, so only the `units` line decides what is computed.
const TISSUE: &str = r#"
species c [uM]
state strain [1]
velocity v inertia 1 [g/cm^3]
displacement u
table supply = "supply.csv" [h] -> [nM/min]
param D = 2e-6 [cm^2/s]
param K = 0.5 [uM]
flux spread: c @ -D*dx(c)
reaction fed: -> c @ supply(t)
reaction uptake: c -> @ 2 [uM/day]*c/(K + c)
stress viscous = 3 [kPa*h]*dx(v)
stress elastic = 1 [kPa]*strain
stress pull = 200 [Pa]*c/(K + c)
rate stretching: strain @ (1 - strain)*dx(v)
domain 0 .. 8 [mm]
mesh 40
time 2 [day] every 6 [h]
initial c = K*(1 + cos(pi*x/(8 [mm])))
boundary left: c = 2*K
boundary right: outflux(c) = 0.1 [um/s]*c, traction = -50 [Pa/mm]*u
event wash at 9 [h] every 1 [day]: c = c/2
output amount = integral(c)/(1 [uM*mm])
output moved = at(u, 0.8 [cm])/(1 [mm])
"#;

#[test]
fn the_same_model_in_other_units_gives_the_same_physical_answer() {
    let in_units = |units: &str| {
        let sandbox = Sandbox::with_model(&format!("units {units}\n{TISSUE}"));
        sandbox.write("supply.csv", "hour,supply\n0,0\n12,1.5\n30,0.2\n");
        sandbox.morph("run m.morph --set 'K=0.4 [mmol/m^3]' --format csv").ok().csv()
    };
    let first = in_units("mm, h, uM, kPa");
    assert!(first.last("moved") < -0.1);
    for (units, hour) in [("m, s, mol, kg", 3600.0), ("cm, day, nmol, g", 1.0 / 24.0)] {
        let other = in_units(units);
        assert_close(other.last("t"), 48.0 * hour, 1e-9);
        for output in ["amount", "moved"] {
            assert_eq!(other.rows.len(), first.rows.len());
            for (found, expected) in other.column(output).into_iter().zip(first.column(output)) {
                assert_close(found, expected, 1e-4 * expected.abs());
            }
        }
    }
}

#[test]
fn a_value_that_is_not_finite_at_the_start_names_its_term() {
    let models = [
        "species a, b\nreaction fine: -> b @ 1\nreaction ratio: -> a @ 1/b\ntime 1",
        "species a\ninitial a = ln(x)\ntime 1",
        "species a\nflux spread: a @ -dx(a)\nboundary left: a = 1/t\ntime 1",
    ];
    let said = |model| Sandbox::with_model(model).morph("check m.morph").exits(1).stderr;
    insta::assert_snapshot!(models.map(said).join("\n"));
}

#[test]
fn a_mesh_too_coarse_for_the_solution_draws_a_warning() {
    let sandbox = Sandbox::with_model(
        "species n\nflux motility: n @ -1e-4*dx(n)\nreaction growth: -> n @ n*(1 - n)
         initial n = exp(-100*x^2)\ntime 20",
    );
    insta::assert_snapshot!(sandbox.morph("run m.morph --elements 15").ok().stderr);
    assert_eq!(sandbox.morph("run m.morph --elements 400").ok().stderr, "");
}

#[test]
fn a_formula_of_any_depth_goes_through_every_command() {
    const DEPTH: usize = 20_000;
    let chain: String = (0..DEPTH).map(|at| format!("let a{at} = a{} + n\n", at + 1)).collect();
    let sandbox = Sandbox::with_model(&format!(
        "species n\n{chain}let a{DEPTH} = 0\nreaction decay: n -> @ a0/{DEPTH}
         equilibrium none: n = 0\ninitial n = 1\nmesh 2\ntime 1\noutput level = mean(n)"
    ));
    let level = sandbox.morph("run m.morph --format csv").ok().csv().last("level");
    assert_close(level, (-1f64).exp(), 1e-4);
    assert_eq!(sandbox.morph("stability m.morph --format json").ok().json()["verdict"], "stable");
    sandbox.morph("show m.morph").ok().prints("a19000");
}
