//! The batch ids and ETSI key IDs of a long book, so that a refill need not read every batch.
//!
//! It is a hash table of 32-bit digests, and answers only "no" or "perhaps". A wrong "no" would let
//! material in twice, so the table claims a batch only after its digests are synced, and a bucket
//! that is damaged or full answers "perhaps". It is written under the folder's lock.

use super::folder::{Locked, MAGIC};
use crate::book::handle::Book;
use crate::book::store::file::File;
use crate::error::Result;
use crate::format::batch::{Batch, Start};
use crate::format::words::{pack, unpack};
use crate::format::{Id, checksum};
use crate::sys::disk::Access;

const BUCKET_LEN: usize = 512;

/// The digests in a bucket, which ends with its checksum.
const PLACES: usize = (BUCKET_LEN - checksum::LEN) / 4;

/// A new table has this many digests in a bucket on average, and is replaced at twice as many.
const LOAD: u64 = 36;

/// A table is built in memory, and this many buckets take 1 GiB.
const MAX_BUCKETS: u64 = 1 << 21;

const SUMMARY_LEN: usize = MAGIC.len() + 16 + 5 * 8 + checksum::LEN;

type Bucket = [u8; BUCKET_LEN];

/// What the table knows of an id.
#[derive(Clone, Copy)]
pub(crate) struct Digest(u64);

impl Digest {
    pub(crate) fn of(id: &[u8]) -> Self {
        // The checksum is linear, so its bits are mixed before they are split.
        let sum = u64::from_le_bytes(checksum::of(&[id]));
        Self((sum ^ sum >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15))
    }

    fn bucket(self, buckets: u64) -> u64 {
        ((self.0 >> 32) * buckets) >> 32
    }

    /// The place that has this digest or is the first free one, unless the bucket is full.
    fn place(self, bucket: &mut Bucket) -> Option<(&mut [u8; 4], [u8; 4])> {
        let stored = (self.0 as u32).max(1).to_le_bytes();
        let mut places = bucket.as_chunks_mut().0.iter_mut().take(PLACES);
        places.find(|place| [stored, [0; 4]].contains(place)).map(|place| (place, stored))
    }

    fn add_to(self, bucket: &mut Bucket) {
        if let Some((place, stored)) = self.place(bucket) {
            *place = stored;
        }
    }
}

pub(crate) struct IdTable {
    file: File,
    /// The last batch that it covers, which ties it to one copy of the book.
    pub(crate) covered: (Start, Id),
    buckets: u64,
    digests: u64,
}

fn name(book: &Book) -> String {
    format!("{}.{}.ids", book.id(), book.side())
}

fn summary(book: &Book, last: &Batch, buckets: u64, digests: u64) -> [u8; SUMMARY_LEN] {
    let numbers = pack([last.number, last.offset, last.first_key, buckets, digests]);
    checksum::seal(name(book).as_bytes(), &[MAGIC, &last.head.id.0, numbers.as_flattened()])
}

/// The summary takes the place of a first bucket.
fn offset(bucket: u64) -> u64 {
    (1 + bucket) * BUCKET_LEN as u64
}

impl IdTable {
    pub(crate) fn open(book: &Book) -> Option<Self> {
        let file = book.folder.open(&name(book), Access::Write).ok()??;
        let mut bytes = [0; SUMMARY_LEN];
        file.read_at(0, &mut bytes).ok()?;
        let body = checksum::unseal(name(book).as_bytes(), &bytes)?.strip_prefix(MAGIC)?;
        let (id, numbers) = body.split_first_chunk()?;
        let [number, offset, first_key, buckets, digests] = unpack(numbers)?;
        let covered = (Start { number, offset, first_key }, Id(*id));
        (buckets <= MAX_BUCKETS).then_some(Self { file, covered, buckets, digests })
    }

    /// Replaces the table by one of these digests, which are those of every batch up to `last`.
    pub(crate) fn build(
        book: &Book,
        last: &Batch,
        digests: &[Digest],
        folder: &Locked<'_>,
    ) -> Result<()> {
        let buckets = (digests.len() as u64).div_ceil(LOAD).min(MAX_BUCKETS);
        let mut table = vec![[0; BUCKET_LEN]; 1 + buckets as usize];
        for digest in digests {
            digest.add_to(&mut table[1 + digest.bucket(buckets) as usize]);
        }
        for (number, bucket) in (0u64..).zip(&mut table[1..]) {
            checksum::seal_in_place(&number.to_le_bytes(), bucket);
        }
        table[0][..SUMMARY_LEN].copy_from_slice(&summary(
            book,
            last,
            buckets,
            digests.len() as u64,
        ));
        folder.replace(&name(book), table.as_flattened())
    }

    pub(crate) fn remove(book: &Book, folder: &Locked<'_>) -> Result<()> {
        match book.folder.open(&name(book), Access::Read)? {
            Some(_) => folder.remove(&name(book)),
            None => Ok(()),
        }
    }

    fn bucket(&self, number: u64) -> Option<Bucket> {
        let mut bucket = [0; BUCKET_LEN];
        self.file.read_at(offset(number), &mut bucket).ok()?;
        checksum::unseal(&number.to_le_bytes(), &bucket)?;
        Some(bucket)
    }

    /// True only if no batch that it covers has this id.
    pub(crate) fn lacks(&self, digest: Digest) -> bool {
        self.bucket(digest.bucket(self.buckets)).is_some_and(|mut bucket| {
            digest.place(&mut bucket).is_some_and(|(place, stored)| *place != stored)
        })
    }

    /// Adds the digests of the batches up to `last`, and says whether it could. If not, it is
    /// time to build the table again.
    pub(crate) fn extend(self, book: &Book, last: &Batch, digests: &[Digest]) -> Result<bool> {
        let total = self.digests.saturating_add(digests.len() as u64);
        if total > 2 * LOAD * self.buckets && self.buckets < MAX_BUCKETS {
            return Ok(false);
        }
        for digest in digests {
            let number = digest.bucket(self.buckets);
            let Some(mut bucket) = self.bucket(number) else { return Ok(false) };
            digest.add_to(&mut bucket);
            checksum::seal_in_place(&number.to_le_bytes(), &mut bucket);
            // It is written even if it had the digest, which a sync that failed may have left unsaved.
            self.file.write_at(offset(number), &bucket)?;
        }
        self.file.sync()?;
        self.file.write_at(0, &summary(book, last, self.buckets, total)).map(|()| true)
    }
}
