//! What all commands share: the version, help, completions and exit codes.

use crate::support::morph;

#[test]
fn version_is_the_packages() {
    morph("--version").ok().prints(concat!("morph ", env!("CARGO_PKG_VERSION")));
}

#[test]
fn a_wrong_command_line_exits_with_2() {
    morph("").exits(2).says("Usage");
    morph("completion bash").exits(2).says("completions");
    morph("run fisher --snapshots 0 --out out").exits(2).says("--snapshots");
}

#[test]
fn the_mesh_and_the_time_may_be_called_as_in_a_model() {
    let json = morph("run fisher --mesh 10 --time 0.5 --format json").ok().json();
    assert_eq!((&json["settings"]["elements"], &json["t"]), (&10.into(), &0.5.into()));
    morph("converge fisher --mesh 10,20 --time 0.5").ok().prints("t = 0.5 against 20 elements");
}

#[test]
fn every_command_has_an_example_and_is_completed() {
    let help = morph("--help").ok().stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands: Vec<&str> = listed.map_while(|line| line.split_whitespace().next()).collect();
    assert!(commands.contains(&"completions"));
    let scripts = ["bash", "zsh", "fish"].map(|shell| morph(&format!("completions {shell}")).ok());
    for command in commands.into_iter().filter(|command| *command != "help") {
        let help = morph(&format!("{command} --help")).ok().stdout;
        let example = help.split_once("Example").map_or("", |parts| parts.1);
        assert!(example.contains(&format!("morph {command}")), "no example in:\n{help}");
        assert!(scripts.iter().all(|script| script.stdout.contains(command)));
    }
}
