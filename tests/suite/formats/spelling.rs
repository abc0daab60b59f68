//! However a mesh is encoded, named or typed, it reads the same.

use super::read;
use super::samples::{Files, Model, samples};

#[track_caller]
fn assert_reads_as(model: &Model, files: &Files, change: &str) {
    let geometry = read(files).unwrap_or_else(|error| panic!("{change}: {error}"));
    assert!(model.is(&geometry), "{change}: {} is misread", files[0].0);
}

/// Checks each sample that `wanted` names, after `change` to the text of its files.
#[track_caller]
fn assert_harmless(what: &str, wanted: impl Fn(&str) -> bool, change: impl Fn(&str, &str) -> Vec<u8>) {
    let model = Model::random(0);
    let mut samples = samples(&model);
    samples.retain(|files| wanted(&files[0].0));
    assert!(samples.len() > 10);
    for mut files in samples {
        files.iter_mut().for_each(|(name, bytes)| *bytes = change(name, str::from_utf8(bytes).unwrap()));
        assert_reads_as(&model, &files, what);
    }
}

fn is_words(name: &str) -> bool {
    name.starts_with("text")
}

fn is_text(name: &str) -> bool {
    is_words(name) || name.starts_with("json") || name.contains("Inline")
}

#[test]
fn random_meshes_read_back_exactly_from_every_dialect() {
    for seed in 0..20 {
        let model = Model::random(seed);
        samples(&model).iter().for_each(|files| assert_reads_as(&model, files, &format!("seed {seed}")));
    }
}

#[test]
fn the_content_tells_the_format_and_extensions_have_any_case() {
    let model = Model::random(0);
    for mut files in samples(&model) {
        files.iter_mut().for_each(|(name, _)| name.make_ascii_uppercase());
        assert_reads_as(&model, &files, "capitals");
        // TetGen's files have no signature.
        if files.len() == 1 {
            for extension in [".dat", ".obj"] {
                assert_reads_as(&model, &vec![(files[0].0.clone() + extension, files[0].1.clone())], extension);
            }
        }
    }
}

#[test]
fn encodings_do_not_matter() {
    for mark in ["\u{feff}", ""] {
        let marked = |text: &str| format!("{mark}{}", text.replace('\n', "\r\n"));
        assert_harmless("UTF-8", is_text, |_, text| marked(text).into());
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_harmless("UTF-16", is_text, |_, text| marked(text).encode_utf16().flat_map(bytes).collect());
        }
    }
}

#[test]
fn comments_may_be_in_latin_1() {
    assert_harmless("Latin-1", is_words, |name, text| {
        let comment = match name.rsplit('.').next().unwrap() {
            "vtk" => text.replace("title", "Größe"),
            "stl" => text.replace("part", "Größe"),
            "vtu" => text.replace("<Points>", "<Points><!-- Größe -->"),
            "ply" => text.replace("end_header", "comment Größe\nend_header"),
            "msh" => format!("$Comments\nGröße\n$EndComments\n{text}"),
            "inp" => format!("** Größe\n{text}"),
            _ => format!("# Größe\n{text}"),
        };
        comment.chars().map(|c| c as u8).collect()
    });
}

#[test]
fn white_space_does_not_matter() {
    for (from, to) in [("\n", "\r"), ("\n", "\n\n"), ("\n", " \t\n  "), (" ", "\t"), (" ", "   ")] {
        assert_harmless(&format!("{from:?} as {to:?}"), is_text, |_, text| text.replace(from, to).into());
    }
    assert_harmless("blank lines first", is_text, |_, text| format!("\n \n{text}").into());
    assert_harmless("no last line end", is_text, |_, text| text.trim_end().into());
}

#[test]
fn keywords_have_any_case() {
    assert_harmless("capitals", is_words, |_, text| text.to_uppercase().into());
    assert_harmless("small letters", is_words, |_, text| text.to_lowercase().into());
}

#[test]
fn exponents_may_be_those_of_fortran() {
    assert_harmless("1.5D-3", is_words, |_, text| {
        let mut bytes = Vec::from(text);
        let is_exponent = |w: &[u8]| w[0].is_ascii_digit() && w[1] == b'e';
        text.as_bytes().windows(2).enumerate().filter(|(_, w)| is_exponent(w)).for_each(|(k, _)| bytes[k + 1] = b'D');
        assert!(bytes != text.as_bytes() || !text.contains('.'));
        bytes
    });
}
