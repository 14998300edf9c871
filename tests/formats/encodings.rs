use std::fmt::Debug;
use std::path::Path;

use haggle_model::{Decomposition, InputError, Network, SolutionFile, Topology, read_model, split};

use crate::support::*;

/// `text` as other systems and editors save it.
fn variants(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let crlf = text.replace('\n', "\r\n");
    let marked = format!("\u{feff}{crlf}");
    vec![
        ("byte-order mark", marked.clone().into()),
        ("UTF-16LE", marked.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-16BE", marked.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("UTF-16 unmarked", text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("Windows-1252", text.chars().map(|c| u8::try_from(c).unwrap()).collect()),
        ("CR", text.replace('\n', "\r").into()),
        ("tabs", text.replace(' ', "\t").into()),
        ("no-break spaces", text.replace(' ', "\u{a0}").into()),
        ("blank lines", format!("\n{}", text.replace('\n', " \n\n")).into()),
        ("indented", text.replace('\n', "\n  ").into()),
        ("no final newline", text.trim_end().into()),
        ("DOS end of file", format!("{crlf}\u{1a}").into()),
        ("gzip", gzip(marked.as_bytes())),
        ("CRLF", crlf.into()),
    ]
}

fn assert_reads_alike<T: Debug + PartialEq>(text: &str, read: impl Fn(&Path) -> Result<T, InputError>) {
    let scratch = Scratch::new();
    let expected = read(&scratch.write("file", text)).unwrap();
    for (variant, bytes) in variants(text) {
        assert_eq!(read(&scratch.write("file", bytes)).as_ref(), Ok(&expected), "{variant}");
    }
}

#[test]
fn models() {
    assert_reads_alike(SAMPLE_MPS, read_model);
    assert_reads_alike(SAMPLE_LP, read_model);
}

#[test]
fn decompositions() {
    assert_reads_alike(SAMPLE_DEC, |path| split(parse(SAMPLE_LP).unwrap(), &Decomposition::Dec(path.into())));
}

#[test]
fn networks() {
    assert_reads_alike("version = 1\nagents = [\"café\", \"bar\"]\n[settings]\ngap = 0.5\n", Network::read);
}

#[test]
fn edge_lists() {
    let agents = ["café", "bar", "pub"].map(String::from);
    assert_reads_alike("# A path.\ncafé bar\npub café\n", |path| {
        Topology::EdgeFile(path.into()).graph(&agents, 0)
    });
}

#[test]
fn solutions() {
    assert_reads_alike("=obj= 14\ncafé 1\ny 0\n", |path| {
        SolutionFile::read(path, &parse(SAMPLE_LP).unwrap())
    });
}

#[test]
fn what_is_not_text_is_named() {
    let gzipped = gzip(SAMPLE_MPS.as_bytes());
    assert_refused(parse(&gzipped[..gzipped.len() - 4]), &["gzip", "truncated"]);
    assert_refused(parse(b"PK\x03\x04 and so on"), &["zip"]);
    assert_refused(parse("NAME\nROWS\0"), &["model:2:", "NUL"]);
    assert_refused(parse(b"\xff\xfeN\0A"), &["UTF-16", "truncated"]);
    assert_refused(parse(" \n"), &["empty"]);
    assert_refused(parse("a,b\n1,2"), &["neither an MPS nor an LP"]);
}
