//! Integers of any size, seven bits to a byte.

pub(crate) fn push(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// Small numbers of either sign stay short.
pub(crate) fn push_signed(out: &mut Vec<u8>, number: i64) {
    push(out, (number << 1 ^ number >> 63) as u64);
}

/// Takes fields from the start of some bytes. Each call gives `None` if its field is not there.
pub(crate) struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn number(&mut self) -> Option<u64> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = *self.0.split_off_first()?;
            let bits = u64::from(byte & 0x7f);
            number |= Some(bits << shift).filter(|moved| moved >> shift == bits)?;
            if byte < 0x80 {
                return Some(number);
            }
        }
        None
    }

    pub fn signed(&mut self) -> Option<i64> {
        self.number().map(|number| (number >> 1) as i64 ^ -((number & 1) as i64))
    }

    pub fn bytes(&mut self, length: u64) -> Option<&'a [u8]> {
        self.0.split_off(..usize::try_from(length).ok()?)
    }

    pub fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.bytes(N as u64)?.try_into().ok()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

#[test]
fn numbers_come_back_and_overlong_ones_do_not() {
    let mut bytes = Vec::new();
    [0, 127, 128, u64::MAX].into_iter().for_each(|number| push(&mut bytes, number));
    [-1, i64::MIN, i64::MAX].into_iter().for_each(|number| push_signed(&mut bytes, number));
    let mut fields = Fields(&bytes);
    assert_eq!([(); 4].map(|()| fields.number().unwrap()), [0, 127, 128, u64::MAX]);
    assert_eq!([(); 3].map(|()| fields.signed().unwrap()), [-1, i64::MIN, i64::MAX]);
    assert_eq!(fields.number(), None);
    assert_eq!(Fields(&[0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 2]).number(), None);
}
