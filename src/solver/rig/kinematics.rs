//! From the poses of handles and colliders to the inner coordinates, with `J·v` and `Jᵀ·w`.

use bytemuck::{cast_slice, cast_slice_mut};
use faer::ColRef;
use glam::{DQuat, DVec3, DVec4};

use super::{Corrector, Feature, Rig, Skeleton};
use crate::nn::Trace;

/// One use of a network.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Instance {
    /// Which pair of slots after the handles has its collider; none for the internal network.
    pub(crate) partner: Option<usize>,
    pub(crate) size: f64,
    /// A factor on its codes.
    pub(crate) strength: f64,
}

impl Instance {
    pub(crate) const INTERNAL: Self = Self { partner: None, size: 0.0, strength: 1.0 };
}

/// The map at one set of poses.
#[derive(Clone, Debug)]
pub(crate) struct Stance {
    /// For each slot its displacement, or its rotation from rest as a quaternion. A collider's are from the body's
    /// centre and from the world's axes.
    pub(crate) poses: Vec<DVec4>,
    /// The displacement of each column, then the codes.
    pub(crate) inner: Vec<f64>,
    pub(super) instances: Vec<Instance>,
    passes: Vec<(Instance, Trace)>,
}

impl Skeleton {
    pub(crate) fn rest_poses(&self) -> Vec<DVec4> {
        (0..self.slots()).map(|slot| if self.turns(slot) { DVec4::W } else { DVec4::ZERO }).collect()
    }

    pub(crate) fn displace_columns(&self, poses: &[DVec4]) -> Vec<DVec3> {
        let turned = |slot: usize, axis: DVec3| DQuat::from_vec4(poses[slot]) * axis - axis;
        self.columns().map(|(slot, axis)| axis.map_or(poses[slot].truncate(), |axis| turned(slot, axis))).collect()
    }

    /// Four numbers for each feature. The last of the first four is the collider's size.
    pub(crate) fn network_input(&self, poses: &[DVec4], features: &[Feature], instance: Instance) -> Vec<f64> {
        let seen =
            self.resolve(poses, features, instance).map(|(_, vector, axes)| (axes.conjugate() * vector).extend(0.0));
        let mut input: Vec<f64> = seen.flat_map(|seen| seen.to_array()).collect();
        input[3] = instance.size;
        input
    }

    /// Each feature with its instance's own slots, its vector in the world, and the axes that it is seen in.
    fn resolve(
        &self,
        poses: &[DVec4],
        features: &[Feature],
        instance: Instance,
    ) -> impl Iterator<Item = (Feature, DVec3, DQuat)> {
        features.iter().map(move |&feature| {
            let slot = feature.slot + if feature.slot < self.slots() { 0 } else { 2 * instance.partner.unwrap_or(0) };
            let position = |slot: usize| self.rest(slot) + poses[slot].truncate();
            let vector = feature
                .axis
                .map_or_else(|| position(slot) - position(feature.origin), |axis| DQuat::from_vec4(poses[slot]) * axis);
            (Feature { slot, ..feature }, vector, DQuat::from_vec4(poses[feature.frame]) * self.placement)
        })
    }
}

impl Rig {
    /// Instances that have no network, or no strength, are left out.
    pub(crate) fn stance(&self, poses: Vec<DVec4>, instances: &[Instance]) -> Stance {
        let mut inner = cast_slice(&self.skeleton.displace_columns(&poses)).to_vec();
        let (codes, mut passes) = (inner.len(), Vec::new());
        inner.resize(self.vertices.inner_size(), 0.0);
        for &instance in instances.iter().filter(|instance| instance.strength > 0.0) {
            if let Some(Corrector { network, features, first }) = self.corrector(instance) {
                let trace = network.forward(&self.skeleton.network_input(&poses, features, instance));
                add(&mut inner[codes + first..], instance.strength, trace.output());
                passes.push((instance, trace));
            }
        }
        Stance { poses, inner, instances: instances.to_vec(), passes }
    }

