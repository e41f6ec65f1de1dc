//! The `report.html` of a run.

use super::figures::{MAX_COLUMNS, MAX_NODES, spread};
use super::maps::Maps;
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
        if let Some(firings) = self.firings() {
            page.paragraph(&firings);
        }
        if let Some(choice) = self.choice() {
            page.paragraph(&choice);
        }
        if let Some(reason) = self.reason() {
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
        if run.settings.elements >= MAX_NODES && model.plane.is_none() {
            page.paragraph(&format!("The plots are drawn from {MAX_NODES} evenly spread nodes."));
        }
        if !run.series.is_empty() {
            page.heading("Series");
            page.table(&self.output_table(model.time_unit.as_deref()));
            page.figures(self.series_figures(None));
        }
        match Maps::new(self) {
            Some(maps) => self.add_maps(&mut page, &maps),
            None => self.add_profiles(&mut page),
        }
        add_model(&mut page, model, &run.parameters);
        page.heading("To repeat this run");
        page.code(&self.command());
        page.paragraph(&format!("It took {}.", self.work()));
        page
    }

    fn add_profiles(&self, page: &mut Page) {
        let snapshots = &self.run.snapshots;
        if snapshots.len() > 1 {
            self.add_space_time(page);
            let columns = snapshots[0].columns.len().clamp(1, MAX_COLUMNS);
            let snapshots: Vec<_> = spread(snapshots, MAX_SLIDER_PLOTS / columns).collect();
            page.heading("Profiles");
            page.paragraph(
                "Move the slider to go through time. \
                 A profile too flat to see on the whole run's axis gets an axis of its own.",
            );
            let times = snapshots.iter().map(|snapshot| snapshot.t);
            self.add_slider(
                page,
                &times.zip(self.slider_frames(&snapshots, None)).collect::<Vec<_>>(),
            );
        }
        if !snapshots.is_empty() {
            page.heading("Profiles compared");
            page.paragraph(
                "Each at the start, at the end, and at the times that differ most. \
                 Time runs from blue through purple to orange.",
            );
            page.figures(self.profile_figures());
        }
    }

    fn add_maps(&self, page: &mut Page, maps: &Maps) {
        let stretched = if maps.view.is_to_scale {
            ""
        } else {
            " The domain is thin, so it is not drawn to scale."
        };
        let notes = maps.overlay.explanation() + stretched;
        let has_course = maps.frames.len() > 1;
        if has_course {
            page.heading("Maps");
            page.paragraph(&format!(
                "Move the slider to go through time. Each field is drawn where the tissue then is.\
                 {notes} A field too flat to see in the whole run's colours gets a scale of its own."
));
            self.add_slider(page, &maps.slides());
            page.heading("Where each field varies most");
            page.figures(maps.widest_figures());
        }
        page.heading("At the end");
        if !has_course && !notes.is_empty() {
            page.paragraph(notes.trim_start());
        }
        page.figures(maps.final_figures().into_iter().chain(maps.mesh_figures()));
        page.paragraph("To see every snapshot in ParaView, open `fields.pvd`.");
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

    /// Each of the `slides` is a time, and its plots with their captions.
    fn add_slider(&self, page: &mut Page, slides: &[(f64, Vec<[String; 2]>)]) {
        let figure = |[svg, caption]: &[String; 2]| {
            format!("<figure>{svg}<figcaption>{}</figcaption></figure>", prose(caption))
        };
        let figures = |plots: &Vec<_>| -> String { plots.iter().map(figure).collect() };
        let frames: Vec<String> = slides.iter().map(|slide| figures(&slide.1)).collect();
        page.markup(&format!(
            r#"<section id="profiles"><div class="slider"><input type="range" aria-label="Time" autocomplete="off" min="0" max="{}" value="0"><output>{}</output></div><div class="figures">{}</div>"#,
            frames.len() - 1,
            escape(&self.time(slides[0].0)),
            frames[0]
        ));
        for (slide, frame) in slides.iter().zip(&frames) {
            let time = escape(&self.time(slide.0));
            page.markup(&format!(r#"<template data-time="{time}">{frame}</template>"#));
        }
        page.markup(concat!("</section><script>", include_str!("slider.js"), "</script>"));
    }
}
