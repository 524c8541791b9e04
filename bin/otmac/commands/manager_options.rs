//! The options that give `listen` and `connect` a key manager.

use std::path::PathBuf;
use std::time::Duration;

use crate::kme::{Credentials, Endpoint, Manager, Trust, parse_url};
use crate::ui::Failure;

#[derive(clap::Args)]
#[command(next_help_heading = "Keys from a QKD key manager")]
pub struct ManagerOptions {
    /// Tag data with keys from this manager of ETSI GS QKD 014; give what comes before /api/v1/keys/
    #[arg(long, value_name = "URL", value_parser = parse_url, requires = "kme_peer")]
    kme: Option<hyper::Uri>,
    /// The other end's SAE ID; give one for each book, in order
    #[arg(long, value_name = "SAE_ID", requires = "kme")]
    kme_peer: Vec<String>,
    /// This end's certificate, in PEM
    #[arg(long, value_name = "FILE", requires_all = ["kme", "kme_key", "trust"])]
    kme_cert: Option<PathBuf>,
    /// Its private key, in PEM
    #[arg(long, value_name = "FILE", requires = "kme_cert")]
    kme_key: Option<PathBuf>,
    /// Check the manager's name, and its chain against these certificates
    #[arg(long, value_name = "FILE", group = "trust", requires = "kme_cert")]
    kme_ca: Option<PathBuf>,
    /// Or take only this certificate of the manager's, whatever its name and dates
    #[arg(long, value_name = "FILE", group = "trust", requires = "kme_cert")]
    kme_pin: Option<PathBuf>,
}

impl ManagerOptions {
    /// A manager for each of so many books, or none.
    pub fn managers(self, books: usize, patience: Duration) -> Result<Vec<Manager>, Failure> {
        let Some(url) = self.kme else { return Ok(Vec::new()) };
        if self.kme_peer.len() != books {
            return Err(Failure::new(
                "the SAE IDs do not match the books",
                "give one --kme-peer for each --book, in order",
            ));
        }
        let trust = self.kme_ca.map(Trust::Authorities).or(self.kme_pin.map(Trust::Pin));
        let credentials = self.kme_cert.zip(self.kme_key).zip(trust);
        let credentials =
            credentials.map(|((certificate, key), trust)| Credentials { certificate, key, trust });
        let endpoint = Endpoint::new(url, credentials, patience)?;
        Ok(self.kme_peer.into_iter().map(|peer| Manager::new(endpoint.clone(), peer)).collect())
    }
}
