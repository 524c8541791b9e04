//! The families of [`family`](crate::family), by name, on a small modulus.

use std::fmt;
use std::num::NonZeroU64;
use std::ops::Range;
use std::str::FromStr;

use super::forger::{FixedForger, Retag};
use super::playable::MAX_LEN;
use super::{Error, Playable, RunOptions, Sample, require, sample};
use crate::Bound;
use crate::family::{self, Family, Formula};
use crate::field::{Field, Modulus, is_prime};

/// A family's name. Each has a module in [`family`](crate::family), with its proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum FamilyId {
    NoPrime,
    MultiplyMod,
    CarterWegman,
    InnerProduct,
    Polynomial,
    BinaryMatrix,
    RandomTable,
    Affine,
    Pairwise,
    PolyMac,
    Short,
}

use FamilyId::*;

const NAMES: [(FamilyId, &str); 11] = [
    (NoPrime, "no-prime"),
    (MultiplyMod, "multiply-mod"),
    (CarterWegman, "carter-wegman"),
    (InnerProduct, "inner-product"),
    (Polynomial, "polynomial"),
    (BinaryMatrix, "binary-matrix"),
    (RandomTable, "random-table"),
    (Affine, "affine"),
    (Pairwise, "pairwise"),
    (PolyMac, "poly-mac"),
    (Short, "short"),
];

impl FamilyId {
    /// Every family.
    pub fn all() -> impl Iterator<Item = Self> {
        NAMES.into_iter().map(|(id, _)| id)
    }

    /// Whether its range can differ from its modulus.
    pub(crate) fn has_range(self) -> bool {
        matches!(self, NoPrime | MultiplyMod | CarterWegman | BinaryMatrix | RandomTable | Short)
    }

    /// Whether its messages can have more than one element.
    pub(crate) fn has_len(self) -> bool {
        matches!(self, InnerProduct | Polynomial | BinaryMatrix | Pairwise | PolyMac | Short)
    }

    /// Its modulus, if there is none to choose.
    pub fn fixed_modulus(self) -> Option<u64> {
        (self == BinaryMatrix).then_some(2)
    }

    /// Whether its bounds rest on the modulus being prime.
    pub fn needs_prime(self) -> bool {
        !matches!(self, NoPrime | BinaryMatrix | RandomTable)
    }
}

impl fmt::Display for FamilyId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(NAMES[*self as usize].1)
    }
}

impl FromStr for FamilyId {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = NAMES.into_iter().find(|&(_, known)| known == name).map(|(id, _)| id);
        found.ok_or_else(|| {
            Error::Invalid(format!("the families are {}", NAMES.map(|(_, name)| name).join(", ")))
        })
    }
}

/// A named family with its parameters, ready for a game.
pub struct BuiltIn {
    id: FamilyId,
    modulus: Modulus,
    range: u64,
    formula: Formula,
}

impl BuiltIn {
    /// The family on messages of `len` elements below `modulus`, with hashes below `range`.
    ///
    /// Where the family has no range or length to choose, pass the modulus and 1. The modulus may
    /// be composite; for `binary-matrix` it is 2.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`], with the rule that was broken, if the modulus is below 2, the range is
    /// 0, the length is not from 1 to 4096, or one of them does not suit the family.
    pub fn new(id: FamilyId, modulus: u64, range: u64, len: usize) -> Result<Self, Error> {
        let invalid = |cause: &str| Error::Invalid(cause.to_owned());
        let p = Modulus::new(modulus).ok_or_else(|| invalid("the modulus must be at least 2"))?;
        let m = NonZeroU64::new(range).ok_or_else(|| invalid("the range must be at least 1"))?;
        require(
            (1..=MAX_LEN).contains(&len),
            format_args!("the length must be from 1 to {MAX_LEN}"),
        )?;
        require(
            id.has_len() || len == 1,
            format_args!("a length does not apply to {id}: its messages are one element"),
        )?;
        require(
            id.has_range() || range == modulus,
            format_args!("a range does not apply to {id}: it is the modulus"),
        )?;
        require(
            id.fixed_modulus().is_none_or(|fixed| fixed == modulus),
            "a modulus does not apply to binary-matrix: it works on bits",
        )?;
        require(
            range <= modulus || matches!(id, BinaryMatrix | RandomTable),
            format_args!("the range of {id} cannot be above its modulus"),
        )?;
        let field = p.taken_as_prime();
        let formula = match id {
            NoPrime => {
                let m = Modulus::new(range).filter(|_| range < modulus);
                let m = m.ok_or_else(|| {
                    invalid("no-prime needs a range of at least 2 that is below its modulus")
                })?;
                family::no_prime::formula(m)
            }
            MultiplyMod => family::multiply_mod::formula(p, range),
            CarterWegman => family::carter_wegman::formula(p, range),
            InnerProduct => family::inner_product::formula(p, len),
            Polynomial => family::polynomial::formula(p, len),
            BinaryMatrix if range.is_power_of_two() => family::binary_matrix::formula(len, range),
            BinaryMatrix => {
                return Err(invalid("the range of binary-matrix must be a power of two"));
            }
            RandomTable => {
                family::random_table::formula(modulus.try_into().unwrap_or(usize::MAX), range)
            }
            Affine => Formula::of_mac(family::Affine::new(field)),
            Pairwise => Formula::of_mac(family::Pairwise::new(field, len)),
            PolyMac => Formula::of_mac(family::PolyMac::new(field, len)),
            Short => Formula::of_mac(family::Short::new(field, len, m)),
        };
        Ok(Self { id, modulus: p, range, formula })
    }

