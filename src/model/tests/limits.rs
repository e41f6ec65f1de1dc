//! What is past a limit is refused by name, and what is large but within them loads.

use super::*;

fn rate(formula: &str) -> String {
    format!("units m\nspecies n\nreaction r: -> n @ {formula}\n")
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (1..=count).map(|index| line(index) + "\n").collect()
}

#[test]
fn deep_nesting_is_refused_before_the_stack_runs_out() {
    let pairs =
        [("(", ")"), ("exp(", ")"), ("if n then 1 else ", ""), ("-", ""), ("n^", ""), ("not ", "")];
    for (open, close) in pairs {
        let nested = |depth| rate(&format!("{}n{}", open.repeat(depth), close.repeat(depth)));
        loaded(&nested(190));
        assert_refused(&nested(201), "limit of 200 levels");
        assert_refused(&nested(20_000), "limit of 200 levels");
    }
    assert_refused(&rate(&"1[".repeat(20_000)), "limit of 200 levels");
}

#[test]
fn long_sums_and_chains_of_definitions_load() {
    let sum = loaded(&rate(&["n"; 30_000].join(" + ")));
    assert_eq!(value_at(&sum, sum.terms[0].value, &[("n", 1.0)]), 30_000.0);
    let chain = lines(10_000, |at| format!("param p{} = p{at} + 1", at - 1));
    assert_eq!(constant(&(chain + "param p10000 = 0"), "p0"), 10_000.0);
}

#[test]
fn functions_cannot_expand_without_bound() {
    let doubling = lines(60, |at| format!("let f{at}(a) = f{0}(f{0}(a))", at - 1));
    assert_refused(&(rate("f60(n)") + "let f0(a) = a*a + 1\n" + &doubling), "operations");
    let chain = lines(300, |at| format!("let f{at}(a) = f{}(a)", at - 1));
    loaded(&(rate("f190(n)") + "let f0(a) = a\n" + &chain));
    assert_refused(&(rate("f300(n)") + "let f0(a) = a\n" + &chain), "limit of 200 deep");
}

#[test]
fn large_texts_are_refused_but_comments_and_rows_are_cheap() {
    assert_refused(&rate(&"n+".repeat(3_000_000)), "limit of 4 MB of statements");
    assert_refused(&rate(&("n+".to_owned() + &" ".repeat(1 << 20) + "n")), "limit of 1 MB");
    assert_refused(&" ".repeat(65 << 20), "limit of 64 MB");
    let table = |rows: &str| format!("species n\ntable f = (0, 0){rows}");
    assert_refused(&table(&",(1,2)".repeat(1_000_001)), "limit of 1000000 rows");
    let rows: String = (1..80_000).map(|at| format!(",\n  ({at}.0, -1e-3)")).collect();
    assert_eq!(loaded(&table(&rows)).graph.tables()[0].rows.len(), 80_000);
    loaded(&(rate("n") + &"# A comment, \"quoted\".\n".repeat(300_000)));
}

#[test]
fn extends_and_table_files_have_limits() {
    let folder = Folder::new(&[("0.morph", "species n"), ("t.morph", "table f = \"t.csv\"")]);
    for at in 1..=101 {
        folder.write(&format!("{at}.morph"), format!("extends \"{}.morph\"", at - 1));
    }
    let refusal = |name: &str| load(&folder.request(name)).unwrap_err().to_string();
    load(&folder.request("100.morph")).unwrap();
    assert!(refusal("101.morph").contains("limit of 100 levels"));
    folder.write("t.csv", "1,2\n".repeat(1_100_000));
    assert!(refusal("t.morph").contains("limit of 1000000 rows"));
    folder.write("t.csv", "1,".repeat(1_000_000));
    assert!(refusal("t.morph").contains("line longer than the limit"));
}
