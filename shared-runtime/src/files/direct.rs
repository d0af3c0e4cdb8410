//! Unbuffered streams for twinvm's own input and output.

use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;

use super::device::Device;
use super::open::open_file;
use super::{FileId, Mode};
use crate::Stop;

/// A stream that waits as a guest's files do: patiently even if the file is non-blocking, but
/// not beyond a stop request.
#[derive(Debug)]
pub struct DirectStream {
    device: Device,
    stop: Stop,
}

impl DirectStream {
    /// One of the process's standard streams.
    pub fn standard(file: FileId) -> Self {
        Self::new(Device::standard(file), &Stop::of_process())
    }

    pub(crate) fn open(path: &Path, mode: Mode, stop: &Stop) -> io::Result<Self> {
        Ok(Self::new(Device::file(open_file(path, mode, stop)?), stop))
    }

    pub(super) fn new(device: Device, stop: &Stop) -> Self {
        let stop = stop.clone();
        Self { device, stop }
    }

    /// Closes it. An error means that output has been lost.
    pub fn close(self) -> io::Result<()> {
        self.device.confirm_output()
    }
}

/// `std::io` tries again after `Interrupted`, which is how a device reports a stop request.
fn for_good(error: io::Error) -> io::Error {
    match error.kind() {
        ErrorKind::Interrupted => io::Error::other(error),
        _ => error,
    }
}

impl Read for DirectStream {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.device.read(into, &self.stop).map_err(for_good)
    }
}

impl Write for DirectStream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.is_empty() {
            return Ok(0);
        }
        self.device
            .write(bytes, false, &self.stop)
            .map_err(for_good)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
