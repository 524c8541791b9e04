//! Two ends that are given different material, and the way back.

use base64ct::{Base64, Encoding as _};
use otmac::book::{self, Book, Encoding, ErrorKind::*};
use otmac::format::{Options, Side};

use crate::site::*;

/// Each end on its own machine, with two keys each way.
fn ends() -> [(Site, Book); 2] {
    [Side::A, Side::B].map(|side| {
        let site = Site::new();
        let book = site.import("book", side, Options::default(), &random(1, 208)).unwrap();
        (site, book)
    })
}

/// Keys of 112 bytes, each from the seed that is its ID.
fn etsi(ids: &[u64]) -> book::Material<'static> {
    let key = |&id: &u64| {
        let digits = Base64::encode(&random(100 + id, 112), &mut [0; 152]).unwrap().to_owned();
        serde_json::json!({ "key_ID": id.to_string(), "key": digits })
    };
    let text = serde_json::json!({ "keys": Vec::from_iter(ids.iter().map(key)) }).to_string();
    book::Material::from_reader(std::io::Cursor::new(text), Encoding::Etsi014).unwrap()
}

#[test]
fn only_the_expected_batch_is_added() {
    let ([(_here, a), (there, b)], right) = (ends(), random(2, 400));
    let expected = a.add_batch(2, raw(&right), drop).unwrap().batch.fingerprint;
    let before = bytes_of(&b);
    for wrong in [&random(3, 400), &right[..399]] {
        assert_fails(
            b.add_batch(2, raw(wrong).expecting(expected), drop),
            Material,
            &expected.to_string(),
        );
    }
    assert_eq!(bytes_of(&b), before);
    b.add_batch(2, raw(&right).expecting(expected), drop).unwrap();

    let first = a.status().unwrap().batches[0].fingerprint;
    let mut limited = Options::default();
    limited.max_size = Some(9);
    for (len, options, taken) in
        [(207, b.options(), false), (208, limited, false), (208, b.options(), true)]
    {
        let bytes = random(1, 208);
        let material = raw(&bytes[..len]).expecting(first);
        let imported =
            Book::import(there.path("again"), Side::B, options, material, &there.folder());
        assert_eq!((imported.is_ok(), there.path("again").exists()), (taken, taken));
    }
}

#[test]
fn sets_that_differ_in_one_later_key_have_other_fingerprints() {
    let [(_here, a), (_there, b)] = ends();
    let ours = a.add_batch(2, etsi(&[1, 2, 3]), drop).unwrap().batch;
    assert_fails(
        b.add_batch(2, etsi(&[1, 2, 4]).expecting(ours.fingerprint), drop),
        Material,
        "key IDs",
    );
    let theirs = b.add_batch(2, etsi(&[1, 2, 4]), drop).unwrap().batch;
    assert_eq!((ours.id, ours.size), (theirs.id, theirs.size));
    assert!(ours.key_ids.unwrap() != theirs.key_ids.unwrap());
    assert_eq!(b.replace_batch(2, theirs.fingerprint, etsi(&[3, 1, 2]), drop).unwrap().batch, ours);
}

#[test]
fn a_tree_in_a_wrong_batch_says_so_and_verifies_after_the_way_back() {
    let ([(site, a), (_there, b)], right) = (ends(), random(2, 976));
    a.add_batch(2, raw(&right), drop).unwrap();
    (0..4).for_each(|name| drop(site.write(&format!("tree/{name}"), "m")));
    tag_path(&[&a], &site.path("tree"));
    let wrong = b.add_batch(2, raw(&random(3, 496)), drop).unwrap().batch.fingerprint;
    let later = b.add_batch(3, raw(&right), drop).unwrap().batch.fingerprint;
    let verdict = || verify_path(&b, &site.path("tree"));
    assert_fails(verdict(), NotAuthentic, "none of the 3 with keys in batch 2");
    assert_fails(
        b.verify_message("n", &b"m"[..], &tag(&a).unwrap(), drop),
        NotAuthentic,
        "no tag in batch 2",
    );

    let before = bytes_of(&b);
    assert_fails(b.replace_batch(2, later, raw(&right), drop), Usage, "name the batch to drop");
    assert_fails(b.replace_batch(1, wrong, raw(&right), drop), Usage, "the first batch");
    assert_fails(b.replace_batch(2, wrong, raw(&random(1, 208)), drop), Material, "in batch 1");
    assert_eq!(bytes_of(&b), before);
    assert_eq!(b.replace_batch(2, wrong, raw(&right), drop).unwrap().dropped, 2);
    assert_eq!((verdict().unwrap(), b.status().unwrap().batches), (0, a.status().unwrap().batches));
    // The wrong file never tagged, so it can still be the next batch.
    b.add_batch(3, raw(&random(3, 496)), drop).unwrap();

    site.write("tree/3", "x");
    assert_fails(verdict(), NotAuthentic, "if the changes are your own");
}

