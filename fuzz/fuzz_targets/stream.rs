#![no_main]

use std::fs;

use otmac::files::{Destination, extract_path};
use otmac_fuzz::{released, scratch, solo, write};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let to = Destination::new(scratch("out"), false).unwrap();
    if let Ok(verified) =
        extract_path(&[&solo()], write("stream", data), to, &Default::default(), &|_| {})
    {
        assert_eq!(
            (fs::read(scratch("out")).unwrap(), &verified.name[..]),
            (fs::read(released("letter")).unwrap(), &b"letter"[..])
        );
        fs::remove_file(scratch("out")).unwrap();
    }
    assert!(!scratch("out").exists());
});
