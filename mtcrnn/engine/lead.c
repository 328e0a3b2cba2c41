#include "lead.h"

#include <math.h>

#include "vectors.h"

#define LEAST_RATIO 1e-3f
#define MOST_RATIO 1e3f

void mt_read_lead(mt_reader *reader, mt_lead *lead, int hop, int controls) {
    int hops = mt_read_int(reader, 2, 1024);
    lead->hop = hop;
    lead->window = hops * hop;
    lead->frames = hops / 2 + hops + 1;
    lead->knots = mt_read_int(reader, 2, 256);
    lead->easing = mt_read_float(reader, 0, 1);
    lead->shares = mt_read_floats(reader, lead->window);
    lead->levels = mt_read_matrix(reader, controls, lead->knots);
}

void mt_start_lead(const mt_lead *lead, mt_lead_state *state, mt_pool *pool) {
    state->made_for = mt_take_floats(pool, lead->frames);
    state->hops_left = 0;
}

static float level_at(const mt_lead *lead, int control, float share) {
    float place = clamp(share, 0, 1) * (float)(lead->knots - 1);
    int knot = (int)clamp(place, 0, (float)(lead->knots - 2));
    const float *level = lead->levels + control * lead->knots + knot;
    return level[0] + (place - (float)knot) * (level[1] - level[0]);
}

void mt_move_lead(const mt_lead *lead, mt_lead_state *state, int control, float from, float to) {
    float nats = lead->knots ? level_at(lead, control, from) - level_at(lead, control, to) : 0;
    if (nats == 0) return;
    float ratio = expf(clamp(nats, -20, 20));
    for (int i = 0; i < lead->frames; i++) {
        float before = state->hops_left ? state->made_for[i] : 1;
        state->made_for[i] = clamp(ratio * before, LEAST_RATIO, MOST_RATIO);
    }
    state->eased = clamp(ratio * (state->hops_left ? state->eased : 1), LEAST_RATIO, MOST_RATIO);
    state->hops_left = lead->frames;
}

void mt_advance_lead(const mt_lead *lead, mt_lead_state *state) {
    if (!state->hops_left) return;
    state->hops_left--;
    copy_floats(state->made_for + 1, state->made_for, lead->frames - 1);
    state->made_for[0] = 1;
}

/* A frame waits for half a window, and then begins to sound in the middle of a hop. */
float mt_lead_gain(const mt_lead *lead, mt_lead_state *state, int sample) {
    const float *made_for = state->made_for + lead->window / lead->hop / 2;
    float sounding = 0;
    for (int at = sample - lead->hop / 2; at < lead->window; at += lead->hop, made_for++) {
        if (at >= 0) sounding += lead->shares[at] * *made_for;
    }
    state->eased = 1 + lead->easing * (state->eased - 1);
    return clamp(state->eased / clamp(sounding, LEAST_RATIO, MOST_RATIO), 0, MOST_RATIO);
}
