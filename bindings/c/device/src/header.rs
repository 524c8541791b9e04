//! The header's numbers, read at compile time so that each stands once.

/// The number that the header's `#define` gives to `OTMAC_DEVICE_` and this name.
macro_rules! defined {
    ($name:literal) => {
        const { $crate::header::number_after(concat!("#define OTMAC_DEVICE_", $name, " ")) }
    };
}

/// Asserts that a type fits the header's struct of `uint64_t`. The header refuses other targets.
macro_rules! fits {
    ($type:ty, $name:literal) => {
        const _: () = if usize::BITS == 32 {
            assert!(size_of::<$type>() <= $crate::header::defined!($name) as usize / 8 * 8);
            assert!(align_of::<$type>() <= align_of::<u64>());
        };
    };
}

pub(crate) use {defined, fits};

pub(crate) const fn number_after(start: &str) -> i32 {
    let (text, start) = (include_bytes!("../include/otmac_device.h"), start.as_bytes());
    let (mut at, mut matched) = (0, 0);
    while matched < start.len() {
        matched = if text[at] == start[matched] { matched + 1 } else { 0 };
        at += 1;
    }
    let (mut sign, mut number) = (1, 0);
    loop {
        match text[at] {
            b'-' => sign = -1,
            digit @ b'0'..=b'9' => number = 10 * number + (digit - b'0') as i32,
            b'\r' | b'\n' => return sign * number,
            _ => panic!("the header has something other than a number there"),
        }
        at += 1;
    }
}
