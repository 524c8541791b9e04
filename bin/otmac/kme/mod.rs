//! A client of a QKD key management entity, or *manager*, by ETSI GS QKD 014.

mod endpoint;
mod manager;
mod tls;
#[allow(unsafe_code)]
mod wiping;

pub use endpoint::{Endpoint, parse_url};
pub use manager::{Gathering, Manager, Order};
pub use tls::{Credentials, Trust};
