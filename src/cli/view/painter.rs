//! Draws panes side by side, and a caption.

use crate::io::Prop;
use crate::wgpu::util::{BufferInitDescriptor, DeviceExt};
use crate::{DrawBuffers, Gpu, wgpu};
use glam::{Mat4, Vec3};
use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster};

use super::camera::Camera;
use super::pane::Pane;

const DEPTH: wgpu::TextureFormat = wgpu::TextureFormat::Depth32Float;
const CAPTION: [usize; 2] = [1280, 160];
const BODY_COLORS: [[f32; 3]; 4] = [[0.9, 0.27, 0.09], [0.06, 0.36, 0.72], [0.17, 0.52, 0.17], [0.88, 0.58, 0.05]];

pub(super) struct Painter {
    gpu: Gpu,
    surfaces: wgpu::RenderPipeline,
    letters: wgpu::RenderPipeline,
    caption: wgpu::Texture,
    depth: Option<wgpu::Texture>,
    /// Three vertices for each triangle, with a colour and whether it is hollow.
    props: Vec<(wgpu::Buffer, [f32; 4])>,
}

impl Painter {
    pub(super) fn new(gpu: &Gpu, format: wgpu::TextureFormat, props: &[Prop], camera: &Camera) -> Self {
        let device = gpu.device();
        let module = &device.create_shader_module(wgpu::include_wgsl!("../../../kernels/view/paint.wgsl"));
        let pipeline = |[vertex, fragment]: [&str; 2], buffers: &[Option<wgpu::VertexBufferLayout>]| {
            let target = wgpu::ColorTargetState { blend: Some(wgpu::BlendState::ALPHA_BLENDING), ..format.into() };
            device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label: Some(fragment),
                layout: None,
                vertex: wgpu::VertexState {
                    module,
                    entry_point: Some(vertex),
                    compilation_options: Default::default(),
                    buffers,
                },
                fragment: Some(wgpu::FragmentState {
                    module,
                    entry_point: Some(fragment),
                    compilation_options: Default::default(),
                    targets: &[Some(target)],
                }),
                depth_stencil: Some(wgpu::DepthStencilState {
                    format: DEPTH,
                    depth_write_enabled: Some(true),
                    depth_compare: Some(wgpu::CompareFunction::GreaterEqual),
                    stencil: Default::default(),
                    bias: Default::default(),
                }),
                primitive: Default::default(),
                multisample: Default::default(),
                multiview_mask: None,
                cache: None,
            })
        };
        let prop = |prop: &Prop| {
            let (corners, look) = prop_triangles(prop, camera);
            let vertices: Vec<_> = corners.into_iter().map(|corner| [corner, Vec3::ZERO]).collect();
            (buffer(gpu, bytemuck::cast_slice(&vertices), wgpu::BufferUsages::VERTEX), look)
        };
        let usage = wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST;
        Self {
            surfaces: pipeline(["place", "shade"], &[Some(DrawBuffers::LAYOUT)]),
            letters: pipeline(["cover", "letter"], &[]),
            caption: texture(gpu, CAPTION.map(|side| side as u32), wgpu::TextureFormat::R8Unorm, usage),
            depth: None,
            props: props.iter().map(prop).collect(),
            gpu: gpu.clone(),
        }
    }

    pub(super) fn paint(&mut self, target: &wgpu::Texture, camera: &Camera, panes: &[Pane], caption: &[String]) {
        self.write_caption(caption);
        let (size, usage) = ([target.width(), target.height()], wgpu::TextureUsages::RENDER_ATTACHMENT);
        self.depth.take_if(|depth| depth.size() != target.size());
        let depth = self.depth.get_or_insert_with(|| texture(&self.gpu, size, DEPTH, usage));
        let [color, depth, letters] = [target, depth, &self.caption].map(|own| own.create_view(&Default::default()));
        let load = wgpu::LoadOp::Clear(wgpu::Color { r: 0.92, g: 0.93, b: 0.95, a: 1.0 });
        let mut encoder = self.gpu.device().create_command_encoder(&Default::default());
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &color,
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations { load, store: wgpu::StoreOp::Store },
            })],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &depth,
                depth_ops: Some(Default::default()),
                stencil_ops: None,
            }),
            ..Default::default()
        });
        pass.set_pipeline(&self.surfaces);
        for (i, pane) in panes.iter().enumerate() {
            pass.set_viewport(i as f32 * camera.size.x, 0.0, camera.size.x, camera.size.y, 0.0, 1.0);
            self.paint_pane(&mut pass, camera, pane);
        }
        pass.set_viewport(0.0, 0.0, size[0] as f32, size[1] as f32, 0.0, 1.0);
        pass.set_pipeline(&self.letters);
        pass.set_bind_group(0, &self.bind(&self.letters, 1, wgpu::BindingResource::TextureView(&letters)), &[]);
        pass.draw(0..3, 0..1);
        drop(pass);
        self.gpu.queue().submit([encoder.finish()]);
    }

    fn paint_pane(&self, pass: &mut wgpu::RenderPass, camera: &Camera, pane: &Pane) {
        let set_look = |pass: &mut wgpu::RenderPass, world_from_local: Mat4, color: [f32; 4]| {
            let view = camera.view_from_world() * world_from_local;
            let look = [&(camera.clip_from_view() * view).to_cols_array()[..], &view.to_cols_array(), &color].concat();
            let look = buffer(&self.gpu, bytemuck::cast_slice(&look), wgpu::BufferUsages::UNIFORM);
            pass.set_bind_group(0, &self.bind(&self.surfaces, 0, look.as_entire_binding()), &[]);
        };
        for ((vertices, look), pose) in self.props.iter().zip(pane.simulation.prop_poses()) {
            let pose = glam::DMat4::from_rotation_translation(
                glam::DQuat::from_array(pose.rotation()),
                pose.position().into(),
            );
            set_look(pass, pose.as_mat4(), *look);
            pass.set_vertex_buffer(0, vertices.slice(..));
            pass.draw(0..(vertices.size() / DrawBuffers::LAYOUT.array_stride) as u32, 0..1);
        }
        for (surface, &[r, g, b]) in pane.surfaces.iter().zip(BODY_COLORS.iter().cycle()) {
            set_look(pass, Mat4::IDENTITY, [r, g, b, 0.0]);
            surface.draw(pass);
        }
    }

    fn bind(&self, pipeline: &wgpu::RenderPipeline, binding: u32, resource: wgpu::BindingResource) -> wgpu::BindGroup {
        let (layout, entries) = (&pipeline.get_bind_group_layout(0), &[wgpu::BindGroupEntry { binding, resource }]);
        self.gpu.device().create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries })
    }

    fn write_caption(&self, lines: &[String]) {
        let [width, height] = CAPTION;
        let mut pixels = vec![0; width * height];
        for (line, text) in lines.iter().take(height / 18 - 1).enumerate() {
            let glyphs =
                text.chars().filter_map(|letter| get_raster(letter, FontWeight::Regular, RasterHeight::Size16));
            for (column, glyph) in glyphs.enumerate().take_while(|(i, glyph)| (i + 3) * glyph.width() < width) {
                for (row, covers) in glyph.rows().enumerate() {
                    let first = (6 + 18 * line + row) * width + (column + 1) * glyph.width();
                    pixels[first..][..covers.len()].copy_from_slice(covers);
                }
            }
        }
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(width as u32), ..Default::default() };
        self.gpu.queue().write_texture(self.caption.as_image_copy(), &pixels, layout, self.caption.size());
    }
}

