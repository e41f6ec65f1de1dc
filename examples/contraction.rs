//! Runs a library model with and without a variant, and compares one output.
//!
//! `cargo run --release --example contraction`

use morph::{Error, Model, Settings};

fn main() -> Result<(), Error> {
    for variants in [&[][..], &["pge2"]] {
        let model = Model::load_with("burn", variants)?;
        let run = model.compile()?.run(&Settings::new().until(100.0))?;
        if let Some(reason) = run.stopped() {
            eprintln!("{} stopped early: {reason}", model.name());
        }
        let rows = run.times().iter().zip(run.output("rsaw")?);
        if let Some((day, size)) = rows.min_by(|a, b| a.1.total_cmp(b.1)) {
            println!("{}: smallest on day {day}, at {size:.3} of its first size", model.name());
        }
    }
    Ok(())
}
