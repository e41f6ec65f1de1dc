//! A model's own names hide the newer built-ins, but not inside the files that it extends.

use super::*;

fn output(model: &Model, name: &str) -> f64 {
    let output = model.outputs.iter().find(|output| output.name == name).unwrap();
    value_at(model, output.value, &[("x", 3.0)])
}

#[test]
fn a_variant_hides_nothing_from_the_library() {
    let own = "let grad(a) = 2*a\nlet start(a) = 0\nparam normal = 5\nparam position = 7
        output mine = grad(normal) + position + builtin.grad(builtin.position)";
    let folder = Folder::new(&[("m.morph", &format!("extends burn\n{own}"))]);
    let variants = vec!["springs".to_owned(), "pge2".to_owned()];
    let model = load(&Request { variants: variants.clone(), ..folder.request("m.morph") }).unwrap();
    let plain = load(&Request { variants, ..named("burn") }).unwrap();
    let formulas = |model: &Model| {
        let conditions = model.fields.iter().flat_map(|field| field.boundary.iter().flatten());
        let all = model.terms.iter().map(|term| term.value).chain(conditions.map(|c| c.value));
        let all = all.chain(model.fields.iter().map(|field| field.initial));
        let all = all.chain(model.events[0].assignments().iter().map(|new| new.1));
        Vec::from_iter(all.map(|formula| model.graph.text(formula)))
    };
    assert_eq!(formulas(&model), formulas(&plain));
    assert_eq!((output(&model, "mine"), model.warnings.len()), (18.0, 0));
    assert_reads_back(&model);
}

#[test]
fn a_name_reaches_later_files_and_an_older_built_in_is_hidden_throughout() {
    let folder = Folder::new(&[
        (
            "a.morph",
            "species n\nparam identity = 4\nlet f(position) = position\noutput a = gamma(x) + exp(x) + f(1)",
        ),
        (
            "b.morph",
            "extends \"a.morph\"\nlet gamma(z) = 10\nlet exp(z) = 100\nlet position = 0\noutput b = gamma(x) + identity",
        ),
    ]);
    let model = load(&folder.request("b.morph")).unwrap();
    assert_eq!([output(&model, "a"), output(&model, "b")], [103.0, 14.0]);
    assert_eq!(model.warnings.len(), 1);
    assert!(model.warnings[0].message.contains("`gamma` has two meanings"));
    assert_reads_back(&model);
}
