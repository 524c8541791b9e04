//! How `import` and `refill` read key material, the random bytes that become a book's keys.

use std::path::Path;

use otmac::book::{Encoding, Error, Material};
use otmac::format::Fingerprint;

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub enum Format {
    #[default]
    Raw,
    Hex,
    Base64,
    Etsi014,
}

impl Format {
    pub fn open(self, path: &Path, expected: Option<Fingerprint>) -> Result<Material<'_>, Error> {
        let encoding = match self {
            Self::Raw => Encoding::Raw,
            Self::Hex => Encoding::Hex,
            Self::Base64 => Encoding::Base64,
            Self::Etsi014 => Encoding::Etsi014,
        };
        let material = match path.as_os_str() == "-" {
            true => Material::from_standard_input(encoding)?,
            false => Material::from_file(path, encoding)?,
        };
        Ok(match expected {
            Some(fingerprint) => material.expecting(fingerprint),
            None => material,
        })
    }
}
