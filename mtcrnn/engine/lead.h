/* A gain that lets the level follow a control at once.
 *
 * A field model's filter works a window ahead, so the frames that are sounding were made under an
 * earlier value. Python reads a curve that far ahead, which a live control does not allow. The gain
 * is the level now asked for over the level that those frames were made for. It is 1 again once
 * they have passed, and the model never hears of it. */
#ifndef MTCRNN_LEAD_H
#define MTCRNN_LEAD_H

#include "reader.h"

typedef struct {
    int hop, window, knots; /* all 0 for a model that needs no lead */
    int frames;             /* that can be waiting or sounding */
    float easing;           /* of a step in the gain, what is left a sample later */
    const float *shares;    /* [window]: a frame's share of each sample under it */
    const float *levels;    /* [controls, knots]: log amplitude, across each trained range */
} mt_lead;

typedef struct {
    float *made_for; /* [frames], the newest first: amplitudes, over the one now asked for */
    float eased;     /* likewise, on its way to 1 */
    int hops_left;
} mt_lead_state;

void mt_read_lead(mt_reader *reader, mt_lead *lead, int hop, int controls);
void mt_start_lead(const mt_lead *lead, mt_lead_state *state, mt_pool *pool);

/* A control moves between two places, each from 0 to 1 across its trained range. */
void mt_move_lead(const mt_lead *lead, mt_lead_state *state, int control, float from, float to);

/* As each hop begins. */
void mt_advance_lead(const mt_lead *lead, mt_lead_state *state);

/* For each sample of the hop in turn, while `hops_left` is above 0. */
float mt_lead_gain(const mt_lead *lead, mt_lead_state *state, int sample);

#endif
