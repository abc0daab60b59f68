//! A simulation on a renderer's own device, which has WebGPU's default limits and panics at a validation error.

use std::sync::LazyLock;

use glam::{DVec3, Vec3};
use supple::scene::{Instances, MeshSource};
use supple::wgpu::{self, BufferUsages};
use supple::{Backend, Gpu, Pose, Simulation, VertexLayout};

use crate::common::*;

fn device(required_limits: wgpu::Limits) -> (wgpu::Device, wgpu::Queue) {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default())).unwrap();
    let required_limits = required_limits.or_worse_values_from(&adapter.limits());
    pollster::block_on(adapter.request_device(&wgpu::DeviceDescriptor { required_limits, ..Default::default() }))
        .unwrap()
}

fn host() -> Gpu {
    let (device, queue) = device(wgpu::Limits::default());
    Gpu::from_device(&device, &queue).unwrap()
}

static HOST: LazyLock<Gpu> = LazyLock::new(host);

fn submit<T>(gpu: &Gpu, record: impl FnOnce(&mut wgpu::CommandEncoder) -> T) -> T {
    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    let value = record(&mut encoder);
    gpu.queue().submit([encoder.finish()]);
    value
}

fn buffer(size: u64, usage: BufferUsages) -> wgpu::Buffer {
    HOST.device().create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
}

fn read<T: bytemuck::Pod>(source: &wgpu::Buffer) -> Vec<T> {
    let staging = buffer(source.size(), BufferUsages::MAP_READ | BufferUsages::COPY_DST);
    submit(&HOST, |encoder| {
        encoder.copy_buffer_to_buffer(source, 0, &staging, 0, None);
        encoder.map_buffer_on_submit(&staging, wgpu::MapMode::Read, .., |_| ());
    });
    HOST.device().poll(wgpu::PollType::wait_indefinitely()).unwrap();
    bytemuck::pod_collect_to_vec(&staging.get_mapped_range(..).unwrap())
}

#[test]
fn steps_of_every_method_share_an_encoder_and_are_read_without_a_stall() {
    let (_, mut scene) = small_scenes().next().unwrap();
    scene.body = small_scenes().map(|own| own.1.body[0].clone()).collect();
    scene.solver.fixed_budget = true;
    let [mut stepped, mut recorded] = [(); 2].map(|()| start(&scene, &Backend::Gpu(HOST.clone())));
    let (circle, last) = (stepped.collider("circle").unwrap(), stepped.bodies().last().unwrap());
    let pose = |step: u32| Pose::at([0.1, 0.35 - 0.005 * f64::from(step), 0.0]);
    (0..6).for_each(|step| stepped.move_collider(circle, pose(step)).and_then(|()| stepped.step()).unwrap());

    let (mut statistics, mut reactions, positions, state) = submit(&HOST, |encoder| {
        (0..6).for_each(|step| {
            recorded.move_collider(circle, pose(step)).and_then(|()| recorded.record(encoder)).unwrap()
        });
        let mut statistics = recorded.request_statistics(encoder).unwrap();
        let (reactions, positions) = (recorded.request_reactions(encoder), recorded.request_positions(encoder, last));
        let state = recorded.request_state(encoder).unwrap();
        recorded.move_collider(circle, pose(0)).and_then(|()| recorded.record(encoder)).unwrap();
        assert!(!statistics.is_ready());
        (statistics, reactions.unwrap(), positions.unwrap(), state)
    });
    pollster::block_on(reactions.ready());
    assert!(statistics.is_ready());
    let statistics = recorded.take(statistics).unwrap();
    assert_eq!((statistics.steps, statistics.gpu.submits, statistics.gpu.readbacks), (6, 0, 0));
    assert_eq!(statistics.iterations, stepped.statistics().unwrap().iterations);
    assert!(reaction(&mut stepped, "circle")[0].y > 0.0);
    assert_eq!(recorded.take(reactions).unwrap(), stepped.reactions().unwrap());
    assert_eq!(recorded.take(positions).unwrap(), stepped.positions(last).unwrap());
    let state = recorded.take(state).unwrap();
    recorded.restore(&state).unwrap();
    assert_eq!(all_positions(&mut recorded), all_positions(&mut stepped));
}

