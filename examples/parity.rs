//! Error correction as in quantum key distribution, with all its questions and answers in one round.
//!
//! Alice and Bob hold the same bits, but for one error in each block of Bob's. He finds each by asking
//! for the parities of ever smaller halves. That is a thousand parts, and it costs four tags. The
//! bits that they then share top the session up, so it goes on without the book.

use std::error::Error;
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;

use otmac::book::{Book, StateFolder};
use otmac::channel::{Connection, Options, Received, TopUps};

const BLOCK: u16 = 32;
const BLOCKS: u16 = 100;

type Link = Connection<TcpStream>;
type Outcome<T = ()> = Result<T, Box<dyn Error + Send + Sync>>;

fn parity(bits: &[u8]) -> u8 {
    bits.iter().fold(0, |parity, bit| parity ^ bit)
}

/// Packs the bits that are still secret into bytes. Leaving out the last bit of each range whose parity
/// was told makes the rest independent of the answers. A real link must also hash away what an
/// eavesdropper has measured.
fn distil(bits: &[u8], told: &[usize]) -> Vec<u8> {
    let secret = Vec::from_iter((0..bits.len()).filter(|at| !told.contains(at)).map(|at| bits[at]));
    secret.chunks_exact(8).map(|bits| bits.iter().fold(0, |byte, bit| byte << 1 | bit)).collect()
}

fn alice(mut link: Link, bits: &[u8]) -> Outcome {
    // This permits her to disclose parities, so it has to be a verified message.
    if link.receive()? != Received::Message(b"I have measured".to_vec()) {
        return Err("Bob is not ready".into());
    }
    let mut told = Vec::new();
    // A forger can ask too, so she limits what she discloses, and treats it all as public.
    for _ in 0..=BLOCKS * BLOCK.ilog2() as u16 {
        let Received::Provisional(question) = link.receive()? else { break };
        let &[low, high, len] = question.unverified_bytes() else {
            return Err("a bad question".into());
        };
        let start = usize::from(u16::from_le_bytes([low, high]));
        link.send_provisional(&[parity(
            bits.get(start..start + usize::from(len)).ok_or("a bad question")?,
        )])?;
        told.push((start + usize::from(len)).saturating_sub(1));
    }
    link.confirm()?;
    link.top_up(&distil(bits, &told))?;
    Ok(link.finish()?)
}

/// Returns how many tags he made in the round.
fn bob(mut link: Link, bits: &mut [u8]) -> Outcome<u64> {
    link.send(b"I have measured")?;
    let (before, mut told) = (link.session().counts().records_sent, Vec::new());
    for mut start in (0..BLOCKS).map(|block| block * BLOCK) {
        for len in (0..BLOCK.ilog2()).rev().map(|level| 1u8 << level) {
            let [low, high] = start.to_le_bytes();
            link.send_provisional(&[low, high, len])?;
            told.push(usize::from(start) + usize::from(len) - 1);
            let Received::Provisional(answer) = link.receive()? else {
                return Err("Alice left".into());
            };
            if answer.unverified_bytes() == [parity(&bits[start.into()..][..len.into()])] {
                start += u16::from(len);
            }
        }
        bits[usize::from(start)] ^= 1;
    }
    // Until this succeeds, the corrections may be a forger's.
    link.confirm()?;
    let tags = link.session().counts().records_sent - before;
    // This fails if an error is left.
    link.top_up(&distil(bits, &told))?;
    link.finish()?;
    assert_eq!(link.session().counts().top_up_keys_used, [2, 2]);
    Ok(tags)
}

fn main() -> Outcome {
    let dir = tempfile::tempdir()?;
    let [a, b, state] = ["a", "b", "state"].map(|name| dir.path().join(name));
    let (a, b) = Book::generate_pair(a, b, Default::default(), 99, &StateFolder::at(state))?;
    let mut options = Options::default();
    options.provisional = true;
    options.top_ups = TopUps::First;

    let mut sent = vec![0; usize::from(BLOCKS * BLOCK)];
    getrandom::fill(&mut sent)?;
    sent.iter_mut().for_each(|bit| *bit &= 1);
    let mut measured = sent.clone();
    for (number, block) in measured.chunks_mut(BLOCK.into()).enumerate() {
        block[number * 11 % usize::from(BLOCK)] ^= 1;
    }

    let listener = TcpListener::bind("127.0.0.1:0")?;
    let socket = TcpStream::connect(listener.local_addr()?)?;
    socket.set_nodelay(true)?;
    let tags = std::thread::scope(|scope| {
        let alice = scope.spawn(|| {
            alice(Connection::accept(Arc::new(a), listener.accept()?.0, &options)?, &sent)
        });
        let tags = bob(Connection::connect(Arc::new(b), socket, &options)?, &mut measured);
        alice.join().map_err(|_| "Alice panicked")?.and(tags)
    })?;
    assert!(measured == sent && tags == 2);
    println!("corrected {BLOCKS} errors in one round, for {tags} tags each way, and topped up");
    Ok(())
}

#[test]
fn every_error_is_corrected() {
    main().unwrap();
}
