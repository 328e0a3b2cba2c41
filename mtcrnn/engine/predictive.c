/* A mixture around a linear prediction, as run_predictive in synthesis/kernels.py. */
#include "audio_tier.h"

enum { PERIOD_TAPS = 16, NEWEST_TAPS = 4 };

typedef struct {
    mt_audio_tier audio;
    int components, memory, taps, regressors;
    int pitch, rmse; /* their columns, if the tier is periodic and if it is bounded */
    float log_scale_limit, log_gains[2], regressor_limit, tap_scale, power_floor, scale_floor;
    float pitch_floor, headroom, keep, log_rmses[2];
    mt_dense basis; /* from the newest of the memory to the taps' regressors */
} predictive;

typedef struct {
    mt_audio_state audio;
    float *tape; /* [memory + MT_BLOCK] */
    float *regressors, *odds;
    float lag, income, credit;
} predictive_state;

static void read_predictive(mt_reader *reader, mt_tier *tier) {
    predictive *head = mt_reserve(reader, 1, sizeof *head);
    if (!(tier->parts = head)) return;
    head->components = mt_read_int(reader, 1, MT_MOST_COMPONENTS);
    head->memory = mt_read_int(reader, 1, 1 << 20);
    int history = mt_read_int(reader, 1, head->memory), periodic = mt_read_int(reader, 0, 1);
    head->taps = mt_read_int(reader, 1, 512);
    head->regressors = head->taps + periodic * PERIOD_TAPS;
    head->pitch = mt_read_int(reader, MT_NONE, tier->columns - 1);
    head->rmse = mt_read_int(reader, MT_NONE, tier->columns - 1);
    mt_require(reader, !periodic || (head->pitch != MT_NONE && head->memory > PERIOD_TAPS));
    float *numbers[] = {&head->log_scale_limit, &head->log_gains[0], &head->log_gains[1],
                        &head->regressor_limit, &head->tap_scale,    &head->power_floor,
                        &head->scale_floor,     &head->pitch_floor,  &head->headroom,
                        &head->keep,            &head->log_rmses[0], &head->log_rmses[1]};
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        *numbers[i] = mt_read_number(reader);
    }
    head->basis = mt_read_dense(reader, head->taps, history);
    int parameters = 3 * head->components + head->regressors;
    mt_read_network(reader, &tier->network, head->regressors + 2, parameters, 0);
    mt_read_audio_tier(reader, tier, &head->audio, parameters + 1);
}

static void *start_predictive(const mt_tier *tier, mt_pool *pool) {
    const predictive *head = tier->parts;
    predictive_state *state = mt_take(pool, 1, sizeof *state);
    if (!state) return NULL;
    mt_start_audio(&head->audio, &state->audio, pool);
    state->tape = mt_take_floats(pool, head->memory + MT_BLOCK);
    state->regressors = mt_take_floats(pool, head->regressors);
    state->odds = mt_take_floats(pool, head->components);
    return state;
}

static void begin_hop(const predictive *head, predictive_state *state, const mt_stage *stage) {
    const float *start = stage->earlier, *end = stage->conditioning;
    mt_begin_hop(&head->audio, &state->audio, stage);
    if (head->pitch != MT_NONE) {
        float log_hz = clamp((start[head->pitch] + end[head->pitch]) / 2, -60, 20);
        float hertz = clamp(expf(log_hz) - head->pitch_floor, 1, MT_HUGE);
        state->lag = clamp((float)stage->tier->sample_rate / hertz, PERIOD_TAPS / 2 + 1,
                           (float)(head->memory - PERIOD_TAPS));
    }
    if (head->rmse != MT_NONE) {
        float louder = start[head->rmse] > end[head->rmse] ? start[head->rmse] : end[head->rmse];
        louder = clamp(louder, head->log_rmses[0], head->log_rmses[1]);
        state->income = head->headroom * expf(2 * louder);
    }
}

