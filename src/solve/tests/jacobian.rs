//! On random models, the Jacobian against finite differences and the linear solver against both.

use super::*;
use crate::compile::Pair;
use crate::compile::tests::random_expr;
use crate::solve::array::Array;
use crate::solve::linear::layout::Layout;
use crate::solve::space::equations::Equations;
use crate::solve::space::mesh::Mesh;
use crate::solve::system::discrete::Discrete;
use crate::solve::time::system::System;
use crate::symbolic::Graph;
use fastrand::Rng;

fn random_model(rng: &mut Rng, species: usize) -> String {
    let motion =
        ["", "velocity v inertia 2", "velocity v", "velocity v = 0.3*sin(x + t)"][rng.usize(..4)];
    let is_periodic = rng.u8(..3) == 0;
    let mut names: Vec<String> = (0..species).map(|i| format!("s{i}")).collect();
    let mut text = format!("species {}  state z  param p = 0.7  {motion}\n", names.join(", "));
    names.push("z".into());
    // On a ring, x and a prescribed motion differ between the two copies of the end node.
    let has_forces = !motion.is_empty() && !motion.contains('=');
    if has_forces || !motion.is_empty() && !is_periodic {
        text += "displacement u\n";
        names.extend(["u".into(), "v".into()]);
    } else if !motion.is_empty() {
        return random_model(rng, species);
    }
    let mut graph = Graph::default();
    let mut leaves: Vec<_> = names.iter().flat_map(|n| [n.clone(), format!("dx({n})")]).collect();
    leaves.extend(["p", "t", if is_periodic { "p" } else { "x" }].map(String::from));
    let leaves: Vec<_> = leaves.into_iter().map(|name| graph.symbol(name)).collect();
    let mut formula = || {
        let expr = random_expr(&mut graph, rng, &leaves, 2);
        format!("({})", graph.text(expr))
    };
    text +=
        &format!("table dose = (-1.1, 0.5), (0.23, 2), (0.91, -1)  rate r: z @ {}\n", formula());
    for (i, name) in names[..species].iter().enumerate() {
        text += &format!("flux f{i}: {name} @ -100*dx({name}) + {}\n", formula());
        text += &format!("reaction r{i}: {name} -> 2 s{} @ {}\n", (i + 1) % species, formula());
    }
    if has_forces {
        text += &format!("stress a = 100*dx(v) + {}  force b = {} - v\n", formula(), formula());
    }
    if is_periodic {
        return text + "boundary periodic";
    }
    text += &format!(
        "boundary left: s0 = 0.1*{}  boundary right: outflux(s0) = {}\n",
        formula(),
        formula()
    );
    if has_forces {
        text += &format!("boundary left: traction = {}", formula());
    }
    text
}

fn random_vector(rng: &mut Rng, layout: &Layout, equations: &Equations) -> Array {
    let mut vector = layout.new_vector().unwrap();
    for slot in 0..layout.width {
        let size = if equations.displacement == Some(slot) { 0.2 } else { 1.0 };
        (0..layout.nodes())
            .for_each(|node| layout.set(&mut vector, node, slot, size * (rng.f64() + 0.5)));
        if equations.periodic {
            vector[slot][1] = vector[slot][0];
        }
    }
    vector
}

#[test]
fn the_jacobian_and_its_factors_agree_with_finite_differences() {
    const STEP: f64 = 1e-7;
    const GAMMA: f64 = 0.01;
    for seed in 0..80 {
        let mut rng = Rng::with_seed(seed);
        // The largest have fronts too large to compile.
        let species = if seed % 20 == 0 { 24 } else { rng.usize(1..4) };
        let text = random_model(&mut rng, species);
        let model =
            Arc::new(load_text("random", &text).unwrap_or_else(|error| panic!("{error}\n{text}")));
        let solver = Solver::compile(&model).unwrap();
        let formulation = &solver.prepared.formulation;
        let (equations, elements) = (&formulation.equations, rng.usize(2..9));
        let layout = Layout { elements, width: equations.unknowns.len() };
        let mesh =
            Mesh { layout, domain: [0.1, elements as f64], graded: None, faces: None, grid: None };
        let mut system =
            Discrete::new(formulation, &mesh, &[0.7], formulation.model.bind_parameters(&[0.7]))
                .unwrap();
        system.window = [0.3; 2];
        // The limited slopes are then held, as the Jacobian takes them to be.
        system.begin_forced_step(1e-3);
        let [state, direction] = [(); 2].map(|()| random_vector(&mut rng, &layout, equations));
        let [ahead, behind, _] = [STEP, -STEP, 0.0].map(|step| {
            let moved: Vec<Pair> = state
                .iter()
                .zip(direction.iter())
                .map(|(y, d)| [0, 1].map(|i| y[i] + step * d[i]))
                .collect();
            let mut rates = layout.new_vector().unwrap();
            system.rates(0.3, &moved, &mut rates).unwrap();
            rates
        });
        system.update_jacobian(&state).unwrap();

        let mut product = layout.new_vector().unwrap();
        for ((node, row), (other, column), value) in system.jacobian_entries() {
            let sum =
                layout.get(&product, node, row) + value * layout.get(&direction, other, column);
            layout.set(&mut product, node, row, sum);
        }
        let places =
            || (0..layout.nodes()).flat_map(|node| (0..layout.width).map(move |slot| (node, slot)));
        for (node, slot) in places() {
            let at = |vector: &[Pair]| layout.get(vector, node, slot);
            let (want, got) = ((at(&ahead) - at(&behind)) / (2.0 * STEP), at(&product));
            assert!(
                (got - want).abs() < 1e-5 * (1.0 + want.abs()),
                "seed {seed}: {got}, {want}\n{text}"
            );
            layout.set(&mut product, node, slot, got - at(&system.mass) / GAMMA * at(&direction));
        }
        system.factor(GAMMA);
        system.solve(&mut product);
        for (node, slot) in places() {
            assert_close(
                layout.get(&product, node, slot),
                layout.get(&direction, node, slot),
                1e-8,
            );
        }
    }
}
