//! Which names in a tree count: those that no pattern leaves out, and perhaps only a few of them.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use gix_ignore::glob::pattern::Case;
use gix_ignore::glob::{Pattern, wildmatch};

use super::subject::tree_name;
use crate::error::{Error, Reason, Result};
use crate::format::Escaped;
use crate::format::limits::{MAX_NAME, MAX_PATTERNS};

#[derive(Default)]
pub(crate) struct Scope {
    /// Each pattern, and whether it has matched a name.
    patterns: Vec<(Pattern, Cell<bool>)>,
    /// How many names the patterns have kept from a walk.
    excluded: Cell<u64>,
    /// If there are any, only these names and what is below them count. The empty name is the root.
    only: BTreeSet<Vec<u8>>,
}

/// The folders above a name, outermost first, without the root.
pub(crate) fn folders_above(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    (0..name.len()).filter(|&at| name[at] == b'/').map(|at| &name[..at])
}

/// The root, the folders above a name, and the name.
pub(crate) fn lineage(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    [&name[..0]].into_iter().chain(folders_above(name)).chain([name])
}

fn compile(text: &[u8]) -> Result<Pattern> {
    if text.len() > MAX_NAME {
        let cause = format_args!("a pattern has at most {MAX_NAME} bytes");
        return Err(Error::new(Reason::PastLimit, cause).with_hint("shorten it"));
    }
    let refusal = |what, hint| {
        let cause = format!("the pattern {} {what}", Escaped::quoted(text));
        Error::new(Reason::BadRequest, cause).with_hint(hint)
    };
    if text.contains(&b'\n') || text.contains(&b'\r') {
        return Err(refusal("has a line end in it", "give each pattern on its own"));
    }
    if text.strip_prefix(b"!").unwrap_or(text).starts_with(b"./") {
        return Err(refusal("can match nothing", "begin it with / for the top of the tree"));
    }
    // The parser drops what any encoding would take for a byte-order mark, such as `+/v8`, unless
    // a line comes first. Git drops only UTF-8's.
    let lines = [b"\n", text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text)].concat();
    let parsed = gix_ignore::parse(&lines, false).next().map(|(pattern, ..)| pattern);
    parsed
        .ok_or_else(|| refusal("is blank or a comment", r"write \# for a name that begins with #"))
}

/// A path from the top of a tree, as a manifest would name it.
pub(crate) fn name_of(path: &Path) -> Result<Vec<u8>> {
    let parts = || path.components().filter(|part| *part != Component::CurDir);
    if path.as_os_str().is_empty() || parts().any(|part| !matches!(part, Component::Normal(_))) {
        let path = Escaped::quoted(path.as_os_str().as_encoded_bytes());
        return Err(Error::new(Reason::BadRequest, format_args!("{path} is no path in a tree"))
            .with_hint("name it from the top of the tree, as in 2026/cat.jpg"));
    }
    Ok(tree_name(&PathBuf::from_iter(parts())))
}

impl Scope {
    pub(crate) fn new(patterns: &[Vec<u8>], only: &[PathBuf]) -> Result<Self> {
        if patterns.len() > MAX_PATTERNS {
            let cause = format_args!("a manifest has at most {MAX_PATTERNS} patterns");
            return Err(Error::new(Reason::PastLimit, cause).with_hint("use fewer, with * in them"));
        }
        Ok(Self {
            patterns: (patterns.iter().map(|text| Ok((compile(text)?, Cell::new(false)))))
                .collect::<Result<_>>()?,
            excluded: Cell::new(0),
            only: only.iter().map(|path| name_of(path)).collect::<Result<_>>()?,
        })
    }

    pub(crate) fn only(&self) -> impl Iterator<Item = &[u8]> {
        self.only.iter().map(Vec::as_slice)
    }

    pub(crate) fn excluded(&self) -> u64 {
        self.excluded.get()
    }

    /// Whether each pattern has matched a name so far.
    pub(crate) fn matched(&self) -> impl DoubleEndedIterator<Item = bool> {
        self.patterns.iter().map(|(_, has_matched)| has_matched.get())
    }

    /// The last pattern that matches decides.
    fn matches(&self, name: &[u8], is_folder: bool) -> bool {
        let mut is_excluded = false;
        for (pattern, has_matched) in &self.patterns {
            if pattern.matches_repo_relative_path(
                name.into(),
                name.iter().rposition(|&byte| byte == b'/').map(|at| at + 1),
                Some(is_folder),
                Case::Sensitive,
                wildmatch::Mode::NO_MATCH_SLASH_LITERAL,
            ) {
                has_matched.set(true);
                is_excluded = !pattern.is_negative();
            }
        }
        is_excluded
    }

    /// Whether a pattern leaves out this file or link, or a folder above it.
    pub(crate) fn excludes(&self, name: &[u8]) -> bool {
        self.matches(name, false) || folders_above(name).any(|folder| self.matches(folder, true))
    }

    pub(crate) fn selects(&self, name: &[u8]) -> bool {
        self.only.is_empty() || lineage(name).any(|name| self.only.contains(name))
    }

    /// Whether a walk takes or enters this name, having entered the folders above it.
    pub(super) fn admits(&self, name: &[u8], is_folder: bool) -> bool {
        let leads_on = || {
            let start = [name, b"/"].concat();
            self.only.range(start.clone()..).next().is_some_and(|only| only.starts_with(&start))
        };
        let is_wanted = self.selects(name) || is_folder && leads_on();
        let is_excluded = is_wanted && self.matches(name, is_folder);
        self.excluded.set(self.excluded.get() + u64::from(is_excluded));
        is_wanted && !is_excluded
    }
}
