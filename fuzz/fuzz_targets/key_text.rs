#![no_main]

use otmac::book::{Book, Encoding, Material};
use otmac::format::Side;
use otmac_fuzz::{new_folder, scratch};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    for encoding in [Encoding::Raw, Encoding::Hex, Encoding::Base64, Encoding::Etsi014] {
        let import = |material| {
            Book::import(scratch("book"), Side::Solo, Default::default(), material, &new_folder())
        };
        if let Ok(book) = Material::from_reader(data, encoding).and_then(import) {
            assert!(book.status().unwrap().batches[0].size <= data.len() as u64);
            std::fs::remove_file(scratch("book")).unwrap();
        }
        assert!(!scratch("book").exists());
    }
});
