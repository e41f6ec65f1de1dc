//! Models in the plane: their calculus, domains, sides and outlines.

use super::*;

const POINT: [(&str, f64); 2] = [("x", 0.7), ("y", 0.3)];
const PLATE: &[u8] = include_bytes!("../../../tests/meshes/plate-4.1-binary.msh");

fn in_plane(text: &str) -> Model {
    loaded(&format!("geometry plane\n{text}"))
}

/// A field's condition on each side, as in `left = 1` or `top > 0` for an outflux.
fn conditions(model: &Model, name: &str) -> String {
    let field = model.fields.iter().position(|field| field.name == name).unwrap();
    let mut model = model.clone();
    let mut graph = model.graph.clone();
    let sides = model.plane.clone().unwrap().sides;
    let ends: Vec<_> = (0..sides.len()).map(|at| model.condition(&mut graph, field, at)).collect();
    model.graph = graph;
    let value = |expr| value_at(&model, expr, &[("normal_x", 0.6), ("normal_y", 0.8)]);
    let words = sides.iter().zip(ends).filter_map(|(side, end)| match end? {
        End::Held(held) => Some(format!("{} = {}", side.name, value(held))),
        End::Outflux(flux) => Some(format!("{} > {}", side.name, value(flux))),
    });
    words.collect::<Vec<_>>().join(", ")
}

#[test]
fn the_calculus_is_cartesian() {
    let [x, y] = POINT.map(|part| part.1);
    for (formula, expected) in [
        ("dy(x*y^2)", vec![2.0 * x * y]),
        ("grad(x*y^2)", vec![y * y, 2.0 * x * y]),
        ("grad(vector(x*y, 3*x))", vec![y, x, 3.0, 0.0]),
        ("sym(grad(vector(x*y, 3*x)))", vec![y, (x + 3.0) / 2.0, 0.0]),
        ("div(outer(vector(x*y, 1), position))", vec![4.0 * x * y, 2.0]),
        ("div(grad(x^2*y))", vec![2.0 * y]),
        ("norm(position)", vec![x.hypot(y)]),
    ] {
        let model = in_plane(&format!("species n\noutput o = {formula}"));
        assert_eq!(model.outputs.len(), expected.len(), "{formula}");
        for (output, expected) in model.outputs.iter().zip(expected) {
            assert_close(value_at(&model, output.value, &POINT), expected);
        }
    }
}

#[test]
fn each_part_is_a_field_with_its_row_of_the_stress() {
    let mut model = in_plane(
        "velocity v\nstate e tensor\nstress s = outer(vector(1, 2), vector(3, 5))\nforce f = vector(7, 9)",
    );
    let names: Vec<&str> = model.fields.iter().map(|field| field.name.as_str()).collect();
    assert_eq!(names, ["v_x", "v_y", "e_xx", "e_xy", "e_yy"]);
    let mut graph = model.graph.clone();
    let equations = [0, 1].map(|field| model.equation(&mut graph, field).unwrap());
    model.graph = graph;
    let found = equations.map(|e| [e.flux, e.flux_y, e.source].map(|e| value_at(&model, e, &[])));
    assert_eq!(found, [[-3.0, -5.0, 7.0], [-6.0, -10.0, 9.0]]);
}

#[test]
fn a_named_side_overrides_the_edge() {
    let model = in_plane(
        "species n\nflux f: n @ -grad(n)\nvelocity v\nstress s = grad(v)\n\
         boundary top: outflux(n) = 2, traction = 5\nboundary edge: n = 1\nboundary left: symmetric",
    );
    assert_eq!(conditions(&model, "n"), "right = 1, bottom = 1, top > 2");
    assert_eq!(conditions(&model, "v_y"), "right = 0, bottom = 0, top > -4");
    assert_reads_back(&model);
}

