//! Conversion to base units, and what the check of dimensions lets through.

use super::*;

#[test]
fn numbers_are_converted_to_base_units() {
    let context = "units cm, day, g, mol, cells\nunit pinch = 2*mg\nunit L = 7*cm^3";
    #[rustfmt::skip]
    let cases = [
        ("5 [mm]", 0.5), ("3 [um]", 3e-4), ("3 [\u{b5}m]", 3e-4), ("3 [\u{3bc}m]", 3e-4),
        ("36 [h]", 1.5), ("1440 [min]", 1.0), ("2 [week]", 14.0), ("1 [year]", 365.25),
        ("1 [mL]", 1.0), ("1 [L]", 7.0), ("2 [mM]", 2e-6), ("1 [kg]", 1e3), ("3 [pinch]", 6e-3),
        ("1 [N]", 1e5 * 86400.0 * 86400.0), ("1 [kPa]", 1e4 * 86400.0 * 86400.0),
        ("(1/20) [1/h]", 1.2), ("1 [m^0.5]", 10.0), ("1 [mm^(-1/3)]", 10f64.cbrt()),
        ("1 [cells/mm^3]", 1e3), ("1 [mm²·h⁻¹]", 0.24), ("10^-3 [m]", 0.1), ("-2 [mm]", -0.2),
        ("2*3 [mm]", 0.6), ("1 [m]/4 [h]", 600.0), ("1 [mm/m]", 1e-3), ("2 [mm]^2", 0.04),
    ];
    for (formula, value) in cases {
        assert_close(constant(context, formula), value);
    }
}

#[test]
fn any_independent_units_serve_as_the_base() {
    assert_close(constant("units mm, h, uM", "1 [mol/m^3]"), 1e3);
    assert_close(constant("units mm, h, uM", "1 [pmol]"), 1.0);
    assert_close(constant("units m, s, kPa", "1 [kg]"), 1e-3);
    assert_refused("units m, mm\nspecies n", "measure the same thing");
}

#[test]
fn what_has_no_unit_fits_anywhere() {
    let context = "units cm, day\nspecies a [1/cm]\nspecies b\nparam free = 2\nparam l = 1 [cm]";
    for statement in [
        "output o = a + free + b + 0",
        "output o = t + l^free",
        "output o = max(a, 0) + sqrt(a/l) + abs(dx(a))*l + integral(a)/l",
        "output o = at(a, 2) + 1/crossing(a, 2*pi) + sign(a)/l",
        "time 365 every 1/2\ndomain -pi .. 2*pi\ninitial a = 3\nevent e at 2: a = 1",
        "flux f: a @ -dx(a)*free\nboundary left: a = 2\nboundary right: outflux(a) = 2",
    ] {
        loaded(&format!("{context}\n{statement}"));
    }
    for statement in [
        "output o = a + 1",
        "output o = t > 2",
        "output o = sin(x)",
        "output o = 2^l",
        "output o = l^2 + l",
        "output o = if x > l then a else l",
        "output o = mod(t, l)",
        "output o = at(a, t)",
        "output o = crossing(a, l)",
        "param area = l^2\ndomain 0 .. area",
        "let f(y) = y + l\noutput o = f(t)",
        "table f = (0, 1) [day] -> [cm]\noutput o = f(x)",
        "table f = (0, 1) [day] -> [cm]\noutput o = f(t) + t",
        "reaction r: a -> @ 2*a",
        "initial a = 2*x",
        "velocity v = x",
    ] {
        assert_refused(&format!("{context}\n{statement}"), "unit");
    }
}

#[test]
fn a_variant_may_add_dimensions() {
    let model = loaded("extends burn\nunits cm, day, g, cells, IU\nparam dose = 2 [IU/mL]");
    assert_eq!(model.parameters.last().unwrap().unit.as_deref(), Some("IU/cm^3"));
    assert_reads_back(&model);
    assert_reads_back(&loaded("extends burn\nunits mol\nspecies p [nM]"));
}

#[test]
fn flags_are_read_in_the_units_of_the_model() {
    let burn = load(&named("burn")).unwrap();
    assert_eq!(burn.quantity("--until", "2 [week]", Quantity::Time).unwrap(), 14.0);
    assert_eq!(burn.quantity("--k", "2/wound_width", Quantity::Wavenumber).unwrap(), 0.5);
    assert!(burn.quantity("--until", "2 [cm]", Quantity::Time).is_err());
    assert!(burn.constant("--rtol", "1/0").is_err());
}

#[test]
fn a_plain_number_in_set_is_in_base_units_with_a_warning() {
    let folder =
        Folder::new(&[("m.morph", "units cm\nspecies n\nparam l = 5 [mm]\ndomain 0 .. l")]);
    let model = load(&Request { sets: vec!["l=2".into()], ..folder.request("m.morph") }).unwrap();
    assert_eq!(parameter(&model, "l"), 2.0);
    assert!(model.warnings[0].message.contains("declared in `mm`"));
    assert_reads_back(&model);
}
