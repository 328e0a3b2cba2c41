/* Tier 1 of a field model: the network that draws the excitation, as synthesis/field/excitation.py.
 * filter.c turns that into sound. */
#include "subband.h"

#include <math.h>

#include "filter.h"
#include "mulaw.h"
#include "oscillators.h"

typedef struct {
    int steps, subbands, groups, components; /* each step of a hop draws every sub-band */
    float energy_floor, full_scale, log_variance_limit, summary_limit;
    mt_dense summary, frames_in, frames_out, mdct;
    mt_mulaw mulaw;
    const int *group_of;  /* [channels * subbands] */
    const float *shares;  /* [groups]: one over each one's sub-bands */
    const float *shapes;  /* [components, groups] */
    mt_filter filter;
    int transposition; /* its column, or MT_NONE */
    mt_oscillators lines;
} subband;

typedef struct {
    float *pair, *hidden, *ends, *odds, *scales;
    float *drawn, *nats; /* [channels * subbands] */
    float *block, *overlap;
    float *excitation; /* [channels, hop] */
    mt_filter_state filter;
    mt_oscillator_state lines;
} subband_state;

static void read_subband(mt_reader *reader, mt_tier *tier) {
    subband *head = mt_reserve(reader, 1, sizeof *head);
    if (!(tier->parts = head)) return;
    head->steps = mt_read_int(reader, 1, tier->hop);
    head->subbands = tier->hop / head->steps;
    mt_require(reader, head->steps * head->subbands == tier->hop);
    int groups = head->groups = mt_read_int(reader, 1, MT_MOST_UNITS);
    head->components = mt_read_int(reader, 1, MT_MOST_COMPONENTS);
    int summary = mt_read_int(reader, 1, MT_MOST_UNITS);
    int units = mt_read_int(reader, 1, MT_MOST_UNITS);
    head->energy_floor = mt_read_number(reader);
    head->full_scale = mt_read_number(reader);
    head->log_variance_limit = mt_read_number(reader);
    head->summary_limit = mt_read_number(reader);
    mt_read_network(reader, &tier->network, groups, head->components + groups, 0);
    head->summary = mt_read_dense(reader, summary, mt_read_int(reader, 1, tier->columns));
    head->frames_in = mt_read_dense(reader, units, 2 * summary);
    head->frames_out = mt_read_dense(reader, 2 * tier->network.width, units);
    head->mdct = mt_read_dense(reader, 2 * head->subbands, head->subbands);
    head->mulaw = mt_read_mulaw(reader);
    head->group_of = mt_read_ints(reader, tier->channels * head->subbands, 0, groups - 1);
    head->shares = mt_read_floats(reader, groups);
    head->shapes = mt_read_matrix(reader, head->components, groups);
    mt_read_filter(reader, tier, &head->filter);
    head->transposition = MT_NONE;
    if (reader->version > 1) {
        head->transposition = mt_read_int(reader, MT_NONE, tier->columns - 1);
        mt_read_oscillators(reader, tier, &head->lines);
    }
    tier->block = tier->hop;
    tier->delay = head->filter.window - tier->hop / 2;
}

static void *start_subband(const mt_tier *tier, mt_pool *pool) {
    const subband *head = tier->parts;
    subband_state *state = mt_take(pool, 1, sizeof *state);
    if (!state) return NULL;
    state->pair = mt_take_floats(pool, head->frames_in.inputs);
    state->hidden = mt_take_floats(pool, head->frames_in.outputs);
    state->ends = mt_take_floats(pool, head->frames_out.outputs);
    state->odds = mt_take_floats(pool, head->components);
    state->scales = mt_take_floats(pool, head->groups);
    state->drawn = mt_take_floats(pool, tier->channels * head->subbands);
    state->nats = mt_take_floats(pool, tier->channels * head->subbands);
    state->block = mt_take_floats(pool, 2 * head->subbands);
    state->overlap = mt_take_floats(pool, tier->channels * head->subbands);
    state->excitation = mt_take_floats(pool, tier->channels * tier->hop);
    mt_start_filter(&head->filter, &state->filter, pool);
    mt_start_oscillators(&head->lines, &state->lines, pool);
    return state;
}

