use otmac::family::{Bound, Family, Universal};
use otmac::field::Modulus;
use otmac::textbook::Mac;

/// Never collides, and adding 1 to both message and hash always forges.
struct Shift;

impl Family for Shift {
    type Element = u64;

    fn key_len(&self) -> usize {
        1
    }

    fn message_len(&self) -> usize {
        1
    }

    fn hash(&self, key: &[u64], message: &[u64]) -> Option<u64> {
        let (&[k], &[x]) = (key, message) else { return None };
        Some(k.wrapping_add(x))
    }
}

impl Universal for Shift {
    fn collision_bound(&self) -> Bound {
        Bound::new(0, 1).unwrap()
    }
}

fn main() {
    // error[E0277]: the trait bound `Shift: OverField` is not satisfied
    let _ = Mac::<Modulus>::new(Shift);
}
