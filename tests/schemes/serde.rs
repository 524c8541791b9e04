//! Tags in a human-readable format and in a compact one.

use otmac::Tag;
use serde_core::de::value::Error;
use serde_core::de::{Deserialize, Deserializer, Visitor};
use serde_core::ser::{Error as _, Impossible, Serialize, Serializer};

use super::noise;

/// A compact format whose only value is a string of bytes.
struct Compact(Vec<u8>);

impl<'de> Deserializer<'de> for Compact {
    type Error = Error;

    fn is_human_readable(&self) -> bool {
        false
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_bytes(&self.0)
    }

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        Err(Error::custom("not bytes"))
    }

    serde_core::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string byte_buf option unit unit_struct
        newtype_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }
}

struct ToCompact;

/// Defines methods of `Serializer` that fail, given their arguments and what they would return.
macro_rules! refuse {
    ($output:ty: $($method:ident $(<$value:ident>)? ($($argument:ty),*))*) => {$(
        fn $method $(<$value: Serialize + ?Sized>)? (self, $(_: $argument),*) -> Result<$output, Error> {
            Err(Error::custom("not bytes"))
        }
    )*};
}

type Never = Impossible<Compact, Error>;

impl Serializer for ToCompact {
    type Ok = Compact;
    type Error = Error;
    type SerializeSeq = Never;
    type SerializeTuple = Never;
    type SerializeTupleStruct = Never;
    type SerializeTupleVariant = Never;
    type SerializeMap = Never;
    type SerializeStruct = Never;
    type SerializeStructVariant = Never;

    fn is_human_readable(&self) -> bool {
        false
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<Compact, Error> {
        Ok(Compact(bytes.to_vec()))
    }

    refuse! { Compact:
        serialize_bool(bool) serialize_char(char) serialize_str(&str)
        serialize_i8(i8) serialize_i16(i16) serialize_i32(i32) serialize_i64(i64)
        serialize_u8(u8) serialize_u16(u16) serialize_u32(u32) serialize_u64(u64)
        serialize_f32(f32) serialize_f64(f64) serialize_none() serialize_some<T>(&T)
        serialize_unit() serialize_unit_struct(&str) serialize_unit_variant(&str, u32, &str)
        serialize_newtype_struct<T>(&str, &T) serialize_newtype_variant<T>(&str, u32, &str, &T)
    }

    refuse! { Never:
        serialize_seq(Option<usize>) serialize_map(Option<usize>) serialize_tuple(usize)
        serialize_tuple_struct(&str, usize) serialize_tuple_variant(&str, u32, &str, usize)
        serialize_struct(&str, usize) serialize_struct_variant(&str, u32, &str, usize)
    }
}

#[test]
fn a_tag_is_hex_in_json_and_bytes_in_a_compact_format() {
    for len in 1..=24 {
        let bytes = noise(29, len);
        let tag = Tag::from_bytes(&bytes).unwrap();

        let json = serde_json::to_string(&tag).unwrap();
        assert_eq!(json, format!("\"{}\"", base16ct::lower::encode_string(&bytes)));
        assert_eq!(serde_json::from_str::<Tag>(&json).unwrap(), tag);
        assert_eq!(serde_json::from_reader::<_, Tag>(json.to_uppercase().as_bytes()).unwrap(), tag);

        let compact = tag.serialize(ToCompact).unwrap();
        assert_eq!(compact.0, bytes);
        assert_eq!(Tag::deserialize(compact).unwrap(), tag);
    }
}

#[test]
fn what_is_no_tag_is_refused() {
    let too_long = format!("\"{}\"", "00".repeat(25));
    for json in [r#""""#, r#""abc""#, r#""zz""#, &too_long, "12", "[1, 2]", "null"] {
        let error = serde_json::from_str::<Tag>(json).unwrap_err();
        assert!(error.to_string().contains("1 to 24 bytes"), "{json}: {error}");
    }
    for len in [0, 25] {
        let error = Tag::deserialize(Compact(vec![0; len])).unwrap_err();
        assert!(error.to_string().contains("1 to 24 bytes"), "{len} bytes: {error}");
    }
}
