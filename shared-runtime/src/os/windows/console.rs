//! The console, made to look like a terminal on Unix: its bytes are UTF-8 whatever its code page,
//! and a line feed ends a line.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::windows::io::AsRawHandle;
use std::ptr;
use std::sync::Mutex;

use windows_sys::Win32::Foundation::{ERROR_OPERATION_ABORTED, SetLastError};
use windows_sys::Win32::System::Console::{
    CONSOLE_READCONSOLE_CONTROL, ENABLE_ECHO_INPUT, ENABLE_LINE_INPUT,
    ENABLE_VIRTUAL_TERMINAL_PROCESSING, GetConsoleMode, ReadConsoleW, SetConsoleMode,
    WriteConsoleW,
};

use super::{checked, has_code, lock};

const ESCAPE: u8 = 0x1b;
const CONTROL_Z: u8 = 0x1a;
/// The most units in one call. Old consoles refuse many more.
const MOST: usize = 4096;

/// What has been typed and not yet read. A process has only one console.
static TYPED: Mutex<VecDeque<u8>> = Mutex::new(VecDeque::new());
/// The start of a character whose end has not yet been written.
static UNFINISHED: Mutex<Vec<u8>> = Mutex::new(Vec::new());

fn open(name: &str) -> io::Result<File> {
    File::options().read(true).write(true).open(name)
}

fn keyboard() -> io::Result<File> {
    open("CONIN$")
}

/// It can be [`read`] too.
pub(super) fn screen() -> io::Result<File> {
    open("CONOUT$")
}

fn mode(file: &File) -> Option<u32> {
    let mut mode = 0;
    // SAFETY: the call writes one word, which the reference provides.
    (unsafe { GetConsoleMode(file.as_raw_handle(), &mut mode) } != 0).then_some(mode)
}

/// Whether a file is the console's keyboard or its screen.
pub(super) fn is_console(file: &File) -> bool {
    mode(file).is_some()
}

/// Waits for something to be typed. Ctrl-Z ends the input, as Ctrl-D does on Unix.
pub(super) fn read(into: &mut [u8]) -> io::Result<usize> {
    if lock(&TYPED).is_empty() {
        let keyboard = keyboard()?;
        let edits_lines = mode(&keyboard).is_some_and(|mode| mode & ENABLE_LINE_INPUT != 0);
        let mut text = String::new();
        while text.is_empty() {
            text = read_text(&keyboard)?;
            text = text.replace('\r', if edits_lines { "" } else { "\n" });
        }
        let end = text.find(char::from(CONTROL_Z)).filter(|_| edits_lines);
        lock(&TYPED).extend(text[..end.unwrap_or(text.len())].bytes());
    }
    lock(&TYPED).read(into)
}

fn read_text(keyboard: &File) -> io::Result<String> {
    const FIRST_HALVES: std::ops::Range<u16> = 0xd800..0xdc00;

    let control = CONSOLE_READCONSOLE_CONTROL {
        nLength: size_of::<CONSOLE_READCONSOLE_CONTROL>() as u32,
        dwCtrlWakeupMask: 1 << CONTROL_Z,
        ..Default::default()
    };
    let mut text = Vec::new();
    while text.last().is_none_or(|unit| FIRST_HALVES.contains(unit)) {
        let (mut units, mut count) = ([0_u16; MOST], 0);
        // SAFETY: the call writes no more units than it is told of, and their count.
        let result = unsafe {
            SetLastError(0);
            let into = units.as_mut_ptr().cast();
            ReadConsoleW(
                keyboard.as_raw_handle(),
                into,
                MOST as u32,
                &mut count,
                &control,
            )
        };
        // Ctrl-C may end the call as if it had succeeded.
        if count == 0 && has_code(&io::Error::last_os_error(), ERROR_OPERATION_ABORTED) {
            return Err(ErrorKind::Interrupted.into());
        }
        checked(result)?;
        if count == 0 {
            return Ok(char::from(CONTROL_Z).into());
        }
        text.extend(&units[..count as usize]);
    }
    Ok(String::from_utf16_lossy(&text))
}

/// Shows the start of some bytes, and says how many.
pub(super) fn write(screen: &File, bytes: &[u8]) -> io::Result<usize> {
    let bytes = &bytes[..bytes.len().min(MOST)];
    let _escapes = (bytes.contains(&ESCAPE))
        .then(|| Setting::change(screen, |mode| mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING));
    let units = decode(&mut lock(&UNFINISHED), bytes);
    let mut rest = &units[..];
    while !rest.is_empty() {
        let (handle, mut count) = (screen.as_raw_handle(), 0);
        // SAFETY: the call reads as many units as it is told of, and writes their count.
        checked(unsafe {
            WriteConsoleW(
                handle,
                rest.as_ptr(),
                rest.len() as u32,
                &mut count,
                ptr::null(),
            )
        })?;
        rest = rest.get(count.max(1) as usize..).unwrap_or_default();
    }
    Ok(bytes.len())
}

/// The characters that `bytes` complete. The start of another is left in `unfinished`.
pub(super) fn decode(unfinished: &mut Vec<u8>, bytes: &[u8]) -> Vec<u16> {
    let mut text = [unfinished, bytes].concat();
    let tail = text.utf8_chunks().last().map_or(&[][..], |it| it.invalid());
    let may_go_on = str::from_utf8(tail).is_err_and(|error| error.error_len().is_none());
    *unfinished = text.split_off(text.len() - if may_go_on { tail.len() } else { 0 });
    String::from_utf8_lossy(&text).encode_utf16().collect()
}

/// A change to the mode of the keyboard or the screen, which is undone when it is dropped.
#[derive(Debug)]
struct Setting {
    file: File,
    earlier: u32,
}

impl Setting {
    fn change(file: &File, change: fn(u32) -> u32) -> Option<Self> {
        let (file, earlier) = (file.try_clone().ok()?, mode(file)?);
        let setting = Self { file, earlier };
        setting.apply(change(earlier));
        Some(setting)
    }

    fn apply(&self, mode: u32) {
        // SAFETY: the call takes no pointer, and the handle is open.
        unsafe { SetConsoleMode(self.file.as_raw_handle(), mode) };
    }
}

impl Drop for Setting {
    fn drop(&mut self) {
        self.apply(self.earlier);
    }
}

/// While this lives, the console neither echoes nor waits for whole lines.
#[derive(Debug)]
pub(crate) struct RawMode {
    _setting: Setting,
}

impl RawMode {
    /// Gives `None` for anything but the console.
    pub(crate) fn enter(terminal: &File) -> Option<Self> {
        let keyboard = is_console(terminal).then(keyboard)?.ok()?;
        let raw = |mode| mode & !(ENABLE_LINE_INPUT | ENABLE_ECHO_INPUT);
        Setting::change(&keyboard, raw).map(|_setting| Self { _setting })
    }
}
