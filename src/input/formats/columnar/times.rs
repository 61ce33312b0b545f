//! Dates and times in ISO 8601, over the whole range of their types.

use arrow_schema::TimeUnit;
use chrono::{Datelike, NaiveDate, NaiveTime};

const SECOND: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * SECOND;
/// The days in 400 years, after which the calendar repeats itself.
const CYCLE_DAYS: i128 = 146_097;
const JULIAN_DAY_OF_1970: i64 = 2_440_588;

/// The text for an infinite date or timestamp, or `None` if `count` is finite. DuckDB writes the infinities as the
/// `greatest` number of a type, and its negative.
pub(super) fn infinity(count: i64, greatest: i64) -> Option<String> {
    let name = if count < 0 { "-infinity" } else { "infinity" };
    (count.saturating_abs() == greatest).then(|| name.into())
}

pub(super) fn nanoseconds(count: i64, unit: TimeUnit) -> i128 {
    i128::from(count)
        * match unit {
            TimeUnit::Second => SECOND,
            TimeUnit::Millisecond => 1_000_000,
            TimeUnit::Microsecond => 1000,
            TimeUnit::Nanosecond => 1,
        }
}

/// The nanoseconds since 1970 of an INT96, which holds the nanoseconds within its day and then that day's Julian
/// number.
pub(super) fn of_int96(bytes: &[u8]) -> Option<i128> {
    let (nanos, day) =
        (i64::from_le_bytes(*bytes.first_chunk()?), i32::from_le_bytes(*bytes.last_chunk()?));
    // For very late years, Spark lets the microseconds overflow when it writes, and again when it reads. Wrapping here
    // gives the same dates.
    let day_start = (i64::from(day) - JULIAN_DAY_OF_1970).wrapping_mul((DAY / 1000) as i64);
    Some(i128::from(day_start.wrapping_add(nanos / 1000)) * 1000 + i128::from(nanos % 1000))
}

/// The date that is so many `days` after the start of 1970.
pub(super) fn date(days: i128) -> Option<String> {
    let date = NaiveDate::from_epoch_days(days.rem_euclid(CYCLE_DAYS) as i32)?;
    let year = i128::from(date.year()) + 400 * days.div_euclid(CYCLE_DAYS);
    let year =
        if (0..=9999).contains(&year) { format!("{year:04}") } else { format!("{year:+05}") };
    Some(format!("{year}-{:02}-{:02}", date.month(), date.day()))
}

pub(super) fn date_of(nanos: i128) -> Option<String> {
    date(nanos.div_euclid(DAY))
}

/// The time of day that is `nanos` after midnight. `None` if that lies outside a day.
pub(super) fn time(nanos: i128) -> Option<String> {
    if nanos == DAY {
        return Some("24:00:00".into());
    }
    let (seconds, rest) = ((nanos / SECOND).try_into().ok()?, (nanos % SECOND).try_into().ok()?);
    Some(format!("{:?}", NaiveTime::from_num_seconds_from_midnight_opt(seconds, rest)?))
}

pub(super) fn timestamp(nanos: i128) -> Option<String> {
    Some(format!("{}T{}", date_of(nanos)?, time(nanos.rem_euclid(DAY))?))
}
