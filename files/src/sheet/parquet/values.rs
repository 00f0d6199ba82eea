//! Parquet's numbers, dates and truth values as cells.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrowPrimitiveType, types};
use arrow_schema::{DataType, TimeUnit};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::cell::ZONED;
use crate::sheet::rows::Slot;

const SECONDS_PER_DAY: i64 = 86_400;

/// Fills a slot for each of an array's values, which are not texts.
pub(super) fn copy_values<'a>(
    array: &dyn Array,
    slots: impl Iterator<Item = &'a mut Slot>,
    zone: Option<&TimeZone>,
) {
    // pandas writes a missing number as NaN.
    let number = |number: f64| if number.is_nan() { Slot::Empty } else { Slot::Number(number) };
    match array.data_type() {
        DataType::Null => {}
        DataType::Float64 => copy::<types::Float64Type>(array, slots, number),
        DataType::Float32 => copy::<types::Float32Type>(array, slots, |value| number(widened(value))),
        DataType::Int64 => copy::<types::Int64Type>(array, slots, integer),
        DataType::Int32 => copy::<types::Int32Type>(array, slots, integer),
        DataType::Int16 => copy::<types::Int16Type>(array, slots, integer),
        DataType::Int8 => copy::<types::Int8Type>(array, slots, integer),
        DataType::UInt64 => copy::<types::UInt64Type>(array, slots, integer),
        DataType::UInt32 => copy::<types::UInt32Type>(array, slots, integer),
        DataType::UInt16 => copy::<types::UInt16Type>(array, slots, integer),
        DataType::UInt8 => copy::<types::UInt8Type>(array, slots, integer),
        DataType::Date32 => copy::<types::Date32Type>(array, slots, Slot::Date),
        &DataType::Decimal128(_, scale) => {
            copy::<types::Decimal128Type>(array, slots, |units| decimal(units, scale))
        }
        DataType::Timestamp(unit, of_instants) => {
            let day = |per_second: i64| move |ticks| day_of(ticks, per_second, of_instants.is_some(), zone);
            match unit {
                TimeUnit::Second => copy::<types::TimestampSecondType>(array, slots, day(1)),
                TimeUnit::Millisecond => copy::<types::TimestampMillisecondType>(array, slots, day(1_000)),
                TimeUnit::Microsecond => {
                    copy::<types::TimestampMicrosecondType>(array, slots, day(1_000_000))
                }
                TimeUnit::Nanosecond => {
                    copy::<types::TimestampNanosecondType>(array, slots, day(1_000_000_000))
                }
            }
        }
        DataType::Boolean => {
            slots
                .zip(array.as_boolean())
                .for_each(|(slot, truth)| *slot = truth.map_or(Slot::Empty, Slot::Truth));
        }
        DataType::Duration(_) => slots.for_each(|slot| *slot = Slot::Unusable(&"a timedelta or a period")),
        _ => slots.for_each(|slot| *slot = Slot::Unusable(&"a nested or unusual Parquet value")),
    }
}

fn copy<'a, T: ArrowPrimitiveType>(
    array: &dyn Array,
    slots: impl Iterator<Item = &'a mut Slot>,
    convert: impl Fn(T::Native) -> Slot,
) {
    for (slot, value) in slots.zip(array.as_primitive::<T>()) {
        *slot = value.map_or(Slot::Empty, &convert);
    }
}

fn integer(value: impl Into<i128>) -> Slot {
    let value = value.into();
    i64::try_from(value).map_or_else(|_| Slot::Number(value as f64), Slot::Integer)
}

fn decimal(units: i128, scale: i8) -> Slot {
    match scale {
        0 => integer(units),
        // Both operands are exact, so the quotient is the nearest number to the decimal.
        1..=18 if units.unsigned_abs() < 1 << 53 => {
            Slot::Number(units as f64 / 10_i64.pow(scale as u32) as f64)
        }
        _ => format!("{units}e{}", -i32::from(scale)).parse().map_or(Slot::Empty, Slot::Number),
    }
}

/// The decimal that a single-precision number was made from: 0.03, and not 0.029999999329447746. One that no seven
/// digits give, or that is whole, was not typed as a decimal and is taken exactly.
fn widened(single: f32) -> f64 {
    let shortest = format!("{:e}", single.abs());
    let is_typed =
        single.fract() != 0.0 && shortest.find('e').is_some_and(|length| length <= "1.234567".len());
    shortest
        .parse::<f64>()
        .ok()
        .filter(|_| is_typed)
        .map_or(single.into(), |size| size.copysign(single.into()))
}

/// The day of a timestamp. That of an instant depends on the zone, unless it is midnight in UTC, as a date is stored.
fn day_of(ticks: i64, per_second: i64, is_instant: bool, zone: Option<&TimeZone>) -> Slot {
    let seconds = ticks.div_euclid(per_second);
    let offset = match zone {
        _ if !is_instant => 0,
        Some(zone) => {
            let instant = Timestamp::from_second(seconds).unwrap_or(if seconds < 0 {
                Timestamp::MIN
            } else {
                Timestamp::MAX
            });
            zone.to_offset(instant).seconds()
        }
        None if ticks % (per_second * SECONDS_PER_DAY) == 0 => 0,
        None => return Slot::Unusable(&ZONED),
    };
    let day = seconds.saturating_add(offset.into()).div_euclid(SECONDS_PER_DAY);
    i32::try_from(day).map_or(Slot::Unusable(&"a time that no calendar reaches"), Slot::Date)
}
