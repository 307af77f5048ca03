//! The first sheet of an `.xlsx` workbook, as tab-separated text.

use std::{
    fmt::Display,
    io::{self, Cursor, Read},
    iter,
};

use calamine::{Data, Reader, Xlsx};
use zip::ZipArchive;

use crate::error::malformed;

pub(super) const MAGIC: &[u8] = b"PK\x03\x04";
/// A style takes many times its bytes in memory, so styles get this share of the limit.
const SHARE_OF_STYLES: u64 = 16;

/// Neither the file, nor its parts unpacked, nor the text may have more than `limit` bytes.
pub(super) fn first_sheet(file: &[u8], limit: u64) -> io::Result<Vec<u8>> {
    if file.len() as u64 > limit {
        return Err(too_large(limit));
    }
    check_parts(file, limit)?;
    let mut workbook = Xlsx::new(Cursor::new(file)).map_err(damaged)?;
    let name =
        workbook.sheet_names().into_iter().next().ok_or_else(|| damaged("it has no sheet"))?;
    // Cell by cell: the sheet as a matrix could be vast for two cells in far corners.
    let mut sheet = workbook.worksheet_cells_reader(&name).map_err(damaged)?;
    let (mut cells, mut bytes) = (Vec::new(), 0);
    while let Some(cell) = sheet.next_cell().map_err(damaged)? {
        let text = field(&Data::from(cell.get_value().clone()).to_string());
        if !text.is_empty() {
            // Every cell may name the same long string.
            bytes += text.len() as u64;
            if bytes > limit {
                return Err(too_large(limit));
            }
            cells.push((cell.get_position(), text));
        }
    }
    cells.sort();
    let extent =
        |of: fn((u32, u32)) -> u32| cells.iter().map(|cell| u64::from(of(cell.0)) + 1).max();
    let (height, width) = (extent(|at| at.0).unwrap_or(0), extent(|at| at.1).unwrap_or(0));
    if height.saturating_mul(width).saturating_add(bytes) > limit {
        return Err(too_large(limit));
    }
    let (mut text, mut cells) = (Vec::new(), cells.iter().peekable());
    for place in (0..height as u32).flat_map(|row| iter::repeat(row).zip(0..width as u32)) {
        while let Some((_, cell)) = cells.next_if(|cell| cell.0 == place) {
            text.extend_from_slice(cell.as_bytes());
        }
        text.push(if u64::from(place.1) + 1 == width { b'\n' } else { b'\t' });
    }
    Ok(text)
}

/// A cell on one line, so that messages count lines as the sheet counts rows.
fn field(cell: &str) -> String {
    let cell = cell.trim().replace(char::is_control, " ");
    if cell.starts_with('"') { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell }
}

/// Unpacks every part to nowhere, since the sizes that an archive states may be false.
fn check_parts(file: &[u8], limit: u64) -> io::Result<()> {
    let mut archive = ZipArchive::new(Cursor::new(file))
        .map_err(|error| malformed(format!("the zip archive is truncated or damaged ({error})")))?;
    if !(0..archive.len()).any(|index| name_of(&mut archive, index).ends_with("workbook.xml")) {
        let cause = "this is a zip archive but no .xlsx workbook; unpack it, or save it as CSV";
        return Err(malformed(cause));
    }
    let mut room = limit;
    for index in 0..archive.len() {
        let is_styles = name_of(&mut archive, index).contains("styles");
        let allowed = if is_styles { room.min(limit / SHARE_OF_STYLES) } else { room };
        let mut part = archive.by_index(index).map_err(damaged)?.take(allowed + 1);
        let bytes = io::copy(&mut part, &mut io::sink()).map_err(damaged)?;
        if bytes > allowed {
            return Err(too_large(limit));
        }
        room -= bytes;
    }
    Ok(())
}

fn name_of(archive: &mut ZipArchive<Cursor<&[u8]>>, index: usize) -> String {
    let part = archive.by_index_raw(index);
    part.map(|part| String::from_utf8_lossy(part.name_raw()).to_lowercase()).unwrap_or_default()
}

fn damaged(cause: impl Display) -> io::Error {
    malformed(format!("the workbook cannot be read ({cause}); save it as CSV"))
}

fn too_large(limit: u64) -> io::Error {
    malformed(format!("the workbook unpacks to more than {limit} bytes; save its sheet as CSV"))
}
