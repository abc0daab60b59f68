//! Writes lines of text over a picture.

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster};

use crate::Gpu;

/// In pixels.
const WIDTH: usize = 1280;
const HEIGHT: usize = 160;
const LINE_HEIGHT: usize = 18;
const TOP_MARGIN: usize = 6;

pub(super) struct Caption {
    gpu: Gpu,
    pipeline: wgpu::RenderPipeline,
    /// How much of each pixel the letters cover.
    coverage: wgpu::Texture,
    bindings: wgpu::BindGroup,
}

impl Caption {
    pub(super) fn new(gpu: &Gpu, format: wgpu::TextureFormat) -> Self {
        let device = gpu.device();
        let module = &device.create_shader_module(wgpu::include_wgsl!("../../../kernels/view/caption.wgsl"));
        let target = wgpu::ColorTargetState { blend: Some(wgpu::BlendState::ALPHA_BLENDING), ..format.into() };
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some("caption"),
            layout: None,
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(target)],
            }),
            depth_stencil: None,
            primitive: Default::default(),
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        });
        let coverage = device.create_texture(&wgpu::TextureDescriptor {
            label: Some("caption"),
            size: wgpu::Extent3d { width: WIDTH as u32, height: HEIGHT as u32, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::R8Unorm,
            usage: wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST,
            view_formats: &[],
        });
        let resource = wgpu::BindingResource::TextureView(&coverage.create_view(&Default::default()));
        let bindings = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: Some("caption"),
            layout: &pipeline.get_bind_group_layout(0),
            entries: &[wgpu::BindGroupEntry { binding: 0, resource }],
        });
        Self { gpu: gpu.clone(), pipeline, coverage, bindings }
    }

    /// What does not fit is cut off.
    pub(super) fn paint(&self, target: &wgpu::Texture, lines: &[String]) {
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(WIDTH as u32), ..Default::default() };
        self.gpu.queue().write_texture(self.coverage.as_image_copy(), &rasterize(lines), layout, self.coverage.size());

        let mut encoder = self.gpu.device().create_command_encoder(&Default::default());
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &target.create_view(&Default::default()),
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations { load: wgpu::LoadOp::Load, store: wgpu::StoreOp::Store },
            })],
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.bindings, &[]);
        pass.draw(0..3, 0..1);
        drop(pass);
        self.gpu.queue().submit([encoder.finish()]);
    }
}

/// The last row and column stay empty, since they stand for all that lies beyond them.
fn rasterize(lines: &[String]) -> Vec<u8> {
    let mut pixels = vec![0; WIDTH * HEIGHT];
    for (line, text) in lines.iter().take(HEIGHT / LINE_HEIGHT - 1).enumerate() {
        let glyphs = text.chars().filter_map(|letter| get_raster(letter, FontWeight::Regular, RasterHeight::Size16));
        for (column, glyph) in glyphs.enumerate().take_while(|(i, glyph)| (i + 3) * glyph.width() < WIDTH) {
            for (row, covers) in glyph.rows().enumerate() {
                let first = (TOP_MARGIN + LINE_HEIGHT * line + row) * WIDTH + (column + 1) * glyph.width();
                pixels[first..][..covers.len()].copy_from_slice(covers);
            }
        }
    }
    pixels
}
