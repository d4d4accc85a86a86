//! Finds the values in JSON without building them, so that no digit is lost. Python's `NaN` and
//! `Infinity` are values too.

use std::borrow::Cow;

/// Where text stops being JSON. At the end of the text, more of it may mend that.
#[derive(Clone, Copy)]
pub(crate) struct Broken {
    pub at: usize,
    pub expected: &'static str,
}

#[inline]
pub(crate) fn skip_spaces(bytes: &[u8], mut at: usize) -> usize {
    while bytes.get(at).is_some_and(u8::is_ascii_whitespace) {
        at += 1;
    }
    at
}

pub(crate) fn is_valid(text: &str) -> bool {
    value_end(text.as_bytes(), 0).is_ok_and(|end| text[end..].trim_ascii().is_empty())
}

/// The end of the value that starts at `at`, or after spaces there.
pub(crate) fn value_end(bytes: &[u8], mut at: usize) -> Result<usize, Broken> {
    // The sign that closes the innermost array or object, and those of the others.
    let (mut close, mut outer) = (0, Vec::new());
    loop {
        at = skip_spaces(bytes, at);
        if close == b'}' {
            at = skip_spaces(bytes, string_end(bytes, at)?);
            if bytes.get(at) != Some(&b':') {
                return Err(Broken {
                    at,
                    expected: "`:`",
                });
            }
            at = skip_spaces(bytes, at + 1);
        }
        match bytes.get(at) {
            Some(&open @ (b'[' | b'{')) => {
                at = skip_spaces(bytes, at + 1);
                if bytes.get(at) != Some(&(open + 2)) {
                    outer.extend((close != 0).then_some(close));
                    close = open + 2;
                    continue;
                }
                at += 1;
            }
            Some(b'"') => at = string_end(bytes, at)?,
            _ => at = word_end(bytes, at)?,
        }
        loop {
            if close == 0 {
                return Ok(at);
            }
            at = skip_spaces(bytes, at) + 1;
            match bytes.get(at - 1) {
                Some(b',') => break,
                Some(&sign) if sign == close => close = outer.pop().unwrap_or(0),
                _ => {
                    let expected = if close == b'}' {
                        "`,` or `}`"
                    } else {
                        "`,` or `]`"
                    };
                    return Err(Broken {
                        at: at - 1,
                        expected,
                    });
                }
            }
        }
    }
}

#[inline]
fn string_end(bytes: &[u8], mut at: usize) -> Result<usize, Broken> {
    if bytes.get(at) != Some(&b'"') {
        return Err(Broken {
            at,
            expected: "a name in double quotes",
        });
    }
    loop {
        at += 1;
        match bytes.get(at) {
            Some(b'"') => return Ok(at + 1),
            Some(b'\\') => at += 1,
            Some(b'\n') | None => {
                return Err(Broken {
                    at: at.min(bytes.len()),
                    expected: "a closing quote",
                });
            }
            Some(_) => {}
        }
    }
}

/// The end of a number, or of `true` and its kin.
#[inline]
fn word_end(bytes: &[u8], at: usize) -> Result<usize, Broken> {
    let in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'+' | b'.');
    let end = at + bytes[at..].iter().take_while(in_word).count();
    match &bytes[at..end] {
        b"true" | b"false" | b"null" | b"NaN" | b"Infinity" | b"-Infinity" => Ok(end),
        word if is_number(word) => Ok(end),
        _ => Err(Broken {
            at: if end == bytes.len() { end } else { at },
            expected: "a value",
        }),
    }
}

#[inline]
fn is_number(word: &[u8]) -> bool {
    fn after_digits(bytes: &[u8]) -> Option<&[u8]> {
        let count = bytes
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count();
        (count > 0).then(|| &bytes[count..])
    }
    let rest = match word.strip_prefix(b"-").unwrap_or(word) {
        [b'0', rest @ ..] => Some(rest),
        digits => after_digits(digits),
    };
    let rest = match rest {
        Some([b'.', fraction @ ..]) => after_digits(fraction),
        rest => rest,
    };
    let rest = match rest {
        Some([b'e' | b'E', b'+' | b'-', power @ ..] | [b'e' | b'E', power @ ..]) => {
            after_digits(power)
        }
        rest => rest,
    };
    rest.is_some_and(<[u8]>::is_empty)
}

/// The values of a valid array, or the names and values in turn of a valid object.
#[inline]
pub(crate) fn elements(container: &str) -> impl Iterator<Item = &str> {
    let (bytes, mut at) = (container.as_bytes(), 1);
    std::iter::from_fn(move || {
        let start = skip_spaces(bytes, at.min(bytes.len()));
        let end = value_end(bytes, start).ok()?;
        at = skip_spaces(bytes, end) + 1;
        Some(&container[start..end])
    })
}

/// The members of a valid object, or none for any other value.
#[inline]
pub(crate) fn members(object: &str) -> impl Iterator<Item = (Cow<'_, str>, &str)> {
    let mut parts = elements(if object.starts_with('{') { object } else { "" });
    std::iter::from_fn(move || {
        let name = parts.next()?;
        Some((
            string(name).unwrap_or(name[1..name.len() - 1].into()),
            parts.next()?,
        ))
    })
}

/// The text of a valid string, unless it has an escape that is no character.
#[inline]
pub(crate) fn string(quoted: &str) -> Option<Cow<'_, str>> {
    match quoted.contains('\\') {
        true => serde_json::from_str(quoted).ok().map(Cow::Owned),
        false => Some(quoted[1..quoted.len() - 1].into()),
    }
}
