//! XML as GDAL reads and writes it.

use roxmltree::Node;

/// The elements of this name, in any letter case, directly under `parent`.
pub(crate) fn children<'a, 'input>(
    parent: Node<'a, 'input>,
    name: &'static str,
) -> impl Iterator<Item = Node<'a, 'input>> {
    parent.children().filter(move |child| is_named(*child, name))
}

pub(crate) fn child<'a, 'input>(
    parent: Node<'a, 'input>,
    name: &'static str,
) -> Option<Node<'a, 'input>> {
    children(parent, name).next()
}

pub(crate) fn is_named(node: Node<'_, '_>, name: &str) -> bool {
    node.tag_name().name().eq_ignore_ascii_case(name)
}

/// An element's text, without the white space around it.
pub(crate) fn text<'a>(element: Node<'a, '_>) -> &'a str {
    element.text().unwrap_or_default().trim()
}

/// The text of the first such child, or none.
pub(crate) fn child_text<'a>(parent: Node<'a, '_>, name: &'static str) -> &'a str {
    child(parent, name).map_or("", text)
}

/// Whether XML has any way to write the character.
pub(crate) fn can_hold(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

/// Text that cannot be taken for markup.
pub(crate) fn escaped(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => safe += "&amp;",
            '<' => safe += "&lt;",
            '>' => safe += "&gt;",
            '"' => safe += "&quot;",
            '\t' | '\n' | '\r' => safe += &format!("&#{};", u32::from(c)),
            _ => safe.push(if can_hold(c) { c } else { char::REPLACEMENT_CHARACTER }),
        }
    }
    safe
}
