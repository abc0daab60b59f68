//! Writes what was done in the viewer as a scene: a drag becomes a spring, and a moved collider gets new keys.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::{Error, Pose, Result, Scene, Simulation};
use glam::{DQuat, DVec3, EulerRot};
use toml::{Table, Value, toml};

use crate::tools::forces::hidden_beside;
use crate::tools::viewer::held::Held;

pub(super) struct Recording {
    path: PathBuf,
    scene: Table,
    dt: f64,
    dimension: usize,
    /// For each step: the pose of each collider, and the body, the vertex and the target of a drag.
    steps: Vec<(Vec<Pose>, Option<Drag>)>,
}

type Drag = ([usize; 2], DVec3);

impl Recording {
    /// `source` is the text of `scene`.
    pub(super) fn new(path: &Path, source: &str, scene: &Scene) -> Result<Self> {
        if scene.body.iter().any(|body| body.instances.is_some()) {
            return Err(Error::Input("`--record` takes a scene with no instances".into()));
        }
        if scene.path.as_ref().is_some_and(|own| own.canonicalize().ok() == path.canonicalize().ok()) {
            return Err(Error::Input("`--record` would replace the scene itself; give another file".into()));
        }
        // It is better to find out now than after the interaction.
        hidden_beside(path)?;
        let mut table: Value = toml::from_str(source).map_err(|cause| Error::Input(format!("--record: {cause}")))?;
        let folder = std::path::absolute(scene.path.as_deref().unwrap_or("scene".as_ref())).unwrap_or_default();
        let own_folder = std::path::absolute(path).unwrap_or_default();
        if folder.parent() != own_folder.parent() {
            locate_files(&mut table, &folder);
        }
        let table = table.as_table().cloned().unwrap_or_default();
        Ok(Self { path: path.to_owned(), scene: table, dt: scene.dt, dimension: 3, steps: Vec::new() })
    }

    pub(super) fn clear(&mut self) {
        self.steps.clear();
    }

    /// After each step.
    pub(super) fn add(&mut self, simulation: &Simulation, held: Option<Held>) -> Result<()> {
        if self.steps.is_empty() {
            self.dimension = simulation.stage(1).bodies[0].mesh.dimension();
        }
        let poses = simulation.colliders().map(|collider| simulation.collider_pose(collider)).collect::<Result<_>>()?;
        let drag = match held {
            Some(Held::Vertex { body, vertex, target }) => Some(([body, vertex], target)),
            _ => None,
        };
        self.steps.push((poses, drag));
        Ok(())
    }

    pub(super) fn write(self, moved: &BTreeSet<usize>) -> Result<()> {
        let mut scene = self.scene.clone();
        scene.insert("steps".into(), (self.steps.len() as i64).into());
        let dragged: BTreeSet<[usize; 2]> = self.steps.iter().filter_map(|step| Some(step.1?.0)).collect();
        for (i, body) in entries(&mut scene, "body") {
            body.retain(|key, _| !["method", "model", "train"].contains(&key));
            if let Value::Array(springs) = body.entry("spring").or_insert(Value::Array(Vec::new())) {
                springs.extend(dragged.iter().filter(|own| own[0] == i).map(|&own| Value::from(self.spring(own))));
            }
        }
        for (i, collider) in entries(&mut scene, "collider").filter(|own| moved.contains(&own.0)) {
            collider.retain(|key, _| !["velocity", "angular_velocity"].contains(&key));
            collider.insert("keys".into(), self.collider_keys(i).into());
        }
        let failed = |source| Error::Write { path: self.path.clone(), source };
        let mut file = hidden_beside(&self.path)?;
        write!(file, "# An interaction that `supple view` recorded.\n{scene}").map_err(failed)?;
        file.persist(&self.path).map(drop).map_err(|error| failed(error.error))
    }

    /// It has no strength while that vertex is not held.
    fn spring(&self, dragged: [usize; 2]) -> Table {
        let target =
            |step: usize| self.steps.get(step).and_then(|own| own.1).filter(|own| own.0 == dragged).map(|own| own.1);
        let mut keys = vec![toml! { time = 0.0 strength = 0.0 }];
        for (step, time) in (0..self.steps.len()).map(|step| (step, (step + 1) as f64 * self.dt)) {
            if let Some(near) = target(step).or(target(step + 1)).or(target(step.saturating_sub(1))) {
                let (position, strength) = (self.vector(near), f64::from(target(step).is_some()));
                keys.push(toml! { time = time position = position strength = strength });
            }
        }
        let vertex = dragged[1] as i64;
        toml! { vertices = [vertex] keys = keys }
    }

    fn collider_keys(&self, collider: usize) -> Vec<Table> {
        let mut degrees = DVec3::ZERO;
        let key = |(step, (poses, _)): (usize, &(Vec<Pose>, _))| {
            let now = DVec3::from(DQuat::from_array(poses[collider].rotation()).to_euler(EulerRot::XYZEx))
                .map(f64::to_degrees);
            // Angles go on past a full turn, since keys are interpolated.
            degrees = now + 360.0 * ((degrees - now) / 360.0).round();
            let rotate = if self.dimension == 2 { degrees.z.into() } else { Value::from(self.vector(degrees)) };
            let (time, position) = ((step + 1) as f64 * self.dt, self.vector(poses[collider].position().into()));
            toml! { time = time position = position rotate = rotate }
        };
        self.steps.iter().enumerate().map(key).collect()
    }

    fn vector(&self, vector: DVec3) -> Vec<f64> {
        vector.to_array()[..self.dimension].to_vec()
    }
}

fn entries<'a>(scene: &'a mut Table, key: &str) -> impl Iterator<Item = (usize, &'a mut Table)> {
    scene.get_mut(key).and_then(Value::as_array_mut).into_iter().flatten().filter_map(Value::as_table_mut).enumerate()
}

/// Makes the paths that are relative to the `scene` absolute.
fn locate_files(value: &mut Value, scene: &Path) {
    for (key, own) in value.as_table_mut().into_iter().flatten() {
        match own {
            Value::String(path) if key == "mesh" || key == "file" => {
                *path = scene.with_file_name("").join(&path).display().to_string()
            }
            Value::Array(all) => all.iter_mut().for_each(|own| locate_files(own, scene)),
            _ => {}
        }
    }
}
