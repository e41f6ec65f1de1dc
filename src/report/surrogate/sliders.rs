//! `predict.html`: a page that holds the networks, and draws their prediction as sliders move.

use serde_json::json;

use super::page::add_validation;
use super::summary::{CAUTION, outcome};
use crate::report::html::Page;
use crate::report::markup::prose;
use crate::report::text::with_unit;
use crate::study::surrogate::{BEND, END_SLACK, Input, RISKY, Surrogate};

/// The script gives each control its range and value.
fn control((at, input): (usize, &Input)) -> String {
    let label = prose(&with_unit(&input.name, input.unit.as_deref()));
    format!(
        "<div><label id=\"name-{at}\" for=\"value-{at}\">{label}</label>\
         <input type=\"number\" step=\"any\" id=\"value-{at}\">\
         <input type=\"range\" min=\"0\" max=\"1000\" id=\"slider-{at}\" aria-labelledby=\"name-{at}\"></div>\n"
    )
}

pub(super) fn page(surrogate: &Surrogate) -> Page {
    let mut page = Page::new(&format!("Predict {}", surrogate.model));
    page.notice(CAUTION);
    surrogate.doubts().iter().for_each(|doubt| page.notice(&doubt.message));
    let controls: String = surrogate.inputs.iter().enumerate().map(control).collect();
    page.markup(&format!(
        "<style>\n{}</style>\n<noscript><p class=\"notice\">This page needs JavaScript.</p></noscript>\n\
         <div class=\"bench\"><form id=\"controls\" autocomplete=\"off\">\n{controls}\
         <button type=\"button\" id=\"restart\">Reset</button></form>\n\
         <div id=\"results\"></div></div>",
        include_str!("sliders.css")
    ));
    add_validation(&mut page, surrogate);
    page.paragraph(&outcome(surrogate));
    // Not through a `Value`, which would write each weight with twice the digits.
    let stored = serde_json::to_string(surrogate).unwrap_or_default().replace('<', "\\u003c");
    let constants = json!({ "BEND": BEND, "END_SLACK": END_SLACK, "RISKY": RISKY });
    page.markup(&format!(
        "<script>\nconst surrogate = {stored};\nconst {{ BEND, END_SLACK, RISKY }} = {constants};\n{}{}</script>",
        include_str!("predict.js"),
        include_str!("sliders.js")
    ));
    page
}