static void begin_hop(const subband *head, subband_state *state, const mt_stage *stage) {
    mt_apply(&head->summary, stage->earlier, state->pair);
    mt_apply(&head->summary, stage->conditioning, state->pair + head->summary.outputs);
    EACH_VECTOR(i, head->frames_in.inputs) {
        vec summary = load(state->pair + i);
        store(state->pair + i, vclamp(summary, -head->summary_limit, head->summary_limit));
    }
    mt_apply_relu(&head->frames_in, state->pair, state->hidden);
    mt_apply(&head->frames_out, state->hidden, state->ends);
}

/* Steps the network on the last samples' energies, and leaves each group's scale in `scales`. */
static void find_scales(const subband *head, subband_state *state, mt_stage *stage, int step) {
    const mt_network *network = &stage->tier->network;
    float *energies = stage->activations.inputs, limit = head->log_variance_limit;
    EACH_VECTOR(i, head->groups) store(energies + i, splat(head->energy_floor));
    for (int i = 0; i < stage->tier->channels * head->subbands; i++) {
        int group = head->group_of[i];
        energies[group] += state->drawn[i] * state->drawn[i] * head->shares[group];
    }
    EACH_VECTOR(i, head->groups) store(energies + i, vlog(load(energies + i)));
    mt_apply(&network->entry, energies, stage->activations.entered);
    add_between(stage->activations.entered, state->ends, state->ends + network->width,
                (float)step / (float)head->steps, network->width);
    const float *raw = mt_step(network, &stage->activations);
    int k = mt_choose(&stage->random, raw, head->components, stage->temperature, -MT_HUGE,
                      state->odds);
    EACH_VECTOR(i, head->groups) {
        vec bounded = vclamp(load(raw + head->components + i), -2 * limit, limit);
        vec log_variance = vmin(bounded + load(head->shapes + k * head->groups + i), splat(limit));
        store(state->scales + i, vexp(0.5f * log_variance) / head->full_scale);
    }
}

static void draw(const subband *head, subband_state *state, mt_random *random, int count) {
    float *drawn = state->drawn;
    for (int i = 0; i < count; i++) drawn[i] = mt_normal(random) * state->scales[head->group_of[i]];
    EACH_VECTOR(i, count) {
        store(state->nats + i, vlog(1.0f + head->mulaw.mu * vmin(vabs(load(drawn + i)), splat(1))));
    }
    for (int i = 0; i < count; i++) {
        int code = mt_nearest_code(&head->mulaw, drawn[i], state->nats[i]);
        drawn[i] = head->full_scale * head->mulaw.values[code];
    }
}

/* By which every frequency is multiplied. */
static float ratio_of(const subband *head, const mt_stage *stage) {
    if (head->transposition == MT_NONE) return 1;
    return exp2f(clamp(stage->conditioning[head->transposition], -24, 24) / 12);
}

void mt_fill_subband(mt_stage *stage) {
    const subband *head = stage->tier->parts;
    mt_fill_filter(&head->filter, &((subband_state *)stage->state)->filter, stage->conditioning);
}

void mt_subband_noise(mt_stage *stage, float *samples) {
    const subband *head = stage->tier->parts;
    subband_state *state = stage->state;
    int subbands = head->subbands, channels = stage->tier->channels, count = stage->tier->hop;
    begin_hop(head, state, stage);
    for (int step = 0; step < head->steps; step++) {
        find_scales(head, state, stage, step);
        draw(head, state, &stage->random, channels * subbands);
        for (int channel = 0; channel < channels; channel++) {
            float *signal = state->excitation + channel * count + step * subbands;
            float *overlap = state->overlap + channel * subbands;
            mt_apply(&head->mdct, state->drawn + channel * subbands, state->block);
            for (int i = 0; i < subbands; i++) signal[i] = state->block[i] + overlap[i];
            copy_floats(overlap, state->block + subbands, subbands);
        }
    }
    mt_filter_hop(&head->filter, &state->filter, stage->conditioning, ratio_of(head, stage),
                  state->excitation, samples);
}

/* Always a whole hop. */
static void subband_sound(mt_stage *stage, int first, int count, float *samples) {
    const subband *head = stage->tier->parts;
    subband_state *state = stage->state;
    (void)first, (void)count;
    mt_subband_noise(stage, samples);
    if (head->lines.count) {
        mt_add_lines(&head->lines, &state->lines, stage->conditioning, ratio_of(head, stage),
                     &stage->random, samples);
    }
}

const mt_head mt_subband = {"subband", read_subband, start_subband, NULL, subband_sound};
