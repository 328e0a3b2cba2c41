/* What an event on cue needs of a field model's tier 1, besides mt_subband. */
#ifndef MTCRNN_SUBBAND_H
#define MTCRNN_SUBBAND_H

#include "tier.h"

/* As if its conditioning had always been as it is now, which is quicker than warming up. */
void mt_fill_subband(mt_stage *stage);

/* A hop of the filter's sound, without the lines: [hop, channels]. */
void mt_subband_noise(mt_stage *stage, float *samples);

#endif
