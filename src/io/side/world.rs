//! World files: six numbers that place the centre of the top left cell.

use crate::io::common::text::finite_number;

/// The transform, or why there is none.
pub(super) fn parse(text: &str) -> Result<[f64; 6], String> {
    const FORM: &str = "a world file has six numbers, one on each line";
    let lines = (1..).zip(text.lines().map(str::trim));
    let mut lines = lines.filter(|(_, line)| !line.is_empty());
    let mut numbers = [0.0; 6];
    for (count, number) in numbers.iter_mut().enumerate() {
        let (place, line) = lines.next().ok_or(format!("it has {count} lines, but {FORM}"))?;
        // A remark may follow, but more digits would be part of the number.
        let (word, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let goes_on = rest.trim_start().starts_with(|c: char| c.is_ascii_digit());
        *number = finite_number(word)
            .filter(|_| !goes_on)
            .ok_or(format!("line {place} is {line:.40?}, but {FORM}"))?;
    }
    let [a, d, b, e, x, y] = numbers;
    let transform = [x - 0.5 * a - 0.5 * b, a, b, y - 0.5 * d - 0.5 * e, d, e];
    if a * e == b * d || !transform.iter().all(|number| number.is_finite()) {
        return Err("its first four numbers give the cells no area; correct them".into());
    }
    Ok(transform)
}
