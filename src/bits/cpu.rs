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

    /// Runs `work` with the best instructions. Only what is inlined into it gains, so mark the
    /// closure and what it calls `#[inline(always)]`.
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if self.modern {
            // SAFETY: `modern` is set only by `detect`, which found every feature enabled below.
            #[allow(unsafe_code)]
            return unsafe { run_modern(work) };
        }
        run_baseline(work)
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "popcnt,lzcnt,bmi1,bmi2,avx2")]
fn run_modern<R>(work: impl FnOnce() -> R) -> R {
    work()
}

// Out of line, so that callers stay small.
#[inline(never)]
fn run_baseline<R>(work: impl FnOnce() -> R) -> R {
    work()
}
