//! Splits a dump into words and signs, in any dialect. It never fails, so that no statement can
//! keep another from being read.

/// One token, and the line on which it starts.
#[derive(Clone, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    pub text: String,
    pub line: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A keyword, a bare name or a number.
    Word,
    /// A name or a string, without its quotes.
    Quoted,
    Sign,
}

impl Token {
    /// Whether it is this sign, or this keyword in any letter case.
    pub fn is(&self, text: &str) -> bool {
        self.kind != Kind::Quoted && self.text.eq_ignore_ascii_case(text)
    }

    pub fn is_any(&self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.is(text))
    }
}

pub(super) fn tokenize(text: &str) -> Vec<Token> {
    let text = without_client_commands(text);
    // `'C:\'` is a whole string everywhere but in MySQL.
    let is_mysql = ["ENGINE=", "/*!", "TABLE `", "EXISTS `", "table `"]
        .iter()
        .any(|mark| text.contains(mark));
    let is_word = |c: char| c.is_alphanumeric() || matches!(c, '_' | '$' | '@' | '\u{fffd}');
    let (mut tokens, mut rest, mut line) = (Vec::<Token>::new(), &text[..], 1);
    while let Some(first) = rest.chars().next() {
        let through =
            |end: &str, from: usize| rest[from..].find(end).map(|at| from + at + end.len());
        let mut push = |kind, text: &str| {
            let text = text.to_owned();
            tokens.push(Token { kind, text, line });
        };
        let before = &text[..text.len() - rest.len()];
        let enclosed = match first {
            '\'' => quoted(rest, '\'', is_mysql || before.ends_with(" E")),
            '"' | '`' => quoted(rest, first, false),
            // Brackets after a type make an array.
            '[' if !rest[1..].starts_with(|c: char| c == ']' || c.is_ascii_digit()) => {
                quoted(rest, ']', false).filter(|(name, _)| !name.contains(['\'', '\n']))
            }
            '$' => dollar_tag(rest)
                .and_then(|tag| through(tag, tag.len()))
                .map(|length| (String::new(), length)),
            _ => None,
        };
        let is_comment = rest.starts_with("--")
            || (first == '#' && (is_mysql || !rest[1..].starts_with(char::is_alphabetic)));
        let length = match enclosed {
            Some((value, length)) => {
                push(Kind::Quoted, &value);
                length
            }
            None if is_comment => through("\n", 0).unwrap_or(rest.len()),
            None if rest.starts_with("/*") => through("*/", 2).unwrap_or(rest.len()),
            None if first.is_whitespace() || first == '\u{feff}' => first.len_utf8(),
            None if is_word(first) => {
                let length = rest.find(|c| !is_word(c)).unwrap_or(rest.len());
                push(Kind::Word, &rest[..length]);
                length
            }
            None => {
                push(Kind::Sign, &rest[..first.len_utf8()]);
                first.len_utf8()
            }
        };
        line += rest[..length].matches('\n').count() as u64;
        rest = &rest[length..];
    }
    tokens
}

/// The value and the length of the quoted text at the start of `text`, if it ever closes.
fn quoted(text: &str, close: char, has_escapes: bool) -> Option<(String, usize)> {
    let (mut value, mut chars) = (String::new(), text.char_indices().skip(1).peekable());
    loop {
        match chars.next()? {
            (_, '\\') if has_escapes => value.push(chars.next()?.1),
            (at, c) if c == close && chars.next_if(|next| next.1 == close).is_none() => {
                return Some((value, at + 1));
            }
            // Only a string spans lines.
            (_, '\n') if matches!(close, ']' | '`') => return None,
            (_, c) => value.push(c),
        }
    }
}

/// The `$body$` that opens a string of PostgreSQL.
fn dollar_tag(text: &str) -> Option<&str> {
    let end = 1 + text[1..].find(|c: char| !c.is_alphabetic() && c != '_')?;
    text[end..].starts_with('$').then(|| &text[..=end])
}

/// Blanks what a dump addresses to its client: psql's commands, the data of `COPY`, `GO` and
/// `DELIMITER`.
fn without_client_commands(text: &str) -> String {
    let mut in_data = false;
    let lines = text.lines().map(|line| {
        let lower = line.trim().to_lowercase();
        let is_skipped = in_data || line.starts_with('\\');
        in_data = match in_data {
            true => lower != "\\.",
            false => lower.starts_with("copy ") && lower.contains("from stdin"),
        };
        match &*lower {
            _ if is_skipped => "",
            "go" | "/" | "delimiter $$" => ";",
            _ => line,
        }
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// Tokens that are read from the front.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a>(pub &'a [Token]);

impl<'a> Cursor<'a> {
    pub fn next(&mut self) -> Option<&'a Token> {
        self.0.split_off_first()
    }

    pub fn starts_with(self, words: &[&str]) -> bool {
        self.0.len() >= words.len() && words.iter().zip(self.0).all(|(w, token)| token.is(w))
    }

    /// Passes over these keywords or signs if all of them come next.
    pub fn eat(&mut self, words: &[&str]) -> bool {
        let found = self.starts_with(words);
        if found {
            self.0 = &self.0[words.len()..];
        }
        found
    }

    pub fn eat_any(&mut self, words: &[&str]) -> bool {
        words.iter().any(|word| self.eat(&[word]))
    }

    /// A name, less any schema or database before it.
    pub fn name(&mut self) -> Option<&'a str> {
        loop {
            let part = self.next().filter(|token| token.kind != Kind::Sign)?;
            if !self.eat(&["."]) {
                return Some(&part.text);
            }
        }
    }

    /// What stands within the parentheses that come next, if they close.
    pub fn parenthesized(&mut self) -> Option<Cursor<'a>> {
        if !self.starts_with(&["("]) {
            return None;
        }
        let close = self.outermost().find(|&at| self.0[at].is(")"))?;
        let inner = Cursor(&self.0[1..close]);
        self.0 = &self.0[close + 1..];
        Some(inner)
    }

    /// The items of a list. A comma too many leaves no empty one.
    pub fn items(self) -> Vec<Cursor<'a>> {
        let (mut items, mut start) = (Vec::new(), 0);
        let commas = self.outermost().filter(|&at| self.0[at].is(","));
        for end in commas.chain([self.0.len()]) {
            items.extend((end > start).then(|| Cursor(&self.0[start..end])));
            start = end + 1;
        }
        items
    }

    /// What follows these keywords, where they stand outside any parentheses.
    pub fn after(self, words: &[&str]) -> Option<Cursor<'a>> {
        let mut rests = self.outermost().map(|at| Cursor(&self.0[at..]));
        rests.find_map(|mut rest| rest.eat(words).then_some(rest))
    }

    /// The positions of the tokens that no parentheses enclose.
    fn outermost(self) -> impl Iterator<Item = usize> {
        let mut depth = 0usize;
        (0..self.0.len()).filter(move |&at| {
            let token = &self.0[at];
            depth = depth.saturating_sub(usize::from(token.is(")")));
            let is_outermost = depth == 0;
            depth += usize::from(token.is("("));
            is_outermost
        })
    }
}
