//! Random matrices on a grid, solved for a known vector.

use super::matrix::{Entries, Matrix};
use super::pattern::Pattern;
use super::solver::{Plan, Sparse};
use crate::compile::Pair;
use crate::solve::linear::layout::Layout;
use crate::solve::linear::solver::LinearSolver;

const WIDTH: usize = 4;
const GAMMA: f64 = 0.05;

/// Slot 0 has no flux, yet takes from its neighbours and is taken from. Nothing feeds slot 3.
fn entries() -> Entries {
    let linked = vec![[0, 1], [1, 0], [1, 1], [1, 2], [2, 1], [2, 2], [2, 3], [3, 3]];
    Entries { width: WIDTH, linked, own: vec![[0, 0], [0, 2], [2, 0]], relayed: Vec::new() }
}

/// The solver, the solution, and its product with the matrix.
fn problem(side: usize, groups: &[&[usize]], jobs: usize) -> (Sparse, [Vec<Pair>; 2]) {
    let (count, mut random) = (side * side, fastrand::Rng::with_seed(3));
    // The grid is joined from side to side, so only some of its slices are regular.
    let pattern = Pattern::new(count, |site, row| {
        for step in [1, 2, side, side + 1, side - 1] {
            row.extend([site + step, site + count - step].map(|other| (other % count) as u32));
        }
    });
    let layout = Layout { elements: count - 1, width: WIDTH };
    let x: Vec<[f64; WIDTH]> =
        (0..count).map(|_| [random.f64(), random.f64(), random.f64(), 0.0]).collect();
    let mut b: Vec<_> = x.iter().map(|x| x.map(|x| -x / GAMMA)).collect();
    let (mut matrix, entries) = (Matrix::new(entries(), pattern.clone()), entries());
    let places = |site| {
        Vec::from_iter(pattern.row(site).iter().map(|&end| matrix.place(site, end as usize)))
    };
    let places: Vec<Vec<u32>> = (0..count).map(places).collect();
    for mut rows in matrix.rows(3) {
        rows.fill(|sites, own, linked| {
            for (lane, site) in sites.enumerate() {
                for (&place, &other) in places[site].iter().zip(pattern.row(site)) {
                    let values = &mut linked[place as usize * entries.linked.len()..];
                    for (value, &[row, column]) in values.iter_mut().zip(&entries.linked) {
                        value[lane] = 2.0 * random.f64() - 1.0;
                        b[site][row] += value[lane] * x[other as usize][column];
                    }
                }
                for (value, &[row, column]) in own.iter_mut().zip(&entries.own) {
                    value[lane] = random.f64();
                    b[site][row] += value[lane] * x[site][column];
                }
            }
        });
    }
    let plan = Plan {
        layout,
        sites: (0..count as u32).collect(),
        unshared: Vec::new(),
        points: (0..count).map(|site| [(site % side) as f64, (site / side) as f64]).collect(),
        groupings: vec![groups.iter().map(|group| group.to_vec()).collect()],
        is_rough: groups.len() > 1,
        conserved: ((0..WIDTH).collect(), vec![1.0; count]),
        jobs,
    };
    let folded = [x, b].map(|values| {
        let mut vector = layout.new_vector().unwrap().to_vec();
        for (index, &value) in values.as_flattened().iter().enumerate() {
            layout.set(&mut vector, index / WIDTH, index % WIDTH, value);
        }
        layout.pad(&mut vector);
        vector
    });
    (Sparse::new(matrix, plan), folded)
}

fn solve(side: usize, groups: &[&[usize]], jobs: usize) -> (Vec<Pair>, f64) {
    let (mut solver, [x, mut b]) = problem(side, groups, jobs);
    solver.factor(&vec![[1.0; 2]; b.len()], GAMMA);
    solver.solve(&mut b);
    assert!(b.iter().skip(3).step_by(WIDTH).all(|pair| *pair == [0.0; 2]), "slot 3 stays zero");
    let errors = b.as_flattened().iter().zip(x.as_flattened()).map(|(a, b)| (a - b).abs());
    let error = errors.max_by(f64::total_cmp).unwrap();
    (b, error)
}

#[test]
fn one_group_is_solved_exactly_with_or_without_locals() {
    for side in [3, 4, 7, 14] {
        assert!(solve(side, &[&[1, 2, 3]], 1).1 < 1e-12);
        assert!(solve(side, &[&[0, 1, 2, 3]], 1).1 < 1e-12);
    }
}

#[test]
fn several_groups_are_iterated_to_a_small_error() {
    assert!(solve(14, &[&[1], &[2], &[3]], 1).1 < 0.01);
}

#[test]
fn threads_change_no_digit() {
    assert_eq!(solve(32, &[&[1, 2], &[3]], 1).0, solve(32, &[&[1, 2], &[3]], 3).0);
}
