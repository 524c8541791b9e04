//! The built-in families.

use otmac::field::is_prime;
use otmac::game::{BuiltIn, FamilyId};
use pyo3::prelude::*;

use crate::errors::{invalid, warn};
use crate::player::{Played, Player};
use crate::results::{Object, fraction};

/// A built-in family, on messages of `length` elements below `modulus`, with hashes below `range`.
#[pyclass(frozen, module = "otmac")]
pub struct Family {
    player: Player,
    collision_bound: otmac::Bound,
}

#[pymethods]
impl Family {
    #[new]
    #[pyo3(signature = (name, modulus = None, *, range = None, length = 1))]
    fn new(
        py: Python<'_>,
        name: &str,
        modulus: Option<u64>,
        range: Option<u64>,
        length: usize,
    ) -> PyResult<Self> {
        let id: FamilyId = name.parse().map_err(invalid)?;
        let modulus = modulus.or(id.fixed_modulus());
        let modulus = modulus.ok_or_else(|| invalid(format_args!("{id} needs a modulus")))?;
        let family =
            BuiltIn::new(id, modulus, range.unwrap_or(modulus), length).map_err(invalid)?;
        if id.needs_prime() && !is_prime(modulus) {
            warn(
                py,
                format_args!("{modulus} is not prime, so the family's bounds are not guaranteed"),
            )?;
        }
        Ok(Self { collision_bound: family.collision_bound(), player: family.into() })
    }

    /// The forgery bound that a game judges it against: its proof's, or 1/m if it is no MAC.
    #[getter]
    fn bound<'py>(&self, py: Python<'py>) -> Object<'py> {
        fraction(py, self.player.family.claimed_bound())
    }

    /// The collision bound that its proof gives for a prime modulus.
    #[getter]
    fn collision_bound<'py>(&self, py: Python<'py>) -> Object<'py> {
        fraction(py, self.collision_bound)
    }

    /// The hash of `message` under the key that has these numbers.
    fn hash(&self, key: Bound<'_, PyAny>, message: Bound<'_, PyAny>) -> PyResult<u64> {
        self.player.hash(&key, &message)
    }

    #[getter]
    fn _played(&self) -> Played {
        Played(self.player.clone())
    }

    fn __repr__(&self) -> String {
        format!("<otmac.Family {}>", self.player.title)
    }
}
