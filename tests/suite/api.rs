//! The Rust API, as another crate sees it.

use morph::{Model, Settings, Verdict};

use crate::support::assert_close;

const DECAY: &str = "species n
param half_life = 1
param rate = ln(2)/half_life
reaction decay: n -> @ rate*n
mesh 4
time 2 every 1
initial n = 8
output amount = mean(n)
output double = 2*n
";

#[test]
fn clones_of_a_simulator_have_their_own_parameters_on_any_thread() {
    let simulator = Model::from_text("decay", DECAY).unwrap().compile().unwrap();
    let left = |name: &'static str, value: f64| {
        let mut simulator = simulator.clone();
        std::thread::spawn(move || {
            let run = simulator.set(name, value).unwrap().run(&Settings::new().rtol(1e-9));
            run.unwrap().output("amount").unwrap()[2]
        })
    };
    let threads = [left("half_life", 2.0), left("rate", 0.5)];
    for (thread, exact) in threads.into_iter().zip([4.0, 8.0 / 1f64.exp()]) {
        assert_close(thread.join().unwrap(), exact, 1e-6);
    }
    assert_eq!(simulator.model().parameter("half_life").unwrap(), 1.0);
}

#[test]
fn each_setting_reaches_the_solver() {
    let simulator = Model::from_text("decay", DECAY).unwrap().compile().unwrap();
    let settings = Settings::new().elements(6).until(1.0).every(0.5).step(0.5).snapshots(1);
    let run = simulator.run(&settings).unwrap();
    assert_eq!(run.times(), [0.0, 0.5, 1.0]);
    let (last, euler) = (&run.snapshots()[0], 8.0 / (1.0 + 0.5 * 2f64.ln()).powi(2));
    assert!(last.profile_names().eq(["n", "double"]) && last.positions().len() == 7);
    assert_close(last.profile("double").unwrap()[3], 2.0 * euler, 1e-9);
    for wrong in [Settings::new().atol("n", -1.0), Settings::new().max_step(f64::NAN)] {
        assert!(simulator.run(&wrong).unwrap_err().to_string().contains("positive number"));
    }
}

#[test]
fn stability_follows_the_parameters_that_were_set() {
    let text = format!("{DECAY}equilibrium none: n = 0");
    let mut model = Model::from_text("decay", &text).unwrap();
    let stability = model.set("half_life", 2.0).unwrap().stability().unwrap();
    assert_eq!(stability.verdict(), Verdict::Stable);
    assert_close(stability.growth_rates(1.0).unwrap()[0].0, -2f64.ln() / 2.0, 1e-12);
    let stability = model.set("rate", -0.25).unwrap().stability_at("none").unwrap();
    assert_eq!((stability.verdict(), stability.fastest().1), (Verdict::Unstable, 0.25));
    assert!(model.stability_at("nome").unwrap_err().to_string().contains("none"));
}

#[test]
fn a_run_that_blows_up_keeps_what_it_computed() {
    let text = "species n\nreaction r: -> n @ n^2\ntime 2\ninitial n = 1\noutput m = mean(n)";
    let run = Model::from_text("m", text).unwrap().compile().unwrap().run(&Settings::new());
    let run = run.unwrap();
    assert!(run.stopped().unwrap().contains("`n`"));
    assert_close(run.output("m").unwrap()[25], 2.0, 1e-3);
    assert_close(*run.times().last().unwrap(), 1.0, 1e-3);
}

#[test]
fn errors_give_the_place_and_the_fix() {
    let error = Model::from_text("decay.morph", &DECAY.replace("@ rate", "@ rat")).unwrap_err();
    let text = error.to_string();
    assert!(text.contains("decay.morph:4:24") && text.contains("`rate`"), "{text}");
    assert_eq!(format!("{error:?}"), text);

    let mut model = Model::from_text("decay", DECAY).unwrap();
    assert!(model.set("rate", f64::NAN).is_err());
    let simulator = model.compile().unwrap();
    let run = simulator.run(&Settings::new()).unwrap();
    assert!(run.output("amuont").unwrap_err().to_string().contains("`amount`"));
    assert!(simulator.run(&Settings::new().atol("m", 1.0)).is_err());
    let error = model.set("half_life", 0.0).unwrap().parameter("rate").unwrap_err();
    assert!(error.to_string().contains("`rate` is not a finite number"));
}
