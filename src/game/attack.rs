//! Attacks on the real schemes, through the calls that users make.

use std::fmt;
use std::str::FromStr;

use super::sampled::play;
use super::{Dice, Error, RunOptions, Sample};
use crate::field::{Field, P127, P189, Residue};
use crate::{SchemeId, Tag, VerifyKey, hazmat};

/// A way to forge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Attack {
    /// Sends another message with a random tag.
    #[default]
    Guess,
    /// Flips a bit of the message and keeps the tag.
    Flip,
    /// Adds zero bytes at either end and keeps the tag.
    Extend,
    /// Adds a polynomial with as many roots as the message has chunks, and keeps the tag.
    Roots,
    /// Sees two tags under one key, which no bound allows, and works out the key.
    KeyReuse,
}

const NAMES: [(Attack, &str); 5] = [
    (Attack::Guess, "guess"),
    (Attack::Flip, "flip"),
    (Attack::Extend, "extend"),
    (Attack::Roots, "roots"),
    (Attack::KeyReuse, "key-reuse"),
];

impl Attack {
    /// The longest message in a game, in bytes, and so the length that the bound is taken at.
    pub const MAX_LEN: usize = 128;

    /// Every attack.
    pub fn all() -> impl Iterator<Item = Self> {
        NAMES.into_iter().map(|(attack, _)| attack)
    }
}

impl fmt::Display for Attack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(NAMES[*self as usize].1)
    }
}

impl FromStr for Attack {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let unknown = || {
            Error::Invalid(format!("the attacks are {}", NAMES.map(|(_, name)| name).join(", ")))
        };
        Self::all().find(|attack| attack.to_string() == name).ok_or_else(unknown)
    }
}

/// What an attack is played against: a [`SchemeId`], or your own encoding on top of one.
pub trait Target: Sync {
    /// The scheme whose keys it takes and whose bound it claims.
    fn scheme(&self) -> SchemeId;

    /// The sender. Nothing here stops a key from tagging twice, so it is for games only.
    ///
    /// # Errors
    ///
    /// Whatever the scheme says of a key that it cannot use, or of a message that is too long for
    /// the key.
    fn tag_with_raw_key(&self, key: &[u8], message: &[u8]) -> Result<Tag, crate::Error>;

    /// The receiver: whether `tag` is right for `message` under `key`.
    fn accepts(&self, key: &[u8], message: &[u8], tag: &Tag) -> bool;
}

impl Target for SchemeId {
    fn scheme(&self) -> SchemeId {
        *self
    }

    fn tag_with_raw_key(&self, key: &[u8], message: &[u8]) -> Result<Tag, crate::Error> {
        hazmat::tag_key_for(*self, key)?.tag(message)
    }

    fn accepts(&self, key: &[u8], message: &[u8], tag: &Tag) -> bool {
        VerifyKey::for_scheme(*self, key).is_ok_and(|key| key.verify(message, tag).is_ok())
    }
}

/// Plays `attack` against `target`, with a fresh key in each of `trials` trials.
///
/// # Errors
///
/// [`Error::Invalid`] unless `trials` is from 1 to 10^12, or if the target refuses to tag.
pub fn attack(
    target: &(impl Target + ?Sized),
    attack: Attack,
    trials: u64,
    options: &RunOptions<'_>,
) -> Result<Sample, Error> {
    let scheme = target.scheme();
    let longest = Attack::MAX_LEN as u64;
    play(trials, scheme.bound(longest), options, || {
        |dice: &mut Dice| {
            let key = dice.bytes(scheme.key_len(longest) as usize);
            let mut seen = Vec::new();
            // The forger gets this sender, and never the key.
            let mut sender = |message: &[u8]| {
                seen.push(message.to_vec());
                target.tag_with_raw_key(&key, message)
            };
            let (message, tag) = forge(attack, scheme, dice, &mut sender)
                .map_err(|e| Error::Invalid(e.to_string()))?;
            Ok(!seen.contains(&message) && target.accepts(&key, &message, &tag))
        }
    })
}

