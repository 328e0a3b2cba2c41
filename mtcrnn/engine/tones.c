#include "tones.h"

#include "vectors.h"

void mt_read_tones(mt_reader *reader, mt_tones *tones, int all_bins) {
    int bins = tones->bins = mt_read_int(reader, 2, all_bins);
    tones->ramp = mt_read_number(reader);
    tones->slope_gain = mt_read_number(reader);
    tones->half_hop = mt_read_number(reader);
    tones->surroundings = mt_read_box_means(reader, bins, bins);
    tones->threshold = mt_read_floats(reader, bins);
}

void mt_start_tones(const mt_tones *tones, mt_tones_state *state, int all_bins, mt_pool *pool) {
    float **wide[] = {&state->share, &state->cosine, &state->sine};
    float **narrow[] = {&state->phases, &state->level, &state->place,
                        &state->turned, &state->start, &state->prominence};
    for (int i = 0; i < 3; i++) *wide[i] = mt_take_floats(pool, all_bins);
    for (int i = 0; i < 6; i++) *narrow[i] = mt_take_floats(pool, tones->bins);
    state->peak = mt_take(pool, (uint64_t)tones->bins, sizeof *state->peak);
    state->higher = mt_take(pool, (uint64_t)tones->bins, sizeof *state->higher);
}

/* For each bin, the peak up to eight bins uphill, and where a peak there would lie between bins. */
static void climb(mt_tones_state *state, int count) {
    const float *level = state->level;
    int *from = state->higher, *to = state->peak;
    for (int i = 0; i < count; i++) {
        int below = i ? i - 1 : 1, above = i + 1 < count ? i + 1 : i;
        float lower = level[below], upper = level[above];
        int best = lower > level[i] ? below : i;
        from[i] = upper > level[best] ? above : best;
        float curvature = clamp(lower + upper - 2 * level[i], -1e9f, -1e-3f);
        state->place[i] = (float)i + clamp(0.5f * (lower - upper) / curvature, -0.5f, 0.5f);
    }
    for (int pass = 0; pass < 3; pass++) {
        for (int i = 0; i < count; i++) to[i] = from[from[i]];
        int *spare = from;
        from = to;
        to = spare;
    }
}

void mt_find_tones(const mt_tones *tones, mt_tones_state *state, const float *power,
                   const float *slope, float ratio, double *sums) {
    int count = tones->bins;
    float sum = 0;
    EACH_VECTOR(i, count) store(state->level + i, vlog(load(power + i)));
    climb(state, count);
    mt_average(&tones->surroundings, state->level, sums, state->prominence);
    for (int i = 0; i < count; i++) {
        float turn = clamp(slope[i] * tones->slope_gain, -1.0f / 3, 1.0f / 3);
        state->turned[i] = (sum += turn) - turn / 2;
        state->start[i] = state->phases[i] - state->turned[i];
        state->prominence[i] = state->level[i] - state->prominence[i] - tones->threshold[i];
    }
    float *angles = state->level; /* which has served */
    for (int i = 0; i < count; i++) {
        int peak = state->peak[i], moved = peak, is_inside = 1;
        if (ratio != 1) {
            float source = (float)i / ratio;
            is_inside = source < (float)count;
            peak = state->peak[(int)clamp(source + 0.5f, 0, (float)(count - 1))];
            moved = (int)clamp((float)peak * ratio + 0.5f, 0, (float)(count - 1));
        }
        float half_hop = state->place[peak] * ratio * tones->half_hop;
        float now = state->start[moved] + state->turned[i] + half_hop;
        state->share[i] = is_inside ? clamp(state->prominence[peak] / tones->ramp, 0, 1) : 0;
        angles[i] = now + 0.5f * (float)(i % 2);
        state->phases[i] = now + half_hop;
    }
    EACH_VECTOR(i, count) {
        vec size = vsqrt(load(state->share + i)), phase = load(state->phases + i);
        store(state->cosine + i, size * vcosine(load(angles + i)));
        store(state->sine + i, size * vsine(load(angles + i)));
        store(state->phases + i, phase - from_signed(nearest(phase)));
    }
}
