//! Checked passage between C's pointers and Rust's references.
//!
//! Each unsafe function needs its pointer to be null, misaligned, or valid for as long as the
//! result is used. `name` is the argument's name in the header.

use std::ffi::{c_char, CStr, CString};
use std::path::Path;

use crate::status::{guard, invalid, Bt2dStatus, Result};

fn check<T>(pointer: *const T, count: usize, name: &str) -> Result<()> {
    let fault = if pointer.is_null() {
        "is NULL; give a valid pointer"
    } else if !pointer.is_aligned() {
        "is not aligned; give a pointer that suits its type"
    } else if count > isize::MAX as usize / size_of::<T>().max(1) {
        "is longer than memory; check its length"
    } else {
        return Ok(());
    };
    Err(invalid(format!("`{name}` {fault}")))
}

pub(crate) unsafe fn one<'a, T>(pointer: *const T, name: &str) -> Result<&'a T> {
    // SAFETY: checked here as far as it can be, and otherwise the caller's promise.
    check(pointer, 1, name).map(|()| unsafe { &*pointer })
}

pub(crate) unsafe fn one_mut<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut T> {
    // SAFETY: as in `one`, and the caller has the only use of it.
    check(pointer, 1, name).map(|()| unsafe { &mut *pointer })
}

/// An empty list may have any pointer.
pub(crate) unsafe fn list<'a, T>(pointer: *const T, count: usize, name: &str) -> Result<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    // SAFETY: as in `one`, for `count` items.
    check(pointer, count, name).map(|()| unsafe { std::slice::from_raw_parts(pointer, count) })
}

/// A buffer of numbers, which the library writes before it reads them.
pub(crate) unsafe fn buffer<'a, T>(start: *mut T, count: usize, name: &str) -> Result<&'a mut [T]> {
    if count == 0 {
        return Ok(&mut []);
    }
    // SAFETY: as in `one_mut`, for `count` items.
    check(start, count, name).map(|()| unsafe { std::slice::from_raw_parts_mut(start, count) })
}

/// Stores a result, without reading what was there.
pub(crate) unsafe fn put<T>(pointer: *mut T, value: T, name: &str) -> Result<()> {
    // SAFETY: as in `one_mut`.
    check(pointer, 1, name).map(|()| unsafe { pointer.write(value) })
}

unsafe fn c_str<'a>(pointer: *const c_char, name: &str) -> Result<&'a CStr> {
    // SAFETY: it is not null, and the caller promises the closing zero.
    check(pointer, 1, name).map(|()| unsafe { CStr::from_ptr(pointer) })
}

/// Null is the empty text.
pub(crate) unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str> {
    if pointer.is_null() {
        return Ok("");
    }
    // SAFETY: the caller's promise.
    let text = unsafe { c_str(pointer, name) }?;
    text.to_str().map_err(|_| invalid(format!("`{name}` is not UTF-8; convert it first")))
}

/// Any bytes on Unix, and UTF-8 elsewhere.
pub(crate) unsafe fn path<'a>(pointer: *const c_char, name: &str) -> Result<&'a Path> {
    // SAFETY: the caller's promise.
    let bytes = unsafe { c_str(pointer, name) }?.to_bytes();
    #[cfg(unix)]
    let path = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes);
    #[cfg(not(unix))]
    let path = str::from_utf8(bytes).map_err(|_| invalid(format!("`{name}` is not UTF-8")))?;
    Ok(Path::new(path))
}

/// The body of an entry point that makes a handle. `out` is null unless that works.
pub(crate) unsafe fn new_handle<T>(
    out: *mut *mut T,
    make: impl FnOnce() -> Result<T>,
) -> Bt2dStatus {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        put(out, std::ptr::null_mut(), "out")?;
        put(out, Box::into_raw(Box::new(make()?)), "out")
    })
}

/// Frees null, or a handle from `new_handle`.
pub(crate) unsafe fn free_handle<T>(handle: *mut T) {
    guard(|| {
        // SAFETY: it came from `Box::into_raw`, and the caller uses it no more.
        drop((!handle.is_null()).then(|| unsafe { Box::from_raw(handle) }));
        Ok(())
    });
}

pub(crate) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\u{fffd}")).unwrap_or_default()
}
