//! Picks, at run time, code built for POPCNT, BMI2 and AVX2.

/// Which instructions this processor has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cpu {
    #[cfg(target_arch = "x86_64")]
    modern: bool,
}

impl Cpu {
    pub fn detect() -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            modern: is_x86_feature_detected!("popcnt")
                && is_x86_feature_detected!("lzcnt")
                && is_x86_feature_detected!("bmi1")
                && is_x86_feature_detected!("bmi2")
                && is_x86_feature_detected!("avx2"),
        }
    }

    /// Whether it has every feature that [`accelerated`] enables.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub fn is_modern(self) -> bool {
        self.modern
    }
}

/// Calls a closure with the best instructions that a [`Cpu`] has. Only what is inlined into the
/// closure gains, so mark what it calls `#[inline(always)]`.
///
/// A macro and not a function, so that each use is compiled with its own module, in parallel.
macro_rules! accelerated {
    ($cpu:expr, $work:expr) => {{
        // Out of line, so that callers stay small.
        #[inline(never)]
        fn baseline<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "popcnt,lzcnt,bmi1,bmi2,avx2")]
        fn modern<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        let cpu: $crate::bits::cpu::Cpu = $cpu;
        let work = $crate::bits::cpu::once(
            #[inline(always)]
            $work,
        );
        match cpu {
            // SAFETY: only `Cpu::detect` makes a modern `Cpu`, once it has found those features.
            #[cfg(target_arch = "x86_64")]
            #[allow(unsafe_code)]
            _ if cpu.is_modern() => unsafe { modern(work) },
            _ => baseline(work),
        }
    }};
}
pub(crate) use accelerated;

/// Gives a closure a place where it may carry an attribute.
#[inline(always)]
pub(crate) fn once<R, F: FnOnce() -> R>(work: F) -> F {
    work
}
