//! Drops a ball that Rapier simulates on a pad that Supple simulates, and prints the force that it comes to rest on.
//!
//! To Supple the ball is a collider that goes where it is told. To Rapier the pad is an impulse in each step.

use rapier3d::prelude::{ColliderBuilder, PhysicsWorld, RigidBody, RigidBodyBuilder, Vector};
use supple::{Backend, Pose, Reaction, Scene, Simulation};

/// Of both engines, in s.
const DT: f32 = 0.005;
const STEPS: usize = 400;
const STEPS_IN_LINE: usize = 40;
const GRAVITY: f32 = 9.81;

const RADIUS: f32 = 0.08;
const START: [f32; 3] = [0.0, 0.23, 0.0];
/// In kg, unless the first argument gives another.
const MASS: f32 = 2.0;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mass = std::env::args().nth(1).map_or(Ok(MASS), |text| text.parse())?;

    // The pad, and the ball as a collider.
    let mut soft = Simulation::new(&scene()?, Backend::Cpu)?;
    let collider = soft.collider("ball")?;

    // The ball as a rigid body.
    let mut rigid = PhysicsWorld { gravity: Vector::NEG_Y * GRAVITY, ..Default::default() };
    rigid.integration_parameters.dt = DT;
    let body = RigidBodyBuilder::dynamic().translation(Vector::from_array(START)).can_sleep(false);
    let (ball, _) = rigid.insert(body, ColliderBuilder::ball(RADIUS).mass(mass));

    let mut support = 0.0;
    for step in 1..=STEPS {
        // Rapier moves the ball, and the pad gives way.
        rigid.step();
        let ball = &mut rigid.bodies[ball];
        soft.move_collider(collider, pose_of(ball))?;
        soft.step()?;

        // The pad pushes back. Colliders come first among the reactions.
        let reaction = &soft.reactions()?[0];
        push(ball, reaction);

        support = reaction.force[1];
        if step % STEPS_IN_LINE == 0 {
            println!("{:.1} s: at {:.4} m, on {support:.2} N", soft.time(), ball.translation().y);
        }
    }
    println!("The pad bears {support:.2} N, and the ball weighs {:.2} N.", mass * GRAVITY);
    Ok(())
}

fn scene() -> supple::Result<Scene> {
    Scene::from_toml(&format!(
        r#"
        dt = {DT}
        gravity = [0, -{GRAVITY}, 0]

        [[body]]
        mesh = {{ shape = "box", size = [0.4, 0.1, 0.4], cells = 1500 }}
        material = {{ young = 2e4, density = 200 }}
        damping.stiffness = 0.02
        method = "full"
        pin = [{{ box = [[-1, -1, -1], [1, -0.049, 1]] }}]

        [[collider]]
        name = "ball"
        shape = "sphere"
        radius = {RADIUS}
        position = {START:?}
        friction = 0.3
        "#
    ))
}

fn pose_of(body: &RigidBody) -> Pose {
    let position = body.translation().to_array().map(f64::from);
    let rotation = body.rotation().to_array().map(f64::from);
    Pose::at(position).with_rotation(rotation)
}

/// Gives a body what a reaction amounts to in one step. The torque is about the collider's position, which here is the
/// centre of mass.
fn push(body: &mut RigidBody, reaction: &Reaction) {
    let impulse = |rate: [f64; 3]| Vector::from_array(rate.map(|component| component as f32)) * DT;
    body.apply_impulse(impulse(reaction.force), true);
    body.apply_torque_impulse(impulse(reaction.torque), true);
}
