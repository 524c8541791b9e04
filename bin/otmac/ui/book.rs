//! How a book and its batches of keys are shown.

use otmac::book::{BatchStatus, Book};
use otmac::format::{Escaped, Side};
use serde_json::{Value, json};

use super::console::Console;
use super::failure::Outcome;
use super::json::about;
use super::numbers::count;

/// An id in groups of four digits, to be read aloud.
fn spoken(id: impl ToString) -> String {
    let digits = id.to_string();
    (0..digits.len()).step_by(4).map(|at| &digits[at..at + 4]).collect::<Vec<_>>().join(" ")
}

/// The line that the two ends of a pair compare.
pub fn batch_line(batch: &BatchStatus) -> String {
    let dropped = match batch.dropped {
        0 => String::new(),
        dropped => format!(" ({dropped} dropped)"),
    };
    let key_ids =
        batch.key_ids.map(|digest| format!(", key IDs {}", spoken(format!("{digest:016x}"))));
    format!(
        "batch {:<4} {}{}, {} bytes{dropped}, keys {} to {}",
        batch.number,
        spoken(batch.fingerprint),
        key_ids.unwrap_or_default(),
        batch.size,
        batch.keys.start,
        batch.keys.end - 1
    )
}

pub fn batch_json(batch: &BatchStatus) -> Value {
    json!({
        "number": batch.number,
        "id": batch.id.to_string(),
        "fingerprint": batch.fingerprint.to_string(),
        "key_ids": batch.key_ids.map(|digest| format!("{digest:016x}")),
        "size": batch.size,
        "dropped": batch.dropped,
        "first_key": batch.keys.start,
        "last_key": batch.keys.end - 1,
    })
}

pub fn report(book: &Book, json: bool, console: &Console) -> Outcome {
    let status = book.status()?;
    let options = book.options();
    let side = book.side();
    if json {
        let report = json!({
            "id": book.id().to_string(),
            "side": side.name(),
            "scheme": options.scheme.to_string(),
            "max_size": options.max_size,
            "recycle": options.recycle,
            "bound": options.bound().to_string(),
            "keys": status.keys,
            "next_key": status.next_key,
            "left_to_tag": status.left_to_tag,
            "left_to_verify": status.left_to_verify,
            "behind": status.behind,
            "needs_skip": status.needs_skip,
            "sighted": status.sighted,
            "watermark": status.watermark,
            "bytes_per_tag": status.bytes_per_tag,
            "bytes_per_batch": status.bytes_per_batch,
            "batches": Value::from_iter(status.batches.iter().map(batch_json)),
        });
        return console.json(&about(book.path(), report));
    }
    let mut lines = vec![
        format!("book       {} (id {})", Escaped::path(book.path()), book.id()),
        match side {
            Side::Solo => "side       solo".to_owned(),
            _ => format!("side       {side} (the peer's must be {})", side.peer()),
        },
        format!("options    {options}"),
    ];
    lines.extend(status.batches.iter().map(batch_line));
    let to_tag = count(status.left_to_tag, "key");
    lines.push(format!("to tag     {to_tag} left; the next is key {}", status.next_key));
    lines.push(format!("to verify  {} left", count(status.left_to_verify, "key")));
    if side != Side::Solo {
        let key = status.watermark;
        lines.push(format!("watermark  {key}; a restored peer must skip past it"));
    }
    let each_way = if side == Side::Solo { "" } else { " each way" };
    let for_tags = format!("{} bytes for each tag{each_way}", status.bytes_per_tag);
    lines.push(format!("material   {for_tags}, and {} for each batch", status.bytes_per_batch));
    let bound = options.bound().as_power_of_two();
    lines.push(format!("bound      at most {bound} for each forgery attempt"));
    if status.behind > 0 {
        let behind = count(status.behind, "key");
        lines.push(format!("note       this is an old copy; it will skip {behind} already spent"));
    }
    if let Some(key) = status.sighted {
        lines.push(format!(
            "note       a copy has used key {key}; this one tags only after `otmac skip`"
        ));
    } else if status.needs_skip {
        lines.push("note       the state folder has no record of this book; it tags only after `otmac skip`".to_owned());
    }
    console.out(lines.join("\n"))
}

/// Says what to do next with a book that has just been given keys.
pub fn advise(book: &Book, from_material: bool, console: &Console) {
    let step = match book.side() {
        Side::Solo => format!("back up {} now, somewhere private", Escaped::path(book.path())),
        _ => "check that the peer has the other side, and the same options and batches".to_owned(),
    };
    let then = if from_material { "; then destroy the material" } else { "" };
    console.say(format_args!("next: {step}{then}"));
}
