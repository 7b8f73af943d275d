//! The files that each frequency has of its own. Those of a wide band go into one zip.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use rayon::prelude::*;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::content::{Measured, Report};
use super::draft::Draft;
use super::names::{self, EACH_FREQUENCY, PLOTS};
use super::{exports, gallery, sphere};

/// With more frequencies than these, their files would bury the rest of the folder.
const MOST_LOOSE: usize = 8;
/// How many frequencies' files are held at once.
const AT_ONCE: usize = 16;
/// No file of ours is larger, once unpacked.
const LARGEST: u64 = 128 << 20;

/// Their names and texts.
fn files(report: &Report, result: &Measured) -> Vec<(String, String)> {
    let suffix = match report.has_several_frequencies() {
        true => names::suffix(result.found.frequency),
        false => String::new(),
    };
    let plots = gallery::at(report, result).into_iter();
    let plots = plots.map(|(stem, drawing)| (format!("{PLOTS}/{stem}{suffix}.svg"), drawing.svg()));
    let view = sphere::view(report, result);
    let view = view.map(|view| (format!("{PLOTS}/sphere{suffix}.json"), view.to_string()));
    plots.chain(view).chain(exports::of(report, result, &suffix)).collect()
}

pub(super) fn write(draft: &Draft, report: &Report) -> io::Result<()> {
    let mut all = report.results.chunks(AT_ONCE).flat_map(|results| {
        results.par_iter().flat_map_iter(|result| files(report, result)).collect::<Vec<_>>()
    });
    if report.results.len() <= MOST_LOOSE {
        return all.try_for_each(|(name, text)| draft.save_text(&name, &text));
    }
    draft.save(EACH_FREQUENCY, |out| {
        let mut zip = ZipWriter::new_stream(out);
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Deflated);
        for (name, text) in all {
            zip.start_file(name, options.compression_level(Some(3)))?;
            zip.write_all(text.as_bytes())?;
        }
        Ok(zip.finish().map(drop)?)
    })
}

fn opened(folder: &Path) -> Option<ZipArchive<BufReader<File>>> {
    ZipArchive::new(BufReader::new(File::open(folder.join(EACH_FREQUENCY)).ok()?)).ok()
}

/// The names of the plots in the zip of the results in `folder`, if they have one.
pub fn packed_plots(folder: &Path) -> Vec<String> {
    let Some(zip) = opened(folder) else { return Vec::new() };
    let names = zip.file_names().flatten();
    names.filter(|name| name.starts_with(PLOTS)).map(String::from).collect()
}

/// The file `name` of those results, if it is in their zip.
pub fn unpacked(folder: &Path, name: &str) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    opened(folder)?.by_name(name).ok()?.take(LARGEST).read_to_end(&mut bytes).ok()?;
    Some(bytes)
}
