//! The reference antenna against what is known of it.

use super::{Case, of_amplitude};
use crate::evidence::Comparison;
use crate::reason::{Code, Reason, Verdict};
use crate::tuning::verdict::{MISMATCH_LIMITS, SKEW_LIMITS};

pub fn against_known(&Comparison { skew, mismatch, is_mirrored }: &Comparison) -> Option<Reason> {
    let mismatch = of_amplitude(mismatch);
    let verdict = Verdict::graded(mismatch, MISMATCH_LIMITS);
    if is_mirrored {
        let message = "The reference's scan fits the mirror image of its known pattern better than \
                       the pattern as written. The file and the turntable count angles in opposite \
                       senses, or the antenna is upside down. Set `mirror = true` for the pattern, \
                       or negate its angles, and reconstruct again.";
        return Some(Reason::new(
            Code::ReferenceMirrored,
            verdict.unwrap_or(Verdict::Doubtful),
            message,
        ));
    }
    if let Some(verdict) = verdict {
        let message = format!(
            "The reference's scan differs from its known pattern by {mismatch:.0} against the peak. \
             Check that the file is for this antenna, frequency, cut and polarisation, and that \
             nothing reflects from close beside the direct path."
        );
        return Some(Reason::new(Code::ReferenceMismatch, verdict, message));
    }
    let verdict = if skew.0.abs() > SKEW_LIMITS[1].0 { Verdict::Doubtful } else { Verdict::Good };
    let message = format!(
        "The reference's beam lies {skew:.1} from where its known pattern has it. The result \
         assumes that the reference alone was mounted askew. If the turntable's zero does not face \
         the probe, every angle of the result is off by as much: check the zero and the mount."
    );
    (skew.0.abs() > SKEW_LIMITS[0].0).then(|| Reason::new(Code::ReferenceAskew, verdict, message))
}

/// What a reference that is missing, or only half known, costs.
pub fn remark(case: &Case<'_>) -> Option<Reason> {
    let Some(reference) = &case.readings.reference else {
        let message = "No reference antenna was measured, so this is the pattern's shape alone, in \
                       dB against its peak. For gain in dBi, measure an antenna of known gain in \
                       the same place, or give a through and the probe's gain.";
        return case.readings.link.is_none().then(|| Reason::remark(Code::Relative, message));
    };
    let message = "The reference shows the room's echoes for only one polarisation of the probe, \
                   so the other has a wider interval. Measure the reference at roll and polarisation \
                   0 and 0, and 90 and 90, and give a known pattern that holds both cuts.";
    let needs_room = case.evidence().fit.is_some() || !case.evidence().uses_phase;
    (needs_room && reference.is_half_known())
        .then(|| Reason::remark(Code::ReferenceOnePlane, message))
}
