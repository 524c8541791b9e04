//! A forger who owns the wire never gets a wrong delivery or a success.

use super::WITHOUT_ID;
use super::link::*;
use crate::channel::{Options, Received, Session, Unverified};
use crate::error::{Reason, Result};
use crate::format;
use crate::game::Tally;

#[derive(Clone, Copy)]
enum Step {
    Send(&'static str),
    Provisional(&'static str),
    Confirm,
    /// With enough keys for two records each way.
    TopUp,
    Finish,
}

use Step::*;

/// What the initiator and the responder do.
const SCRIPTS: [&[Step]; 2] = [
    &[
        Send("one"),
        Provisional("p"),
        Send(""),
        Provisional("q"),
        Confirm,
        TopUp,
        Send("two"),
        Finish,
    ],
    &[Send("one"), Send("dos"), Confirm, TopUp, Provisional("r"), Finish],
];

struct End {
    session: Session,
    steps: &'static [Step],
    material: Vec<u8>,
    received: Vec<Received>,
    /// How much of `received` is vouched for.
    verified: usize,
}

impl End {
    /// A round's end holds back what follows it, so that is offered again.
    fn act(&mut self, mut input: &[u8]) -> Result<()> {
        self.take_turn(&mut input).and_then(|()| self.take_turn(&mut input))
    }

    fn take_turn(&mut self, input: &mut &[u8]) -> Result<()> {
        while let Some(received) = self.session.feed(input)? {
            if !matches!(received, Received::Provisional(_)) {
                self.verified = self.received.len() + 1;
            }
            self.received.push(received);
        }
        while let Some(step) = self.steps.first().filter(|_| self.session.is_established()) {
            let done = match step {
                Send(text) => self.session.send(text.as_bytes()).map(|()| true),
                Provisional(text) => self.session.send_provisional(text.as_bytes()).map(|()| true),
                Confirm => {
                    self.session.begin_confirm().and_then(|()| agreed(self.session.confirm()))
                }
                TopUp => agreed(self.session.top_up(&self.material)),
                Finish => agreed(self.session.finish()),
            };
            if !done? {
                break;
            }
            self.steps = &self.steps[1..];
        }
        Ok(())
    }
}

/// Each direction's preamble, with its challenge, and records, as they were sent.
type Recording = [Vec<Vec<u8>>; 2];

/// Plays the scripts. `forge` is given the sender, a record's index and its bytes, and returns what
/// arrives instead. It returns what was sent, and whether each end succeeded.
fn play(
    sessions: [Session; 2],
    mut forge: impl FnMut(usize, usize, Vec<u8>) -> Vec<u8>,
) -> (Recording, [bool; 2]) {
    let mut scripts = SCRIPTS.into_iter();
    let seed = next_key(&sessions[0].terms().unwrap().0);
    let mut ends = sessions.map(|session| End {
        session,
        steps: scripts.next().unwrap(),
        material: super::top_ups::material(seed, 4),
        received: Vec::new(),
        verified: 0,
    });
    let mut sent = Recording::default();
    for from in [0, 1].repeat(10) {
        let mut arriving = Vec::new();
        let output = take(&mut ends[from].session);
        for record in records(&output, 24) {
            arriving.extend(forge(from, sent[from].len(), record.clone()));
            sent[from].push(record);
        }
        let _the_outcome_shows_it = ends[1 - from].act(&arriving);
    }
    let top_ups = [Received::Answer, Received::Offer(Vec::new())];
    for ((end, script), top_up) in ends.iter().zip(SCRIPTS.into_iter().rev()).zip(top_ups) {
        let truth = Vec::from_iter(script.iter().map(|step| match *step {
            Send(text) => message(text),
            Provisional(text) => Received::Provisional(Unverified(text.into())),
            Confirm => Received::Confirm,
            TopUp => top_up.clone(),
            Finish => Received::End,
        }));
        assert!(truth.starts_with(&end.received[..end.verified]), "{:?}", end.received);
        assert!(!end.steps.is_empty() || end.received == truth);
    }
    let succeeded = ends.map(|mut end| end.session.close_input().is_ok() && end.steps.is_empty());
    (sent, succeeded)
}

fn honest(pair: &Pair) -> Recording {
    let (sent, succeeded) = play(pair.begin(&with_rounds()), |_, _, record| record);
    assert_eq!(succeeded, [true; 2]);
    sent
}

/// Puts `forged` in place of one record. Its receiver must fail, and so must its sender, unless
/// the record was the very last.
fn replace(
    sessions: [Session; 2],
    from: usize,
    index: usize,
    last: usize,
    forged: impl Fn(Vec<u8>) -> Vec<u8>,
) {
    let forge =
        |sender, at, record| if (sender, at) == (from, index) { forged(record) } else { record };
    let (_, succeeded) = play(sessions, forge);
    assert!(!succeeded[1 - from] && (index == last || !succeeded[from]), "{from} {index}");
}

fn each_record(recording: &Recording) -> impl Iterator<Item = (usize, usize, usize, &Vec<u8>)> {
    (0..2).flat_map(move |from| {
        let records = &recording[from];
        records
            .iter()
            .enumerate()
            .map(move |(index, record)| (from, index, records.len() - 1, record))
    })
}

fn fresh() -> [Session; 2] {
    Pair::new(30).begin(&with_rounds())
}

#[test]
fn no_byte_can_be_changed_and_no_cut_passes() {
    for (from, index, last, record) in each_record(&honest(&Pair::new(30))) {
        for at in 0..record.len() {
            let change = |flip| {
                replace(fresh(), from, index, last, |mut record| {
                    record[at] ^= flip;
                    record
                })
            };
            change([1u8, 0x80][at % 2]);
            // Nothing is read from the inner bytes of a tag, so one change to each is enough.
            if index > 0 && (record.len() - 23..record.len() - 1).contains(&at) {
                continue;
            }
            change([0x80, 1][at % 2]);
            let cut = |sender, number: usize, record: Vec<u8>| match number.cmp(&index) {
                _ if sender != from => record,
                std::cmp::Ordering::Less => record,
                std::cmp::Ordering::Equal => record[..at].to_vec(),
                std::cmp::Ordering::Greater => Vec::new(),
            };
            assert!(!play(fresh(), cut).1[1 - from]);
        }
    }
}

/// Every record is put before, and in place of, every other: from its own direction that is a
/// repeat, a drop or a swap, and from the other a reflection.
#[test]
fn no_record_can_be_dropped_repeated_swapped_or_reflected() {
    let recording = honest(&Pair::new(30));
    for (from, index, last, own) in each_record(&recording) {
        replace(fresh(), from, index, last, |_| Vec::new());
        for (.., other) in each_record(&recording).filter(|&(.., other)| other != own) {
            replace(fresh(), from, index, last, |_| other.clone());
            replace(fresh(), from, index, last, |record| [other.clone(), record].concat());
        }
    }
}

/// A twin of the pair has the same keys, so it gives records that the victim has never seen, under
/// keys that it has not marked: those of a session that began a little later.
fn splice_from_a_later_session() {
    let twin = Pair::new(40);
    [&twin.a, &twin.b].into_iter().for_each(|book| book.skip_to(11).unwrap());
    let later = honest(&twin);
    for (from, index, last, _) in each_record(&later).filter(|&(_, index, ..)| index > 1) {
        let sessions = Pair::new(40).begin(&with_rounds());
        let forge = |sender, at: usize, record| {
            if sender == from && at >= index { later[from][at].clone() } else { record }
        };
        let (_, succeeded) = play(sessions, forge);
        assert!(!succeeded[1 - from], "{from} {index} of {last}");
    }
}

#[test]
fn no_record_of_another_session_passes() {
    splice_from_a_later_session();
    let earlier = honest(&Pair::new(40));
    for (from, index, last, record) in
        each_record(&earlier).filter(|&(from, index, ..)| from + index > 0)
    {
        let pair = Pair::new(40);
        honest(&pair);
        replace(pair.begin(&with_rounds()), from, index, last, |_| record.clone());
    }
}

#[test]
fn without_the_session_id_in_the_tag_the_forger_wins() {
    let spliced = |without_id| {
        WITHOUT_ID.set(without_id);
        let pair = Pair::new(40);
        let [[_, mut victim], [mut other, _]] =
            [(); 2].map(|()| pair.establish(&Options::default()));
        other.send(b"for the other session").unwrap();
        carry(&mut other, &mut victim).map_err(|error| error.reason())
    };
    assert_eq!(spliced(false), Err(Reason::Mismatch));
    assert_eq!(spliced(true), Ok(vec![message("for the other session")]));
    assert!(std::panic::catch_unwind(splice_from_a_later_session).is_err());
}

/// Both sessions have the key numbers (0, 1), and differ only in who began.
#[test]
fn two_ends_that_dial_each_other_at_once_cannot_be_crossed() {
    let pair = Pair::new(40);
    let options = Options::default();
    let [mut a_dials, mut b_dials] =
        [&pair.a, &pair.b].map(|book| Session::connect(book.clone(), &options).unwrap());
    let [mut a_answers, mut b_answers] =
        [&pair.a, &pair.b].map(|book| Session::accept(book.clone(), &options).unwrap());
    for (dials, answers) in [(&mut a_dials, &mut b_answers), (&mut b_dials, &mut a_answers)] {
        shake(dials, answers, 2).unwrap();
    }
    for (dials, answers) in [(&mut a_dials, &mut b_answers), (&mut b_dials, &mut a_answers)] {
        carry(dials, answers).unwrap();
    }
    for (dials, answers) in [(&mut a_dials, &mut b_answers), (&mut b_dials, &mut a_answers)] {
        carry(answers, dials).and(carry(dials, answers)).unwrap();
    }
    // Side a's next record as the responder then has place 2, which is the one that b's responder awaits.
    a_answers.send(b"").and_then(|()| carry(&mut a_answers, &mut b_dials)).unwrap();
    a_answers.send(b"crossed").unwrap();
    assert_eq!(carry(&mut a_answers, &mut b_answers).unwrap_err().reason(), Reason::Mismatch);
}

/// The file's name and content are exactly those of the record's frame, so only the kind differs.
#[test]
fn a_file_tag_is_no_record_and_a_record_no_file_tag() {
    let content =
        |place: u64| [&[1][..], &[0; 16], &place.to_le_bytes(), &[4, 1, 0, 0, 0, b'x']].concat();
    let pair = Pair::new(40);
    let [mut a, mut b] = pair.establish(&Options::default());
    let mut record = pair.a.tag_message("", content(2), drop).unwrap();
    let wire = [&record.key.to_le_bytes(), &content(2)[25..], record.tag.as_bytes()].concat();
    assert_eq!(give(&mut b, &wire).unwrap_err().reason(), Reason::Mismatch);

    a.send(b"x").unwrap();
    let wire = take(&mut a);
    assert_eq!(wire[8..14], content(2)[25..]);
    record.key = u64::from_le_bytes(*wire.first_chunk().unwrap());
    record.tag = crate::Tag::from_bytes(&wire[14..]).unwrap();
    assert_eq!(
        pair.b.verify_message("", content(2), &record, drop).unwrap_err().reason(),
        Reason::Mismatch
    );
}

/// No book has tags so short. So the forger is told the other 56 bits, by a twin with the same keys.
#[test]
fn with_tags_of_eight_bits_the_forger_wins_as_often_as_the_bound_says() {
    const TRIALS: u64 = 12_800;
    let of = |name: &str| format::Options { scheme: name.parse().unwrap(), ..Default::default() };
    let pairs = [(); 2].map(|()| Pair::with(0, 2 * TRIALS, of("short64")));
    let [[mut a, mut b], [mut twin, _]] =
        pairs.each_ref().map(|it| it.establish(&Options::default()));
    let mut wins = 0;
    for _ in 0..TRIALS {
        a.send(b"pay 10").and(twin.send(b"pay 90")).unwrap();
        let (seen, mut record) = (take(&mut a), take(&mut twin));
        let first_of_tag = record.len() - 8;
        record[first_of_tag] = seen[first_of_tag];
        match give(&mut b, &record) {
            Ok(got) => wins += u64::from(got == [message("pay 90")]),
            Err(error) => {
                assert!(error.reason() == Reason::Mismatch && b.has_failed());
                // Each record has a key of its own, so a new session would only cost a handshake.
                b.with(|machine| (machine.failure.take(), machine.next_record())).unwrap();
            }
        }
    }
    let tally = Tally { trials: TRIALS, wins };
    let bound = of("short8").bound().to_f64();
    assert!(tally.lower_limit() <= bound && bound <= tally.upper_limit(), "{wins}");
}
