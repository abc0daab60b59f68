//! GIF with one palette, in which each frame holds only what changed.

use std::collections::BTreeMap;
use std::io::{self, Write};

use glam::Vec3;

use super::canvas::{Canvas, Rgb};

const UNCHANGED: u8 = 255;
/// How much further than the best colour another may be, in steps of a byte.
const TOLERANCE: f32 = 3.0;

pub(super) struct Animation<W: Write> {
    encoder: gif::Encoder<W>,
    palette: Vec<Vec3>,
    /// The palette's entry for each colour of seven bits a channel, found when first needed.
    entries: Vec<u8>,
    shown: Vec<u8>,
}

impl<W: Write> Animation<W> {
    /// Starts a looping GIF with the size and the colours of `examples`.
    pub(super) fn new(out: W, examples: &[Canvas]) -> io::Result<Self> {
        let (width, height, palette) = (examples[0].width, examples[0].height, palette(examples));
        let mut bytes: Vec<_> = palette.iter().flat_map(|color| color.round().as_u8vec3().to_array()).collect();
        bytes.resize(3 * 256, 0);
        let mut encoder = gif::Encoder::new(out, width as u16, height as u16, &bytes).map_err(io::Error::other)?;
        encoder.set_repeat(gif::Repeat::Infinite).map_err(io::Error::other)?;
        Ok(Self { encoder, palette, entries: vec![UNCHANGED; 1 << 21], shown: vec![UNCHANGED; width * height] })
    }

    /// Adds a frame that stays for `delay` hundredths of a second.
    pub(super) fn push(&mut self, picture: &Canvas, delay: u16) -> io::Result<()> {
        let mut changes = vec![UNCHANGED; self.shown.len()];
        let (mut low, mut high) = ([picture.width - 1, picture.height - 1], [0, 0]);
        let mut left = UNCHANGED;
        for (pixel, &color) in picture.pixels.iter().enumerate() {
            let (best, below) = (self.entry(color), self.shown[pixel]);
            // Runs compress well, so a pixel stays or copies its neighbour where that is nearly as good.
            let serves = |entry: u8| entry == best || self.miss(entry, color) <= self.miss(best, color) + TOLERANCE;
            left = if left != UNCHANGED && serves(left) {
                left
            } else if serves(below) {
                UNCHANGED
            } else {
                best
            };
            changes[pixel] = left;
            if left != UNCHANGED && std::mem::replace(&mut self.shown[pixel], left) != left {
                let (x, y) = (pixel % picture.width, pixel / picture.width);
                (low, high) = ([low[0].min(x), low[1].min(y)], [high[0].max(x), high[1].max(y)]);
            }
        }
        let [width, height] = [0, 1].map(|axis| high[axis].saturating_sub(low[axis]) + 1);
        let rows = changes.chunks(picture.width).skip(low[1]).take(height);
        let frame = gif::Frame {
            delay,
            transparent: Some(UNCHANGED),
            dispose: gif::DisposalMethod::Keep,
            left: low[0] as u16,
            top: low[1] as u16,
            width: width as u16,
            height: height as u16,
            buffer: rows.flat_map(|row| &row[low[0]..][..width]).copied().collect(),
            ..gif::Frame::default()
        };
        self.encoder.write_frame(&frame).map_err(io::Error::other)
    }

    pub(super) fn finish(self) -> io::Result<()> {
        self.encoder.into_inner().map(drop).map_err(io::Error::other)
    }

    fn miss(&self, entry: u8, color: Rgb) -> f32 {
        self.palette.get(usize::from(entry)).map_or(f32::INFINITY, |entry| entry.distance(color.map(f32::from).into()))
    }

    fn entry(&mut self, color: Rgb) -> u8 {
        let slot = &mut self.entries[color.iter().fold(0, |key, &c| key << 7 | usize::from(c >> 1))];
        if *slot == UNCHANGED {
            let distances = self.palette.iter().map(|entry| entry.distance_squared(color.map(f32::from).into()));
            *slot = distances.zip(0..).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, entry)| entry);
        }
        *slot
    }
}

/// Up to 255 colours, by halving again and again the group of colours that its mean fits worst.
fn palette(examples: &[Canvas]) -> Vec<Vec3> {
    let mut counts = BTreeMap::<Rgb, f32>::new();
    for run in examples.iter().flat_map(|picture| picture.pixels.chunk_by(|a, b| a == b)) {
        *counts.entry(run[0]).or_default() += run.len() as f32;
    }
    // The root keeps the background from taking the whole palette.
    let colors = counts.into_iter().map(|(color, count)| (color.map(f32::from).into(), count.sqrt()));
    let mut groups = vec![Group::new(colors.collect())];
    while groups.len() < usize::from(UNCHANGED) {
        groups.sort_by(|a, b| a.spread.max_element().total_cmp(&b.spread.max_element()));
        let Some(Group { colors, mean, spread }) = groups.pop_if(|worst| worst.spread.max_element() > 0.1) else {
            break;
        };
        let axis = spread.max_position();
        let (lower, upper) = colors.into_iter().partition(|(color, _)| color[axis] < mean[axis]);
        groups.extend([Group::new(lower), Group::new(upper)]);
    }
    groups.into_iter().map(|group| group.mean).collect()
}

struct Group {
    /// With their weights.
    colors: Vec<(Vec3, f32)>,
    mean: Vec3,
    /// Weighted squared distances from the mean, by channel.
    spread: Vec3,
}

impl Group {
    fn new(colors: Vec<(Vec3, f32)>) -> Self {
        let total: f32 = colors.iter().map(|(_, weight)| weight).sum();
        let mean = colors.iter().map(|&(color, weight)| color * weight).sum::<Vec3>() / total.max(1.0);
        let spread = colors.iter().map(|&(color, weight)| (color - mean) * (color - mean) * weight).sum();
        Self { colors, mean, spread }
    }
}
