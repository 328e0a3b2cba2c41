#include "join.h"

#include "vectors.h"

void mt_read_join(mt_reader *reader, mt_join *join, int bands) {
    join->bands = bands;
    join->fastest_rise = mt_read_number(reader);
    join->onset = mt_read_number(reader);
    join->level_limit = mt_read_number(reader);
    join->mean = mt_read_floats(reader, bands);
    join->release = mt_read_floats(reader, bands);
    for (int i = 0; i < MT_BLURS; i++) {
        join->taps[i] = mt_read_floats(reader, 2 * bands - 1);
        join->shares[i] = mt_read_floats(reader, bands);
    }
    for (int i = 0; i <= MT_BLURS; i++) join->chance[i] = mt_read_floats(reader, bands);
}

void mt_start_join(const mt_join *join, mt_join_state *state, mt_pool *pool) {
    float **rows[] = {&state->sustained, &state->old,  &state->own,        &state->left,
                      &state->level,     &state->step, &state->blurred[0], &state->blurred[1]};
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        *rows[i] = mt_take_floats(pool, join->bands);
    }
}

static void blur(const mt_join *join, int which, const float *step, float *blurred) {
    const float *centre = join->taps[which] + join->bands - 1;
    EACH_VECTOR(i, join->bands) {
        vec sum = splat(0);
        for (int j = 0; j < join->bands; j++) sum += step[j] * load(centre + i - j);
        store(blurred + i, sum * load(join->shares[which] + i));
    }
}

static vec beyond_chance(vec part, const float *chance) {
    return part * vclamp(1.0f - load(chance) / (part * part + 1e-9f), 0, 1);
}

static void begin(const mt_join *join, mt_join_state *state, float carried) {
    EACH_VECTOR(i, join->bands) {
        store(state->step + i, load(state->sustained + i) - load(state->level + i));
    }
    for (int i = 0; i < MT_BLURS; i++) blur(join, i, state->step, state->blurred[i]);
    EACH_VECTOR(i, join->bands) {
        vec broad = load(state->blurred[0] + i), middling = load(state->blurred[1] + i);
        vec level = load(state->level + i), wanted = level;
        wanted += beyond_chance(broad, join->chance[0] + i);
        wanted += beyond_chance(middling - broad, join->chance[1] + i);
        wanted += beyond_chance(load(state->step + i) - middling, join->chance[2] + i);
        store(state->old + i, vexp(vmin(wanted, vmax(load(state->sustained + i), level))));
        store(state->own + i, vexp(level));
        store(state->left + i, splat(carried));
    }
}

void mt_run_join(const mt_join *join, mt_join_state *state, int jumps, float carried,
                 float *levels) {
    EACH_VECTOR(i, join->bands) {
        vec level = load(levels + i) * NATS_PER_DB - load(join->mean + i);
        store(state->level + i, vclamp(level, -join->level_limit, join->level_limit));
    }
    if (jumps) begin(join, state, carried);
    EACH_VECTOR(i, join->bands) {
        vec old = load(state->old + i), own = load(state->own + i);
        vec power = vexp(load(state->level + i));
        vec left = load(state->left + i) * load(join->release + i);
        left = where(less(splat(1e-12f), left), left, splat(0));
        vec held_back = vclamp(1.0f - old / own, 0, 1) * vmin(power, join->onset * own);
        vec kept = vmax(power - left * held_back, vmin(power, old));
        vec level = vlog(kept + left * vclamp(old - own, 0, 1e30f));
        store(state->left + i, left);
        store(state->sustained + i, vmin(level, load(state->sustained + i) + join->fastest_rise));
        store(state->level + i, (level + load(join->mean + i)) / NATS_PER_DB);
    }
    copy_floats(levels, state->level, join->bands);
}