type Sender<'a> = &'a mut dyn FnMut(&[u8]) -> Result<Tag, crate::Error>;
type Forgery = Result<(Vec<u8>, Tag), crate::Error>;

fn forge(attack: Attack, scheme: SchemeId, dice: &mut Dice, sender: Sender<'_>) -> Forgery {
    let len = 1 + dice.below(Attack::MAX_LEN as u64 / 2) as usize;
    let mut message = dice.bytes(len);
    match attack {
        Attack::Guess => {
            sender(&message)?;
            Ok((dice.bytes(len + 1), Tag::from_bytes(&dice.bytes(scheme.tag_len()))?))
        }
        Attack::Flip => {
            let tag = sender(&message)?;
            message[dice.below(len as u64) as usize] ^= 1 << dice.below(8);
            Ok((message, tag))
        }
        Attack::Extend => {
            let tag = sender(&message)?;
            let zeros = vec![0; 1 + dice.below(16) as usize];
            Ok((if dice.below(2) == 0 { [message, zeros] } else { [zeros, message] }.concat(), tag))
        }
        Attack::Roots => {
            // The coefficients of r·(r − 1)…(r − 7), added to chunks that are far from wrapping.
            const ROOTS: [i128; 8] = [1, -28, 322, -1960, 6769, -13132, 13068, -5040];
            let chunks = |offsets: [i128; 8]| {
                offsets.map(|offset| ((1 << 100) + offset).to_le_bytes()).concat()
            };
            Ok((chunks(ROOTS), sender(&chunks([0; 8]))?))
        }
        Attack::KeyReuse => reuse(scheme, message, sender),
    }
}

/// One chunk of any scheme: 15 bytes, that stand for `value + 2^120`.
fn chunk(value: u8) -> Vec<u8> {
    [&[value][..], &[0; 14]].concat()
}

/// On one chunk c every scheme is a line, slope·c + offset, and two points give a line away.
fn reuse(scheme: SchemeId, wanted: Vec<u8>, sender: Sender<'_>) -> Forgery {
    let step = if scheme == SchemeId::Poly1305 { 16 } else { 1 };
    let first = sender(&chunk(0))?;
    let second = sender(&chunk(step))?;
    let wide = |tag: Tag| {
        core::array::from_fn::<u8, 24, _>(|at| tag.as_bytes().get(at).copied().unwrap_or(0))
    };
    let narrow = |tag: Tag| u128::from_le_bytes(core::array::from_fn(|at| wide(tag)[at]));
    let key = match scheme {
        SchemeId::Poly189 => {
            let field = P189::default();
            let [first, second] = [first, second].map(|tag| Residue::from_bytes(&wide(tag)));
            let r = field.sub(second, first);
            let s = field.sub(first, field.mul(Residue::from_parts(1 << 120, 0), r));
            [r.to_bytes(), s.to_bytes()].concat()
        }
        SchemeId::Poly1305 => {
            // The tags differ by 16·r, plus 5 if the sum wrapped at p; r has 124 bits.
            let r = (narrow(second).wrapping_sub(narrow(first)) >> 4).to_le_bytes();
            let unpadded = scheme.tag_with_raw_key(&[r, [0; 16]].concat(), &chunk(0))?;
            [r, narrow(first).wrapping_sub(narrow(unpadded)).to_le_bytes()].concat()
        }
        SchemeId::Pairwise127 => {
            // The rest of the key stays unknown, so the forgery is one chunk too.
            let tag = P127.sub(P127.mul(2, narrow(second)), narrow(first));
            return Ok((chunk(2), Tag::from_bytes(&tag.to_le_bytes())?));
        }
        SchemeId::Short(_) => {
            // Only the line's low bits are seen. Going on by one step is right unless it wraps at p.
            let tag = narrow(second).wrapping_mul(2).wrapping_sub(narrow(first)).to_le_bytes();
            return Ok((chunk(2), Tag::from_bytes(&tag[..scheme.tag_len()])?));
        }
    };
    let tag = scheme.tag_with_raw_key(&key, &wanted)?;
    Ok((wanted, tag))
}
