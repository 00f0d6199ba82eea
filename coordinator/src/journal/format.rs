//! The bytes of a journal: a header, then one checksummed record per finished task.
//!
//! Each record's checksum is keyed by the run's fingerprint. A record therefore proves on its own that it is
//! whole and belongs to this run, and damage anywhere, the header included, loses only the records it touches.

use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

use inforce_proto::Digest;

pub(crate) const VERSION: u32 = 1;
const FILE_MAGIC: &[u8; 16] = b"inforce journal\n";
const RECORD_MAGIC: [u8; 4] = [0xF1, b'r', b'e', b'c'];
const CHECK_BYTES: usize = 16;
/// Magic, version, fingerprint, task count and checksum. Later versions keep this layout.
pub(crate) const HEADER_BYTES: usize = 16 + 4 + 32 + 8 + CHECK_BYTES;
/// Magic, task, length and checksum.
pub(crate) const RECORD_HEAD_BYTES: usize = 4 + 8 + 8 + CHECK_BYTES;

/// Which run a journal belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub version: u32,
    pub fingerprint: Digest,
    pub tasks: u64,
}

impl Header {
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes =
            [&FILE_MAGIC[..], &self.version.to_le_bytes(), &self.fingerprint, &self.tasks.to_le_bytes()]
                .concat();
        let check = blake3::hash(&bytes);
        bytes.extend(&check.as_bytes()[..CHECK_BYTES]);
        bytes
    }

    /// The header at the start of `file`, or `None` if it is absent or damaged.
    pub fn read(file: &mut (impl Read + Seek)) -> io::Result<Option<Self>> {
        file.rewind()?;
        let mut bytes = Vec::new();
        file.take(HEADER_BYTES as u64).read_to_end(&mut bytes)?;
        Ok(Self::decode(&bytes).filter(|header| header.encode() == bytes))
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let (version, rest) = bytes.strip_prefix(FILE_MAGIC)?.split_first_chunk()?;
        let (fingerprint, rest) = rest.split_first_chunk()?;
        let tasks = u64::from_le_bytes(*rest.first_chunk()?);
        Some(Self { version: u32::from_le_bytes(*version), fingerprint: *fingerprint, tasks })
    }
}

/// The bytes that precede `result` in its record.
pub(crate) fn record_head(fingerprint: &Digest, task: u64, result: &[u8]) -> Vec<u8> {
    let mut head = [&RECORD_MAGIC[..], &task.to_le_bytes(), &(result.len() as u64).to_le_bytes()].concat();
    let check = blake3::Hasher::new_keyed(fingerprint).update(&head).update(result).finalize();
    head.extend(&check.as_bytes()[..CHECK_BYTES]);
    head
}

/// A record as it stands on disk, not yet checked.
pub(crate) struct Record {
    head: [u8; RECORD_HEAD_BYTES],
    pub task: u64,
    pub result: Vec<u8>,
}

impl Record {
    /// Reads the record at the reader's position, if one fits in the `available` bytes that follow.
    pub fn read(reader: &mut impl Read, available: u64) -> io::Result<Option<Self>> {
        let Some(room) = available.checked_sub(RECORD_HEAD_BYTES as u64) else { return Ok(None) };
        let mut head = [0; RECORD_HEAD_BYTES];
        reader.read_exact(&mut head)?;
        let number = |at: usize| u64::from_le_bytes(std::array::from_fn(|byte| head[at + byte]));
        let (task, length) = (number(4), number(12));
        if head[..4] != RECORD_MAGIC || length > room.min(inforce_proto::MAX_RESULT_BYTES as u64) {
            return Ok(None);
        }
        let mut result = vec![0; length as usize];
        reader.read_exact(&mut result)?;
        Ok(Some(Self { head, task, result }))
    }

    pub fn is_sound(&self, fingerprint: &Digest) -> bool {
        record_head(fingerprint, self.task, &self.result) == self.head
    }
}

/// The sound records of a file, with their offsets. It steps over damage to the next sound record.
pub(crate) struct Scan<R> {
    reader: BufReader<R>,
    fingerprint: Digest,
    length: u64,
    /// Where the last sound record ends.
    pub end: u64,
    /// The bytes of sound records so far.
    sound_bytes: u64,
}

impl<R: Read + Seek> Scan<R> {
    pub fn new(mut file: R, fingerprint: Digest) -> io::Result<Self> {
        let length = file.seek(SeekFrom::End(0))?;
        let end = file.seek(SeekFrom::Start(HEADER_BYTES as u64))?;
        Ok(Self { reader: BufReader::new(file), fingerprint, length, end, sound_bytes: 0 })
    }

    pub fn next_record(&mut self) -> io::Result<Option<(u64, Record)>> {
        let mut offset = self.end;
        while offset < self.length {
            let record = Record::read(&mut self.reader, self.length - offset)?;
            if let Some(record) = record.filter(|record| record.is_sound(&self.fingerprint)) {
                let bytes = (RECORD_HEAD_BYTES + record.result.len()) as u64;
                self.end = offset + bytes;
                self.sound_bytes += bytes;
                return Ok(Some((offset, record)));
            }
            offset = self.seek_magic(offset + 1)?;
        }
        Ok(None)
    }

    /// Once the scan is over, the bytes after the header that belong to no sound record.
    pub fn damaged_bytes(&self) -> u64 {
        self.length.saturating_sub(HEADER_BYTES as u64 + self.sound_bytes)
    }

    /// Moves to the first place from `offset` on where a record could start.
    fn seek_magic(&mut self, mut offset: u64) -> io::Result<u64> {
        self.reader.seek(SeekFrom::Start(offset))?;
        loop {
            let buffer = self.reader.fill_buf()?;
            if buffer.is_empty() {
                return Ok(self.length);
            }
            let found = buffer.iter().enumerate().position(|(at, byte)| {
                *byte == RECORD_MAGIC[0] && buffer[at..].iter().zip(&RECORD_MAGIC).all(|(a, b)| a == b)
            });
            let skipped = found.unwrap_or(buffer.len());
            self.reader.consume(skipped);
            offset += skipped as u64;
            if found.is_some() {
                return Ok(offset);
            }
        }
    }
}
