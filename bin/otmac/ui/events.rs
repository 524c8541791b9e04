//! How each event that the library reports is shown.

use std::path::Path;

use otmac::book::Notice;
use otmac::files::Event;
use otmac::format::Escaped;

use super::advice;
use super::console::Console;
use super::numbers::count;

impl Console {
    pub fn notice(&self, notice: &Notice) {
        self.note(advice::for_notice(notice));
    }

    /// Nothing vouches for what a pattern leaves out, so no result stands without this.
    pub fn note_excluded(&self, tree: &Path, names: u64) {
        if names > 0 {
            let (tree, names) = (Escaped::path(tree), count(names, "name"));
            self.note(format_args!("{tree}: its patterns leave out {names}"));
        }
    }

    pub fn observe(&self, event: Event<'_>) {
        match event {
            Event::Notice(notice) => self.notice(notice),
            Event::BytesPlanned(more) => self.progress.update(|work| work.bytes.plan(more)),
            Event::BytesRead(more) => self.progress.update(|work| work.bytes.done += more),
            Event::FilesPlanned(more) => self.progress.update(|work| work.files.plan(more)),
            Event::FileDone => self.progress.update(|work| work.files.done += 1),
            _ => {}
        }
    }
}
