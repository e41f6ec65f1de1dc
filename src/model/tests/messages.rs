//! What the loader says of each mistake in `mistakes.txt`, of files and of flags, as snapshots.

use super::*;

fn said(loaded: Result<Model>) -> String {
    drawn(&loaded.map_or_else(|error| error.diagnostics, |model| model.warnings), false)
}

#[test]
fn mistakes_in_a_model() {
    let mut all = String::new();
    for case in include_str!("mistakes.txt").split("=== ").skip(1) {
        let (title, text) = case.split_once('\n').unwrap();
        all += &format!("=== {title}\n{}\n", said(load_text("m.morph", text)));
    }
    insta::assert_snapshot!(all);
}

#[test]
fn mistakes_in_set() {
    let sets = [
        "D_C=1",
        "D_c",
        "D_c=2,5",
        "D_c=5 [mm]",
        "r_F=2 1/day",
        "r_F=2day",
        "mmp=1",
        "mu=x",
        "mu=2*mu",
        "E=1/0",
        "R=",
    ];
    let with = |set: &str| load(&Request { sets: vec![set.into()], ..named("burn") });
    insta::assert_snapshot!(sets.map(|set| format!("=== {set}\n{}\n", said(with(set)))).concat());
}

#[test]
fn mistakes_in_inherited_files() {
    let folder = Folder::new(&[
        ("base.morph", "species n\nreaction decay: n -> @ k*n\n"),
        ("child.morph", "extends \"base.morph\"\ntime 2x\n"),
        ("mm.morph", "units cm\nspecies n\nparam l = 5 [mm]\ndomain 0 .. l\n"),
        ("plain.morph", "extends \"mm.morph\"\noverride param l = 2\n"),
        ("a.morph", "extends \"b.morph\"\n"),
        ("b.morph", "extends \"a.morph\"\n"),
        ("bare.morph", "extends base\n"),
        ("lost.morph", "extends \"gone.morph\"\n"),
    ]);
    let told = |name: &str| format!("=== {name}\n{}\n", said(load(&folder.request(name))));
    let all =
        ["child.morph", "a.morph", "bare.morph", "lost.morph", "plain.morph"].map(told).concat();
    insta::assert_snapshot!(all.replace(&folder.request("").model, ""));
}
