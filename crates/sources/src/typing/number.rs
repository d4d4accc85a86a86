//! The spellings of one number.

use crate::options::DecimalMark;

/// The precision of a decimal column unless its values need more. It fits 64 bits, and leaves
/// room in 128 for a product.
pub(super) const USUAL_PRECISION: u8 = 18;

/// Parses `12` or `-0.50`, spelled exactly as Arrow prints them, to the digits and the scale.
#[inline(always)]
pub(super) fn parse_canonical(text: &str) -> Option<(i64, u8)> {
    let (negative, bytes) = match text.as_bytes() {
        [b'-', rest @ ..] => (true, rest),
        bytes => (false, bytes),
    };
    if bytes.is_empty() || bytes.len() > 19 {
        return None;
    }
    let (mut digits, mut point) = (0u64, bytes.len());
    for (at, &byte) in bytes.iter().enumerate() {
        match byte.wrapping_sub(b'0') {
            digit @ 0..=9 => digits = digits * 10 + u64::from(digit),
            _ if byte == b'.' && point == bytes.len() && at > 0 && at + 1 < bytes.len() => {
                point = at
            }
            _ => return None,
        }
    }
    if (bytes[0] == b'0' && point > 1) || (negative && digits == 0) {
        return None;
    }
    let digits = i64::try_from(digits).ok()?;
    Some((
        if negative { -digits } else { digits },
        bytes.len().saturating_sub(point + 1) as u8,
    ))
}

/// How a column spells its numbers.
#[derive(Clone, Copy)]
pub(super) struct Notation {
    pub mark: DecimalMark,
    /// Takes `007` too, because the user has declared the column to be numbers.
    pub lenient: bool,
}

/// A number as it was written.
#[derive(Clone, Copy, Default)]
pub(super) struct Number {
    /// All digits as one integer. Meaningless past 38 of them, or with an exponent.
    pub digits: i128,
    /// Digits before and after the mark, and those from the first that is not zero.
    pub whole: u32,
    pub scale: u32,
    pub significant: u32,
    /// Zeros at the end of the fraction.
    pub padding: u32,
    pub has_exponent: bool,
    pub has_plus: bool,
    /// `NaN` or an infinity.
    pub is_special: bool,
    /// What separates the thousands.
    pub group: Option<char>,
}

impl Notation {
    #[inline]
    pub fn parse(self, text: &str) -> Option<Number> {
        let has_plus = text.starts_with('+');
        let (negative, text) = match text.as_bytes().first()? {
            b'-' => (true, &text[1..]),
            b'+' => (false, &text[1..]),
            _ => text
                .strip_prefix('\u{2212}')
                .map_or((false, text), |rest| (true, rest)),
        };
        let (mark, other) = match self.mark {
            DecimalMark::Point => (b'.', ','),
            DecimalMark::Comma => (b',', '.'),
        };
        let bytes = text.as_bytes();
        let mut number = Number {
            has_plus,
            ..Number::default()
        };
        let mut at = 0;
        loop {
            let run = number.read_digits(&bytes[at..]);
            at += run;
            number.whole += run as u32;
            if number.group.is_some() && run != 3 {
                return None;
            }
            let separates =
                |&c: &char| c == other || matches!(c, ' ' | '\'' | '’' | '\u{a0}' | '\u{202f}');
            let Some(group) = text[at..].chars().next().filter(separates) else {
                break;
            };
            if !(1..=3).contains(&run)
                || bytes[0] == b'0'
                || *number.group.get_or_insert(group) != group
            {
                return None;
            }
            at += group.len_utf8();
        }
        if number.whole > 1 && bytes[0] == b'0' && !self.lenient {
            return None;
        }
        if bytes.get(at) == Some(&mark) {
            let run = number.read_digits(&bytes[at + 1..]);
            if run == 0 && !self.lenient {
                return None;
            }
            at += 1 + run;
            number.scale = run as u32;
            number.padding = bytes[at - run..at]
                .iter()
                .rev()
                .take_while(|&&digit| digit == b'0')
                .count() as u32;
        }
        if number.whole + number.scale == 0 {
            let is_special = at == 0 && matches!(text, "NaN" | "nan" | "inf" | "Inf" | "Infinity");
            return is_special.then_some(Number {
                is_special,
                ..number
            });
        }
        if let [b'e' | b'E', exponent @ ..] = &bytes[at..] {
            let is_signed = matches!(exponent.first(), Some(b'+' | b'-'));
            let digits = &exponent[usize::from(is_signed)..];
            // `12e34` is more likely a code, and so is `1e0034`.
            let is_printed = number.scale > 0 || number.whole == 1 || is_signed || self.lenient;
            number.has_exponent = true;
            if !(is_printed
                && (1..=3).contains(&digits.len())
                && digits.iter().all(u8::is_ascii_digit))
            {
                return None;
            }
        } else if at < bytes.len() {
            return None;
        }
        if negative {
            number.digits = number.digits.wrapping_neg();
        }
        Some(number)
    }

    /// The nearest double to a number that [`Notation::parse`] takes, unless it is out of range.
    #[inline]
    pub fn parse_float(self, text: &str) -> Option<f64> {
        let direct = if self.mark == DecimalMark::Point {
            text.parse().ok()
        } else {
            None
        };
        let value: f64 = direct.or_else(|| {
            let mark = if self.mark == DecimalMark::Point {
                '.'
            } else {
                ','
            };
            let plain = text.chars().filter_map(|c| match c {
                '\u{2212}' => Some('-'),
                _ if c == mark => Some('.'),
                _ => (c.is_ascii_alphanumeric() || c == '-').then_some(c),
            });
            plain.collect::<String>().parse().ok()
        })?;
        let mantissa = || {
            text.bytes()
                .take_while(|byte| !byte.eq_ignore_ascii_case(&b'e'))
        };
        let is_lost = (value == 0.0 || value.is_infinite())
            && mantissa().any(|byte| matches!(byte, b'1'..=b'9'));
        (!is_lost).then_some(value)
    }
}

impl Number {
    /// Takes in the digits at the start of `bytes`, and returns how many there were.
    #[inline]
    fn read_digits(&mut self, bytes: &[u8]) -> usize {
        let mut count = 0;
        while let Some(digit @ b'0'..=b'9') = bytes.get(count) {
            self.digits = self
                .digits
                .wrapping_mul(10)
                .wrapping_add(i128::from(digit - b'0'));
            self.significant += u32::from(self.significant > 0 || *digit != b'0');
            count += 1;
        }
        count
    }
}

/// Whether `text` is a number as a spreadsheet may display it: `$5`, `(5.00)`, `5.00-` or `５`.
pub(crate) fn is_decorated(text: &str) -> bool {
    let is_wide = |c: char| ('０'..='９').contains(&c);
    let bare = text.trim_matches(['$', '€', '£', '¥', '(', ')', '-', ' ', '\u{a0}']);
    (bare.len() < text.len() && looks_numeric(bare))
        || (text.contains(is_wide) && text.chars().all(|c| is_wide(c) || "．，－.,-".contains(c)))
}

/// Whether `text` is a finite number in any notation.
pub(crate) fn looks_numeric(text: &str) -> bool {
    [DecimalMark::Point, DecimalMark::Comma]
        .into_iter()
        .filter_map(|mark| {
            Notation {
                mark,
                lenient: true,
            }
            .parse(text.trim())
        })
        .any(|number| !number.is_special)
}
