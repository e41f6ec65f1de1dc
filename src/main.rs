//! The `morph` command.

fn main() -> std::process::ExitCode {
    morph::command_line()
}
