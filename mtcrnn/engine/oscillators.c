#include "oscillators.h"

#include <math.h>

#include "grids.h"
#include "vectors.h"

#define TOP 0.48f
#define TOP_FADE 0.02f
#define INAUDIBLE 1e-6f

void mt_read_oscillators(mt_reader *reader, const mt_tier *tier, mt_oscillators *bank) {
    int count = bank->count = mt_read_int(reader, 0, tier->columns);
    if (!count) return;
    bank->hop = tier->hop;
    bank->channels = tier->channels;
    bank->sample_rate = tier->sample_rate;
    bank->pitch_column = mt_read_int(reader, 0, tier->columns - 1);
    bank->orders_column = mt_read_int(reader, 0, tier->columns - count);
    bank->points = mt_read_int(reader, 2, 4096);
    bank->pitch_floor = mt_read_float(reader, 0, 2);
    bank->drift = mt_read_float(reader, 0, 1);
    bank->flutter_db = mt_read_float(reader, 0, 24);
    bank->ceiling = mt_read_float(reader, 1e-30f, 1e3f);
    bank->memory = mt_read_float(reader, 0, 1);
    bank->lowest = mt_read_number(reader);
    bank->points_per_nat = mt_read_number(reader);
    bank->ratios = mt_read_floats(reader, count);
    bank->resonance = mt_read_floats(reader, bank->points);
    bank->gains = mt_read_matrix(reader, tier->channels, count);
    bank->angles = mt_read_matrix(reader, tier->channels, count);
    bank->ramp = mt_read_floats(reader, tier->hop);
}

void mt_start_oscillators(const mt_oscillators *bank, mt_oscillator_state *state, mt_pool *pool) {
    if (!bank->count) return;
    state->turns = mt_take_floats(pool, bank->count);
    state->sizes = mt_take_floats(pool, bank->count);
    state->waver = mt_take_floats(pool, 1 + bank->count);
    state->wanted = mt_take_floats(pool, bank->count);
    state->gone = mt_take_floats(pool, bank->hop);
    state->sum = mt_take_floats(pool, bank->hop);
}

/* Fills `wanted` with each line's size at the end of the hop. */
static void find_sizes(const mt_oscillators *bank, mt_oscillator_state *state, const float *orders,
                       float hertz, float cycles) {
    float *wanted = state->wanted, total = 0;
    EACH_VECTOR(i, bank->count) {
        vec nats = vlog(vmax(hertz * load(bank->ratios + i), splat(1e-9f)));
        store(wanted + i, (nats - bank->lowest) * bank->points_per_nat);
    }
    for (int i = 0; i < bank->count; i++) {
        wanted[i] = orders[i] + mt_sample(bank->resonance, bank->points, wanted[i]) +
                    bank->flutter_db * state->waver[1 + i];
    }
    EACH_VECTOR(i, bank->count) store(wanted + i, vexp(vclamp(NATS_PER_DB * load(wanted + i), -40, 2)));
    for (int i = 0; i < bank->count; i++) total += wanted[i];
    float gain = 2 / clamp(total / bank->ceiling, 1, 1e30f);
    EACH_VECTOR(i, bank->count) {
        vec fade = vclamp((TOP - cycles * load(bank->ratios + i)) / TOP_FADE, 0, 1);
        store(wanted + i, vsqrt(gain * load(wanted + i)) * fade);
    }
}

void mt_add_lines(const mt_oscillators *bank, mt_oscillator_state *state, const float *frame,
                  float ratio, mt_random *random, float *samples) {
    int hop = bank->hop;
    float fresh = sqrtf(1 - bank->memory * bank->memory);
    for (int i = 0; i <= bank->count; i++) {
        state->waver[i] = bank->memory * state->waver[i] + fresh * mt_normal(random);
    }
    float hertz = expf(clamp(frame[bank->pitch_column], 1, 11)) - bank->pitch_floor;
    hertz *= expf(bank->drift * state->waver[0]);
    float cycles = hertz * ratio / (float)bank->sample_rate;
    float before = state->cycles > 0 ? state->cycles : cycles;
    find_sizes(bank, state, frame + bank->orders_column, hertz, cycles);
    EACH_VECTOR(i, hop) {
        vec ramp = load(bank->ramp + i);
        store(state->gone + i, (float)hop * ramp * (before + 0.5f * (cycles - before) * ramp));
    }
    for (int c = 0; c < bank->channels; c++) {
        memset(state->sum, 0, (size_t)hop * sizeof *state->sum);
        for (int line = 0, at = c * bank->count; line < bank->count; line++, at++) {
            if (state->sizes[line] < INAUDIBLE && state->wanted[line] < INAUDIBLE) continue;
            float size = state->sizes[line] * bank->gains[at], order = bank->ratios[line];
            float rise = state->wanted[line] * bank->gains[at] - size;
            float start = state->turns[line] + bank->angles[at];
            EACH_VECTOR(i, hop) {
                vec sine = vsine(start + order * load(state->gone + i));
                store(state->sum + i, load(state->sum + i) + (size + rise * load(bank->ramp + i)) * sine);
            }
        }
        for (int i = 0; i < hop; i++) samples[i * bank->channels + c] += state->sum[i];
    }
    for (int line = 0; line < bank->count; line++) {
        float turns = state->turns[line] + bank->ratios[line] * state->gone[hop - 1];
        state->turns[line] = clamp(turns - floorf(turns), 0, 1);
    }
    copy_floats(state->sizes, state->wanted, bank->count);
    state->cycles = cycles;
}
