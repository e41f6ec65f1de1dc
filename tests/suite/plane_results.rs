//! What a run in the plane writes and draws, and the library's models there.

use crate::support::{Csv, Sandbox, assert_close, finish, morph, python_with, repository};

/// The tissue swells evenly by e^t, so the square of side 2 and the region in it are known at all times.
const SWELLING: &str = "units cm, day, g
    geometry plane
    domain -1 .. 1, -1 .. 1
    mesh 72
    time 1
    param growth = 1 [1/day]
    velocity v = growth*position
    state z [cm]
    initial z = x + 2*y
    output area = measure(start(0.6 [cm] - norm(position)))";

#[test]
fn fields_have_y_and_a_column_for_each_part() {
    let sandbox = Sandbox::with_model(SWELLING);
    sandbox.morph("run m.morph --snapshots 3 --rtol 1e-7 --out out").ok().prints("72 triangles");
    let fields = sandbox.csv("out/fields.csv");
    assert_eq!(fields.headers, ["t", "x", "y", "v_x", "v_y", "z"]);
    assert_eq!(fields.rows.len(), 3 * 49);
    let [t, x, y, v_y, z] = ["t", "x", "y", "v_y", "z"].map(|name| fields.column(name));
    for row in 0..t.len() {
        assert_close(z[row], (x[row] + 2.0 * y[row]) / t[row].exp(), 1e-4);
        assert_close(v_y[row], y[row], 1e-9);
    }
    let page = sandbox.read("out/report.html");
    for file in ["final-z.svg", "widest-v_x.svg", "mesh.svg", "tissue.svg"] {
        assert!(page.contains(&sandbox.read(&format!("out/{file}"))), "{file}");
    }
    assert!(sandbox.read("out/final-z.svg").contains("stroke-dasharray"), "the first outline");

    // A second run leaves none of the first one's snapshots behind.
    sandbox.morph("run m.morph --snapshots 2 --out out").ok();
    assert!(!sandbox.path("out/fields-0002.vtu").exists());
}

const READ_WITH_MESHIO: &str = "
import json, meshio, numpy
from xml.etree import ElementTree
found = []
for piece in ElementTree.parse('out/fields.pvd').iter('DataSet'):
    mesh = meshio.read('out/' + piece.get('file'))
    a, b, c = (mesh.points[nodes] for nodes in mesh.cells_dict['triangle'].T)
    area = numpy.cross(b - a, c - a)[:, 2].sum() / 2
    assert numpy.allclose(mesh.point_data['v'], mesh.points)
    found.append([float(piece.get('timestep')), area, mesh.point_data['z'].tolist()])
print(json.dumps(found))";

#[test]
fn meshio_reads_the_files_for_paraview() {
    let Some(mut python) = python_with("meshio") else { return };
    let sandbox = Sandbox::with_model(SWELLING);
    sandbox.morph("run m.morph --snapshots 3 --rtol 1e-7 --out out").ok();
    python.args(["-c", READ_WITH_MESHIO]).current_dir(sandbox.path("."));
    let found: Vec<(f64, f64, Vec<f64>)> =
        serde_json::from_value(finish(python).ok().json()).unwrap();
    assert_eq!(Vec::from_iter(found.iter().map(|piece| piece.0)), [0.0, 0.5, 1.0]);
    found.iter().for_each(|(t, area, _)| assert_close(*area, 4.0 * (2.0 * t).exp(), 1e-3));
    let values: Vec<f64> = found.into_iter().flat_map(|piece| piece.2).collect();
    assert_eq!(values, sandbox.csv("out/fields.csv").column("z"));
}

#[test]
fn a_program_gets_the_triangles_of_a_snapshot() {
    let simulator = morph::Model::from_text("m", SWELLING).unwrap().compile().unwrap();
    let run = simulator.run(&morph::Settings::new().snapshots(2)).unwrap();
    let first = &run.snapshots()[0];
    let (x, y) = (first.positions(), first.y_positions());
    assert_eq!(first.triangles().len(), 72);
    for (node, z) in first.profile("z").unwrap().iter().enumerate() {
        assert_close(*z, x[node] + 2.0 * y[node], 1e-12);
    }
}

