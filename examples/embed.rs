//! A renderer with its own device and pipeline. It steps a soft body and draws it in one command encoder, straight
//! from the engine's buffers, and writes the last picture.
//!
//!     cargo run --release --example embed picture.png

use std::error::Error;

use supple::{Backend, DrawBuffers, Gpu, Scene, Simulation, wgpu};

const SCENE: &str = r#"
    [[body]]
    name = "beam"
    mesh = { shape = "box", size = [1, 0.1, 0.1] }
    material.young = 2e6
    method = "warp"
    pin = [{ box = [[-1, -1, -1], [-0.5, 1, 1]] }]
"#;

const SHADER: &str = "
    struct Corner { @builtin(position) clip: vec4f, @location(0) normal: vec3f }

    @vertex fn place(@location(0) position: vec3f, @location(1) normal: vec3f) -> Corner {
        let seen = (position + vec3f(0.0, 0.25, 0.0)) * mat3x3f(0.87, 0.0, -0.5, -0.17, 0.94, -0.3, 0.47, 0.34, 0.81);
        return Corner(vec4f(1.5 * seen.xy, 0.5, 1.0), normal);
    }

    @fragment fn shade(corner: Corner) -> @location(0) vec4f {
        return vec4f(vec3f(0.9, 0.3, 0.1) * (0.55 + 0.45 * dot(normalize(corner.normal), vec3f(0.2, 0.85, 0.5))), 1.0);
    }";

const SIDE: u32 = 512;
const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8UnormSrgb;

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("give the name of a PNG file to write")?;
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let descriptor = wgpu::DeviceDescriptor { required_limits: Gpu::limits(&adapter), ..Default::default() };
    let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))?;
    let (pipeline, picture) = (pipeline(&device), picture(&device));

    let backend = Backend::Gpu(Gpu::from_device(&device, &queue)?);
    let mut simulation = Simulation::new(&Scene::from_toml(SCENE)?, backend)?;
    let beam = simulation.draw_buffers(simulation.body("beam")?)?;

    for _ in 0..35 {
        let mut encoder = device.create_command_encoder(&Default::default());
        simulation.record(&mut encoder)?;
        let mut pass = begin_pass(&mut encoder, &picture);
        pass.set_pipeline(&pipeline);
        beam.draw(&mut pass);
        drop(pass);
        queue.submit([encoder.finish()]);
    }

    let pixels = read_pixels(&device, &queue, &picture)?;
    let mut file = png::Encoder::new(std::fs::File::create(path)?, SIDE, SIDE);
    file.set_color(png::ColorType::Rgba);
    Ok(file.write_header()?.write_image_data(&pixels)?)
}

fn pipeline(device: &wgpu::Device) -> wgpu::RenderPipeline {
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(SHADER.into()),
    });
    let (entry_point, buffers, targets) = (None, &[Some(DrawBuffers::LAYOUT)], &[Some(FORMAT.into())]);
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState { module, entry_point, compilation_options: Default::default(), buffers },
        fragment: Some(wgpu::FragmentState { module, entry_point, compilation_options: Default::default(), targets }),
        primitive: wgpu::PrimitiveState { cull_mode: Some(wgpu::Face::Back), ..Default::default() },
        depth_stencil: None,
        multisample: Default::default(),
        multiview_mask: None,
        cache: None,
    })
}

fn picture(device: &wgpu::Device) -> wgpu::Texture {
    let size = wgpu::Extent3d { width: SIDE, height: SIDE, depth_or_array_layers: 1 };
    let (dimension, usage) =
        (wgpu::TextureDimension::D2, wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC);
    device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size,
        mip_level_count: 1,
        sample_count: 1,
        dimension,
        format: FORMAT,
        usage,
        view_formats: &[],
    })
}

fn begin_pass<'a>(encoder: &'a mut wgpu::CommandEncoder, picture: &wgpu::Texture) -> wgpu::RenderPass<'a> {
    let view = &picture.create_view(&Default::default());
    let ops = wgpu::Operations { load: wgpu::LoadOp::Clear(wgpu::Color::WHITE), store: wgpu::StoreOp::Store };
    let color_attachments =
        &[Some(wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops })];
    encoder.begin_render_pass(&wgpu::RenderPassDescriptor { color_attachments, ..Default::default() })
}

fn read_pixels(device: &wgpu::Device, queue: &wgpu::Queue, picture: &wgpu::Texture) -> Result<Vec<u8>, Box<dyn Error>> {
    let (size, usage) = (u64::from(4 * SIDE * SIDE), wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ);
    let buffer = &device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
    let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * SIDE), ..Default::default() };
    let mut encoder = device.create_command_encoder(&Default::default());
    encoder.copy_texture_to_buffer(
        picture.as_image_copy(),
        wgpu::TexelCopyBufferInfo { buffer, layout },
        picture.size(),
    );
    encoder.map_buffer_on_submit(buffer, wgpu::MapMode::Read, .., |_| ());
    queue.submit([encoder.finish()]);
    device.poll(wgpu::PollType::wait_indefinitely())?;
    Ok(buffer.get_mapped_range(..)?.to_vec())
}
