//! Runs the `console` blocks of a Markdown file in one shell, and compares what they print.
//!
//! `…` stands for any text within a line or, alone on a line, for any lines. A command that fails
//! ends with the line `[exit N]`.

use crate::sandbox::Sandbox;

fn line_matches(pattern: &str, line: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('…') else { return pattern == line };
    line.strip_prefix(start).is_some_and(|line| {
        (0..=line.len()).any(|at| line.get(at..).is_some_and(|line| line_matches(rest, line)))
    })
}

fn matches(patterns: &[&str], lines: &[&str]) -> bool {
    match (patterns, lines) {
        (["…", rest @ ..], _) => (0..=lines.len()).any(|at| matches(rest, &lines[at..])),
        ([pattern, patterns @ ..], [line, lines @ ..]) => {
            line_matches(pattern, line) && matches(patterns, lines)
        }
        _ => patterns.is_empty() && lines.is_empty(),
    }
}

fn check(file: &str) {
    let text = std::fs::read_to_string(format!("{}/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let mut steps: Vec<(&str, Vec<&str>)> = Vec::new();
    for block in text.split("```console\n").skip(1) {
        for line in block.lines().take_while(|line| *line != "```") {
            match line.strip_prefix("$ ") {
                Some(command) => steps.push((command, Vec::new())),
                None => steps.last_mut().unwrap().1.push(line),
            }
        }
    }
    assert!(!steps.is_empty());
    let script: String = steps
        .iter()
        .map(|(command, _)| format!("{{ {command}\n}} 2>&1 || echo \"[exit $?]\"; printf '\\1'\n"))
        .collect();
    let output = String::from_utf8(Sandbox::new().bash(&script).stdout).expect("output stays text");
    let printed: Vec<_> = output.split_terminator('\x01').collect();
    assert_eq!(printed.len(), steps.len(), "the shell stopped early:\n{output}");

    let exit = |lines: &[&str]| {
        lines.last().filter(|line| line.starts_with("[exit ")).map(|line| line.to_string())
    };
    let mut wrong = String::new();
    for ((command, expected), printed) in steps.iter().zip(printed) {
        let lines: Vec<_> = printed.lines().collect();
        if !matches(expected, &lines) || exit(expected) != exit(&lines) {
            wrong += &format!("\n$ {command}\n{printed}--- expected:\n{}\n", expected.join("\n"));
        }
    }
    assert!(wrong.is_empty(), "{file}:{wrong}");
}

#[test]
fn the_comparison_can_fail() {
    assert!(matches(&["a…c", "…"], &["abc", "d", "e"]));
    assert!(!matches(&["a…c"], &["abd"]));
    assert!(!matches(&["a"], &["a", "b"]));
    assert!(!matches(&["…", "b"], &["a"]));
}

macro_rules! transcripts {
    ($($name:ident: $file:literal,)*) => {$(
        #[test]
        fn $name() {
            check($file);
        }
    )*};
}

transcripts! {
    readme: "README.md",
    theory: "docs/theory.md",
    games: "tests/command/transcripts/games.md",
    books_doc: "docs/books.md",
    books: "tests/command/transcripts/books.md",
    channel: "docs/channel.md",
    device: "docs/device.md",
    guide: "docs/guide.md",
    trees: "tests/command/transcripts/trees.md",
    updates: "tests/command/transcripts/updates.md",
    patterns: "tests/command/transcripts/patterns.md",
    verifying: "tests/command/transcripts/verifying.md",
    keys: "tests/command/transcripts/keys.md",
    files: "tests/command/transcripts/files.md",
    faults: "tests/command/transcripts/faults.md",
    windows: "tests/command/transcripts/windows.md",
    mac_and_bound: "tests/command/transcripts/mac.md",
}