#[test]
fn with_no_series_the_terminal_shows_a_map() {
    let sandbox = Sandbox::with_model("geometry plane\nstate z\ninitial z = y\nmesh 8\ntime 1");
    let printed = sandbox.morph("run m.morph").ok().prints("z, from 0 ·░▒▓█ to 1").stdout;
    let rows: Vec<&str> = printed.lines().skip_while(|line| !line.starts_with("z, from")).collect();
    assert!(
        rows[1].chars().all(|shade| shade == '█') && rows[20].chars().all(|shade| shade == '·')
    );
}

#[test]
fn a_sweep_keeps_its_mesh_and_outline_and_notices_a_change_in_either() {
    let sandbox = Sandbox::with_model(
        "geometry plane\ndomain \"plate.msh\"\noutline w = \"w.csv\"\nparam k = 1\nstate z\ntime 1\n\
         initial z = k*w(x, y)\noutput total = integral(z)",
    );
    let mesh =
        |name: &str| std::fs::read_to_string(repository().join("tests/meshes").join(name)).unwrap();
    sandbox.write("plate.msh", mesh("plate-2.2.msh"));
    sandbox.write("w.csv", "0,0\n1,0\n0,1");
    let sweep = "sweep m.morph --vary k=1,2 --format csv";
    let first = sandbox.morph(&format!("{sweep} --out out")).ok().csv();
    // The same numbers, in another format.
    sandbox.write("w.csv", "x;y\n0;0\n1;0\n0;1");
    assert_eq!(sandbox.morph(&format!("{sweep} --out out")).ok().csv(), first);
    sandbox.write("w.csv", "0,0\n1,0\n0,2");
    sandbox.morph(&format!("{sweep} --out out")).exits(1);
    sandbox.write("w.csv", "0,0\n1,0\n0,1");
    sandbox.write("plate.msh", mesh("plate-2.2.msh").replace(" 2 1 0\n", " 2 1.01 0\n"));
    sandbox.morph(&format!("{sweep} --out out")).exits(1).says("domain");
    ["plate.msh", "w.csv"]
        .iter()
        .for_each(|file| std::fs::remove_file(sandbox.path(file)).unwrap());
    assert_eq!(sandbox.morph(&sweep.replace("m.morph", "out/model.morph")).ok().csv(), first);
}

#[test]
fn the_round_burn_meets_its_reference() {
    // Past the deepest contraction, where the error is greatest.
    let found = morph("run burn_plane --until 34 --format csv").ok().csv().column("rsaw");
    let expected = Csv::reference("disc").column("rsaw");
    assert_eq!((found[0], found.len()), (1.0, 35));
    found.iter().zip(expected).for_each(|(found, expected)| assert_close(*found, expected, 0.005));
}

#[test]
fn every_variant_applies_in_the_plane() {
    let listed = morph("models --format csv").ok().csv().rows;
    let variants = listed.iter().filter(|row| row[1].starts_with("Variant of burn"));
    let all: String = variants.map(|row| format!(" --with {}", row[0])).collect();
    for set_up in ["burn_plane", "burn_traced"] {
        let series =
            morph(&format!("run {set_up}{all} --elements 100 --until 15 --format csv")).ok().csv();
        assert!(series.last("rsaw") < 0.9 && series.last("pge2_peak") > 0.0, "{set_up}");
    }
}

#[test]
fn spots_are_skewed_and_stripes_are_not() {
    let [spots, stripes] = ["spots", "stripes"].map(|model| {
        morph(&format!("run {model} --elements 2000 --until 25 --format csv")).ok().csv()
    });
    assert!(spots.last("amplitude") > 1.0 && spots.last("skewness") > 0.5);
    assert!(stripes.last("amplitude") > 1.0 && stripes.last("skewness").abs() < 0.4);
}
