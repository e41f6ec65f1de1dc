//! Conditions at the ends: `edge`, `symmetric`, `speed`, `normal`, and the centre of a round domain.

use super::*;

const BASE: &str = "species n\nflux f: n @ -grad(n)\nboundary left, right: n = 1, speed = 2";

fn variant(text: &str) -> crate::diagnostic::Result<Model> {
    let variant = format!("extends \"base.morph\"\n{text}");
    let folder = Folder::new(&[("base.morph", BASE), ("m.morph", &variant)]);
    load(&folder.request("m.morph"))
}

/// Whether each end has a condition on `n`, and a speed.
fn present(model: &Model) -> [[bool; 2]; 2] {
    [0, 1].map(|end| [model.fields[0].boundary[end].is_some(), model.speeds[end].is_some()])
}

#[test]
fn a_mirror_and_a_centre_drop_what_is_inherited() {
    for text in
        ["boundary left: symmetric", "geometry radial", "geometry spherical\nboundary edge: n = 3"]
    {
        let model = variant(text).unwrap();
        assert_eq!((present(&model), model.warnings.len()), ([[false; 2], [true; 2]], 0), "{text}");
        assert_reads_back(&model);
    }
    let ring = variant("geometry radial\ndomain 1 .. 2").unwrap();
    assert_eq!((present(&ring), ring.has_centre), ([[true; 2]; 2], false));
}

#[test]
fn a_condition_that_cannot_hold_is_refused() {
    for (text, reason) in [
        ("geometry radial\nboundary left: n = 1", "the left end is the centre"),
        ("geometry radial\nboundary periodic", "a round domain cannot be periodic"),
        ("geometry radial\ndomain -1 .. 1", "cannot start below 0"),
        ("boundary edge: n = 1\nboundary left: n = 2", "given twice"),
        ("boundary left: symmetric\nboundary edge: n = 2", "the left end is `symmetric`"),
        ("boundary right: n = 2, symmetric", "the right end is `symmetric`"),
    ] {
        let error = variant(text).err().unwrap().to_string();
        assert!(error.contains(reason), "{text}: {error}");
    }
}

#[test]
fn a_sweep_cannot_make_or_remove_a_centre() {
    let model = variant("geometry radial\nparam inner = 0\ndomain inner .. 2").unwrap();
    assert!(model.has_centre && model.parameter_values(&[(0, 0.5)]).is_err());
}

#[test]
fn the_normal_points_out_of_each_end() {
    let model = variant("boundary edge: speed = 3*normal").unwrap();
    assert_eq!(model.speeds.map(|speed| value_at(&model, speed.unwrap(), &[])), [-3.0, 3.0]);
}

#[test]
fn the_new_words_can_still_name_fields() {
    let model = loaded(
        "species speed, symmetric, stop, edge, steady, geometry, when
        boundary edge: speed = 1, symmetric = 2\nevent e at 1: stop = when",
    );
    assert!(model.speeds == [None; 2] && model.fields[1].boundary[0].is_some());
    assert_eq!(model.events[0].assignments().len(), 1);
}
