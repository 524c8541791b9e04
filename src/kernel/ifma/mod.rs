//! AVX-512 IFMA, which adds either half of a 52 by 52-bit product to each of eight 64-bit lanes.

mod columns;
mod dot;
mod poly;
mod register;

use super::lanes::Job;
use poly::Limbs;

/// Proof that the CPU has AVX-512 with IFMA and VBMI, and BMI2: only [`Cpu::detect`] makes one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cpu(());

impl Cpu {
    pub(super) const NAME: &str = "avx512-ifma";

    #[inline]
    pub(super) fn detect() -> Option<Self> {
        cpufeatures::new!(has_ifma, "avx512f", "avx512bw", "avx512ifma", "avx512vbmi", "bmi2");
        has_ifma::get().then_some(Self(()))
    }

    /// Runs `work`, compiled for this instruction set as far as it is inlined.
    #[inline(always)]
    pub(super) fn compiled<Out>(self, work: impl FnOnce() -> Out) -> Out {
        #[target_feature(enable = "avx512f,avx512bw,avx512ifma,avx512vbmi,bmi2")]
        fn compiled<Out>(work: impl FnOnce() -> Out) -> Out {
            work()
        }
        // SAFETY: `self` proves these features.
        unsafe { compiled(work) }
    }

    #[inline(always)]
    pub(super) fn run<const BITS: usize, J: Job>(self, job: J) -> J::Output {
        self.compiled(
            #[inline(always)]
            || {
                if BITS == 130 {
                    job.in_lanes(Limbs::<3>(self))
                } else {
                    job.in_lanes(Limbs::<4>(self))
                }
            },
        )
    }
}
