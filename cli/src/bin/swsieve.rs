//! The `swsieve` command.

fn main() -> std::process::ExitCode {
    swsieve::run(std::env::args_os().collect()).into()
}
