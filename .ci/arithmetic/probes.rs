//! One entry to each step of the arithmetic. It is compiled as a child of `mac::poly_hash`, in a copy
//! of the library's source. Slot 0 takes the result, and the others hold the arguments.

#![allow(unsafe_code, unreachable_code, invalid_value, missing_docs)]

use core::{mem, slice};

use super::*;
use crate::field::{P127, P1305};
use crate::kernel::{Job, Kernel, Lanes, Pairs};
use crate::mac::ShortBits;
use crate::mac::engine::{Engine, State};

unsafe extern "C" {
    fn probe_sums(is_end: bool, result: *mut [u8; 32768], given: *mut [u8; 32768]);
}

#[derive(Clone, Copy)]
struct Call {
    step: u32,
    count: usize,
    slots: *mut [u8; 32768],
}

impl Call {
    #[inline(always)]
    fn many<'a, T>(self, slot: usize, len: usize) -> &'a [T] {
        unsafe { slice::from_raw_parts(self.slots.add(slot).cast(), len) }
    }

    #[inline(always)]
    fn one<T: Copy>(self, slot: usize) -> T {
        self.many(slot, 1)[0]
    }

    #[inline(always)]
    fn give<T>(self, result: T) {
        unsafe { self.slots.cast::<T>().write(result) }
    }

    #[inline(always)]
    fn in_common(self, kernel: impl Kernel) {
        if self.step == 0 {
            return self.give(kernel.gather(self.one(1)));
        }
        let mut product = [Default::default()];
        kernel.scale(self.many(1, 1), self.one(2), &mut product);
        self.give(product);
    }

    fn field<const BITS: usize, const C: u64>(self, field: impl Field<Element = Residue<BITS, C>>) {
        let [a, b, c] = [1, 2, 3].map(|slot| self.one::<Residue<BITS, C>>(slot));
        match self.step {
            10 => self.give(field.add(a, b)),
            11 => self.give(field.mul(a, b)),
            12 => self.give(a.product(b)),
            13 => self.give(field.add_mul(a, b, c)),
            14 => self.give(Residue::<BITS, C>::from_total(self.one(1))),
            16 => self.give(a.product_plus(b, self.one(3))),
            _ => self.give(a.to_bytes()),
        }
    }

    /// The tag of a message whose hash is in slot 1, under the key in slot 2.
    fn tag(self, state: State, key_len: usize) {
        let mut key = [0; 88];
        key[..key_len].copy_from_slice(self.many(2, key_len));
        let mut engine = Engine(state);
        match &mut engine.0 {
            State::Poly189(hash, _) => hash.so_far.hash = self.one(1),
            State::Poly1305(hash) => hash.so_far.hash = self.one(1),
            _ => {}
        }
        self.give(engine.tag(&mut &key[..key_len]).map_or([0; 24], |tag| tag.bytes));
    }
}

impl Job for Call {
    type Output = ();

    #[inline(always)]
    fn in_pairs(self, pairs: impl Pairs) {
        let (n, table) = (self.count, self.many(4, self.count.div_ceil(8)));
        match self.step {
            1 => self.give(pairs.number(&self.one(1), n)),
            4 => self.give(pairs.block(self.many(3, n), table, &pairs.ones(table, n))),
            _ => self.in_common(pairs),
        }
    }

    #[inline(always)]
    fn in_lanes(self, lanes: impl Lanes) {
        let (a, b, n) = (&self.one(1), &self.one(2), self.count);
        let (blocks, table) = (if self.step == 7 { 2 } else { 1 }, self.many(4, n.div_ceil(8)));
        match self.step {
            2 => self.give(lanes.mul(a, b)),
            3 => self.give(lanes.start(self.many(3, n), self.one(1))),
            4 | 7 => self.give(lanes.blocks(a, self.many(3, 8 * n * blocks), n, table)),
            5 => self.give(lanes.total(a, b)),
            _ => self.in_common(lanes),
        }
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn probe(step: u32, backend: u32, bits: u32, count: u32, slots: *mut [u8; 32768]) {
    let call = Call { step, count: count as usize, slots };
    let hash = || Hash189::new(Residue::default(), Backend::SCALAR);
    match (step, bits) {
        #[cfg(target_pointer_width = "64")]
        (..10, _) => {
            let cpu = unsafe {
                if backend == 1 {
                    Vector::Narrow(mem::zeroed())
                } else {
                    Vector::Ifma(mem::zeroed())
                }
            };
            match bits {
                130 => cpu.run::<130, _>(call),
                189 => cpu.run::<189, _>(call),
                _ => call.give(cpu.dot(call.many(3, call.count), call.many(4, call.count))),
            }
        }
        (..20, 130) => call.field(P1305::default()),
        (..20, _) => call.field(P189::default()),
        (20, _) => {
            let r = Clamped::clamp(call.one(3));
            call.give(Clamped::default().add_mul(call.one(1), call.one(2), r));
        }
        (21, 130) => call.tag(State::Poly1305(Hash1305::keyed([0; 16], Backend::SCALAR)), 32),
        (21, _) => call.tag(State::Poly189(hash(), None), 48),
        (22, _) => call.tag(State::Poly189(hash(), ShortBits::new(count)), 72),
        (26, _) => call.tag(State::Poly189(hash(), ShortBits::new(count)), 72 + call.count / 8),
        (27, _) => call.give(crate::family::chunk::encode_15(&call.one(3))),
        (28 | 29, _) => unsafe { probe_sums(step == 29, slots, slots.add(1)) },
        (23, _) => call.give(P127::add_wide(call.one(1), call.one(2))),
        (25, _) => {
            let (field, key) = (P189::default(), call.many::<[u8; 24]>(2, 3));
            let [slope, pad] = [&key[1], &key[2]].map(Residue::from_bytes);
            call.give(field.add(field.mul(slope, call.one(1)), pad).to_bytes());
        }
        _ => {
            let chunks = call.many(3, call.count).iter().copied();
            let key = call.many(4, call.count).iter().map(P127::from_bytes);
            call.give(crate::family::pairwise::extend(P127, call.one(1), key, chunks));
        }
    }
}
