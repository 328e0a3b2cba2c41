/* The upper tiers' mixture density over frames, as run_mixture in synthesis/kernels.py. */
#include "normalisation.h"
#include "tier.h"

typedef struct {
    int components, history, knots;
    float log_scale_limit;
    mt_normalisation normalisation;
    mt_dense carry, trend;
    const float *coupling; /* [components, features, features] */
    const float *bounds, *scale;
    const float *roles; /* [columns], if the trend bends by class: as `trend_roles` */
} mixture;

typedef struct {
    float *carried, *drawn, *terms, *baseline, *odds;
} mixture_state;

static mixture *read_parts(mt_reader *reader, mt_tier *tier) {
    mixture *head = mt_reserve(reader, 1, sizeof *head);
    if (!(tier->parts = head)) return NULL;
    int features = tier->frame_width = mt_read_int(reader, 1, MT_MOST_COLUMNS);
    head->components = mt_read_int(reader, 1, MT_MOST_COMPONENTS);
    head->history = mt_read_int(reader, 1, 4096);
    head->knots = mt_read_int(reader, 0, 64);
    head->log_scale_limit = mt_read_float(reader, 0, 60);
    int inputs = head->history * features + tier->columns;
    mt_read_network(reader, &tier->network, inputs, head->components * (1 + 2 * features), 0);
    head->normalisation = mt_read_normalisation(reader, tier->columns);
    head->carry = mt_read_dense(reader, features, inputs);
    head->trend = mt_read_dense(reader, features, (1 + head->knots) * tier->columns);
    head->coupling = mt_read_matrix(reader, head->components * features, features);
    head->bounds = mt_read_matrix(reader, 2, features);
    head->scale = mt_read_floats(reader, features);
    return head;
}

static void read_mixture(mt_reader *reader, mt_tier *tier) { read_parts(reader, tier); }

static void read_mixture_by_class(mt_reader *reader, mt_tier *tier) {
    mixture *head = read_parts(reader, tier);
    if (head) head->roles = mt_read_floats(reader, tier->columns);
}

static void *start_mixture(const mt_tier *tier, mt_pool *pool) {
    const mixture *head = tier->parts;
    mixture_state *state = mt_take(pool, 1, sizeof *state);
    if (!state) return NULL;
    state->carried = mt_take_floats(pool, tier->frame_width);
    state->drawn = mt_take_floats(pool, tier->frame_width);
    state->baseline = mt_take_floats(pool, tier->frame_width);
    state->terms = mt_take_floats(pool, head->trend.inputs);
    state->odds = mt_take_floats(pool, head->components);
    return state;
}

/* The mean output under normalised conditioning: a sum of bent lines. */
static void find_baseline(const mixture *head, mixture_state *state, const float *conditioning) {
    int columns = head->normalisation.columns;
    copy_floats(state->terms, conditioning, columns);
    for (int knot = 1; knot <= head->knots; knot++) {
        float place = 2 * (float)knot / (float)(head->knots + 1) - 1;
        float *terms = state->terms + knot * columns, along = 0;
        for (int i = 0; i < columns; i++) {
            terms[i] = fabsf(conditioning[i] - place);
            if (head->roles && head->roles[i] < 0) along = terms[i];
        }
        for (int i = 0; head->roles && i < columns; i++) {
            if (head->roles[i] > 0) terms[i] = conditioning[i] * along;
        }
    }
    mt_apply(&head->trend, state->terms, state->baseline);
}

static void mixture_frame(mt_stage *stage, float *frame) {
    const mt_tier *tier = stage->tier;
    const mixture *head = tier->parts;
    mixture_state *state = stage->state;
    int features = tier->frame_width, components = head->components;
    float *inputs = stage->activations.inputs, *conditioning = inputs + head->history * features;

    mt_normalise(&head->normalisation, stage->conditioning, conditioning);
    find_baseline(head, state, conditioning);
    mt_apply(&head->carry, inputs, state->carried);
    mt_apply(&tier->network.entry, inputs, stage->activations.entered);
    const float *raw = mt_step(&tier->network, &stage->activations);

    int k = mt_choose(&stage->random, raw, components, stage->temperature, -MT_HUGE, state->odds);
    const float *means = raw + components + k * features;
    const float *log_scales = means + components * features;
    float *newest = conditioning - features, limit = head->log_scale_limit;
    copy_floats(inputs, inputs + features, (head->history - 1) * features);
    for (int i = 0; i < features; i++) {
        const float *coupling = head->coupling + (k * features + i) * features;
        float scale = expf(clamp(log_scales[i], -limit, limit));
        float gap = scale * mt_normal(&stage->random) * stage->temperature;
        for (int j = 0; j < i; j++) gap -= coupling[j] * state->drawn[j];
        state->drawn[i] = gap;
        float mean = means[i] + state->carried[i];
        newest[i] = clamp(mean + gap, head->bounds[i], head->bounds[features + i]);
        if (stage->forced) newest[i] = (stage->forced[i] - state->baseline[i]) / head->scale[i];
        frame[i] = newest[i] * head->scale[i] + state->baseline[i];
    }
}

const mt_head mt_mixture = {"mixture", read_mixture, start_mixture, mixture_frame, NULL};
const mt_head mt_mixture_by_class = {"mixture by class", read_mixture_by_class, start_mixture,
                                     mixture_frame, NULL};
