//! Code pages in which a byte of a character can look like a delimiter or a quote.

use encoding_rs::{BIG5, EUC_KR, Encoding, GB18030, GBK, ISO_2022_JP, SHIFT_JIS};

const ESCAPE: u8 = 0x1B;

/// How bytes group into characters.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Grouping {
    /// Every ASCII byte stands for itself, as in UTF-8 and the Western code pages.
    Ascii,
    ShiftJis,
    /// Any high byte starts a pair, as in GBK and Big5.
    Pairs,
    /// Escape sequences switch between ASCII and pairs, as in ISO-2022-JP.
    Escapes,
}

impl Grouping {
    pub(super) fn of(encoding: &'static Encoding) -> Self {
        match encoding {
            _ if encoding == SHIFT_JIS => Self::ShiftJis,
            _ if encoding == ISO_2022_JP => Self::Escapes,
            _ if [GBK, GB18030, BIG5, EUC_KR].contains(&encoding) => Self::Pairs,
            _ => Self::Ascii,
        }
    }

    /// The groupings that might split `text` differently from [`Self::Ascii`].
    pub(super) fn rivals(text: &[u8], delimiter: u8) -> &'static [Self] {
        let has_pair = |is: &dyn Fn(&[u8]) -> bool| text.windows(2).any(is);
        // A character that the end of the text cuts short is no fault.
        let is_utf8 = || str::from_utf8(text).err().is_none_or(|fault| fault.error_len().is_none());
        if text.contains(&ESCAPE) && has_pair(&|pair| pair == [ESCAPE, b'$']) {
            &[Self::Escapes]
        } else if is_second_byte(delimiter)
            && !is_utf8()
            && has_pair(&|pair| !pair[0].is_ascii() && pair[1] == delimiter)
        {
            &[Self::ShiftJis, Self::Pairs]
        } else {
            &[]
        }
    }

    /// Where the first wanted byte is, of those that stand for themselves.
    #[inline(always)]
    pub(super) fn position(self, text: &[u8], wanted: impl Fn(u8) -> bool + Copy) -> Option<usize> {
        match self {
            Self::Ascii => text.iter().position(|&byte| wanted(byte)),
            _ => self.position_by_characters(text, wanted),
        }
    }

    #[cold]
    fn position_by_characters(self, text: &[u8], wanted: impl Fn(u8) -> bool) -> Option<usize> {
        let mut at = 0;
        while !wanted(*text.get(at)?) {
            at += match (self, &text[at..]) {
                (Self::ShiftJis, &[0x81..=0x9F | 0xE0..=0xFC, second, ..])
                | (Self::Pairs, &[0x81..=0xFE, second, ..]) => {
                    1 + usize::from(is_second_byte(second))
                }
                (Self::Escapes, [ESCAPE, b'$', pairs @ ..]) => {
                    2 + pairs.iter().take_while(|byte| byte.is_ascii_graphic()).count()
                }
                _ => 1,
            };
        }
        Some(at)
    }
}

fn is_second_byte(byte: u8) -> bool {
    byte >= 0x40
}
