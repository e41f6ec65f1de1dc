//! Prints a model's stability conditions, and tries parameters on both sides of one.
//!
//! `cargo run --release --example conditions`

use morph::{Error, Model};

fn main() -> Result<(), Error> {
    let mut model = Model::load("brusselator")?;
    for condition in model.stability()?.conditions() {
        println!("{}: {condition}", if condition.holds() { "holds" } else { "fails" });
    }
    for b in [2.8, 3.0] {
        let stability = model.set("b", b)?.stability()?;
        let (verdict, (k, growth)) = (stability.verdict().name(), stability.fastest());
        println!("b = {b}: {verdict}; the largest growth rate is {growth:.4}, at k = {k:.3}");
    }
    Ok(())
}
