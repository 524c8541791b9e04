//! The frames that carry streams. They follow each other in a session's messages, and may span two.
//! Only bytes that have verified get here. `docs/formats.md` gives the bytes.

/// A kind, a stream's number and a value.
pub(super) const HEAD_LEN: usize = 13;

/// What each stream may send before it has been given any credit.
pub(super) const FIRST_WINDOW: usize = 16 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// The value is how many milliseconds the responder may take to send anything.
    Open = 1,
    /// The value is how many bytes follow.
    Data = 2,
    End = 3,
    /// The value is a [`Cause`].
    Reset = 4,
    /// The value is how many more bytes the stream may send.
    Credit = 5,
    /// The sender is stopping, and takes no more streams.
    Retire = 6,
    /// The sender has no key left after this message.
    Dry = 7,
}

/// Why a stream was reset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    Failed = 0,
    Unreachable = 1,
    Full = 2,
    Idle = 3,
    Stopping = 4,
}

impl Cause {
    pub(super) fn describe(value: u32) -> &'static str {
        [
            "its connection at the other end failed",
            "the service cannot be reached",
            "the other end has as many connections as it may",
            "the other end found it idle",
            "the other end is stopping",
        ]
        .get(value as usize)
        .unwrap_or(&"the other end gave a reason that this release does not know")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Head {
    pub(super) kind: Kind,
    pub(super) stream: u64,
    pub(super) value: u32,
}

impl Head {
    pub(super) fn to_bytes(self) -> [u8; HEAD_LEN] {
        let mut bytes = [self.kind as u8; HEAD_LEN];
        bytes[1..9].copy_from_slice(&self.stream.to_le_bytes());
        bytes[9..].copy_from_slice(&self.value.to_le_bytes());
        bytes
    }
}

/// Frames that no otmac would send.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Violation(pub(super) &'static str);

#[derive(Default)]
pub(super) struct Parser {
    head: [u8; HEAD_LEN],
    held: usize,
    /// The stream whose data is arriving, and how much more of it there is.
    data: (u64, usize),
}

impl Parser {
    /// Takes the next frame off `input`. Data that spans messages comes as a frame for each piece.
    pub(super) fn next<'a>(
        &mut self,
        input: &mut &'a [u8],
    ) -> Result<Option<(Head, &'a [u8])>, Violation> {
        let mut take = |most: usize| input.split_off(..most.min(input.len())).unwrap_or_default();
        while self.data.1 == 0 {
            let more = take(HEAD_LEN - self.held);
            self.head[self.held..][..more.len()].copy_from_slice(more);
            self.held += more.len();
            if self.held < HEAD_LEN {
                return Ok(None);
            }
            self.held = 0;
            let [code, stream @ .., a, b, c, d] = self.head;
            let (stream, value) = (u64::from_le_bytes(stream), u32::from_le_bytes([a, b, c, d]));
            use Kind::*;
            let kind = [Open, Data, End, Reset, Credit, Retire, Dry]
                .into_iter()
                .find(|&kind| kind as u8 == code);
            match kind.ok_or(Violation("a frame of an unknown kind"))? {
                Data => self.data = (stream, value as usize),
                kind => return Ok(Some((Head { kind, stream, value }, &[]))),
            }
        }
        let piece = take(self.data.1);
        self.data.1 -= piece.len();
        let head = Head { kind: Kind::Data, stream: self.data.0, value: piece.len() as u32 };
        Ok((!piece.is_empty()).then_some((head, piece)))
    }
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::Xoshiro256PlusPlus;
    use rand_xoshiro::rand_core::{Rng, SeedableRng};

    use super::Kind::*;
    use super::*;

    const KINDS: [Kind; 7] = [Open, Data, End, Reset, Credit, Retire, Dry];

    /// The frames in `messages`, with one for each byte of data, which is its value.
    fn parse<'a>(messages: impl IntoIterator<Item = &'a [u8]>) -> Result<Vec<Head>, Violation> {
        let (mut parser, mut frames) = (Parser::default(), Vec::new());
        for mut message in messages {
            while let Some((head, bytes)) = parser.next(&mut message)? {
                frames.extend(bytes.iter().map(|&byte| Head { value: byte.into(), ..head }));
                frames.extend((head.kind != Data).then_some(head));
            }
            assert!(message.is_empty());
        }
        Ok(frames)
    }

    #[test]
    fn each_kind_has_fixed_bytes() {
        let vectors: [(_, _, _, &[u8]); 7] = [
            (Open, 1, 30_000, b"\x01\x01\0\0\0\0\0\0\0\x30\x75\0\0"),
            (Data, 0x0102, 1, b"\x02\x02\x01\0\0\0\0\0\0\x01\0\0\0\x01"),
            (End, 1 << 56, 0, b"\x03\0\0\0\0\0\0\0\x01\0\0\0\0"),
            (Reset, 7, Cause::Idle as u32, b"\x04\x07\0\0\0\0\0\0\0\x03\0\0\0"),
            (Credit, 7, 1 << 24, b"\x05\x07\0\0\0\0\0\0\0\0\0\0\x01"),
            (Retire, 0, 0, b"\x06\0\0\0\0\0\0\0\0\0\0\0\0"),
            (Dry, 0, 0, b"\x07\0\0\0\0\0\0\0\0\0\0\0\0"),
        ];
        for (kind, stream, value, bytes) in vectors {
            let head = Head { kind, stream, value };
            assert_eq!(head.to_bytes(), bytes[..HEAD_LEN]);
            assert_eq!(parse([bytes]), Ok(vec![head]));
        }
        for code in [0, 8, 255] {
            assert!(parse([&[code; HEAD_LEN][..]]).is_err());
        }
    }

    #[test]
    fn the_frames_are_the_same_however_the_bytes_are_cut() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        for longest in (2..100).cycle().take(1000) {
            let (mut bytes, mut expected) = (Vec::new(), Vec::new());
            for _ in 0..12 {
                let (kind, stream) = (KINDS[random.next_u32() as usize % 7], random.next_u64());
                let value = random.next_u32() >> if kind == Data { 27 } else { 0 };
                let head = Head { kind, stream, value };
                bytes.extend(head.to_bytes());
                expected.extend((kind != Data).then_some(head));
                for byte in
                    (0..if kind == Data { value } else { 0 }).map(|_| random.next_u32() as u8)
                {
                    bytes.push(byte);
                    expected.push(Head { value: byte.into(), ..head });
                }
            }
            let mut rest = &bytes[..];
            let pieces = std::iter::from_fn(|| {
                let len = (random.next_u32() as usize % longest).min(rest.len());
                if rest.is_empty() { None } else { rest.split_off(..len) }
            });
            assert_eq!(parse(pieces), Ok(expected));
        }
    }
}
