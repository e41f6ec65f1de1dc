//! `extends`, `override`, `remove`, and the set-up that a later file replaces.

use super::*;

const BASE: &str = "species a, b
    param k = 1  param twice = 2*k
    let speed = k
    flux f: a @ -dx(a)  flux g: b @ -dx(b)
    reaction r: a -> b @ speed*twice*a
    equilibrium rest: a = 0, b = 2
    domain 0 .. 2  mesh 10  time 5 every 1
    initial a = 1, b = 2
    boundary left, right: a = 1, b = 2";

/// Asserts that `variant` on the base means what the base does with these replacements.
#[track_caller]
fn assert_amounts_to(variant: &str, replacements: &[(&str, &str)]) {
    let variant = format!("extends \"base.morph\"\n{variant}");
    let folder = Folder::new(&[("base.morph", BASE), ("m.morph", &variant)]);
    let model = load(&folder.request("m.morph")).unwrap();
    let plain =
        replacements.iter().fold(BASE.to_owned(), |text, (old, new)| text.replace(old, new));
    assert_eq!(meaning(&model), meaning(&loaded(&plain)));
    assert_reads_back(&model);
}

#[test]
fn everything_follows_an_override() {
    assert_amounts_to("override param k = 3", &[("k = 1", "k = 3")]);
    assert_amounts_to("override let speed = b", &[("speed = k", "speed = b")]);
    assert_amounts_to("override let k = 3", &[("param k = 1", "let k = 3")]);
    assert_amounts_to("override equilibrium rest: a = 1", &[("a = 0, b = 2", "a = 1")]);
    assert_amounts_to("remove r", &[("reaction r: a -> b @ speed*twice*a", "")]);
}

#[test]
fn a_later_file_replaces_the_set_up_piece_by_piece() {
    assert_amounts_to("domain 1 .. 3 mesh 7", &[("0 .. 2", "1 .. 3"), ("mesh 10", "mesh 7")]);
    assert_amounts_to("time 9", &[("5 every 1", "9")]);
    assert_amounts_to("initial b = x", &[("initial a = 1, b = 2", "initial a = 1, b = x")]);
    assert_amounts_to("equilibrium rest: a = 4", &[("a = 0", "a = 4")]);
    assert_amounts_to("boundary periodic", &[("left, right: a = 1, b = 2", "periodic")]);
    assert_amounts_to(
        "boundary right: outflux(a) = a",
        &[("left, right: a = 1", "left: a = 1, b = 2 boundary right: outflux(a) = a")],
    );
    assert_amounts_to(
        "species c\nequilibrium rest: c = 3",
        &[("species a, b", "species a, b, c"), ("rest:", "rest: c = 3,")],
    );
}

#[test]
fn two_variants_of_one_base_combine_and_paths_are_relative_to_their_file() {
    let folder = Folder::new(&[
        ("base.morph", BASE),
        ("local/one.morph", "extends \"../base.morph\"\noverride param k = 3\nmesh 1"),
        ("local/two.morph", "extends \"./../base.morph\"\ntable d = \"d.csv\"\nmesh 100*d(1)"),
        ("local/d.csv", "0,0.1\n2,0.3"),
        ("m.morph", "extends \"local/one.morph\", \"local/two.morph\""),
    ]);
    let model = load(&folder.request("m.morph")).unwrap();
    assert_eq!((parameter(&model, "twice"), value_at(&model, model.mesh, &[])), (6.0, 20.0));
    assert_reads_back(&model);
    let variants = ["local/one.morph", "local/two.morph"].map(|name| folder.request(name).model);
    let with =
        load(&Request { variants: variants.into(), ..folder.request("base.morph") }).unwrap();
    assert_eq!(meaning(&with), meaning(&model));
}
