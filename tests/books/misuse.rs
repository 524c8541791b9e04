//! The calls that the docs show, tried as a new user would.

use std::ops::ControlFlow::{Break, Continue};
use std::{fs, thread};

use otmac::book::{Book, Encoding, Material, NoticeKind, Reason, Remedy};
use otmac::files::{self, Destination, TagOptions, VerifyOptions};
use otmac::format::{Options, Record, Side};

use crate::site::*;

#[test]
fn each_way_of_not_being_authentic_has_its_own_reason() {
    let (_site, a, b) = pair(1);
    let record = tag(&a).unwrap();
    a.add_batch(2, raw(&random(1, 112)), drop).unwrap();
    let later = tag(&a).unwrap();
    let (_other_site, _, stranger) = pair(1);
    for (verdict, name, remedy) in [
        (b.verify_message("n", "x", &record, drop), "mismatch", Remedy::GetAgain),
        (stranger.verify_message("n", "m", &record, drop), "other_book", Remedy::UseOtherBook),
        (a.verify_message("n", "m", &record, drop), "own_tag", Remedy::UseOtherBook),
        (
            b.verify_message("x", "m", &record, drop),
            "other_name",
            Remedy::ExpectName(b"n".to_vec()),
        ),
        (b.verify_message("n", "m", &later, drop), "beyond_book", Remedy::CompareBatches),
    ] {
        let error = verdict.unwrap_err();
        assert_eq!((error.reason().name(), error.remedy()), (name, &remedy));
        assert!(!error.hint().unwrap().contains("--"));
    }
}

#[test]
fn a_book_takes_bytes_and_text_as_they_come_and_reports_its_notices() {
    let (_site, a, b) = pair(5);
    let mut notices = Vec::new();
    let record = a.tag_message("n", b"hello", |notice| notices.push(notice)).unwrap();
    assert_eq!(Vec::from_iter(notices.iter().map(|notice| notice.kind())), [NoticeKind::LowOnKeys]);
    assert!(matches!(
        notices[0].remedy(),
        Some(Remedy::AddBatch { batch: 2, both_ends: true, .. })
    ));
    let owned = &b"hello".to_vec();
    b.verify_message("n", owned, &record, drop)
        .and(b.verify_message("n", "hello", &record, drop))
        .unwrap();
    b.accept_message("n", b"hello", &a.tag_message("n", owned, drop).unwrap()).unwrap();
}

#[test]
fn many_messages_are_accepted_each_on_its_own_merits() {
    let (_site, a, b) = pair(9);
    let too_long = [(vec![0], "m"), (vec![0; 5000], "m")];
    assert_eq!(a.tag_messages(&too_long, drop).unwrap_err().reason(), Reason::PastLimit);
    let records = a.tag_messages(&[("n", "m"); 6], drop).unwrap();
    accept(&b, &records[4]).unwrap();
    let received = [(5, "m"), (1, "forged"), (0, "m"), (2, "m"), (0, "m"), (4, "m"), (3, "m")];
    let verdicts = b.accept_messages(received.map(|(at, text)| ("n", text, &records[at])));
    let keys = verdicts
        .iter()
        .map(|verdict| verdict.as_ref().map(|good| good.key).map_err(|e| e.reason()));
    let used = Err(Reason::AlreadyUsed);
    assert_eq!(
        Vec::from_iter(keys),
        [Ok(5), Err(Reason::Mismatch), Ok(0), Ok(2), used, used, Ok(3)]
    );
    // A folder that knows nothing shows what the book itself has wiped.
    let elsewhere = Site::new();
    let moved = elsewhere.receive("b", &bytes_of(&b)).unwrap();
    let live = records.iter().filter_map(|record| verify(&moved, record).ok());
    assert_eq!((Vec::from_iter(live), moved.status().unwrap().left_to_verify), (vec![1], 4));
}

#[test]
fn a_run_succeeds_only_if_every_path_did_and_there_was_one() {
    let (site, a, b) = pair(99);
    let paths = [site.write("here", "m"), site.path("absent"), site.write("also", "m")];
    let mut seen = Vec::new();
    let tagged = files::tag_paths(&[&a], &paths, &TagOptions::default(), &|_| {}, |_, tagged| {
        seen.push(tagged.is_ok())
    });
    assert_eq!((tagged.unwrap_err().reason(), seen), (Reason::Io, vec![true, false, true]));

    let verify = |paths: &[_]| {
        files::verify_paths(&[&b], paths, &VerifyOptions::default(), &|_| {}, |_, _| Continue(()))
            .map_err(|e| e.reason())
    };
    assert_eq!([verify(&paths[..1]), verify(&paths)], [Ok(()), Err(Reason::Io)]);
    for nothing in [&[][..], &[site.path("b"), site.path("state")]] {
        assert_eq!(verify(nothing), Err(Reason::NothingFound));
    }
}

