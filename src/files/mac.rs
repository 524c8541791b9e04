//! A bare scheme over exactly a file's bytes, with a key from a file and no book.

use std::path::Path;

use super::event::{Event, Observer};
use super::input::identity::FileId;
use super::input::open::Input;
use super::input::selection::as_meant;
use super::input::workers::Workers;
use crate::book::key::Sink;
use crate::book::{Encoding, StateFolder, material};
use crate::error::{Error, Reason, Result, Setting};
use crate::kernel::Backend;
use crate::mac::{Engine, Share, check_key};
use crate::sys::standard::is_standard;
use crate::{SchemeId, Secret, Tag};

/// The longest `pairwise127` key that is read, since it is held in memory.
const MAX_KEY: usize = 1 << 30;

/// How to compute a [bare tag](mac_path).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct MacOptions {
    /// The scheme.
    pub scheme: SchemeId,
    /// How the key file is written.
    pub encoding: Encoding,
    /// Where it is remembered which tag each key has made.
    pub state_folder: StateFolder,
    /// Remember nothing and refuse nothing, for test vectors. Two tags under one key give it away.
    pub hazmat: bool,
    /// The most threads to use; by default, one for each core. Needs the feature `parallel`.
    pub threads: Option<std::num::NonZeroUsize>,
    /// Take the path `-` for standard input, as the command does, and not for a file.
    pub standard_streams: bool,
}

struct Bare {
    engine: Engine,
    key: Secret<Box<[u8]>>,
}

impl Sink for Bare {
    fn absorb(&mut self, piece: &[u8]) -> bool {
        self.engine.update(&mut self.key, piece).is_ok()
    }

    fn share(&self, _: u64) -> Option<Share> {
        self.engine.share()
    }

    fn join(&mut self, len: u64, shares: &mut dyn Iterator<Item = &Share>) {
        self.engine.join(len, shares);
    }
}

fn hash(
    key_file: &Path,
    path: &Path,
    options: &MacOptions,
    observer: Observer<'_>,
) -> Result<Bare> {
    let [key_file, path] = [key_file, path].map(|path| as_meant(path, options.standard_streams));
    if (is_standard(key_file) && is_standard(path))
        || FileId::of(key_file).is_some_and(|id| Some(id) == FileId::of(path))
    {
        return Err(Error::new(
            Reason::BadRequest,
            "the key and the content cannot be the same input",
        )
        .with_hint("name a file for each"));
    }
    let scheme = options.scheme;
    let (limit, form) = match scheme {
        SchemeId::Pairwise127 => {
            (MAX_KEY, "16 bytes, and 16 more for each 15 of content, up to 1GiB".to_owned())
        }
        _ => (
            4096,
            format!("{} raw bytes, or {} hex digits", scheme.key_len(0), 2 * scheme.key_len(0)),
        ),
    };
    let hint = format!("a {scheme} key file holds {form}");
    let key = material::read_all(Input::open(key_file)?.file, options.encoding, limit)
        .map_err(|e| if e.io_error().is_some() { e } else { e.change(Setting::Encoding, &hint) })?
        .ok_or_else(|| {
            Error::new(Reason::BadMaterial, "the key file is far too long")
                .change(Setting::Encoding, &hint)
        })?;
    check_key(scheme, &key)
        .map_err(|e| Error::new(Reason::BadMaterial, e).change(Setting::Encoding, &hint))?;

    let input = Input::open(path)?;
    observer(Event::BytesPlanned(input.len().unwrap_or(0)));
    let mut bare = Bare { engine: Engine::new(scheme, &mut &key, Backend::fastest()), key };
    Workers::new(options.threads, observer)
        .reader()
        .hash(&input, std::slice::from_mut(&mut bare))?;
    Ok(bare)
}

/// The tag of `path` under the key in `key_file`. The state folder first records it, and refuses
/// any other tag under that key from then on.
///
/// ```
/// use otmac::files::{self, MacOptions};
///
/// # let dir = tempfile::tempdir()?;
/// # let (key, packet) = (dir.path().join("key"), dir.path().join("packet"));
/// std::fs::write(&key, &*otmac::Poly189::generate()?.1.into_bytes())?;
/// std::fs::write(&packet, "pay 10")?;
/// let mut options = MacOptions::default();
/// # options.state_folder = otmac::book::StateFolder::at(dir.path().join("state"));
/// let tag = files::mac_path(&key, &packet, &options, &|_| {})?;
/// files::verify_mac_path(&key, &packet, &tag, &options, &|_| {})?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// If either file cannot be read, the key does not suit the scheme or has made another tag, the
/// content is too long for it, or the state folder cannot be written.
pub fn mac_path(
    key_file: impl AsRef<Path>,
    path: impl AsRef<Path>,
    options: &MacOptions,
    observer: Observer<'_>,
) -> Result<Tag> {
    let Bare { engine, key } = &hash(key_file.as_ref(), path.as_ref(), options, observer)?;
    let tag = engine.tag(&mut &*key).map_err(|e| {
        Error::new(Reason::TooLong, format_args!("{e}: {} bytes", 15 * (key.len() / 16 - 1)))
            .change(Setting::Scheme, "use a longer key, or poly189")
    })?;
    if !options.hazmat {
        options.state_folder.record_bare_tag(key, &tag)?;
    }
    Ok(tag)
}

/// Checks a tag from [`mac_path`].
///
/// # Errors
///
/// Anything but `Ok` means that the content must not be trusted. [`Error::reason`] says why.
pub fn verify_mac_path(
    key_file: impl AsRef<Path>,
    path: impl AsRef<Path>,
    tag: &Tag,
    options: &MacOptions,
    observer: Observer<'_>,
) -> Result<()> {
    let Bare { engine, key } = &hash(key_file.as_ref(), path.as_ref(), options, observer)?;
    let len = options.scheme.tag_len();
    if tag.as_bytes().len() != len {
        let cause = format!("a {} tag is {} hex digits", options.scheme, 2 * len);
        return Err(Error::new(Reason::MalformedTag, cause).with_hint("give the whole tag"));
    }
    engine
        .verify(&mut &*key, tag)
        .map_err(|_| Error::new(Reason::Mismatch, "the tag does not match this content and key"))
}
