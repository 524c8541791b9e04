//! The premises of the families that are not public. `tests/textbook.rs` has the others'.

use super::*;
use crate::field::Modulus;

#[test]
fn a_random_table_admits_no_entry_beyond_its_range() {
    let table = RandomTable::new(2, 3.try_into().unwrap());
    assert!(table.admits(&[0, 2]) && !table.admits(&[0, 3]));
}

#[test]
fn a_composite_modulus_has_no_bound() {
    let (ring, range) = (Modulus::new(16).unwrap(), 8.try_into().unwrap());
    let bounds = [
        InnerProduct::new(ring, 2).collision_bound(),
        Polynomial::new(ring, 2).collision_bound(),
        CarterWegman::new(ring, range).collision_bound(),
        MultiplyMod::new(ring, range).collision_bound(),
    ];
    assert_eq!(bounds, [Bound::ONE; 4]);
}
