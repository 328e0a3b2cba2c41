/* What Python calls besides mtcrnn.h, from synthesis/engine/runtime.py. It is no part of the API:
 * it checks nothing, and changes with the package. A voice here has its model's rate and channels. */
#ifndef MTCRNN_PYTHON_H
#define MTCRNN_PYTHON_H

#include "chain.h"

mt_chain *mt_chain_of(mtcrnn_voice *voice);

/* As mtcrnn_load, for a file of one tier with any head. Only mt_run_tier may play it. */
mtcrnn_model *mt_load_tier(const void *bytes, size_t size, const char **error);

/* Warms the voice up and renders, with the controls given for each frame that a tier begins.
 * `rows` holds counts[0] rows for tier 1, then counts[1] for tier 2, and so on. A row is a value for
 * each control, NaN where it is not set, and then room in which an upper tier leaves its frame. */
void mt_render_curves(mtcrnn_voice *voice, const int *counts, float *rows, float *interleaved,
                      size_t samples);

/* Runs one tier alone for `frames`, after which it needs no warm-up. Tiers count from 0.
 * `conditioning` is a row for each frame, NaN where a column is left to the head, and for tier 1 one
 * more. `out` gets the frames, or the samples. Any of the other three may be NULL: `uniforms` and
 * `normals` replace the tier's own draws, and `forced` [frames, forced_width] is what it follows. */
void mt_run_tier(mtcrnn_voice *voice, int index, int frames, int is_steered, int forced_width,
                 const float *conditioning, const float *uniforms, const float *normals,
                 const float *forced, float *out);

#endif