    /// The change of the inner coordinates for a `motion` of each handle's slot; that of a rotation is about the
    /// world's axes.
    pub(crate) fn push(&self, stance: &Stance, motion: &[DVec3]) -> Vec<f64> {
        let of = |slot: usize| motion.get(slot).copied().unwrap_or_default();
        let turned = |slot: usize, axis: DVec3| of(slot).cross(DQuat::from_vec4(stance.poses[slot]) * axis);
        let columns = self.skeleton.columns().map(|(slot, axis)| axis.map_or(of(slot), |axis| turned(slot, axis)));
        let mut inner: Vec<f64> = columns.flat_map(|column| column.to_array()).collect();
        let codes = inner.len();
        inner.resize(stance.inner.len(), 0.0);
        for (instance, trace, Corrector { network, features, first }) in self.passes(stance) {
            let change = |(feature, vector, axes): (Feature, DVec3, DQuat)| {
                let own = if feature.axis.is_some() {
                    of(feature.slot).cross(vector)
                } else {
                    of(feature.slot) - of(feature.origin)
                };
                (axes.conjugate() * (own - of(feature.frame).cross(vector))).extend(0.0).to_array()
            };
            let input: Vec<f64> = self.skeleton.resolve(&stance.poses, features, instance).flat_map(change).collect();
            add(&mut inner[codes + first..], instance.strength, network.push(trace, &input).as_ref());
        }
        inner
    }

    /// The transpose of [`Rig::push`]: a force or torque for every slot, the colliders' too. What `inner` has past
    /// its own size goes to those; see [`Dents::pull`](super::Dents::pull).
    pub(crate) fn pull(&self, stance: &Stance, inner: &[f64]) -> Vec<DVec3> {
        let (columns, codes) = inner.split_at(3 * self.vertices.columns());
        let mut out = vec![DVec3::ZERO; stance.poses.len()];
        let wrenches = cast_slice::<_, DVec3>(&inner[self.vertices.inner_size()..]).rchunks(2).flatten();
        out[self.skeleton.slots()..].iter_mut().zip(wrenches).for_each(|(out, &own)| *out = own);
        for ((slot, axis), &force) in self.skeleton.columns().zip(cast_slice::<_, DVec3>(columns)) {
            out[slot] += axis.map_or(force, |axis| (DQuat::from_vec4(stance.poses[slot]) * axis).cross(force));
        }
        for (instance, trace, Corrector { network, features, first }) in self.passes(stance) {
            let mut pulled: Vec<f64> = network
                .pull(trace, ColRef::from_slice(&codes[*first..][..network.outputs()]))
                .iter()
                .copied()
                .collect();
            let forces: &mut [[f64; 4]] = cast_slice_mut(&mut pulled);
            for ((feature, vector, axes), force) in self.skeleton.resolve(&stance.poses, features, instance).zip(forces)
            {
                let force = instance.strength * (axes * DVec3::from_slice(force));
                out[feature.frame] -= vector.cross(force);
                if feature.axis.is_some() {
                    out[feature.slot] += vector.cross(force);
                } else {
                    out[feature.slot] += force;
                    out[feature.origin] -= force;
                }
            }
        }
        out
    }

    fn corrector(&self, instance: Instance) -> Option<&Corrector> {
        if instance.partner.is_some() { self.external.as_ref() } else { self.internal.as_ref() }
    }

    fn passes<'a>(&'a self, stance: &'a Stance) -> impl Iterator<Item = (Instance, &'a Trace, &'a Corrector)> {
        stance.passes.iter().filter_map(|(instance, trace)| Some((*instance, trace, self.corrector(*instance)?)))
    }
}

fn add(codes: &mut [f64], strength: f64, output: ColRef<'_, f64>) {
    codes.iter_mut().zip(output.iter()).for_each(|(code, output)| *code += strength * output);
}
