//! Compiles a model once, and runs it on several threads with different parameters.
//!
//! A Fisher front tends from below to the speed 2 √(r D).
//!
//! `cargo run --release --example front_speed`

use morph::{Error, Model, Settings, Simulator};

const FISHER: &str = "
species n
param D = 1
param r = 1
flux motility: n @ -D*dx(n)
reaction growth: -> n @ r*n*(1 - n)
domain 0 .. 300
mesh 1500
initial n = exp(-x^2)
output front = crossing(n, 0.5)
";

/// The mean speed from t = 40 to t = 60.
fn speed(mut simulator: Simulator, motility: f64) -> Result<f64, Error> {
    let run = simulator.set("D", motility)?.run(&Settings::new().until(60.0).every(20.0))?;
    Ok(match run.output("front")? {
        [.., before, after] if run.stopped().is_none() => (after - before) / 20.0,
        _ => f64::NAN,
    })
}

fn main() -> Result<(), Error> {
    let simulator = Model::from_text("fisher", FISHER)?.compile()?;
    let threads = [0.5, 1.0, 2.0, 4.0].map(|motility| {
        let simulator = simulator.clone();
        (motility, std::thread::spawn(move || speed(simulator, motility)))
    });
    for (motility, thread) in threads {
        let speed = thread.join().expect("no run panics")?;
        println!("D = {motility}: speed {speed:.3}, tending to {:.3}", 2.0 * motility.sqrt());
    }
    Ok(())
}
