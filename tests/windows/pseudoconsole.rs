//! A console of its own for one run of the command, with the test at its keyboard and screen.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::windows::ffi::OsStrExt;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::ptr::{self, null, null_mut};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use windows_sys::Win32::Foundation::WAIT_OBJECT_0;
use windows_sys::Win32::System::Console::{COORD, ClosePseudoConsole, CreatePseudoConsole, HPCON};
use windows_sys::Win32::System::Threading::{
    CREATE_UNICODE_ENVIRONMENT, CreateProcessW, DeleteProcThreadAttributeList,
    EXTENDED_STARTUPINFO_PRESENT, GetExitCodeProcess, InitializeProcThreadAttributeList,
    PROC_THREAD_ATTRIBUTE_PSEUDOCONSOLE, PROCESS_INFORMATION, STARTF_USESTDHANDLES, STARTUPINFOEXW,
    TerminateProcess, UpdateProcThreadAttribute, WaitForSingleObject,
};

use crate::common::{PATIENCE, Scratch, TWINVM, send};

pub struct Console {
    console: HPCON,
    process: OwnedHandle,
    keyboard: File,
    screen: Receiver<u8>,
}

impl Console {
    /// Starts the command with arguments that need no quotes.
    pub fn start(scratch: &Scratch, arguments: &str) -> Self {
        let ((typed, keyboard), (shown, drawn)) = (io::pipe().unwrap(), io::pipe().unwrap());
        let (size, mut console) = (COORD { X: 120, Y: 50 }, 0);
        // SAFETY: the call duplicates two open handles, and writes one.
        let result = unsafe {
            CreatePseudoConsole(
                size,
                typed.as_raw_handle(),
                drawn.as_raw_handle(),
                0,
                &mut console,
            )
        };
        assert_eq!(result, 0);
        let (show, screen) = mpsc::channel();
        let bytes = io::BufReader::new(shown).bytes().map_while(Result::ok);
        thread::spawn(move || bytes.for_each(|byte| _ = show.send(byte)));
        Console {
            console,
            process: spawn(scratch, arguments, console),
            keyboard: OwnedHandle::from(keyboard).into(),
            screen,
        }
    }

    pub fn type_in(&mut self, keys: &str) -> &mut Self {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        self
    }

    /// Acts as Ctrl-C does. Wine would take the key itself for the end of the console.
    pub fn interrupt(&mut self) -> &mut Self {
        send("INT", &self.process);
        self
    }

    /// Waits until a word is drawn. Blanks may be drawn as movements, so it must have none.
    #[track_caller]
    pub fn await_word(&mut self, word: &str) -> &mut Self {
        let mut seen = Vec::new();
        while !seen.ends_with(word.as_bytes()) {
            match self.screen.recv_timeout(PATIENCE / 4) {
                Ok(byte) => seen.push(byte),
                Err(_) => panic!("no {word:?} in {:?}", String::from_utf8_lossy(&seen)),
            }
        }
        self
    }

    /// Waits for the command to end.
    pub fn status(&mut self) -> i32 {
        let (process, mut status) = (self.process.as_raw_handle(), 0);
        // SAFETY: the handle is open, and the second call writes one word.
        unsafe {
            let waited = WaitForSingleObject(process, PATIENCE.as_millis() as u32 / 4);
            assert_eq!(waited, WAIT_OBJECT_0, "it hangs");
            GetExitCodeProcess(process, &mut status);
        }
        status.cast_signed()
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        // SAFETY: both are open, and the console is not used again.
        unsafe {
            TerminateProcess(self.process.as_raw_handle(), 1);
            ClosePseudoConsole(self.console);
        }
    }
}

/// `std` cannot yet give a process another console.
fn spawn(scratch: &Scratch, arguments: &str, console: HPCON) -> OwnedHandle {
    let wide = |text: &std::ffi::OsStr| text.encode_wide().chain([0]).collect::<Vec<_>>();
    let model = scratch.command(TWINVM);
    let mut variables: std::collections::BTreeMap<_, _> = std::env::vars_os().collect();
    for (name, value) in model.get_envs() {
        match value {
            Some(value) => variables.insert(name.into(), value.into()),
            None => variables.remove(name),
        };
    }
    let settings = variables
        .into_iter()
        .map(|(name, value)| [name, value].join("=".as_ref()));
    let environment: Vec<_> = settings.flat_map(|it| wide(&it)).chain([0]).collect();
    let directory = wide(model.get_current_dir().unwrap().as_os_str());
    let mut line = wide(format!("\"{TWINVM}\" {arguments}").as_ref());

    let mut room = [0_usize; 64];
    let (mut start, mut started) = <(STARTUPINFOEXW, PROCESS_INFORMATION)>::default();
    start.StartupInfo.cb = size_of_val(&start) as u32;
    // With no handles given, the process gets the console's and not the test's.
    start.StartupInfo.dwFlags = STARTF_USESTDHANDLES;
    // Wine 8 would give it none, but these stand for the console of whoever uses them.
    let open = |name| {
        File::options()
            .read(true)
            .write(true)
            .open(format!(r"\\.\GLOBALROOT\Device\ConDrv\{name}"))
            .unwrap()
    };
    let streams = std::env::var_os("WINEHOMEDIR").map(|_| ["Input", "Output"].map(open));
    if let Some([input, output]) = &streams {
        let info = &mut start.StartupInfo;
        info.hStdInput = input.as_raw_handle();
        (info.hStdOutput, info.hStdError) = (output.as_raw_handle(), output.as_raw_handle());
    }
    start.lpAttributeList = room.as_mut_ptr().cast();
    // SAFETY: the list has the room that it is told of, and every string ends in a zero. The last
    // call gives two new handles.
    unsafe {
        let list = start.lpAttributeList;
        assert_ne!(
            InitializeProcThreadAttributeList(list, 1, 0, &mut size_of_val(&room)),
            0
        );
        let (attribute, value) = (
            PROC_THREAD_ATTRIBUTE_PSEUDOCONSOLE as usize,
            ptr::without_provenance(console as usize),
        );
        UpdateProcThreadAttribute(
            list,
            0,
            attribute,
            value,
            size_of::<HPCON>(),
            null_mut(),
            null(),
        );
        let is_started = CreateProcessW(
            null(),
            line.as_mut_ptr(),
            null(),
            null(),
            0,
            EXTENDED_STARTUPINFO_PRESENT | CREATE_UNICODE_ENVIRONMENT,
            environment.as_ptr().cast(),
            directory.as_ptr(),
            (&raw const start).cast(),
            &mut started,
        );
        assert_ne!(is_started, 0, "{}", io::Error::last_os_error());
        DeleteProcThreadAttributeList(list);
        drop(OwnedHandle::from_raw_handle(started.hThread));
        OwnedHandle::from_raw_handle(started.hProcess)
    }
}
