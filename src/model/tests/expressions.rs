//! Operators, functions, names and `let`.

use std::f64::consts::{E, PI};

use super::*;

#[test]
fn operators_bind_as_in_mathematics() {
    #[rustfmt::skip]
    let cases = [
        ("-3^2", -9.0), ("2^3^2", 512.0), ("2**3**2", 512.0), ("2^-1", 0.5), ("1/2", 0.5),
        ("2^-1*4", 2.0), ("2^-2^2", 0.0625), ("-2^-2", -0.25), ("8/4/2", 1.0), ("8 - 4 - 2", 2.0),
        ("2*-3 + +1", -5.0), ("6/2*3", 9.0), ("1 - -1", 2.0), (".5 + 5. + 1E1", 15.5),
        ("if 1 then 2 else 3 + 4", 2.0), ("10*if 0 then 2 else 3 + 4", 70.0),
        ("if 0 then 1 else if 0 then 2 else 3", 3.0),
        ("3 > 2 > 1", 1.0), ("1 < 3 < 2", 0.0), ("(3 > 2) > 1", 0.0), ("1 <= 1 < 2 != 3", 1.0),
        ("1 or 1 and 0", 1.0), ("not 0 and 0", 0.0), ("not 1 == 2", 1.0), ("1 + 1 >= 2", 1.0),
        ("0.1 + 0.2 == 0.3", 1.0), ("1 +\n 2\n * 3 # a comment\n - 4", 3.0),
        ("2 × 3 · 4 − 1e−1", 23.9), ("1 ≤ 2 ≠ 3", 1.0), ("3²\u{a0}+\t10⁻¹", 9.1),
    ];
    for (formula, value) in cases {
        assert_eq!(constant("", formula), value, "{formula}");
    }
}

#[test]
fn functions_have_their_values() {
    #[rustfmt::skip]
    let cases = [
        ("exp(1)", E), ("ln(exp(2))", 2.0), ("log(exp(2))", 2.0), ("log10(1000)", 3.0),
        ("sqrt(2)^2", 2.0), ("abs(-2)", 2.0), ("sign(-2)", -1.0), ("sign(0)", 0.0),
        ("floor(-1.5)", -2.0), ("mod(-1, 3)", 2.0), ("mod(1, -3)", -2.0), ("mod(-pi, 2)", 4.0 - PI),
        ("min(3, 1, 2)", 1.0), ("max(1, 2)", 2.0), ("clamp(5, 0, 1)", 1.0), ("clamp(-5, 0, 1)", 0.0),
        ("sin(pi/6)", 0.5), ("cos(pi)", -1.0), ("tan(pi/4)", 1.0), ("asin(1)", PI / 2.0),
        ("acos(-1)", PI), ("atan(1)", PI / 4.0), ("sinh(1) + cosh(1)", E), ("tanh(ln(2))", 0.6),
        ("erf(1)", 0.842_700_792_949_714_9),
    ];
    for (formula, value) in cases {
        assert_close(constant("", formula), value);
    }
}

#[test]
fn only_the_reserved_words_are_not_names() {
    let ordinary = "E e N I k lambda rate time sign ρ param let flux unit units model table left at \
        every until signed near inertia override traction outflux mesh domain exp dx iffy order note";
    for name in ordinary.split(' ') {
        let text = format!(
            "species a\nparam {name} = 2\nlet b = 1 +\n{name}\nlet c = {name}\ntime {name} every {name}
             reaction r: -> a @ {name}\noutput o = b*c*r*sign(-{name})*exp(0)"
        );
        let model = loaded(&text);
        assert_eq!(value_at(&model, model.outputs[0].value, &[]), -12.0, "{name}");
        assert_reads_back(&model);
        let text = format!(
            "species {name}\nflux f: {name} @ -dx({name})\nreaction r: 2 {name} -> @ {name}
             initial {name} = 1\nboundary left: {name} = 1\nboundary right: outflux({name}) = {name}"
        );
        assert_reads_back(&loaded(&text));
    }
    for name in ["x", "t", "pi", "if", "then", "else", "and", "or", "not"] {
        assert!(load_text("m.morph", &format!("species a\nparam {name} = 1")).is_err(), "{name}");
    }
}

#[test]
fn the_micro_sign_is_mu() {
    assert_eq!(constant("param \u{b5} = 2", "\u{3bc}"), 2.0);
}

#[test]
fn own_functions_hide_built_in_ones() {
    assert_eq!(constant("let exp(a) = 2*a", "exp(3)"), 6.0);
    assert_eq!(constant("let f(sqrt) = sqrt(sqrt)", "f(9)"), 3.0);
}

#[test]
fn nested_functions_equal_the_rate_written_out() {
    let model = loaded(
        "species s, k
         param a = 2  param K = 3  param n = 5
         let scaled = a*s
         let hill(s, K) = s^n/(K^n + s^n) + scaled
         let swap(K, s) = hill(K, s)*a
         let outer(a, n, x) = swap(n + K, a*x) - hill(a, k)
         reaction nested: -> s @ outer(s, a, k)
         reaction plain: -> s @ ((a + K)^n/((s*k)^n + (a + K)^n) + a*s)*a - (s^n/(k^n + s^n) + a*s)",
    );
    assert_eq!(model.terms[0].value, model.terms[1].value);
}

#[test]
fn order_and_line_breaks_do_not_matter() {
    let model =
        loaded("output o = r + a reaction r: -> n @ a*n param a = 2*b param b = 3 species n");
    assert_eq!(value_at(&model, model.outputs[0].value, &[("n", 2.0)]), 18.0);
    assert_eq!(model.name, "m");
}

#[test]
fn dx_follows_the_chain_rule() {
    let model = loaded("species a, b\nlet p = a^2*b\noutput o = dx(p*sin(x)) + dx(dx(x^3))");
    let point = [("a", 2.0), ("b", 3.0), ("dx(a)", 5.0), ("dx(b)", 7.0), ("x", 1.0)];
    let expected = (60.0 + 28.0) * 1f64.sin() + 12.0 * 1f64.cos() + 6.0;
    assert_close(value_at(&model, model.outputs[0].value, &point), expected);
    assert_refused("species a\nlet g = dx(a)\noutput o = dx(2*g)", "second derivative");
}