/// In 2D everything is in one plane, so props stand a little behind the bodies.
fn prop_triangles(prop: &Prop, camera: &Camera) -> (Vec<Vec3>, [f32; 4]) {
    let (behind, far) = (Vec3::NEG_Z * 1e-4 * camera.distance() * f32::from(camera.is_flat), 20.0 * camera.distance());
    let corners = |surface: &crate::mesh::Surface, shift: Vec3| {
        let corner = |&v: &u32| glam::DVec3::from(surface.vertices()[v as usize]).as_vec3() + shift;
        surface.triangles().as_flattened().iter().map(corner).collect()
    };
    match prop {
        Prop::Solid(surface) => (corners(surface, behind), [0.3, 0.34, 0.4, 0.0]),
        Prop::Hollow(surface) => (corners(surface, 2.0 * behind), [0.7, 0.72, 0.76, f32::from(!camera.is_flat)]),
        _ => {
            let (centre, across) = if camera.is_flat { (Vec3::NEG_Y, Vec3::Y) } else { (Vec3::ZERO, Vec3::Z) };
            let square = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]];
            (square.map(|[x, y]| far * (centre + x * Vec3::X + y * across) + behind).to_vec(), [0.7, 0.72, 0.76, 0.0])
        }
    }
}

fn buffer(gpu: &Gpu, contents: &[u8], usage: wgpu::BufferUsages) -> wgpu::Buffer {
    gpu.device().create_buffer_init(&BufferInitDescriptor { label: None, contents, usage })
}

fn texture(
    gpu: &Gpu,
    [width, height]: [u32; 2],
    format: wgpu::TextureFormat,
    usage: wgpu::TextureUsages,
) -> wgpu::Texture {
    gpu.device().create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
    })
}
