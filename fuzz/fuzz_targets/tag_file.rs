#![no_main]

use otmac::files::{VerifyOptions, verify_path};
use otmac::format::Record;
use otmac_fuzz::{released, solo, write};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Some(record) = str::from_utf8(data).ok().and_then(|text| text.parse::<Record>().ok()) {
        assert_eq!(record.to_string().parse(), Ok(record));
    }
    let mut options = VerifyOptions::default();
    (options.tag_file, options.name) = (Some(write("tags", data)), Some(b"letter".to_vec()));
    if let Ok(verified) = verify_path(&[&solo()], released("letter"), &options, &|_| {}) {
        assert_eq!(verified.key, 0);
    }
    assert!(verify_path(&[&solo()], released("message"), &options, &|_| {}).is_err());
});
