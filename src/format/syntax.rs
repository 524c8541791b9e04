//! What the parsers pass among themselves. Each layer turns it into its own error.

use core::fmt;

/// Text or bytes that are not in the expected form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SyntaxError(pub(crate) &'static str);

impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

#[cfg(feature = "alloc")]
impl From<SyntaxError> for crate::Error {
    fn from(SyntaxError(why): SyntaxError) -> Self {
        Self::Syntax(why)
    }
}
