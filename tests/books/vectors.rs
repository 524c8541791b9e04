//! Books, frames and tag files against the Python reference.

use otmac::format::{Options, Record, Side};
use serde_json::Value;

use crate::site::{Site, bytes_of};

fn bytes(value: &Value) -> Vec<u8> {
    base16ct::lower::decode_vec(value.as_str().unwrap()).unwrap()
}

#[test]
fn material_gives_the_reference_books_and_tag_files() {
    let vectors: Value = serde_json::from_str(include_str!("../../vectors/books.json")).unwrap();
    let cases = vectors["cases"].as_array().unwrap();
    assert!(cases.len() >= 10);
    for case in cases {
        let mut options = Options::default();
        options.scheme = case["scheme"].as_str().unwrap().parse().unwrap();
        (options.max_size, options.recycle) = (case["max_size"].as_u64(), case["recycle"] == true);
        let (site, side) = (Site::new(), Side::from_name(case["side"].as_str().unwrap()).unwrap());
        let book = site.import("own", side, options, &bytes(&case["material"])).unwrap();
        assert_eq!(bytes_of(&book), bytes(&case["book"]));
        let peer = site
            .receive("peer", &bytes(&case[if side == Side::Solo { "book" } else { "peer_book" }]))
            .unwrap();
        for tag in case["tags"].as_array().unwrap() {
            let (name, content, line) =
                (bytes(&tag["name"]), bytes(&tag["content"]), &tag["tag_file"]);
            let record: Record = line.as_str().unwrap().parse().unwrap();
            assert_eq!(
                format!("{}\n", book.tag_message(&name, &content[..], drop).unwrap()),
                *line
            );
            assert_eq!(
                peer.verify_message(&name, &content[..], &record, drop).unwrap().key,
                tag["key"]
            );
        }
    }
}