#[test]
fn drawn_vertices_follow_every_instance_in_either_buffer() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("tetrahedron.obj");
    std::fs::write(&path, "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 3 1 4\n").unwrap();
    let mut boundary = scene(
        "[[body]]\nmesh = { shape = 'box', size = [1, 0.5, 0.5], cells = 100 }\nangular_velocity = [0, 3, 9]\nmethod = 'warp'\nmaterial.young = 1e8",
    );
    boundary.body[0].instances = Some(Instances::Count(3));
    let mut embedded = boundary.clone();
    (embedded.body[0].mesh, embedded.body[0].cells) = (MeshSource::File(path), Some(300));
    for (scene, volume) in [(boundary, 0.25), (embedded, 1.0 / 6.0)] {
        let mut simulation = start(&scene, &Backend::Gpu(HOST.clone()));
        let body = simulation.bodies().next().unwrap();
        let (mesh, buffers) = (simulation.drawn_mesh(body).unwrap(), simulation.draw_buffers(body).unwrap());
        let rest = read::<[Vec3; 2]>(&buffers.vertices);
        submit(&HOST, |encoder| (0..10).for_each(|_| simulation.record(encoder).unwrap()));
        let (vertices, triangles) = (read::<[Vec3; 2]>(&buffers.vertices), read::<[u32; 3]>(&buffers.indices));
        assert_eq!((vertices.len(), 3 * triangles.len()), (3 * mesh.vertex_count, buffers.index_count as usize));

        let mut enclosed = 0.0;
        for corners in triangles.iter().map(|triangle| triangle.map(|v| vertices[v as usize])) {
            let normal = (corners[1][0] - corners[0][0]).cross(corners[2][0] - corners[0][0]);
            assert!(corners.iter().all(|corner| corner[1].dot(normal.normalize()) > 0.99 && corner[1].is_normalized()));
            enclosed += f64::from(corners[0][0].dot(normal)) / 6.0;
        }
        assert_near(enclosed, 3.0 * volume, 0.01);
        for (own, all) in vertices.chunks(mesh.vertex_count).zip(all_positions(&mut simulation)) {
            let is_near = |p: DVec3| all.iter().any(|other| other.distance(p) < if volume < 0.2 { 0.1 } else { 1e-5 });
            assert!(own.iter().all(|vertex| is_near(vertex[0].as_dvec3())));
        }

        let own = buffer(
            8 + 40 * vertices.len() as u64,
            BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST,
        );
        HOST.queue().write_buffer(&own, 0, bytemuck::cast_slice(&vec![7f32; own.size() as usize / 4]));
        simulation.write_vertices(body, &own, VertexLayout { offset: 8, stride: 40, position: 20, normal: 4 }).unwrap();
        let interleaved = |vertices: &[[Vec3; 2]]| {
            let words = vertices.iter().flat_map(|[p, n]| [7.0, n.x, n.y, n.z, 7.0, p.x, p.y, p.z, 7.0, 7.0]);
            [7.0; 2].into_iter().chain(words).collect::<Vec<f32>>()
        };
        assert_eq!(read::<f32>(&own), interleaved(&vertices));
        simulation.reset().unwrap();
        assert_eq!(read::<f32>(&own), interleaved(&rest));
    }
}

#[test]
fn ten_thousand_steps_hold_no_more_memory_than_a_thousand() {
    let (gpu, (_, scene)) = (host(), small_scenes().find(|own| own.0 == "pca").unwrap());
    let mut simulation = start(&scene, &Backend::Gpu(gpu.clone()));
    let (circle, body) = (simulation.collider("circle").unwrap(), simulation.bodies().next().unwrap());
    let _buffers = simulation.draw_buffers(body).unwrap();
    let mut held = Vec::new();
    for batch in 1..=100 {
        let statistics = submit(&gpu, |encoder| {
            for _ in 0..100 {
                let pose = Pose::at([0.1, 0.35 + 0.03 * simulation.time().sin(), 0.0]);
                simulation.move_collider(circle, pose).and_then(|()| simulation.record(encoder)).unwrap();
            }
            simulation.request_statistics(encoder).unwrap()
        });
        let statistics = simulation.take(statistics).unwrap();
        assert_eq!((statistics.steps, statistics.unconverged_steps), (100 * batch, 0));
        simulation.wait().unwrap();
        held.push(
            gpu.device().generate_allocator_report().map_or(statistics.gpu_bytes, |own| own.total_allocated_bytes),
        );
    }
    assert!(held[99] <= held[9], "{held:?}");
}

#[test]
fn what_cannot_be_embedded_is_refused_with_the_cause() {
    let (small, queue) = device(wgpu::Limits::downlevel_defaults());
    assert!(Gpu::from_device(&small, &queue).unwrap_err().to_string().contains("max_storage_buffers_per_shader_stage"));

    let (_, scene) = small_scenes().next().unwrap();
    let [mut own, mut other] = [(); 2].map(|()| start(&scene, &Backend::Gpu(HOST.clone())));
    let (body, mut encoder) = (own.bodies().next().unwrap(), HOST.device().create_command_encoder(&Default::default()));
    let [unsent, foreign] = [(); 2].map(|()| own.request_statistics(&mut encoder).unwrap());
    let (roomy, layout) =
        (buffer(1 << 16, BufferUsages::STORAGE), VertexLayout { offset: 0, stride: 24, position: 0, normal: 12 });
    let cases = [
        (own.record(&mut encoder), "fixed_budget"),
        (Simulation::new(&scene, Backend::Cpu).unwrap().record(&mut encoder), "CPU backend"),
        (own.take(unsent).map(drop), "not been submitted"),
        (other.take(foreign).map(drop), "another simulation"),
        (own.write_vertices(body, &buffer(1 << 16, BufferUsages::VERTEX), layout), "STORAGE"),
        (own.write_vertices(body, &buffer(64, BufferUsages::STORAGE), layout), "the buffer has 64"),
        (own.write_vertices(body, &roomy, VertexLayout { offset: 2, ..layout }), "multiple of 4"),
        (own.write_vertices(body, &roomy, VertexLayout { stride: 20, ..layout }), "past the stride"),
        (own.write_vertices(body, &roomy, VertexLayout { normal: 8, ..layout }), "overlap"),
    ];
    for (outcome, words) in cases {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert_eq!(own.time(), 0.0);
}

#[test]
fn a_lost_device_is_an_error() {
    let (gpu, (_, scene)) = (Gpu::new().unwrap(), small_scenes().find(|own| own.0 == "pca").unwrap());
    let mut simulation = start(&scene, &Backend::Gpu(gpu.clone()));
    advance(&mut simulation, 2);
    gpu.device().destroy();
    let _ = gpu.device().poll(wgpu::PollType::wait_indefinitely());
    let message = simulation.step().and_then(|()| simulation.statistics()).unwrap_err().to_string();
    assert!(message.contains("the device was lost"), "{message}");
    assert!(simulation.positions(simulation.bodies().next().unwrap()).is_err());
}
