//! The wound case against the converged reference table.

use super::*;

fn wound(elements: usize) -> Run {
    let probes =
        ["c", "N", "M", "rho", "eps"].map(|field| format!("output {field}_mid = at({field}, 0)\n"));
    run_with(
        &format!("{}{}", include_str!("../../../models/burn.morph"), probes.concat()),
        &on_mesh(elements),
    )
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.map(f64::abs).fold(0.0, f64::max)
}

#[test]
fn the_wound_meets_the_reference_table() {
    let table = include_str!("../../../tests/reference/wound.csv").lines().skip(1);
    let rows: Vec<Vec<f64>> =
        table.map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect();
    let run = wound(400);
    assert_eq!(run.times, rows.iter().map(|row| row[0]).collect::<Vec<_>>());
    assert!(run.warnings.is_empty(), "{:?}", run.warnings);
    for (column, series) in run.series.iter().enumerate() {
        let wanted = || rows.iter().map(|row| row[column + 1]);
        let bound = if column == 0 { 1e-3 } else { 5e-3 * largest(wanted()) };
        assert!(
            largest(wanted().zip(series).map(|(want, got)| got - want)) < bound,
            "column {column}"
        );
    }
}

#[test]
fn the_wounds_error_falls_as_the_square_of_the_element() {
    let [coarse, middle, fine] = [200, 400, 800].map(wound);
    let gap = |a: &Run, b: &Run| largest(a.series[0].iter().zip(&b.series[0]).map(|(a, b)| a - b));
    assert_close(gap(&coarse, &middle) / gap(&middle, &fine), 4.0, 0.15);
}
