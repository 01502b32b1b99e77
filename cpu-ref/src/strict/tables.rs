//! The entropy coder's tables, laid out for vectors to gather from.

use std::sync::OnceLock;

use lopc_format::strict::tans;

/// After the format's tables, each has what a cell looks up that has no point in a pass.
pub struct Tables {
    pub encoding: Vec<i32>,
    pub decoding: Vec<i32>,
}

static TABLES: OnceLock<Tables> = OnceLock::new();

#[inline]
pub fn get() -> &'static Tables {
    TABLES.get().unwrap_or_else(make)
}

/// Works outside the lock, which a `fork` could otherwise leave held for ever.
#[cold]
#[inline(never)]
fn make() -> &'static Tables {
    let ((encoding, decoding), (idle_token, idle_table)) = (tans::tables(), tans::idle());
    let tables = Tables {
        encoding: [encoding.0.as_flattened(), &[idle_token]].concat(),
        decoding: [decoding.0.as_flattened(), &idle_table].concat(),
    };
    TABLES.get_or_init(|| tables)
}
