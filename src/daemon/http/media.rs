//! Which files are served, and as what.

/// `None` for what is not served: a name that could leave its folder, or the live record.
pub fn media_type(name: &str) -> Option<&'static str> {
    let is_plain = |part: &str| {
        part.starts_with(|c: char| c.is_ascii_alphanumeric())
            && part.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
    };
    if !name.split('/').all(is_plain) {
        return None;
    }
    Some(match name.rsplit_once('.')?.1 {
        "html" => "text/html; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        "js" => "text/javascript; charset=utf-8",
        "csv" => "text/csv; charset=utf-8",
        "json" => "application/json",
        "svg" => "image/svg+xml",
        "msi" | "ffs" | "ffd" | "s2p" => "text/plain; charset=utf-8",
        "zip" => "application/zip",
        _ => return None,
    })
}
