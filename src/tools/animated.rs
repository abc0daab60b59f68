//! The scene that is made for a bare character. Its flesh is as soft as makes it jiggle, whatever its size.

use std::f64::consts::TAU;
use std::path::Path;

use crate::io::read_character;
use crate::mesh::Surface;
use crate::scene::{Body, Integrator, MeshSource, Units};
use crate::{Result, Scene};
use glam::DVec3;

use crate::tools::figures::figure;

/// About so many steps make a second of the clip, and a clip of one pose is held for as many.
const STEP_RATE: f64 = 60.0;
/// Of the flesh on its bones: the lowest frequency in Hz, and the damping ratio there.
const FREQUENCY: f64 = 4.0;
const DAMPING_RATIO: f64 = 0.08;
/// Flesh of radius `r` shears about its bone at about `ω = WAVE_NUMBER √(E / ρ) / r`.
const WAVE_NUMBER: f64 = 1.5;
/// The default, in kg/m³.
const DENSITY: f64 = 1000.0;
/// A surface in overlapping parts has no true volume, so its radius is kept to these shares of its size. One that is
/// open, as armour and clothes are, would seem far thinner than it is filled.
const RADIUS_SHARES: [f64; 2] = [0.02, 0.3];
const OPEN_RADIUS_SHARES: [f64; 2] = [0.08, 0.3];

/// The scene of a skinned glTF, which plays its `clip` once. It has no weight, since the artist's shape already bears that.
pub fn animated(path: &Path, clip: &str, units: Units) -> Result<Scene> {
    let character = read_character(path, clip)?;
    let rounded = |number: f64| format!("{number:.1e}").parse().unwrap_or(number);
    let angular_frequency = TAU * FREQUENCY;
    let radius = limb_radius(character.surface()) * units.metres();
    let young = rounded(DENSITY * (angular_frequency * radius / WAVE_NUMBER).powi(2));
    let damping = rounded(2.0 * DAMPING_RATIO / angular_frequency);

    let mut body = Body::new(MeshSource::File(path.to_owned()));
    body.name = path.file_stem().map(|stem| stem.to_string_lossy().into_owned());
    body.units = Some(units);
    body.animation = Some(clip.to_owned());
    // The drawn surface is exact with any cells, so they need not follow its gaps.
    body.refine = Some(false);
    body.playback.is_looped = true;
    body.material.young = Some(young);
    body.damping.stiffness = damping;

    // The last step ends with the clip.
    let duration = if character.duration() > 0.0 { character.duration() } else { 1.0 };
    let mut scene = Scene::default();
    scene.steps = ((STEP_RATE * duration).round() as usize).max(1);
    scene.dt = duration / scene.steps as f64;
    scene.integrator = Integrator::Bdf2;
    scene.gravity = Some(vec![0.0; 3]);
    scene.body.push(body);
    log::info!(
        "{} is a bare character: playing `{clip}` for {} s with no gravity, dt = {}, damping.stiffness = {damping} and \
         material = {{ young = {young:e}, poisson = 0.4, density = {DENSITY} }}",
        path.display(),
        figure(duration),
        figure(scene.dt)
    );
    Ok(scene)
}

/// The `scene` with each of its characters on this `clip`.
#[cfg(feature = "cli")]
pub(crate) fn with_clip(mut scene: Scene, clip: &str) -> Result<Scene> {
    if scene.body.iter().all(|body| body.animation.is_none()) {
        return Err(crate::Error::Input(
            "`--animation` needs a skinned glTF, or a scene whose body has an `animation`".into(),
        ));
    }
    for animation in scene.body.iter_mut().filter_map(|body| body.animation.as_mut()) {
        clip.clone_into(animation);
    }
    Ok(scene)
}

/// That of a long cylinder with the surface's ratio of volume to area.
fn limb_radius(surface: &Surface) -> f64 {
    let corners_of = |triangle: &[u32; 3]| triangle.map(|vertex| DVec3::from(surface.vertices()[vertex as usize]));
    let corners = || surface.triangles().iter().flat_map(corners_of);
    let low = corners().fold(DVec3::MAX, DVec3::min);
    let high = corners().fold(DVec3::MIN, DVec3::max);

    let mut volume = 0.0;
    let mut area = 0.0;
    for [a, b, c] in surface.triangles().iter().map(corners_of) {
        let area_vector = (b - a).cross(c - a) / 2.0;
        volume += area_vector.dot(a - low.midpoint(high)) / 3.0;
        area += area_vector.length();
    }
    let shares = if surface.closure().open_edges > 0 { OPEN_RADIUS_SHARES } else { RADIUS_SHARES };
    let [least, most] = shares.map(|share| share * (high - low).max_element());
    (2.0 * volume.abs() / area).max(least).min(most)
}
