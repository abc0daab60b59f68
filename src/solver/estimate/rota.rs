//! Which steps are sampled, and in a crowd which instance. Steps are counted from one.

use crate::scene::Integrator;

/// The first step is a sample, and then every `interval`th. In a crowd, each takes another instance.
pub(super) struct Rota {
    interval: usize,
    /// The steps in a row that must be followed to know the velocity and the acceleration after the last of them.
    lead: usize,
    /// The instances that take turns, and how far it is from one to the next.
    members: usize,
    stride: usize,
}

impl Rota {
    pub(super) fn new(interval: usize, integrator: Integrator, instances: usize) -> Self {
        let lead = match integrator {
            Integrator::BackwardEuler | Integrator::Static => 3,
            Integrator::Bdf2 => 5,
            Integrator::Newmark => usize::MAX,
        };
        let members = if lead <= interval { instances } else { 1 };

        // A stride near the golden section spreads the first samples over the crowd. With no factor in common with the
        // number of members, it reaches all of them in the end.
        let golden_section = (members * 5 / 8).max(1);
        let is_coprime = |&stride: &usize| (2..=stride).all(|factor| stride % factor != 0 || members % factor != 0);
        let stride = (golden_section..).find(is_coprime).unwrap_or(1);
        Self { interval, lead, members, stride }
    }

    pub(super) fn changes_members(&self) -> bool {
        self.members > 1
    }

    pub(super) fn member_in(&self, step: usize) -> usize {
        let turn = self.next_sample(step) % self.members;
        turn * self.stride % self.members
    }

    /// Whether the next sample needs to know of `step`.
    pub(super) fn is_followed(&self, step: usize) -> bool {
        self.steps_to_sample(step) < self.lead
    }

    /// If `step` is a sample, the steps that it stands for.
    pub(super) fn steps_of_sample(&self, step: usize) -> Option<usize> {
        (self.steps_to_sample(step) == 0).then_some(if step == 1 { 1 } else { self.interval })
    }

    /// The index of the first sample at or after `step`.
    fn next_sample(&self, step: usize) -> usize {
        (step - 1).div_ceil(self.interval)
    }

    fn steps_to_sample(&self, step: usize) -> usize {
        self.next_sample(step) * self.interval - (step - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instance_gets_a_sample_and_is_followed_before_it() {
        for instances in [1, 2, 8, 30] {
            let rota = Rota::new(8, Integrator::Bdf2, instances);
            let samples = (1..=8 * instances).filter(|&step| rota.steps_of_sample(step).is_some());
            let mut members: Vec<usize> = samples.map(|step| rota.member_in(step)).collect();
            members.sort_unstable();
            assert!(members.into_iter().eq(0..instances));
            assert!((5..=9).all(|step| rota.is_followed(step) && rota.member_in(step) == rota.member_in(9)));
            assert!(!rota.is_followed(4));
        }
    }
}
