//! Lays fields out with strides, by other code than the library's.

use lopc::Float;
use lopc::gpu::DeviceView;
use lopc::gpu::cust::memory::{DeviceCopy, DeviceSlice};
use test_fields::Sample;

/// A shape with strides, in memory that begins with its lowest point.
pub struct Strided {
    shape: Vec<usize>,
    strides: Vec<isize>,
    /// Of each point in C order.
    places: Vec<usize>,
}

impl Strided {
    /// The strides count values.
    pub fn new(shape: &[usize], strides: &[isize]) -> Self {
        let along = |offsets: Vec<isize>, (&length, &stride): (&usize, &isize)| {
            offsets
                .into_iter()
                .flat_map(|offset| (0..length as isize).map(move |at| offset + at * stride))
                .collect()
        };
        let offsets = shape.iter().zip(strides).fold(vec![0], along);
        let lowest = offsets.iter().copied().min().unwrap_or(0);
        let places = offsets.iter().map(|offset| offset.abs_diff(lowest)).collect();
        Self { shape: shape.into(), strides: strides.into(), places }
    }

    /// Its memory, full of a value that no field has.
    pub fn blank<T: Sample>(&self) -> Vec<T> {
        vec![T::near(-7e30); self.places.iter().max().map_or(1, |highest| highest + 1)]
    }

    /// [`Self::blank`] with these values in their places.
    pub fn spread<T: Sample>(&self, values: &[T]) -> Vec<T> {
        let mut memory = self.blank();
        self.places.iter().zip(values).for_each(|(&place, &value)| memory[place] = value);
        memory
    }

    /// The view of a copy of its memory.
    pub fn on_device<T: Float + DeviceCopy>(&self, memory: &DeviceSlice<T>) -> DeviceView {
        let origin =
            memory.as_device_ptr().as_ptr().wrapping_add(self.places.first().copied().unwrap_or(0));
        DeviceView::new(origin, &self.shape, &self.strides).unwrap()
    }
}