    /// Which family it is.
    pub fn id(&self) -> FamilyId {
        self.id
    }

    /// The collision bound that its proof gives for a prime modulus.
    pub fn collision_bound(&self) -> Bound {
        self.formula.collision_bound
    }

    /// Whether it is safe as a MAC. If not, a game judges it against 1/m.
    pub fn is_mac(&self) -> bool {
        self.formula.forgery_bound.is_some()
    }

    /// The best forger that is known for it.
    pub fn best_forger(&self) -> FixedForger {
        let p = self.modulus.get();
        let len = self.message_len();
        // Multiples of p/q behave as the integers modulo q do, so a small factor q shrinks the field.
        let q = if self.id.needs_prime() { small_factor(p) } else { p };
        let zeros = vec![0; len];
        let starting = |first: u64| [&[first], &zeros[1..]].concat();
        let (messages, retag) = match self.id {
            NoPrime => ([zeros.clone(), starting(self.range)], Retag::Same),
            MultiplyMod | BinaryMatrix => ([starting(1), zeros.clone()], Retag::Zero),
            InnerProduct | Polynomial => ([zeros.clone(), starting(1)], Retag::Next(p)),
            CarterWegman if q == p && self.range > 1 => {
                ([zeros.clone(), starting(1)], Retag::Other)
            }
            CarterWegman | RandomTable | Affine | Pairwise => {
                ([zeros.clone(), starting(p / q)], Retag::Same)
            }
            PolyMac | Short => {
                // r·(r − 1)·(r − 2)… has no constant term, and as many roots as its degree.
                let field = self.modulus;
                let mut coefficients = vec![p / q];
                for root in 1..q.min(len as u64) {
                    coefficients.push(0);
                    for at in (1..coefficients.len()).rev() {
                        coefficients[at] =
                            field.add(coefficients[at], field.mul(coefficients[at - 1], p - root));
                    }
                }
                (
                    [zeros.clone(), [&zeros[coefficients.len()..], &coefficients].concat()],
                    Retag::Same,
                )
            }
        };
        FixedForger { messages, retag }
    }

    /// Plays [`Self::best_forger`] against the family.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] unless `trials` is from 1 to 10^12, and [`Error::TooLarge`] if a key has
    /// over 4097 elements.
    pub fn sample(&self, trials: u64, options: &RunOptions<'_>) -> Result<Sample, Error> {
        if self.id == RandomTable {
            // The forger touches only points 0 and 1, so the other entries need not be drawn.
            return sample(
                &Self::new(RandomTable, 2, self.range, 1)?,
                &self.best_forger(),
                trials,
                options,
            );
        }
        sample(self, &self.best_forger(), trials, options)
    }
}

/// The least factor of `n` above 1, or `n` if there is none below 2^24.
fn small_factor(n: u64) -> u64 {
    if is_prime(n) { n } else { (2..1 << 24).find(|&factor| n.is_multiple_of(factor)).unwrap_or(n) }
}

impl Family for BuiltIn {
    type Element = u64;

    fn key_len(&self) -> usize {
        self.formula.lens[0]
    }

    fn message_len(&self) -> usize {
        self.formula.lens[1]
    }

    #[inline]
    fn hash(&self, key: &[u64], message: &[u64]) -> Option<u64> {
        ([key.len(), message.len()] == self.formula.lens)
            .then(|| (self.formula.hash)(key, message))?
    }
}

impl Playable for BuiltIn {
    fn key_values(&self, index: usize) -> Range<u64> {
        match self.id {
            NoPrime | MultiplyMod | CarterWegman if index == 0 => 1..self.modulus.get(),
            BinaryMatrix | RandomTable => 0..self.range,
            _ => 0..self.modulus.get(),
        }
    }

    fn message_values(&self) -> u64 {
        self.modulus.get()
    }

    fn range(&self) -> u64 {
        self.range
    }

    fn claimed_bound(&self) -> Bound {
        self.formula.forgery_bound.unwrap_or(Bound::ratio(1, self.range.into()))
    }

    /// A book XORs the pad of a short tag.
    fn padded(&self, hash: u64, pad: u64) -> u64 {
        if self.id == Short && self.range.is_power_of_two() {
            hash ^ pad
        } else {
            (hash + pad) % self.range
        }
    }
}

/// As in `affine, p = 7, m = 7, n = 1`.
impl fmt::Display for BuiltIn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}, p = {}, m = {}, n = {}",
            self.id,
            self.modulus.get(),
            self.range,
            self.message_len()
        )
    }
}

impl fmt::Debug for BuiltIn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "BuiltIn({self})")
    }
}
