//! Help, completions, the manual page and colour.

use rstest::rstest;

use super::guests::factorials;
use crate::common::{Run, Scratch};

/// The names under `Commands:` in a help text.
fn subcommands(help: &str) -> Vec<&str> {
    let rows = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = rows.map_while(|row| row.split_whitespace().next());
    names.filter(|name| *name != "help").collect()
}

#[test]
fn every_subcommand_has_narrow_help_with_an_example_and_a_section_in_the_manual() {
    let scratch = Scratch::new();
    let page = scratch.run(["man"]);
    assert!(page.success().contains(".TH twinvm 1"));

    let mut pending = vec![String::new()];
    let mut count = 0;
    while let Some(path) = pending.pop() {
        let help = scratch.run(path.split_whitespace().chain(["--help"]));
        let (_, examples) = help.success().split_once("\nExample").expect(&path);
        let too_wide = help.stdout.lines().find(|line| line.len() > 80);
        assert_eq!(too_wide, None, "{path}");
        assert!(examples.contains(&format!("twinvm{path}")), "{path}");
        assert!(
            page.stdout
                .contains(&format!("twinvm{path}").to_uppercase()),
            "{path}"
        );
        pending.extend(
            subcommands(&help.stdout)
                .iter()
                .map(|name| format!("{path} {name}")),
        );
        count += 1;
    }
    assert_eq!(count, 18);
}

#[rstest]
fn completions_know_subcommands_and_options(#[values("bash", "zsh", "fish")] shell: &str) {
    let run = Scratch::new().run(["completions", shell]);
    assert!(run.success().contains("crosscheck") && run.stdout.contains("flamegraph"));
}

#[rstest]
#[case(&["run", "factorial.min"])]
#[case(&["run", "--trace", "--profile", "factorial.min"])]
#[case(&["check", "absent.min"])]
#[case(&["disasm", "factorial.min"])]
#[case(&["debug", "factorial.min"])]
#[case(&["--help"])]
fn colour_is_for_terminals_and_yields_to_no_color(#[case] args: &[&str]) {
    let scratch = factorials();
    let is_coloured = |settings: &[&str]| {
        let run = Run::of(
            scratch
                .twinvm(args)
                .envs(settings.iter().map(|name| (name, "1"))),
            "",
        );
        (run.stdout + &run.stderr).contains('\x1b')
    };
    assert!(!is_coloured(&[]));
    assert!(is_coloured(&["CLICOLOR_FORCE"]));
    assert!(!is_coloured(&["CLICOLOR_FORCE", "NO_COLOR"]));
}
