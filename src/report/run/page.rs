//! The `report.html` of a run.

use super::figures::{MAX_COLUMNS, MAX_NODES, spread};
use super::subject::RunReport;
use crate::report::columns::profile_columns;
use crate::report::diagnostics::one_line;
use crate::report::html::Page;
use crate::report::markup::{escape, prose};
use crate::report::show::add_model;

/// The most plots behind the slider, all times and columns together: a few megabytes.
const MAX_SLIDER_PLOTS: usize = 1000;

impl RunReport<'_> {
    pub(super) fn page(&self) -> Page {
        let (model, run) = (self.model, self.run);
        let mut page = Page::new(&model.name);
        page.paragraph(&format!("The run {}.", self.outcome()));
        if let Some(reason) = &run.stopped {
            page.notice(&format!("Stopped: {}", one_line(reason)));
        }
        for warning in model.warnings.iter().chain(&run.warnings) {
            page.notice(&format!("Warning: {}", one_line(warning)));
        }
        if run.series.len().max(profile_columns(model).len()) > MAX_COLUMNS {
            page.notice(&format!(
                "Only the first {MAX_COLUMNS} columns of each CSV file are drawn here."
            ));
        }
        if run.settings.elements >= MAX_NODES {
            page.paragraph(&format!("The plots are drawn from {MAX_NODES} evenly spread nodes."));
        }
        if !run.series.is_empty() {
            page.heading("Series");
            page.table(&self.output_table(model.time_unit.as_deref()));
            page.figures(self.series_figures());
        }
        if run.snapshots.len() > 1 {
            self.add_space_time(&mut page);
            self.add_slider(&mut page);
        }
        if !run.snapshots.is_empty() {
            page.heading("Profiles compared");
            page.paragraph(
                "Each at the start, at the end, and at the times that differ most. \
                 Time runs from blue through purple to orange.",
            );
            page.figures(self.profile_figures());
        }
        add_model(&mut page, model, &run.parameters);
        page.heading("To repeat this run");
        page.code(&self.command());
        page.paragraph(&format!("It took {}.", self.work()));
        page
    }

    fn add_space_time(&self, page: &mut Page) {
        let paths = match self.tissue_paths().is_empty() {
            true => "",
            false => " Thin lines are the paths of points of tissue.",
        };
        page.heading("Space and time");
        page.paragraph(&format!(
            "Time runs upwards, so each level is the profile at one moment.{paths} Colours are \
             interpolated between {} snapshots: raise `--snapshots` to see faster changes.",
            self.run.snapshots.len()
        ));
        page.figures(self.space_time_figures());
    }

    fn add_slider(&self, page: &mut Page) {
        let columns = self.run.snapshots[0].columns.len().clamp(1, MAX_COLUMNS);
        let snapshots: Vec<_> = spread(&self.run.snapshots, MAX_SLIDER_PLOTS / columns).collect();
        let figure = |[svg, caption]: &[String; 2]| {
            format!("<figure>{svg}<figcaption>{}</figcaption></figure>", prose(caption))
        };
        let figures = |plots: &Vec<_>| -> String { plots.iter().map(figure).collect() };
        let frames: Vec<String> = self.slider_frames(&snapshots).iter().map(figures).collect();
        page.heading("Profiles");
        page.paragraph(
            "Move the slider to go through time. \
             A profile too flat to see on the whole run's axis gets an axis of its own.",
        );
        page.markup(&format!(
            r#"<section id="profiles"><div class="slider"><input type="range" aria-label="Time" autocomplete="off" min="0" max="{}" value="0"><output>{}</output></div><div class="figures">{}</div>"#,
            frames.len() - 1,
            escape(&self.time(snapshots[0].t)),
            frames[0]
        ));
        for (snapshot, frame) in snapshots.iter().zip(&frames) {
            let time = escape(&self.time(snapshot.t));
            page.markup(&format!(r#"<template data-time="{time}">{frame}</template>"#));
        }
        page.markup(concat!("</section><script>", include_str!("slider.js"), "</script>"));
    }
}
