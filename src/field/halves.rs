//! Products in halves of words, for cores that multiply 32 bits by 32.

/// Whether [`mul_128`] serves two fields, as one small routine in place of two faster ones.
pub(super) const IS_FIRMWARE: bool = cfg!(target_os = "none") && usize::BITS < 64;

type Halves = [u32; 6];

#[inline(always)]
fn split(&[a, b, c]: &[u64; 3]) -> Halves {
    [a as u32, (a >> 32) as u32, b as u32, (b >> 32) as u32, c as u32, (c >> 32) as u32]
}

#[inline(always)]
fn join(halves: &[u32; 12]) -> [u64; 3] {
    let word = |at: usize| u64::from(halves[at]) | u64::from(halves[at + 1]) << 32;
    [word(0), word(2), word(4)]
}

/// Adds `a · b` to `sum`, and returns what is carried out, which is at most `b`.
#[inline(always)]
fn add_product(sum: &mut [u32], a: &Halves, b: u32) -> u32 {
    let mut carry = 0;
    for (sum, &a) in sum.iter_mut().zip(a) {
        // At most (2^32 − 1)² + 2·(2^32 − 1) = 2^64 − 1.
        let column = u64::from(a) * u64::from(b) + u64::from(*sum) + u64::from(carry);
        (*sum, carry) = (column as u32, (column >> 32) as u32);
    }
    carry
}

/// A number below `2^189 + 2^16` that is congruent to `(a + b) · factor` modulo 2^189 − 25, in
/// constant time. `a + b` must be below 2^192.
pub(super) fn add_mul(a: &[u64; 3], b: &[u64; 3], factor: &[u64; 3]) -> [u64; 3] {
    let mut sum = split(a);
    add_product(&mut sum, &split(b), 1);
    let mut product = [0; 12];
    for (at, half) in (0..6).zip(&split(factor)) {
        product[at + 6] = add_product(&mut product[at..at + 6], &sum, *half);
    }
    // 2^189 ≡ 25, so 2^192 ≡ 200.
    let [_, _, _, _, _, _, high @ ..] = product;
    let over = add_product(&mut product[..6], &high, 200) << 3 | product[5] >> 29;
    product[5] &= (1 << 29) - 1;
    add_product(&mut product[..6], &[25, 0, 0, 0, 0, 0], over);
    join(&product)
}

/// A number below `2^bits + 2^16` that is congruent to `a · b` modulo `2^bits − c`, in constant time.
/// That modulus is 2^127 − 1 or 2^130 − 5, `b` is below 2^128, and the product is below 2^260.
#[inline(never)]
pub(super) fn mul_128(a: &[u64; 3], b: &[u64; 3], bits: u8, c: u8) -> [u64; 3] {
    let mut product = [0; 12];
    for (at, half) in (0..4).zip(&split(b)) {
        product[at + 6] = add_product(&mut product[at..at + 6], &split(a), *half);
    }
    let (top, shift) = (usize::from(bits / 32).min(4), bits % 32);
    // 2^bits ≡ c. One round leaves a number below 2^(bits + 7).
    for _ in 0..2 {
        let mut high = [0; 6];
        let mut below = product[top];
        product[top] &= (1 << shift) - 1;
        for (high, half) in high.iter_mut().zip(&mut product[top + 1..]) {
            *high = below >> shift | *half << 1 << (31 - shift);
            below = core::mem::take(half);
        }
        add_product(&mut product[..6], &high, c.into());
    }
    join(&product)
}
