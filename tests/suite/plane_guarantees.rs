//! What the nodes of a mesh in the plane would miss is either found or reported.

use crate::support::{Finished, Sandbox, assert_close};

fn sandbox(text: &str) -> Sandbox {
    Sandbox::with_model(&format!("geometry plane\n{text}"))
}

fn run(text: &str) -> Finished {
    sandbox(text).morph("run m.morph")
}

/// The last value of the output `a`, from a run with no warning.
fn quiet_result(text: &str) -> f64 {
    let finished = sandbox(text).morph("run m.morph --format csv").ok();
    assert!(!finished.stderr.contains("warning"), "{}", finished.stderr);
    finished.csv().last("a")
}

const DIFFUSION: &str = "mesh 300\nspecies c\nflux f: c @ -grad(c)\ntime 1";

#[test]
fn a_sharp_outflux_has_its_total() {
    for inflow in [
        "if abs(y - 0.46) < 0.03 then 1/0.06 else 0",
        "if abs(y - 0.45) < 0.05 then 10 else 0",
        "exp(-(y - 0.43)^2/1e-4)/sqrt(pi*1e-4)",
    ] {
        let text =
            format!("{DIFFUSION}\nboundary left: outflux(c) = -({inflow})\noutput a = integral(c)");
        assert_close(quiet_result(&text), 1.0, 1e-4);
    }
}

#[test]
fn a_traction_on_a_patch_has_its_total() {
    let text = "mesh 300
        velocity v
        displacement u
        stress e = sym(grad(u))
        stress w = 0.1*sym(grad(v))
        boundary left, right, bottom: symmetric
        boundary top: traction = if abs(x - 0.45) < 0.05 then 0.01 else 0
        time 2
        output a = mean(dy(part(u, 2)))";
    assert_close(quiet_result(text), 1e-3, 1e-5);
}

#[test]
fn a_held_value_that_the_nodes_miss_draws_a_warning() {
    run(&format!("{DIFFUSION}\nboundary left: c = if abs(y - 0.46) < 0.03 then 1 else 0"))
        .ok()
        .says("the left boundary condition of `c` changes within an element near x = 0, y = 0.5");
}

#[test]
fn a_floating_field_needs_sources_that_balance() {
    let text = |triangles: usize, source: &str| {
        format!(
            "mesh {triangles}
            species p steady signed
            flux f: p @ -grad(p)
            reaction s: -> p @ {source}
            time 1
            output a = at(dx(p), 0.5, 0.5)"
        )
    };
    for (triangles, source) in [(400, "1"), (400, "x - 0.49"), (800, "x - 0.4")] {
        run(&text(triangles, source)).says("`p` has no solution at t = 0");
    }
    assert_close(quiet_result(&text(200, "x^2 - 1/3")), 0.125, 2e-3);
}

#[test]
fn upwinding_that_flattens_a_field_draws_a_warning() {
    let text = "mesh 300
        boundary periodic
        species c
        flux f: c @ vector(1, 0)*c - 0.001*grad(c)
        initial c = 1 + 0.5*sin(2*pi*y)
        time 2";
    run(text).ok().says("upwinding has smoothed it");
}

#[test]
fn triangles_that_touch_or_overlap_without_a_shared_edge_draw_a_warning() {
    let hanging = ("0 0,1 0,1 1,0 1,0.5 0.5", "1 2 3,1 5 4,5 3 4");
    let nested = ("0 0,4 0,0 4,1 1,2 1,1 2", "1 2 3,4 5 6");
    let apart = ("0 0,1 0,0 1,1 0.1,1 1,0.1 1", "1 2 3,4 5 6");
    for ((nodes, triangles), warns) in [(hanging, true), (nested, true), (apart, false)] {
        let section = |name: &str, items: &str, [before, after]: [&str; 2]| {
            let lines =
                items.split(',').zip(1..).map(|(item, n)| format!("{n} {before}{item}{after}"));
            let lines = Vec::from_iter(lines);
            format!("${name}\n{}\n{}\n$End{name}\n", lines.len(), lines.join("\n"))
        };
        let sandbox = sandbox("domain \"m.msh\"\nspecies c\ntime 1");
        let (nodes, triangles) =
            (section("Nodes", nodes, ["", " 0"]), section("Elements", triangles, ["2 0 ", ""]));
        sandbox.write("m.msh", format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{nodes}{triangles}"));
        let stderr = sandbox.morph("run m.morph").ok().stderr;
        assert_eq!(stderr.contains("touch or overlap"), warns, "{stderr}");
    }
}