#[test]
fn a_wrong_batch_that_has_tagged_never_comes_back() {
    let [(_here, a), (site, b)] = ends();
    a.add_batch(2, etsi(&[8, 9]), drop).unwrap();
    let wrong = b.add_batch(2, etsi(&[1, 2, 3]), drop).unwrap().batch.fingerprint;
    let backup = bytes_of(&b);
    assert_eq!([(); 3].map(|()| tag(&b).unwrap().key), [0, 1, 2]);
    assert_eq!(b.replace_batch(2, wrong, etsi(&[1, 2, 3]), drop).unwrap().dropped, 0);
    for overlapping in [&[1, 2, 3, 4][..], &[1, 4], &[0, 3]] {
        assert_fails(
            b.replace_batch(2, wrong, etsi(overlapping), drop),
            Material,
            "has spent keys",
        );
    }
    b.replace_batch(2, wrong, etsi(&[8, 9]), drop).unwrap();
    assert_eq!(verify(&a, &tag(&b).unwrap()), Ok(3));

    assert_fails(b.add_batch(3, etsi(&[0, 3]), drop), Material, "key_ID 3");
    assert_fails(b.add_batch(3, raw(&random(101, 112)), drop), Material, "has spent keys");
    let import = Book::import(site.path("new"), Side::B, b.options(), etsi(&[2]), &site.folder());
    assert_fails(import, Material, "key_ID 2");
    assert_eq!(tag(&site.receive("old", &backup).unwrap()), Err(Material));
}

#[test]
fn a_truncated_batch_is_made_whole_and_accepts_nothing_twice() {
    let ([(_here, a), (_there, b)], right) = (ends(), random(2, 400));
    a.add_batch(2, raw(&right), drop).unwrap();
    let short = b.add_batch(2, raw(&right[..208]), drop).unwrap().batch.fingerprint;
    let records = [(); 5].map(|()| tag(&a).unwrap());
    accept(&b, &records[2]).unwrap();
    let elsewhere = Site::new();
    let moved = elsewhere.receive("b", &bytes_of(&b)).unwrap();
    moved.replace_batch(2, short, raw(&right), drop).unwrap();
    assert_eq!([2, 3, 4].map(|at| accept(&moved, &records[at])), [Err(AlreadyUsed), Ok(3), Ok(4)]);
}

#[test]
fn a_solo_book_keeps_a_batch_that_has_tagged() {
    let site = Site::new();
    let book = site.solo("book", Options::default(), 1);
    let first = book.add_generated(2, drop).unwrap().batch.fingerprint;
    tag(&book).unwrap();
    let second =
        book.replace_batch(2, first, raw(&random(2, 112)), drop).unwrap().batch.fingerprint;
    tag(&book).unwrap();
    assert_fails(
        book.replace_batch(2, second, raw(&random(3, 112)), drop),
        Usage,
        "nothing else can",
    );
}

#[test]
fn written_material_gives_the_batch_that_was_announced() {
    for recycle in [false, true] {
        let (site, mut options) = (Site::new(), Options::default());
        options.recycle = recycle;
        let book = site.import("book", Side::A, options, &random(1, 208)).unwrap();
        let (path, status) = (site.path("material"), book.status().unwrap());
        let announced = book.write_material(&path, 2000).unwrap();
        assert_eq!(
            path.metadata().unwrap().len(),
            status.bytes_per_batch + 2000 * status.bytes_per_tag + 7
        );
        assert_fails(book.write_material(&path, 1), Usage, "is taken");
        let added = book
            .add_batch(2, book::Material::from_file(&path, Encoding::Raw).unwrap(), drop)
            .unwrap();
        assert_eq!((added.batch.keys.clone().count(), added.batch), (2000, announced));
    }
}

