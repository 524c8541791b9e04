//! One input, put before a host and before a device.

use std::fs;

use otmac::book::{self, ErrorKind, StateFolder};
use otmac::device::{self, Error, Storage, Verified};
use otmac::files::{self, Destination, VerifyOptions};

use super::site::{NAME, Site};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Authentic(u64),
    Against,
    Damage,
}

#[derive(Clone, Copy, Debug)]
pub struct Case<'a> {
    pub name: &'a str,
    pub after: Option<u64>,
    /// A tag file, or a stream.
    pub tags: &'a [u8],
    pub is_stream: bool,
    /// What goes with a tag file, or what an authentic stream must deliver.
    pub content: &'a [u8],
    pub piece: usize,
}

impl<'a> Case<'a> {
    pub fn new(tags: &'a [u8], is_stream: bool, content: &'a [u8]) -> Self {
        Self { name: NAME, after: None, tags, is_stream, content, piece: 7 }
    }

    pub fn verified(&self, book: impl Storage) -> Result<Verified, Error> {
        let mut book = device::Book::open(book)?;
        if self.is_stream {
            return self.stream(&mut book, self.tags.len() as u64);
        }
        let feed = |verifier: &mut device::Verifier<_>| {
            self.content.chunks(self.piece).for_each(|piece| verifier.update(piece));
            Ok(())
        };
        let mut line = [0; 1000];
        let mut tags = book.tag_file(self.name.as_bytes(), &mut line);
        self.tags.chunks(self.piece).for_each(|piece| tags.update(piece));
        tags.verify(self.after, feed)
    }

    /// It goes on after an error, as careless firmware might.
    pub fn stream(
        &self,
        book: &mut device::Book<impl Storage>,
        len: u64,
    ) -> Result<Verified, Error> {
        let mut stream = book.stream(self.name.as_bytes(), len, self.after);
        let mut content: Vec<u8> = Vec::new();
        for piece in self.tags.chunks(self.piece) {
            content.extend(stream.update(piece).unwrap_or_default());
        }
        stream.finish().inspect(|_| assert_eq!(content, self.content))
    }

    pub fn on_device(&self, book: impl Storage) -> Outcome {
        match self.verified(book) {
            Ok(verified) => Outcome::Authentic(verified.key()),
            Err(Error::Damaged(_)) => Outcome::Damage,
            Err(error) if error.is_verdict() => Outcome::Against,
            Err(error) => panic!("{error}"),
        }
    }

    /// The host has no state folder, so it knows only what the book says, as a device does.
    pub fn on_host(&self, site: &Site, book: &[u8]) -> Outcome {
        let mut options = VerifyOptions::default();
        (options.name, options.after) = (Some(self.name.into()), self.after);
        let tags = site.write("tags", self.tags);
        let state = StateFolder::at(site.path("no-state"));
        let verified = book::Book::open_in(site.write("copy", book), &state).and_then(|book| {
            if self.is_stream {
                let to = Destination::new(site.path("extracted"), true)?;
                return files::extract_path(&[&book], tags, to, &options, &|_| {}).inspect(|_| {
                    assert_eq!(fs::read(site.path("extracted")).unwrap(), self.content)
                });
            }
            options.tag_file = Some(tags);
            files::verify_path(&[&book], site.write("content", self.content), &options, &|_| {})
        });
        match verified.map_err(|error| (error.kind(), error)) {
            Ok(verified) => Outcome::Authentic(verified.key),
            Err((ErrorKind::Damaged, _)) => Outcome::Damage,
            Err((ErrorKind::NotAuthentic | ErrorKind::AlreadyUsed, _)) => Outcome::Against,
            Err((_, error)) => panic!("{error}"),
        }
    }

    /// The outcome that both give.
    #[track_caller]
    pub fn agreed(&self, site: &Site, book: &[u8]) -> Outcome {
        let outcome = self.on_device(book);
        assert_eq!(outcome, self.on_host(site, book), "{:?}: {self:?}", site.host.options());
        outcome
    }
}

/// `bytes` with each byte changed in turn, cut at each length, and with a byte added.
pub fn spoilt(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let masks = super::site::random(bytes.len() as u64, bytes.len());
    let changed = masks.into_iter().enumerate().map(|(at, mask)| {
        let mask = if mask < 128 { 1 << (mask % 8) } else { mask };
        [&bytes[..at], &[bytes[at] ^ mask], &bytes[at + 1..]].concat()
    });
    let cut = (0..bytes.len()).map(|len| bytes[..len].to_vec());
    changed.chain(cut).chain([[bytes, b"x"].concat()])
}
