//! `docs/theory/equations.md` and the code point at each other.

use std::fs;
use std::path::{Path, PathBuf};

/// An equation's number, and the name and file of its function.
type Link = (u32, String, PathBuf);

fn between<'a>(text: &'a str, before: &str, after: &str) -> Option<&'a str> {
    Some(text.split_once(before)?.1.split_once(after)?.0)
}

fn in_code(path: &Path) -> Vec<Link> {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().flat_map(|it| in_code(&it.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    let link = |after: &str| {
        let number = after.split(['.', ',']).next().unwrap().parse().unwrap();
        (number, between(after, "fn ", "(").unwrap().to_owned(), path.to_owned())
    };
    text.split("/// Equation ").skip(1).map(link).collect()
}

#[test]
fn each_equation_names_its_function_and_each_function_its_equation() {
    let top = Path::new(env!("CARGO_MANIFEST_DIR"));
    let link = |after: &str| -> Link {
        let number = after.split(')').next().unwrap().parse().unwrap();
        let [name, file] =
            [("[`", "`]"), ("](../../", ")")].map(|(a, b)| between(after, a, b).unwrap());
        (number, name.to_owned(), top.join(file))
    };
    let page = include_str!("../../docs/theory/equations.md");
    let written: Vec<_> = page.split("```text\n(").skip(1).map(link).collect();
    let mut coded: Vec<_> =
        ["crates", "tests/it/accuracy"].iter().flat_map(|it| in_code(&top.join(it))).collect();
    coded.sort();
    assert!(!written.is_empty() && written.iter().zip(1..).all(|(it, number)| it.0 == number));
    assert_eq!(written, coded);
}
