use otmac::family::{Bound, Family, OneTimeKey, Universal};

/// Never collides, and adding 1 to both message and hash always forges.
struct Shift;

impl Family for Shift {
    type Element = u8;

    fn key_len(&self) -> usize {
        1
    }

    fn message_len(&self) -> usize {
        1
    }

    fn hash(&self, key: &[u8], message: &[u8]) -> Option<u8> {
        let (&[k], &[x]) = (key, message) else { return None };
        Some(k.wrapping_add(x))
    }
}

impl Universal for Shift {
    fn collision_bound(&self) -> Bound {
        Bound::new(0, 1).unwrap()
    }
}

// Generic, as the error for a named type would list every unforgeable family.
fn wrap<F: Universal<Element = u8>>(_: F) {
    // error[E0277]: the trait bound `F: Unforgeable` is not satisfied
    let _: OneTimeKey<F, 1>;
}

fn main() {
    wrap(Shift);
}
