//! Cuts the PTX into one module for each kernel, so that the driver compiles only those in use.

use std::collections::BTreeMap;

pub(crate) struct Ptx<'a> {
    /// All that is no kernel: the target, and the variables and functions that kernels may name.
    prelude: String,
    kernels: BTreeMap<&'a str, &'a str>,
}

impl<'a> Ptx<'a> {
    pub fn new(text: &'a str) -> Self {
        let (mut prelude, mut kernels, mut rest) = (String::new(), BTreeMap::new(), text);
        while let Some((before, entry)) = rest.split_once(".entry ") {
            let start = before.rfind('\n').map_or(0, |newline| newline + 1);
            let end = rest.len() - entry.len() + through_closing_brace(entry);
            prelude += &rest[..start];
            kernels.insert(entry.split('(').next().unwrap_or_default().trim(), &rest[start..end]);
            rest = &rest[end..];
        }
        Self { prelude: prelude + rest, kernels }
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.kernels.keys().copied()
    }

    pub fn module(&self, kernel: &str) -> Option<String> {
        Some(format!("{}\n{}\n", self.prelude, self.kernels.get(kernel)?))
    }
}

/// The length of `text` up to the end of its first block.
fn through_closing_brace(text: &str) -> usize {
    let mut depth = 0;
    let closes = |byte| {
        depth += i32::from(byte == b'{') - i32::from(byte == b'}');
        byte == b'}' && depth == 0
    };
    text.bytes().position(closes).map_or(text.len(), |brace| brace + 1)
}

#[test]
fn a_module_has_one_kernel_and_all_that_lies_between_kernels() {
    let ptx =
        Ptx::new(".target sm_75\n.visible .entry a(\n) { { x } }\n.func f() { }\n.entry b() { y }");
    assert_eq!(ptx.names().collect::<Vec<_>>(), ["a", "b"]);
    let prelude = ".target sm_75\n\n.func f() { }\n";
    assert_eq!(ptx.module("a"), Some(format!("{prelude}\n.visible .entry a(\n) {{ {{ x }} }}\n")));
    assert_eq!(ptx.module("b"), Some(format!("{prelude}\n.entry b() {{ y }}\n")));
    assert_eq!(ptx.module("f"), None);
}