#[test]
fn a_mesh_is_read_in_its_unit_with_its_curves() {
    let text =
        "units cm\ngeometry plane\nspecies n\nflux f: n @ -grad(n)\ndomain \"plate.msh\" [mm]\n";
    let folder = Folder::new(&[
        ("m.morph", &format!("{text}boundary \"hole\": n = 0")),
        ("typo.morph", &format!("{text}boundary \"hoel\": n = 0")),
    ]);
    folder.write("plate.msh", PLATE);
    let model = load(&folder.request("m.morph")).unwrap();
    assert_eq!(conditions(&model, "n"), "all and hole = 0");
    assert_close(value_at(&model, model.domain[1], &[]), 0.2);
    let error = drawn(&load(&folder.request("typo.morph")).unwrap_err().diagnostics, false);
    for part in ["plate.msh` has no boundary called `hoel`", "typo.morph:6", "`hole`"] {
        assert!(error.replace("  ", " ").contains(part), "{error}");
    }
    // The flattened model holds the mesh itself.
    let again = loaded(&model.flattened());
    assert_eq!(conditions(&again, "n"), "all and hole = 0");
    let [first, second] = [model, again].map(|model| model.triangulate(&[], 2000).unwrap());
    assert_eq!(first, second);
}

#[test]
fn conditions_for_sides_that_a_new_domain_lacks_are_dropped() {
    let folder = Folder::new(&[
        ("line.morph", "species n\nflux f: n @ -grad(n)\nboundary left: n = 0"),
        ("bare.morph", "extends \"line.morph\"\ngeometry plane\ndomain disc 2"),
        (
            "own.morph",
            "extends \"line.morph\"\ngeometry plane\ndomain disc 2\nboundary edge: n = 0",
        ),
    ]);
    let [bare, own] = ["bare.morph", "own.morph"].map(|name| load(&folder.request(name)).unwrap());
    assert!(bare.warnings[0].message.contains("its conditions are dropped"));
    assert_eq!([conditions(&bare, "n"), conditions(&own, "n")], ["", "edge = 0"]);
    assert!(own.warnings.is_empty());
}

#[test]
fn an_outline_gives_the_signed_distance() {
    let text =
        "units cm\ngeometry plane\nspecies n\noutline w = \"w.csv\" [mm]\noutput d = w(x, y)";
    let folder = Folder::new(&[("m.morph", text), ("w.csv", "x,y\n0,0\n0,20\n20,20\n20,0\n0,0")]);
    let model = load(&folder.request("m.morph")).unwrap();
    assert_close(value_at(&model, model.outputs[0].value, &POINT), -0.3);
    assert_close(value_at(&model, model.outputs[0].value, &[("x", 5.0), ("y", 6.0)]), 5.0);
    assert_reads_back(&model);
    folder.write("w.csv", "n,Y,X\n1,0,0\n2,0,20\n3,4,20\n4,4,0");
    let model = load(&folder.request("m.morph")).unwrap();
    assert_close(value_at(&model, model.outputs[0].value, &POINT), -0.1);
    folder.write("w.csv", "x,y\n0,0\n20,20\n20,0\n0,20");
    let error = load(&folder.request("m.morph")).unwrap_err().to_string();
    assert!(
        error.contains("w.csv` crosses itself: the edge from line 2 meets the edge from line 4"),
        "{error}"
    );
}

#[test]
fn what_the_plane_lacks_is_refused_by_name() {
    for (text, reason) in [
        ("output o = at(n, 0)", "`at` with one coordinate"),
        ("output o = at_left(n)", "`at_left` has no meaning"),
        ("output o = crossing(n, 1)", "`crossing` has no meaning"),
        ("boundary right: speed = 1", "`speed` has no meaning"),
        ("flux f: n @ -dx(n)", "vector"),
        ("domain 0 .. 1", "needs two dimensions"),
        ("domain disc 1\nboundary periodic", "only a rectangle can be periodic"),
        ("domain disc 1\nboundary top: n = 0", "no boundary called `top`"),
        ("state e tensor\ninitial e = outer(position, vector(1, 0))", "must be symmetric"),
    ] {
        assert_refused(&format!("geometry plane\nspecies n\n{text}"), reason);
    }
    assert_refused("species n\noutput o = dy(n)", "needs `geometry plane`");
    assert_refused("species n\ndomain disc 1", "this domain is in the plane");
}
