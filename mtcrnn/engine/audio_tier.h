/* What the two heads that step once a sample share: the frame network before them, and mu-law and
 * de-emphasis after them. */
#ifndef MTCRNN_AUDIO_TIER_H
#define MTCRNN_AUDIO_TIER_H

#include "mulaw.h"
#include "normalisation.h"
#include "tier.h"

enum { MT_BLOCK = 4 }; /* samples at a time: few, so that every call costs about the same */

typedef struct {
    mt_normalisation normalisation;
    int frame_units; /* with none, the frame network is one layer that reads each frame alone */
    int projection;  /* what it makes for each end of a hop */
    mt_dense frame_layers[3];
    mt_mulaw mulaw;
    float log_tail;
    int order;
    const float *emphasis; /* [order + 1], reversed */
} mt_audio_tier;

typedef struct {
    float *pair, *hidden[2];
    float *ends;    /* [2, projection] */
    float *outputs; /* [order + MT_BLOCK]: the de-emphasis filter's past, and room */
} mt_audio_state;

/* After the tier's network. The projection is the network's width and `extra`. */
void mt_read_audio_tier(mt_reader *reader, mt_tier *tier, mt_audio_tier *audio, int extra);
void mt_start_audio(const mt_audio_tier *audio, mt_audio_state *state, mt_pool *pool);

/* Fills `ends` from the stage's conditioning. */
void mt_begin_hop(const mt_audio_tier *audio, mt_audio_state *state, const mt_stage *stage);

/* -> sample t of the block, which is also kept at outputs[order + t]. */
float mt_deemphasise(const mt_audio_tier *audio, mt_audio_state *state, int t, float emphasised);

/* The other way, for a sample that is given: it is kept likewise. -> what would have made it */
float mt_emphasise(const mt_audio_tier *audio, mt_audio_state *state, int t, float sample);
void mt_end_block(const mt_audio_tier *audio, mt_audio_state *state, int count);

#endif
