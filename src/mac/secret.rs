//! Holding secret bytes and wiping them.

use core::fmt;
use core::ops::Deref;

use zeroize::ZeroizeOnDrop;

/// Key bytes that are wiped on drop and hidden from `Debug`.
// Aligned, so that a key is moved in whole words that the next load can be served from.
#[cfg_attr(target_pointer_width = "64", repr(align(16)))]
#[cfg_attr(not(target_pointer_width = "64"), repr(align(4)))]
pub struct Secret<B: AsMut<[u8]>>(pub(crate) B);

impl<B: AsMut<[u8]>> Drop for Secret<B> {
    #[inline]
    fn drop(&mut self) {
        wipe(self.0.as_mut());
    }
}

impl<B: AsMut<[u8]>> ZeroizeOnDrop for Secret<B> {}

impl<B: AsMut<[u8]> + AsRef<[u8]>> Deref for Secret<B> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        self.0.as_ref()
    }
}

impl<B: AsMut<[u8]> + AsRef<[u8]>> AsRef<[u8]> for Secret<B> {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl<B: AsMut<[u8]>> fmt::Debug for Secret<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

/// A boxed slice cannot grow, so it never leaves a copy behind in freed memory.
#[cfg(feature = "alloc")]
impl Secret<alloc::boxed::Box<[u8]>> {
    #[cfg(feature = "std")]
    pub(crate) fn zeroed(len: usize) -> Self {
        Self(alloc::vec![0; len].into_boxed_slice())
    }

    pub(crate) fn copy_of(bytes: &[u8]) -> Self {
        Self(bytes.into())
    }
}

/// Zeroes plain numbers at the speed of `memset`, in a way that the compiler must keep.
#[inline]
pub(crate) fn wipe<T: Copy + Default>(values: &mut [T]) {
    values.fill(T::default());
    zeroize::optimization_barrier(values);
}

/// A value on the heap, whose every byte is wiped after it is dropped. A `Box` would keep its padding,
/// which is copied from a stack where keys have been.
#[cfg(feature = "std")]
pub(crate) struct Housed<T>(Vec<T>);

#[cfg(feature = "std")]
impl<T> Housed<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(vec![value])
    }

    pub(crate) fn get(&self) -> &T {
        &self.0[0]
    }

    pub(crate) fn get_mut(&mut self) -> &mut T {
        &mut self.0[0]
    }
}

#[cfg(feature = "std")]
impl<T> Drop for Housed<T> {
    fn drop(&mut self) {
        self.0.clear();
        zeroize::Zeroize::zeroize(self.0.spare_capacity_mut());
    }
}
