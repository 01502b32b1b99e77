//! Many fields on the device, for a batch.

use lopc::Options;
use lopc::gpu::cust::memory::DeviceBuffer;
use lopc::gpu::{Batch, Compressor, DeviceView, Outcome};
use test_fields::Case;

use crate::driver::NonBlockingStream;

/// Fields, each with its options and with room for its stream and for its decoded values.
pub struct Boxes {
    /// What the boxes were made from.
    pub cases: Vec<(Case<f32>, Options)>,
    /// Each one's values.
    pub values: Vec<DeviceBuffer<f32>>,
    /// Each one's room for its stream.
    pub streams: Vec<DeviceBuffer<u8>>,
    /// Each one's room for what that decodes to.
    pub decoded: Vec<DeviceBuffer<f32>>,
}

fn view(values: &DeviceBuffer<f32>, shape: &[usize]) -> DeviceView {
    DeviceView::contiguous(values.as_device_ptr().as_ptr(), shape).unwrap()
}

impl Boxes {
    /// Uploads them, and waits until that is done.
    pub fn new(cases: Vec<(Case<f32>, Options)>) -> Self {
        let (mut values, mut streams, mut decoded) = (Vec::new(), Vec::new(), Vec::new());
        for (case, options) in &cases {
            let points = options.stored_shape(&case.shape).unwrap().iter().product();
            streams.push(
                DeviceBuffer::from_slice(&vec![
                    0;
                    lopc::max_compressed_size::<f32>(
                        &case.shape,
                        options
                    )
                    .unwrap()
                ])
                .unwrap(),
            );
            decoded.push(DeviceBuffer::from_slice(&vec![0.0; points]).unwrap());
            values.push(DeviceBuffer::from_slice(&case.values).unwrap());
        }
        Self { cases, values, streams, decoded }
    }

    /// The batches that compress and decode them.
    pub fn prepare(&self, compressor: &mut Compressor) -> [Batch; 2] {
        let (mut there, mut back) = (Vec::new(), Vec::new());
        for (at, (case, options)) in self.cases.iter().enumerate() {
            let stream = (&self.streams[at]).into();
            there.push((view(&self.values[at], &case.shape), options.clone(), stream));
            back.push((
                stream,
                view(&self.decoded[at], &options.stored_shape(&case.shape).unwrap()),
            ));
        }
        [
            compressor.prepare_compress_batch(&there).unwrap(),
            compressor.prepare_decompress_batch(&back).unwrap(),
        ]
    }

    /// Runs one of those in a graph, and returns the outcomes.
    pub fn run(&self, compressor: &mut Compressor, batch: &Batch) -> Vec<Outcome> {
        let stream = NonBlockingStream::default();
        // SAFETY: any bits are valid in these buffers, which outlive the graph's wait.
        unsafe {
            let scratch = DeviceBuffer::<u8>::uninitialized(batch.scratch_size()).unwrap();
            let outcomes = DeviceBuffer::<Outcome>::uninitialized(self.cases.len()).unwrap();
            let told = outcomes.as_device_ptr().as_mut_ptr();
            let graph = crate::driver::Graph::capture(&stream, || {
                compressor.run_batch(batch, (&scratch).into(), told, stream.0).unwrap()
            });
            graph.launch(&stream);
            stream.wait();
            outcomes.as_host_vec().unwrap()
        }
    }
}