#[test]
fn replacing_a_batch_by_the_one_that_the_folder_knows_drops_nothing() {
    let [(site, a), _] = ends();
    let backup = site.receive("backup", &bytes_of(&a)).unwrap();
    a.add_batch(2, etsi(&[1]), drop).unwrap();
    let third = a.add_batch(3, raw(&random(3, 400)), drop).unwrap().batch;
    a.skip_to(third.keys.start + 1).unwrap();
    backup.replace_batch(2, "0".repeat(40).parse().unwrap(), etsi(&[1]), drop).unwrap();
    tag(&a).unwrap();
}

#[test]
fn a_finished_replacement_can_be_run_again_and_drops_nothing() {
    // The wrong batch is other material, or a damaged copy with the right fingerprint.
    for (side, recycle, flip) in
        [(Side::A, false, None), (Side::Solo, true, Some(20)), (Side::B, false, Some(199_000))]
    {
        let (site, mut options, right) = (Site::new(), Options::default(), random(2, 200_000));
        options.recycle = recycle;
        let book = site.import("book", side, options, &random(1, 208)).unwrap();
        let mut bad = if flip.is_some() { right.clone() } else { random(3, 400) };
        bad[flip.unwrap_or(0)] ^= 1;
        let wrong = book.add_batch(2, raw(&bad), drop).unwrap().batch.fingerprint;
        let first = book.replace_batch(2, wrong, raw(&right), drop).unwrap();
        assert_eq!(first.dropped, 1);
        book.add_batch(3, raw(&random(4, 400)), drop).unwrap();
        book.skip_to(first.batch.keys.start + 2).unwrap();
        let before = book.status().unwrap();

        let again = book.replace_batch(2, wrong, raw(&right), drop).unwrap();
        assert_eq!((again.dropped, again.batch), (0, first.batch));
        let mut damaged = right.clone();
        damaged[150_000] ^= 1;
        book.replace_batch(2, wrong, raw(&damaged), drop).unwrap_err();
        assert_eq!(book.status().unwrap().batches, before.batches);
        assert_eq!(tag(&book).unwrap().key, before.next_key);
    }
}

#[test]
fn material_is_not_the_same_batch_of_two_books() {
    let (site, material) = (Site::new(), random(2, 400));
    let [one, other] = ["one", "other"].map(|name| site.solo(name, Options::default(), 1));
    one.add_batch(2, raw(&material), drop).unwrap();
    assert_eq!(other.add_batch(2, raw(&material), drop).unwrap_err().kind(), Material);
}

/// The copy that drops them may lack the batches, or its folder may never have heard of them.
#[test]
fn a_dropped_batch_may_come_back_just_if_it_has_spent_no_key() {
    for (spent, copy) in [0, 1].into_iter().flat_map(|spent| [0, 1, 2].map(|copy| (spent, copy))) {
        let ([(site, a), (elsewhere, _)], third) = (ends(), random(3, 208));
        let backup = bytes_of(&a);
        let wrong = a.add_batch(2, raw(&random(2, 208)), drop).unwrap().batch.fingerprint;
        let first_key = a.add_batch(3, raw(&third), drop).unwrap().batch.keys.start;
        a.skip_to(first_key + spent).unwrap();
        let book = match copy {
            0 => a,
            1 => site.receive("backup", &backup).unwrap(),
            _ => elsewhere.receive("moved", &bytes_of(&a)).unwrap(),
        };
        book.replace_batch(2, wrong, raw(&random(4, 208)), drop).unwrap();
        assert_eq!(book.add_batch(3, raw(&third), drop).is_ok(), spent == 0, "{copy}");
    }
}

#[test]
fn a_batch_is_not_held_because_its_start_is() {
    let ([here, there], right) = ([(); 2].map(|()| Site::new()), random(2, 400));
    let book = here.solo("book", Options::default(), 1);
    let short = book.add_batch(2, raw(&right[..208]), drop).unwrap().batch.fingerprint;
    let moved = there.receive("book", &bytes_of(&book)).unwrap();
    assert_eq!(moved.replace_batch(2, short, raw(&right), drop).unwrap().dropped, 1);
}
