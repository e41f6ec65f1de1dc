//! Models and tables as people save them.

use super::*;

/// The rows of `table f = "f.csv"`, followed by `rest`, where that file holds `contents`.
fn rows(contents: impl AsRef<[u8]>, rest: &str) -> Result<Vec<(f64, f64)>> {
    let text = format!("units cm, day, g\nspecies n\ntable f = \"f.csv\" {rest}");
    let folder = Folder::new(&[("m.morph", &text)]);
    folder.write("f.csv", contents);
    let model = load(&folder.request("m.morph"))?;
    assert_reads_back(&model);
    Ok(model.graph.tables()[0].rows.to_vec())
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn a_table_is_linear_between_rows_and_constant_past_the_ends() {
    let at = |argument: &str| constant("table f = (5, 2.5), (0, 1), (2*3, -1)", argument);
    assert_eq!(["f(-1)", "f(2)", "f(5.5)", "f(9)"].map(at), [1.0, 1.6, 0.75, -1.0]);
}

#[test]
fn a_table_gives_the_same_rows_however_it_was_saved() {
    const CLEAN: [(f64, f64); 3] = [(0.0, 0.001), (1.5, -2.0), (10.0, 1250.0)];
    let headed = [
        "day,dose\n0,0.001\n1.5,-2\n10,1250\n",
        "\u{feff}day,dose\r\n0,0.001\r\n1.5,-2\r\n10,1250",
        "day;dose\n0;0,001\n1,5;-2\n10;1250\n",
        "sep=;\nday;dose\n0;1,0E-3\n1,5;-2\n10;1.250,0\n",
        "day\tdose\n0\t0,001\n1,5\t−2\n10\t1250\n",
        "  day   dose\n  0  1.0D-3\n  1.5  -2\n 10  1.25d+03\n",
        "\"day\",\"dose\"\n\"0\",\"0,001\"\n\"1,5\",\"-2\"\n\"10\",\"1250\"\n",
        "Trial 3, 12 May 2024\n\nday,dose\n\n0,0.001\n,\n1.5,-2\n10,1250\n\n",
        "Doses,\n Day , DOSE \n10, 1250\n0, 0.001\n1.5, -2\n",
        "# day dose\n0 0.001\n# a remark\n1.5 -2\n10 1250\n",
        ",day,dose,\n,(d),(g),\n,0,.001,\n,1.5,-2,\n,10,+1250,\n",
    ];
    for text in headed {
        for rest in ["", "columns \"day\", \"dose\""] {
            assert_eq!(rows(text, rest).unwrap(), CLEAN, "{text}");
        }
        assert_eq!(rows(utf16(text), "").unwrap(), CLEAN, "{text}");
    }
    for text in
        ["0,0.001\n1.5,-2\n10,1250", "Title\n0;0,001\n1,5;-2\n10;1250", "0 0,001\n1,5 -2\n10 1250"]
    {
        assert_eq!(rows(text, "").unwrap(), CLEAN, "{text}");
    }
}

#[test]
fn columns_are_picked_by_header_and_converted() {
    let picked =
        rows(b"note,\xb5g,h\nfirst,5,12\n\"a, b\",7,72\n", "columns \"h\", \"μg\" [h] -> [ug]");
    assert_eq!(picked.unwrap(), [(0.5, 5e-6), (3.0, 7e-6)]);
}

#[test]
fn a_doubtful_table_is_refused_with_the_cause() {
    for (text, rest, cause) in [
        ("a\tb\n0\t1,234\n1\t2\n", "", "could be 1234 or 1.234"),
        ("a;b\n0;1.250\n1;900\n", "", "could be 1.25 or 1250"),
        ("a,b\nfirst,NA\n1,2\n2,3\n", "", "line 2"),
        ("a,b\n0,1,5\n1,2,5\n", "", "3 cells on line 2"),
        ("a,b\n0,1\n1,\n2,3\n", "", "line 3, column `b`: the cell is empty"),
        ("a,b\n0,1\n1,NaN\n", "", "`NaN` is not a number"),
        ("a,b\n0,oops\n1,2\n2,3\n", "", "`oops` is not a number"),
        ("0,oops\n1,2\n2,3\n", "", "`oops` is not a number"),
        ("a,b\n0,1\n0,2\n", "", "two values at 0"),
        ("a,b,c\n0,1,2\n", "", "needs 2 columns"),
        ("a,B,b \n0,1,2\n", "columns \"a\", \"c\"", "no column `c`"),
        ("t,Ab,aB\n0,1,2\n", "columns \"t\", \"ab\"", "ambiguous"),
        ("a,b\n", "", "no rows"),
        ("", "", "is empty"),
    ] {
        let error = rows(text, rest).expect_err(text).to_string();
        assert!(error.contains(cause), "{text}: {error}");
    }
}

#[test]
fn a_model_means_the_same_however_it_was_saved() {
    let clean = "units um, s\nspecies a, b\nparam μ = 2 [μm]\ntime 1\nreaction r: a -> b @ a*μ*(b <= 1 - b)\n";
    let pasted =
        clean.replace("->", "→").replace('-', "−").replace("<=", "≤").replacen('*', "×", 1);
    let legacy = clean.replace('μ', "\u{b5}").replace('*', "·").replace(' ', "\u{a0}");
    let folder = Folder::new(&[]);
    for bytes in [
        format!("\u{feff}{}", clean.replace('\n', "\r\n").replace(' ', "\t")).into_bytes(),
        utf16(&pasted),
        legacy.chars().map(|letter| letter as u8).collect(),
    ] {
        folder.write("m.morph", bytes);
        assert_eq!(meaning(&load(&folder.request("m.morph")).unwrap()), meaning(&loaded(clean)));
    }
}

#[test]
fn errors_in_a_file_of_another_code_page_come_with_that_cause() {
    let folder = Folder::new(&[]);
    folder.write("m.morph", b"species \xa5\xf1");
    let error = load(&folder.request("m.morph")).unwrap_err();
    assert!(error.diagnostics[1].message.contains("not in UTF-8"));
}
