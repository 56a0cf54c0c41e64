//! `explain`.

use crate::sandbox::{Sandbox, pgm};

struct Picture {
    width: usize,
    height: usize,
    bytes: Vec<u8>,
}

impl Picture {
    fn draw(sandbox: &Sandbox, arguments: &str) -> Self {
        let png = sandbox.pipe(&format!("explain {arguments} -"), b"").stdout;
        let mut reader = png::Decoder::new(std::io::Cursor::new(png)).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let info = reader.next_frame(&mut bytes).unwrap();
        Self { width: info.width as usize, height: info.height as usize, bytes }
    }

    /// How much redder than blue a third of the top 128 rows is, on average.
    fn warmth(&self, third: usize) -> i64 {
        let pixels = (0..128).flat_map(|y| (0..128).map(move |x| y * self.width + third * 128 + x));
        let warmth = |at: usize| i64::from(self.bytes[3 * at]) - i64::from(self.bytes[3 * at + 2]);
        pixels.map(warmth).sum::<i64>() / (128 * 128)
    }
}

#[test]
fn stored_uniform_and_copied_blocks_differ_in_colour() {
    let sandbox = Sandbox::new();
    let noise = |x: u32, y: u32| fastrand::Rng::with_seed((x % 512 + 512 * y).into()).u8(..4);
    sandbox.write("x.pgm", pgm(768, 256, |x, y| if x / 256 == 1 { 3 } else { noise(x, y) }));
    sandbox.ok("encode x.pgm");
    let kinds = Picture::draw(&sandbox, "x.bt2d --size 384");
    let [left, middle, right] = [0, 1, 2].map(|third| kinds.warmth(third));
    // Either copy of the noise may be the one that is stored.
    assert!(left.max(right) > 50 && middle.abs() < 10 && left.min(right) < -50, "{left} {right}");
    let heat = Picture::draw(&sandbox, "x.bt2d --size 384 --heat");
    assert_ne!(heat.warmth(0), heat.warmth(1));
}

#[test]
fn a_window_is_enlarged_and_a_raster_is_never_decoded_whole() {
    let sandbox = Sandbox::new();
    let detail = Picture::draw(&sandbox, "map.bt2d --window 5,5,50,10");
    assert!(detail.width == 1200 && (240..300).contains(&detail.height));
    for arguments in ["--size 16 --max-cells 1000", "--window 0,0,1,180", "--window 9,9,1,1 --heat"]
    {
        assert!(Picture::draw(&sandbox, &format!("map.bt2d {arguments}")).width > 0);
    }
}
