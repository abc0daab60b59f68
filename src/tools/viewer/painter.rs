//! Draws panes side by side.

use crate::io::Prop;
use crate::{DrawBuffers, Gpu, Result};
use glam::{DMat4, DQuat, Mat4, Vec3};

use super::camera::Camera;
use super::pane::Pane;

const DEPTH: wgpu::TextureFormat = wgpu::TextureFormat::Depth32Float;
const BACKGROUND: wgpu::Color = wgpu::Color { r: 0.92, g: 0.93, b: 0.95, a: 1.0 };
const BODY_COLORS: [[f32; 3]; 4] = [[0.9, 0.27, 0.09], [0.06, 0.36, 0.72], [0.17, 0.52, 0.17], [0.88, 0.58, 0.05]];
/// `Look` in `kernels/view/paint.wgsl` has two matrices and a colour.
const LOOK_BYTES: usize = 2 * size_of::<Mat4>() + size_of::<[f32; 4]>();

pub(super) struct Painter {
    gpu: Gpu,
    format: wgpu::TextureFormat,
    pipeline: wgpu::RenderPipeline,
    depth: Option<wgpu::Texture>,
    /// Three vertices for each triangle, with a colour and whether it is hollow.
    props: Vec<(wgpu::Buffer, [f32; 4])>,
    /// One for each draw of a picture. They are kept, since a browser frees buffers only when it collects garbage.
    looks: Vec<(wgpu::Buffer, wgpu::BindGroup)>,
}

impl Painter {
    pub(super) fn new(gpu: &Gpu, format: wgpu::TextureFormat, props: &[Prop], camera: &Camera) -> Result<Self> {
        let upload = |prop: &Prop| {
            let (corners, color) = prop_triangles(prop, camera);
            let vertices: Vec<_> = corners.into_iter().map(|corner| [corner, Vec3::ZERO]).collect();
            Ok((gpu.buffer_with("prop", bytemuck::cast_slice(&vertices), wgpu::BufferUsages::VERTEX)?, color))
        };
        Ok(Self {
            gpu: gpu.clone(),
            format,
            pipeline: gpu.attempt(|| pipeline(gpu.device(), format))?,
            depth: None,
            props: props.iter().map(upload).collect::<Result<_>>()?,
            looks: Vec::new(),
        })
    }

    pub(super) fn paint(&mut self, target: &wgpu::Texture, camera: &Camera, panes: &[Pane]) -> Result<()> {
        self.gpu.clone().attempt(|| {
            let mut encoder = self.gpu.device().create_command_encoder(&Default::default());
            let mut pass = self.begin_pass(&mut encoder, target);
            let mut draws = 0;
            for (place, pane) in panes.iter().enumerate() {
                pass.set_viewport(place as f32 * camera.size.x, 0.0, camera.size.x, camera.size.y, 0.0, 1.0);
                self.paint_pane(&mut pass, camera, pane, &mut draws);
            }
            drop(pass);
            self.gpu.queue().submit([encoder.finish()]);
        })
    }

    fn begin_pass<'a>(
        &mut self,
        encoder: &'a mut wgpu::CommandEncoder,
        target: &wgpu::Texture,
    ) -> wgpu::RenderPass<'a> {
        if let Some(outgrown) = self.depth.take_if(|depth| depth.size() != target.size()) {
            outgrown.destroy();
        }
        let depth = self.depth.get_or_insert_with(|| depth_texture(self.gpu.device(), target.size()));
        let in_format = wgpu::TextureViewDescriptor { format: Some(self.format), ..Default::default() };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &target.create_view(&in_format),
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations { load: wgpu::LoadOp::Clear(BACKGROUND), store: wgpu::StoreOp::Store },
            })],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &depth.create_view(&Default::default()),
                depth_ops: Some(Default::default()),
                stencil_ops: None,
            }),
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        pass
    }

    /// Counts its `draws`.
    fn paint_pane(&mut self, pass: &mut wgpu::RenderPass, camera: &Camera, pane: &Pane, draws: &mut usize) {
        let mut set_look = |pass: &mut wgpu::RenderPass, world_from_local: Mat4, color: [f32; 4]| {
            if self.looks.len() == *draws {
                self.looks.push(new_look(self.gpu.device(), &self.pipeline));
            }
            let (buffer, bindings) = &self.looks[*draws];
            let view = camera.view_from_world() * world_from_local;
            let look = [&(camera.clip_from_view() * view).to_cols_array()[..], &view.to_cols_array(), &color].concat();
            self.gpu.queue().write_buffer(buffer, 0, bytemuck::cast_slice(&look));
            pass.set_bind_group(0, bindings, &[]);
            *draws += 1;
        };
        for ((vertices, color), pose) in self.props.iter().zip(&pane.prop_poses) {
            let placement =
                DMat4::from_rotation_translation(DQuat::from_array(pose.rotation()), pose.position().into());
            set_look(pass, placement.as_mat4(), *color);
            pass.set_vertex_buffer(0, vertices.slice(..));
            pass.draw(0..(vertices.size() / DrawBuffers::LAYOUT.array_stride) as u32, 0..1);
        }
        for (surface, &[r, g, b]) in pane.surfaces.iter().zip(BODY_COLORS.iter().cycle()) {
            set_look(pass, Mat4::IDENTITY, [r, g, b, 0.0]);
            surface.draw(pass);
        }
    }
}

fn pipeline(device: &wgpu::Device, format: wgpu::TextureFormat) -> wgpu::RenderPipeline {
    let module = &device.create_shader_module(wgpu::include_wgsl!("../../../kernels/view/paint.wgsl"));
    let buffers = &[Some(DrawBuffers::LAYOUT)];
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some("surfaces"),
        layout: None,
        vertex: wgpu::VertexState { module, entry_point: None, compilation_options: Default::default(), buffers },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(format.into())],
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
}

fn new_look(device: &wgpu::Device, pipeline: &wgpu::RenderPipeline) -> (wgpu::Buffer, wgpu::BindGroup) {
    let label = Some("look");
    let usage = wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST;
    let buffer = device.create_buffer(&wgpu::BufferDescriptor {
        label,
        size: LOOK_BYTES as u64,
        usage,
        mapped_at_creation: false,
    });
    let layout = &pipeline.get_bind_group_layout(0);
    let entries = &[wgpu::BindGroupEntry { binding: 0, resource: buffer.as_entire_binding() }];
    let bindings = device.create_bind_group(&wgpu::BindGroupDescriptor { label, layout, entries });
    (buffer, bindings)
}

fn depth_texture(device: &wgpu::Device, size: wgpu::Extent3d) -> wgpu::Texture {
    device.create_texture(&wgpu::TextureDescriptor {
        label: Some("depth"),
        size,
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: DEPTH,
        usage: wgpu::TextureUsages::RENDER_ATTACHMENT,
        view_formats: &[],
    })
}

/// In 2D everything is in one plane, so props stand a little behind the bodies.
fn prop_triangles(prop: &Prop, camera: &Camera) -> (Vec<Vec3>, [f32; 4]) {
    let behind = Vec3::NEG_Z * 1e-4 * camera.distance() * f32::from(camera.is_flat);
    let far = 20.0 * camera.distance();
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