#[test]
fn a_run_that_is_stopped_says_how_many_keys_it_used_up() {
    let (site, a, b) = pair(999);
    let paths = Vec::from_iter((0..20).map(|name| site.write(&format!("f{name}"), "m")));
    files::tag_paths(&[&a], &paths, &TagOptions::default(), &|_| {}, |_, _| {}).unwrap();
    let stop_at_fourth =
        |path: &std::path::Path, _: &_| if path == paths[3] { Break(()) } else { Continue(()) };
    let error = files::verify_paths(&[&b], &paths, &once(), &|_| {}, stop_at_fourth).unwrap_err();
    assert!(error.took_effect() && error.hint().unwrap().contains("of 3 more"));
    assert_eq!(b.status().unwrap().left_to_verify, 999 - 7);
}

#[test]
fn a_dash_is_a_file_unless_the_caller_says_otherwise() {
    let (site, a, b) = pair(9);
    let to = Destination::new(site.path("out"), false).unwrap();
    let key = site.write("key", random(1, 48));
    for outcome in [
        files::tag_paths(&[&a], &["-"], &Default::default(), &|_| {}, |_, _| {}),
        files::verify_path(&[&b], "-", &Default::default(), &|_| {}).map(drop),
        files::extract_path(&[&b], "-", to, &Default::default(), &|_| {}).map(drop),
        files::mac_path(key, "-", &Default::default(), &|_| {}).map(drop),
        Material::from_file("-", Encoding::Raw).map(drop),
    ] {
        assert_eq!(outcome.unwrap_err().remedy(), &Remedy::CheckPath);
    }
    let mut attach = TagOptions::default();
    attach.attach = true;
    let tagged = files::tag_paths(&[&a], &[site.path("key")], &attach, &|_| {}, |_, _| {});
    assert_eq!(tagged.unwrap_err().reason(), Reason::BadRequest);
}

#[test]
fn material_can_go_to_another_thread() {
    let site = Site::new();
    let bytes = random(1, 112);
    let first = Material::from_reader(&bytes[..], Encoding::Raw).unwrap();
    let second = Material::from_file(site.write("m", random(2, 112)), Encoding::Raw).unwrap();
    thread::scope(|scope| {
        scope.spawn(|| {
            let book =
                Book::import(site.path("a"), Side::A, Options::default(), first, &site.folder());
            assert_eq!(book.unwrap().add_batch(2, second, drop).unwrap().batch.keys, 1..2);
        });
    });
    assert!(fs::exists(site.path("a")).unwrap());
}

#[test]
fn a_record_has_a_compact_form() {
    let (_site, a, b) = pair(1);
    let record = tag(&a).unwrap();
    let bytes = record.to_bytes();
    assert_eq!(bytes[..18], [&[1], &bytes_of(&a)[11..27], &[1]].concat());
    assert_eq!(bytes[18..], [&[0; 8][..], &[24], record.tag.as_bytes(), b"n"].concat());
    assert_eq!(verify(&b, &Record::from_bytes(&bytes).unwrap()), Ok(0));
    for at in 0..bytes.len() {
        let changed = [&bytes[..at], &[bytes[at] ^ 1], &bytes[at + 1..]].concat();
        for wrong in [&changed, &bytes[..at]] {
            assert!(
                Record::from_bytes(wrong).ok().is_none_or(|record| verify(&b, &record).is_err())
            );
        }
    }
    assert!(Record::from_bytes(&[&bytes[..], &[0; 4095]].concat()).is_ok());
    assert!(Record::from_bytes(&[&bytes[..], &[0; 4096]].concat()).is_err());
}

#[cfg(feature = "serde")]
#[test]
fn a_record_goes_through_serde() {
    use serde_core::de::{Deserialize, value};

    let (_site, a, _b) = pair(1);
    let record = tag(&a).unwrap();
    let json = serde_json::to_value(&record).unwrap();
    assert_eq!(json, record.to_string());
    assert_eq!(serde_json::from_value::<Record>(json).unwrap(), record);
    let bytes = record.to_bytes();
    assert_eq!(
        Record::deserialize(value::BytesDeserializer::<value::Error>::new(&bytes)),
        Ok(record)
    );
}
