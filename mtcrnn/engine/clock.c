#include "clock.h"

#include <math.h>

#include "vectors.h"

#define KNEE_SECONDS 0.04f
#define LATE_SHARE 0.15f
#define CYCLE_SHARE 0.04f
#define TICK_PRECISION 16.0f
#define LONG_AGO_SECONDS 1000.0f

void mt_read_clock(mt_reader *reader, mt_clock *clock, int codes) {
    clock->codes = codes;
    clock->stretch = mt_read_float(reader, 0, 1);
    clock->frame_seconds = mt_read_float(reader, 0, 1);
    clock->period_seconds = mt_read_float(reader, 1e-3f, 1e3f);
    clock->last_place = mt_read_float(reader, 0, 1e6f);
    clock->power = mt_read_float(reader, 0, 10);
    clock->log_mean = mt_read_float(reader, -10, 10);
    clock->places = mt_read_floats(reader, codes);
}

/* -> cycles a second. `speed` is that of the recording's time. */
static float pace(const mt_clock *clock, float rate_hz, float density, float gap, float *speed) {
    float own = rate_hz * expf(-gap);
    *speed = powf(clock->period_seconds * own * clamp(density, 1, 1e3f), clock->stretch);
    return own * density;
}

void mt_run_clock(const mt_clock *clock, mt_clock_state *state, float rate_hz, float density,
                  float uniform, float *astray) {
    float step = clock->frame_seconds, speed;
    float cycles = pace(clock, rate_hz, density, state->gap, &speed);
    state->left -= cycles * step;
    state->since = state->since > 0 ? state->since + step * speed : LONG_AGO_SECONDS;
    if ((state->ticks = state->left < 0)) {
        float late = clamp(-state->left / clamp(cycles, 1e-9f, 1e9f), 0, step);
        float drawn = clock->power * logf(clamp(-logf(1 - uniform), 1e-7f, 20)) - clock->log_mean;
        state->gap = clamp(drawn, logf(0.05f), logf(8));
        cycles = pace(clock, rate_hz, density, state->gap, &speed);
        state->left = clamp(1 - late * cycles, 0, 1);
        state->since = clamp(late * speed, 1e-6f, 1);
    }
    float place = logf(1 + state->since / KNEE_SECONDS) / LATE_SHARE;
    place += clock->stretch * state->since / (CYCLE_SHARE * clock->period_seconds);
    state->place = clamp(place, 0, clock->last_place);
    EACH_VECTOR(i, clock->codes) {
        vec gap = load(clock->places + i) - state->place;
        store(astray + i, (state->ticks ? 0.5f * TICK_PRECISION : 0.5f) * gap * gap);
    }
}
