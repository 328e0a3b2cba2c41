/* controls -> upper tiers -> tier 1 -> sound at the model's rate, as synthesis/chain.py.
 * It is pulled from the bottom, so no frame is made before it is needed. */
#ifndef MTCRNN_CHAIN_H
#define MTCRNN_CHAIN_H

#include "cues.h"

typedef struct {
    float value;
    int is_set;
} mt_setting;

typedef struct {
    const mtcrnn_model *model;
    mt_setting *settings; /* one for each control */
    float temperature;
    float background; /* the gain of all but the cues */
    mt_cues cues;
    mt_stage *stages;
    int is_warm;
    int within_hop;   /* samples of tier 1's hop that are made */
    float *block;     /* [samples, channels] */
    int made, handed; /* samples of the block */
    mt_lead_state lead;
} mt_chain;

/* Takes the stages from the pool. The first five fields are the caller's to set. */
void mt_start_chain(mt_chain *chain, uint64_t seed, mt_pool *pool);

/* Once, after the controls that it starts under are set. */
void mt_warm_up(mt_chain *chain);

/* -> the next sample of each channel. The chain must be warm. */
const float *mt_next_sample(mt_chain *chain);

/* Starts an event at the next sample. The chain must be warm, and its model have events. `values`
 * is NULL, or a value for each control that replaces its setting unless it is NaN. */
void mt_trigger(mt_chain *chain, const float *values, float strength);

/* A column of a meter, at tier 1's newest frame. */
float mt_metered(const mt_chain *chain, const mt_meter *meter, int column);

#endif
