//! From a path to bytes, and from bytes to lines.

use std::fs::OpenOptions;
use std::io::{self, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Fault, FormatError};

/// Room for three million readings, or ten one-degree spheres.
const LARGEST_FILE: u64 = 128 << 20;

/// Bounds the memory that a file of very short lines can take.
const MOST_LINES: usize = 5_000_000;

/// The bytes of a user's file, up to the size limit.
pub fn read_file(path: &Path) -> Result<Vec<u8>, FormatError> {
    read_regular(path).map_err(|error| {
        let cause = match error.kind() {
            io::ErrorKind::NotFound => "there is no such file. Check the name and folder".into(),
            io::ErrorKind::PermissionDenied => "this user is not allowed to read it".into(),
            _ => error.to_string(),
        };
        Fault::new(cause).in_file(&path.display().to_string())
    })
}

fn read_regular(path: &Path) -> io::Result<Vec<u8>> {
    let check = |found: std::fs::Metadata| {
        if found.is_dir() {
            Err(io::Error::other("it is a folder. Name a file in it"))
        } else if !found.is_file() {
            Err(io::Error::other("it is a pipe or a device. Save the data as a file first"))
        } else {
            within_limit(found.len())
        }
    };
    // Looked at before it is opened, because opening a serial port resets some controllers.
    check(path.metadata()?)?;
    let file = OpenOptions::new().read(true).custom_flags(nix::libc::O_NONBLOCK).open(path)?;
    check(file.metadata()?)?;
    let mut bytes = Vec::new();
    file.take(LARGEST_FILE + 1).read_to_end(&mut bytes)?;
    within_limit(bytes.len() as u64)?;
    Ok(bytes)
}

fn within_limit(size: u64) -> io::Result<()> {
    if size <= LARGEST_FILE {
        return Ok(());
    }
    Err(io::Error::other(format!(
        "it is larger than the limit of {} MiB. Export only the cut and frequency that you need",
        LARGEST_FILE >> 20
    )))
}

/// The text of a user's file, whatever its encoding, with `\n` line ends. `name` is for messages.
pub fn decode(name: &str, bytes: &[u8]) -> Result<String, FormatError> {
    let refuse = |why: &str| Fault::new(why).in_file(name);
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(refuse("it is a workbook or an archive, not text. Save the sheet as CSV"));
    }
    let text = match Encoding::for_bom(bytes).or_else(|| unmarked_utf16(bytes)) {
        Some((encoding, mark)) => encoding
            .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
            .ok_or_else(|| {
                refuse(&format!("it is damaged {} text. Save it again as UTF-8", encoding.name()))
            })?,
        None => match std::str::from_utf8(bytes) {
            Ok(text) => text.into(),
            Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
        },
    };
    // DOS programs end a file with Ctrl-Z, and joined files keep their byte-order marks.
    let text = text.trim_end_matches(['\u{1a}', '\0']).replace('\u{feff}', "");
    if text.contains('\0') {
        return Err(refuse("it is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8"));
    }
    if !text.contains('\r') {
        return Ok(text);
    }
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

/// Mostly Latin text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    let start = &bytes[..bytes.len().min(400)];
    let zeros = |offset| start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    [(UTF_16LE, 1), (UTF_16BE, 0)]
        .into_iter()
        .find(|&(_, offset)| zeros(offset) > start.len() / 4)
        .map(|(encoding, _)| (encoding, 0))
}

/// A line that is not blank.
#[derive(Clone, Copy, Debug)]
pub(super) struct Line<'a> {
    /// From 1, as an editor counts.
    pub number: usize,
    pub text: &'a str,
}

/// The lines that hold more than separators. There is at least one.
pub(super) fn lines(text: &str) -> Result<Vec<Line<'_>>, Fault> {
    let lines: Vec<_> = (1..)
        .zip(text.lines())
        .filter(|(_, text)| text.chars().any(|c| !c.is_whitespace() && !",;\"".contains(c)))
        .map(|(number, text)| Line { number, text })
        .take(MOST_LINES + 1)
        .collect();
    match lines.len() {
        0 => Err(Fault::new("the file is empty")),
        count if count > MOST_LINES => {
            Err(Fault::new(format!("it has more than the limit of {MOST_LINES} lines")))
        }
        _ => Ok(lines),
    }
}
