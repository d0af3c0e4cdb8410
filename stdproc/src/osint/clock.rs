//! The date, the processor time, and the dated heading of a listing.

use super::environment::machine;
use super::heap::Scratch;
use super::{Osint, Reply};
use crate::blocks::Block;
use crate::external::{Call, Return};

impl Osint {
    pub(super) fn identify(&mut self, call: &mut Call<'_>) -> Reply {
        const DAYS: [&str; 7] = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
        const MONTHS: [&str; 12] = [
            "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec",
        ];

        let now = call.system.clock.now();
        let weekday = DAYS[usize::from(now.weekday)];
        let month = MONTHS[usize::from(now.month) - 1];
        let (day, time, year) = (now.day, now.time(), now.year);
        // The line feed is in native SPITBOL's heading too.
        let heading = format!("{}  {weekday} {month} {day:2} {time} {year}\n", machine());
        let [after_version, second_line] = Scratch::of(call).headings();
        after_version.set_text(call.memory, b"")?;
        second_line.set_text(call.memory, heading.as_bytes())?;
        (call.registers.xr, call.registers.xl) = (after_version.0, second_line.0);
        Ok(Return::Normal)
    }

    pub(super) fn date(&mut self, call: &mut Call<'_>) -> Reply {
        let style = match Block(call.registers.xr) {
            number if number.is_number() => number.0,
            integer => integer.field(call.memory, 1).unwrap_or(0),
        };
        let now = call.system.clock.now();
        let (year, month, day, time) = (now.year, now.month, now.day, now.time());
        let date = match style {
            1 => format!("{month:02}/{day:02}/{year} {time}"),
            2 => format!("{year}-{month:02}-{day:02} {time}"),
            _ => format!("{month:02}/{day:02}/{:02} {time}", year % 100),
        };
        call.registers.xl = self.text_result(call, date)?;
        Ok(Return::Normal)
    }

    pub(super) fn time(&mut self, call: &mut Call<'_>) -> Reply {
        call.registers.ia = (self.nanoseconds(call) / self.dialect.tick_nanoseconds) as i64;
        Ok(Return::Normal)
    }

    /// Processor time, which goes on from where a save file left it.
    pub(super) fn nanoseconds(&self, call: &Call<'_>) -> u64 {
        let used = call.system.clock.cpu_time().as_nanos() as u64;
        used.wrapping_add(self.job.earlier_nanoseconds)
    }
}
