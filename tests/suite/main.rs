//! The tests that drive the `morph` command, as one binary so that they link once.

mod api;
mod command_line;
mod converge;
mod equilibria;
mod imports;
mod input;
mod language;
mod library;
mod manual;
mod paper;
mod released_folders;
mod report;
mod run;
mod sensitivity;
mod shared_folders;
mod show;
mod slurm_failures;
mod stability;
mod stability_edges;
mod stability_random;
mod starting;
mod support;
mod sweep;
mod sweep_folders;
mod tables;
mod theorems;
