//! Reads the numbers of a table, whose decimal mark may be a point or a comma.

/// What may stand between groups of three digits, whichever the decimal mark is.
const GROUP_GAPS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// What a table's own cells show of its decimal mark.
#[derive(Clone, Copy, Debug)]
pub(super) struct Convention {
    /// Semicolons between cells are the sign of a spreadsheet that writes decimal commas.
    semicolons: bool,
    has_points: bool,
    has_commas: bool,
}

/// The value of a cell in which `mark` is the decimal mark, and the other one groups thousands.
fn read_with(cell: &str, mark: char) -> Option<f64> {
    let cell = cell.replace(['−', '–'], "-").replace(['d', 'D', 'E'], "e");
    let (mantissa, exponent) = cell.split_once('e').unwrap_or((&cell, "0"));
    let unsigned = mantissa.strip_prefix(['+', '-']).unwrap_or(mantissa);
    let sign = &mantissa[..mantissa.len() - unsigned.len()];
    let (whole, fraction) = unsigned.split_once(mark).unwrap_or((unsigned, ""));
    let other = if mark == '.' { ',' } else { '.' };
    let groups: Vec<&str> = whole.split(|c| c == other || GROUP_GAPS.contains(&c)).collect();
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !whole.starts_with('0')
        && !cell.contains('e')
        && groups[1..].iter().all(|group| group.len() == 3);
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let is_valid = (groups.len() == 1 || is_grouped)
        && groups.iter().all(|group| is_digits(group))
        && is_digits(fraction)
        && !unsigned.ends_with(',');
    is_valid.then(|| format!("{sign}{}.{fraction}e{exponent}", groups.concat()).parse().ok())?
}

/// The value of a cell with a decimal point, and with a decimal comma.
fn readings(cell: &str) -> (Option<f64>, Option<f64>) {
    if !starts_as_number(cell) {
        return (None, None);
    }
    match (cell.parse().ok(), cell.split_once('.')) {
        (Some(value), None) => (Some(value), Some(value)),
        (Some(value), Some((_, fraction))) if fraction.len() != 3 => (Some(value), None),
        _ => (read_with(cell, '.'), read_with(cell, ',')),
    }
}

pub(super) fn is_number(cell: &str) -> bool {
    readings(cell) != (None, None)
}

/// Whether a cell is data and not a heading, even if it is mistyped or has a unit.
pub(super) fn starts_as_number(cell: &str) -> bool {
    cell.trim_start_matches(['+', '-', '−', '–', '.', ','])
        .starts_with(|c: char| c.is_ascii_digit())
}

/// Whether a cell is data, even if mistyped. `1/day` and `10^6 cells` are not.
pub(super) fn is_value(cell: &str) -> bool {
    let is_unit = cell.starts_with("1/") || cell.starts_with("10^");
    starts_as_number(cell) && !(is_unit && cell.contains(char::is_alphabetic))
}

impl Convention {
    pub fn new(semicolons: bool) -> Convention {
        Convention { semicolons, has_points: false, has_commas: false }
    }

    pub fn learn(&mut self, cell: &str) {
        match readings(cell) {
            (Some(_), None) => self.has_points = true,
            (None, Some(_)) => self.has_commas = true,
            _ => {}
        }
    }

    /// The number, or the rest of a sentence about the cell that says why there is none.
    pub fn read(&self, cell: &str) -> Result<f64, String> {
        let value = match readings(cell) {
            (None, None) if cell.is_empty() => return Err("is empty".into()),
            (None, None) => return Err("is not a number".into()),
            (Some(value), None) | (None, Some(value)) => value,
            (Some(point), Some(comma)) if point == comma => point,
            (Some(point), Some(comma)) => {
                // Such as 1,234 or 1.234. Only a reading as a decimal is taken without asking.
                let commas_are_decimal = !self.has_points && (self.has_commas || self.semicolons);
                match cell.contains(',') {
                    true if commas_are_decimal => comma,
                    false if !self.has_commas && !commas_are_decimal => point,
                    _ => {
                        return Err(format!(
                            "is ambiguous: it could be {point} or {comma}; \
                             save the table with decimal points and no thousands separators"
                        ));
                    }
                }
            }
        };
        if value.is_finite() { Ok(value) } else { Err("is too large".into()) }
    }
}
