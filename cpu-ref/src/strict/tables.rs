//! The entropy coder's tables, as bytes that vectors gather from.

use std::sync::OnceLock;

use lopc_format::strict::tans;

/// Each table ends with spare bytes, since a gather reads four.
pub struct Tables {
    pub shares: Vec<u8>,
    pub states: Vec<u8>,
    pub decoding: Vec<u8>,
}

pub fn get() -> &'static Tables {
    static TABLES: OnceLock<Tables> = OnceLock::new();
    if let Some(tables) = TABLES.get() {
        return tables;
    }
    // Made outside the lock, which a `fork` could otherwise leave held for ever.
    let (encoding, decoding) = tans::tables();
    let bytes = |entries: &[u16]| {
        entries.iter().flat_map(|entry| entry.to_le_bytes()).chain([0; 2]).collect()
    };
    let tables = Tables {
        shares: bytes(encoding.shares.as_flattened()),
        states: encoding.states.as_flattened().iter().copied().chain([0; 3]).collect(),
        decoding: bytes(decoding.0.as_flattened()),
    };
    TABLES.get_or_init(|| tables)
}
