//! The warnings that a field deserves, for the commands that read it without the library's writer.

use lopc::Options;
use lopc_cli::array::Layout;

use crate::byte_order::ByteOrderCheck;
use crate::element::Element;
use crate::print;

pub struct Survey {
    values: lopc::Survey,
    byte_order: ByteOrderCheck,
}

impl Survey {
    pub fn new<T: Element>(options: &Options) -> Self {
        Self { values: lopc::Survey::new(T::DTYPE, options), byte_order: ByteOrderCheck::default() }
    }

    pub fn add<T: Element>(&mut self, values: &[T]) {
        self.values.add(values);
        self.byte_order.add(values);
    }

    pub fn warn(&self, name: &str, layout: &Layout) {
        self.byte_order.warn(name, layout);
        if !self.byte_order.is_suspect(layout) {
            self.values
                .warnings(&layout.shape)
                .iter()
                .for_each(|warning| print::warning(name, warning));
        }
    }
}