/* Fills the regressors and the network's inputs from the memory. */
static void read_past(const predictive *head, predictive_state *state, const float *past,
                      float gain, float *inputs) {
    float *regressors = state->regressors, limit = head->regressor_limit;
    int taps = head->taps, count = head->regressors;
    mt_apply(&head->basis, past + head->memory - head->basis.inputs, regressors);
    if (count > taps) {
        float start = (float)(head->memory - PERIOD_TAPS / 2) - state->lag;
        start = clamp(start, 0, (float)(head->memory - PERIOD_TAPS - 1));
        const float *around = past + (int)start;
        memset(regressors + taps, 0, PERIOD_TAPS * sizeof *regressors);
        add_between(regressors + taps, around, around + 1, start - (float)(int)start, PERIOD_TAPS);
    }
    float per_gain = 1 / gain, fast = 0;
    EACH_VECTOR(i, count) {
        store(regressors + i, vclamp(load(regressors + i) * per_gain, -limit, limit));
    }
    int newest = taps < NEWEST_TAPS ? taps : NEWEST_TAPS;
    for (int i = 0; i < newest; i++) fast += regressors[i] * regressors[i];
    float slow = head->basis.products->dot(regressors, regressors, taps);
    slow = slow / (float)taps + head->power_floor;
    float per_size = 1 / sqrtf(slow);
    EACH_VECTOR(i, count) store(inputs + i, load(regressors + i) * per_size);
    inputs[count] = 0.5f * logf(slow);
    inputs[count + 1] = 0.5f * logf(fast / (float)newest + head->power_floor);
}

static void scale_exactly(float *values, float factor, int count) {
    int i = 0;
    for (; i + LANES <= count; i += LANES) store(values + i, load(values + i) * factor);
    for (; i < count; i++) values[i] *= factor;
}

/* The energy budget of model/budget.py. Turns sample t down, with all that is remembered. */
static float damp(const predictive *head, predictive_state *state, int t, float sample) {
    float credit = head->keep * state->credit + state->income, share = sample * sample / credit;
    float damping = 1 / sqrtf(sqrtf(1 + share * share));
    scale_exactly(state->tape + t + 1, damping, head->memory);
    scale_exactly(state->audio.outputs + t + 1, damping, head->audio.order);
    sample *= damping;
    state->credit = clamp(credit - sample * sample, 0, MT_HUGE);
    return sample;
}

static float draw(const predictive *head, mt_stage *stage, const float *raw, float gain) {
    predictive_state *state = stage->state;
    int components = head->components;
    float prediction =
        head->basis.products->dot(raw + 3 * components, state->regressors, head->regressors);
    int k = mt_choose(&stage->random, raw, components, stage->temperature, head->audio.log_tail,
                      state->odds);
    float limit = head->log_scale_limit;
    float scale = gain * expf(clamp(raw[2 * components + k], -limit, limit));
    float mean = gain * head->tap_scale * prediction + scale * raw[components + k];
    float spread = (scale + head->scale_floor) * mt_normal(&stage->random) * stage->temperature;
    return mt_quantise(&head->audio.mulaw, mean + spread);
}

/* Takes a given sample as its own, with the credit that steady sound at this level would leave. */
static void follow(const predictive *head, predictive_state *state, int t, float sample) {
    float emphasised = mt_emphasise(&head->audio, &state->audio, t, sample);
    state->tape[head->memory + t] = mt_quantise(&head->audio.mulaw, emphasised);
    state->credit = state->income * (1 - 1 / head->headroom) / (1 - head->keep);
}

static void predictive_sound(mt_stage *stage, int first, int count, float *samples) {
    const mt_network *network = &stage->tier->network;
    const predictive *head = stage->tier->parts;
    predictive_state *state = stage->state;
    mt_activations *activations = &stage->activations;
    int width = network->width, last = head->audio.projection - 1;
    const float *start = state->audio.ends, *end = start + head->audio.projection;
    if (!first) begin_hop(head, state, stage);
    for (int t = 0; t < count; t++) {
        float fraction = (float)(first + t) / (float)stage->tier->hop;
        float log_gain = start[last] + fraction * (end[last] - start[last]);
        float gain = expf(clamp(log_gain, head->log_gains[0], head->log_gains[1]));
        read_past(head, state, state->tape + t, gain, activations->inputs);
        mt_apply(&network->entry, activations->inputs, activations->entered);
        add_between(activations->entered, start, end, fraction, width);
        float *raw = mt_step(network, activations);
        add_between(raw, start + width, end + width, fraction, network->project.outputs);
        float drawn = state->tape[head->memory + t] = draw(head, stage, raw, gain);
        if (stage->forced) {
            follow(head, state, t, samples[t] = stage->forced[first + t]);
            continue;
        }
        samples[t] = mt_deemphasise(&head->audio, &state->audio, t, drawn);
        if (head->rmse != MT_NONE) samples[t] = damp(head, state, t, samples[t]);
    }
    copy_floats(state->tape, state->tape + count, head->memory);
    mt_end_block(&head->audio, &state->audio, count);
}

const mt_head mt_predictive = {"predictive", read_predictive, start_predictive, NULL,
                               predictive_sound};
