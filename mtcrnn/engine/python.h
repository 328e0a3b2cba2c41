/* What Python calls besides mtcrnn.h, from synthesis/engine/runtime.py. It is no part of the API:
 * it checks nothing, and changes with the package. A voice here has its model's rate and channels. */
#ifndef MTCRNN_PYTHON_H
#define MTCRNN_PYTHON_H

#include "chain.h"

mt_chain *mt_chain_of(mtcrnn_voice *voice);

/* As mtcrnn_load, for a file of one tier with any head. Only mt_run_tier may play it. */
mtcrnn_model *mt_load_tier(const void *bytes, size_t size, const char **error);

/* The next two calls take one address, since wasmtime is slow to convert each argument. In
 * WebAssembly every field is 32 bits. */

typedef struct {
    mtcrnn_voice *voice;
    int samples;
    const int *counts; /* for each tier, tier 1 first: the frames that it will begin */
    /* A row for each of those frames: a value for each control, NaN where it is not set, and then
       room in which an upper tier leaves the frame. */
    float *rows;
    float *interleaved;
} mt_curves_call;

/* Warms the voice up and renders, with the controls given frame by frame. */
void mt_render_curves(const mt_curves_call *call);

typedef struct {
    mtcrnn_voice *voice;
    int index, frames, is_steered, forced_width; /* tiers count from 0 */
    /* A row for each frame, and for tier 1 one more. NaN leaves a column to the head. */
    const float *conditioning;
    const float *uniforms, *normals; /* in place of the tier's own draws, or NULL */
    const float *forced;             /* [frames, forced_width] to follow, or NULL */
    float *out;                      /* the frames, or the samples */
} mt_tier_call;

/* Runs one tier alone, after which it needs no warm-up. */
void mt_run_tier(const mt_tier_call *call);

/* As mtcrnn_trigger for a warm voice, with a value for each control, NaN where it is not set. */
void mt_trigger_curves(mtcrnn_voice *voice, const float *values, float strength);

#endif
