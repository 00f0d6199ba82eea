//! A serde adapter that stores a vector of numbers as one run of little-endian bytes, at the speed of a copy.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serializer};

/// A number of fixed width.
pub trait Packed: Sized {
    fn pack(values: &[Self]) -> Vec<u8>;
    fn unpack(bytes: &[u8]) -> Option<Vec<Self>>;
}

macro_rules! packed {
    ($($number:ty),*) => {$(
        impl Packed for $number {
            fn pack(values: &[Self]) -> Vec<u8> {
                values.iter().map(|value| value.to_le_bytes()).collect::<Vec<_>>().into_flattened()
            }

            fn unpack(bytes: &[u8]) -> Option<Vec<Self>> {
                let (whole, rest) = bytes.as_chunks();
                rest.is_empty().then(|| whole.iter().map(|value| Self::from_le_bytes(*value)).collect())
            }
        }
    )*};
}

packed!(f64, u32);

pub fn serialize<T: Packed, S: Serializer>(values: &[T], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bytes(&T::pack(values))
}

pub fn deserialize<'de, T: Packed, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<T>, D::Error> {
    T::unpack(<&[u8]>::deserialize(deserializer)?).ok_or_else(|| D::Error::custom("a number is cut short"))
}
