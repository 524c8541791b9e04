//! The options that choose a family, which `audit` and `forge` share.

use std::str::FromStr;

use otmac::family::Family;
use otmac::field::{is_prime, prime_after};
use otmac::game::{BuiltIn, FamilyId, Playable};
use serde_json::{Value, json};

use crate::ui::{Console, Failure};

pub const FAMILIES: &str = "\
Families, and the options that they take beside --modulus:
  MACs:      affine; pairwise --len; poly-mac --len; short --range --len; random-table --range
  no MACs:   multiply-mod --range; carter-wegman --range; inner-product --len; polynomial --len;
             binary-matrix --range --len, with no modulus; no-prime --range";

#[derive(clap::Args)]
pub struct FamilyOptions<Value = u64>
where
    Value: FromStr<Err: Into<Box<dyn std::error::Error + Send + Sync>>>
        + Clone
        + Send
        + Sync
        + 'static,
{
    /// The modulus, from 2 to 2^64 - 1; the bounds need a prime
    #[arg(long, value_name = "P", requires = "family")]
    pub modulus: Option<Value>,
    /// How many hashes there are [default: the modulus]
    #[arg(long, value_name = "M", requires = "family")]
    pub range: Option<Value>,
    /// Elements in a message [default: 1]
    #[arg(long, value_name = "N", requires = "family")]
    pub len: Option<Value>,
}

impl FamilyOptions {
    pub fn build(&self, id: FamilyId, console: &Console) -> Result<BuiltIn, Failure> {
        let modulus = self.modulus.or(id.fixed_modulus());
        let modulus = modulus
            .ok_or_else(|| Failure::new(format_args!("{id} needs a modulus"), "try --modulus 7"))?;
        let family = BuiltIn::new(
            id,
            modulus,
            self.range.unwrap_or(modulus),
            self.len.unwrap_or(1).try_into().unwrap_or(usize::MAX),
        )?;
        if id.needs_prime() && !is_prime(modulus) {
            let next = prime_after(modulus)
                .map_or(String::new(), |prime| format!("; the next prime is {prime}"));
            console.note(format_args!(
                "{modulus} is not prime, so the family's bounds are not guaranteed{next}"
            ));
        }
        Ok(family)
    }
}

pub fn describe(family: &BuiltIn) -> Value {
    json!({
        "family": family.id().to_string(),
        "modulus": family.message_values(),
        "range": family.range(),
        "len": family.message_len(),
    })
}
