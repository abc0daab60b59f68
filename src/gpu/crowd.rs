//! Turns a kernel for one body into one for a crowd, so that there is no second set of kernels.
//!
//! The `y` of a workgroup's id is its member, which every function takes as its first argument: in a variable,
//! a compiler could not tell that it is the same across a workgroup. A buffer `name` becomes an array of the members' parts, and each use of
//! it `name[crowd_member].own`. Inputs become the fields of one such buffer, so that uniforms add no storage binding.

use std::collections::HashMap;
use std::fmt::Write;

/// The name of that buffer.
pub(super) const GIVEN: &str = "crowd_inputs";

/// What of a resource is one member's.
#[derive(Clone, Copy, Debug)]
pub(super) enum Share {
    All,
    /// `count` of the host's values in so many `bytes`.
    Own {
        bytes: usize,
        count: usize,
    },
    /// The same, at `offset` within the member's inputs.
    Given {
        offset: usize,
        bytes: usize,
        count: usize,
    },
    /// So many rows of a table.
    Rows(usize),
}

/// Rewrites a `source` whose imports are resolved. One member's inputs take `given_bytes`.
pub(super) fn rewrite(source: &str, share: impl Fn(&str) -> Option<Share>, given_bytes: usize) -> String {
    let (mut head, mut code) = (String::new(), String::new());
    let (mut uses, mut inputs, mut lengths) = (HashMap::new(), Vec::new(), Vec::new());
    for line in source.lines().map(|line| line.split("//").next().unwrap_or(line)) {
        let Some((declaration, ty)) = line.strip_prefix("@bind ").and_then(|variable| variable.split_once(": ")) else {
            let _ = writeln!(code, "{}", with_member(line));
            continue;
        };
        let (name, ty) = (declaration.rsplit(' ').next().unwrap_or_default(), ty.trim_end_matches(';'));
        match share(name) {
            Some(Share::Own { bytes, count }) => {
                let (ty, length) = with_length(ty, bytes, count);
                let _ = writeln!(head, "struct Crowd_{name} {{ @size({bytes}) own: {ty} }}");
                let _ = writeln!(head, "@bind {declaration}: array<Crowd_{name}>;");
                uses.insert(name, format!("{name}[crowd_member].own"));
                lengths.push((name, length));
            }
            Some(Share::Given { offset, bytes, count }) => {
                inputs.push((offset, format!("{name}: {}", with_length(ty, bytes, count).0)));
                uses.insert(name, format!("{GIVEN}[crowd_member].{name}"));
            }
            other => {
                let _ = writeln!(head, "{line}");
                if let Some(Share::Rows(rows)) = other {
                    uses.insert(name, format!("{name}, vec2u(0u, crowd_member * {rows}u) +"));
                }
            }
        }
    }
    if !inputs.is_empty() {
        head += &inputs_struct(inputs, given_bytes);
    }
    for (name, length) in lengths {
        code = code.replace(&format!("arrayLength(&{name})"), &format!("{length}u"));
    }
    head + &replace_uses(&code, &uses).replace("+,", "+")
}

/// Has an entry point name `crowd_member` first.
fn with_member(line: &str) -> String {
    match line.strip_prefix("fn main(") {
        Some(rest) if rest.contains("(workgroup_id) group") => format!("{line} let crowd_member = group.y;"),
        Some(rest) => {
            format!("fn main(@builtin(workgroup_id) crowd_group: vec3u, {rest} let crowd_member = crowd_group.y;")
        }
        None => line.to_owned(),
    }
}

/// Gives an array of open length the one that fits. Of a struct, the host's values are twins.
fn with_length(ty: &str, bytes: usize, count: usize) -> (String, usize) {
    let element = ty.strip_prefix("array<").and_then(|rest| rest.strip_suffix('>')).filter(|rest| !rest.contains(','));
    let Some(element) = element else { return (ty.to_owned(), count) };
    let length = match element {
        "f32" | "u32" | "atomic<u32>" => bytes / 4,
        "vec2f" | "vec2u" => bytes / 8,
        "vec4f" | "vec4u" => bytes / 16,
        "mat2x4f" => bytes / 32,
        "mat3x4f" => bytes / 48,
        "mat4x3f" | "mat4x4f" => bytes / 64,
        _ => count,
    };
    (format!("array<{element}, {length}>"), length)
}

/// Each field reaches to the next one that the kernel reads.
fn inputs_struct(mut fields: Vec<(usize, String)>, bytes: usize) -> String {
    fields.sort();
    if fields[0].0 > 0 {
        fields.insert(0, (0, "unread: u32".into()));
    }
    let ends = fields.iter().skip(1).map(|field| field.0).chain([bytes]);
    let fields: Vec<_> =
        fields.iter().zip(ends).map(|((at, field), end)| format!("@size({}) {field}", end - at)).collect();
    format!("struct CrowdInputs {{ {} }}\n@bind var<storage> {GIVEN}: array<CrowdInputs>;\n", fields.join(", "))
}

/// Replaces whole words, but not where they name a field, and hands the member to each function.
fn replace_uses(code: &str, uses: &HashMap<&str, String>) -> String {
    let (mut done, mut rest) = (String::new(), code);
    let declared = code.lines().filter_map(|line| Some(line.strip_prefix("fn ")?.split_once('(')?.0));
    let functions: Vec<&str> = declared.filter(|&name| name != "main").collect();
    while !rest.is_empty() {
        let end = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
        let word;
        (word, rest) = rest.split_at(end.max(rest.chars().next().map_or(0, char::len_utf8)));
        if let Some(arguments) = rest.strip_prefix('(').filter(|_| functions.contains(&word)) {
            let _ = write!(done, "{word}(crowd_member{}, ", if done.ends_with("fn ") { ": u32" } else { "" });
            rest = arguments;
            continue;
        }
        let is_field = done.ends_with('.') || rest.starts_with(':');
        done += uses.get(word).filter(|_| !is_field).map_or(word, String::as_str);
    }
    done
}
