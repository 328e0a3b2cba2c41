#include "codebook.h"

#include <math.h>

#include "vectors.h"

#define SLACK 3.0f
#define STRICTNESS 4.0f
#define LEAST_LANDING 0.01f

static void read_codebook(mt_reader *reader, mt_tier *tier) {
    mt_book *book = mt_reserve(reader, 1, sizeof *book);
    if (!(tier->parts = book)) return;
    int columns = tier->columns, codes = book->codes = mt_read_int(reader, 2, 65536);
    int rank = book->rank = mt_read_int(reader, 1, 1024);
    book->phrase_frames = mt_read_int(reader, 1, 65536);
    book->features = mt_read_int(reader, 1, MT_MOST_COLUMNS);
    book->envelope = mt_read_int(reader, 1, book->features);
    book->inputs = mt_read_int(reader, 0, columns);
    book->knots = mt_read_int(reader, 2, 256);
    book->herded = mt_read_int(reader, 1, 1024);
    book->neighbour_count = mt_read_int(reader, 0, 1024);
    tier->frame_width = book->features + columns - book->inputs;
    float *numbers[] = {&book->jump_flag,     &book->most_bias,    &book->patience,
                        &book->most_boost_db, &book->home_inertia, &book->herding,
                        &book->fatigue,       &book->forgetting,   &book->log_tail,
                        &book->no_jump};
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        *numbers[i] = mt_read_number(reader);
    }
    mt_read_network(reader, &tier->network, rank + 1 + columns, codes, rank);
    book->jump = mt_read_dense(reader, 1, tier->network.units);
    book->prospects = mt_read_dense(reader, codes, book->herded);
    book->swell_shapes = mt_read_dense(reader, book->envelope, book->inputs);
    book->misfit = mt_read_dense(reader, codes, 2 * columns);
    book->vectors = mt_read_bytes(reader, codes, book->features);
    book->neighbours = mt_read_ints(reader, codes * book->neighbour_count, MT_NONE, codes - 1);
    book->hazard = mt_read_floats(reader, book->phrase_frames);
    book->embedding = mt_read_matrix(reader, codes, rank);
    book->levels = mt_read_matrix(reader, 2, book->features);
    book->homes = mt_read_matrix(reader, codes, columns);
    book->statistics = mt_read_matrix(reader, codes, book->herded);
    book->trend = mt_read_matrix(reader, book->knots * columns, book->envelope);
    book->tiring = mt_read_floats(reader, codes);
    book->unused = mt_read_floats(reader, codes);
    book->log_shares = mt_read_floats(reader, codes);
    book->is_rare = mt_read_floats(reader, codes);
    book->mean = mt_read_floats(reader, columns);
    book->scale = mt_read_floats(reader, columns);
    book->precision = mt_read_floats(reader, columns);
    book->is_read = mt_read_floats(reader, columns);
    book->seen_range = mt_read_matrix(reader, 2, book->inputs);
    mt_read_join(reader, &book->join, book->envelope);
}

static void *start_codebook(const mt_tier *tier, mt_pool *pool) {
    const mt_book *book = tier->parts;
    mt_book_state *state = mt_take(pool, 1, sizeof *state);
    if (!state) return NULL;
    state->fatigue = mt_take_floats(pool, book->codes);
    state->excess = mt_take_floats(pool, book->herded);
    state->home = mt_take_floats(pool, tier->columns);
    mt_start_join(&book->join, &state->join, pool);
    state->bent = mt_take_floats(pool, book->envelope);
    state->known = mt_take_floats(pool, tier->columns);
    state->beyond = mt_take_floats(pool, book->inputs);
    state->terms = mt_take_floats(pool, 2 * tier->columns);
    state->misfit = mt_take_floats(pool, book->codes);
    state->drift = mt_take_floats(pool, book->codes);
    state->is_near = mt_take_floats(pool, book->codes);
    state->asked = mt_take_floats(pool, book->envelope);
    state->shift = mt_take_floats(pool, book->envelope);
    state->jump = mt_take_floats(pool, 1);
    return state;
}

/* Fills `known` with what is given, and elsewhere with the last code's home. */
static void take_conditioning(const mt_book *book, mt_book_state *state, const mt_stage *stage) {
    int columns = stage->tier->columns;
    for (int i = 0; i < columns; i++) {
        float value = stage->conditioning[i];
        if (i < book->inputs) {
            value = clamp(value, book->seen_range[i], book->seen_range[book->inputs + i]);
            state->beyond[i] = stage->conditioning[i] - value;
        }
        state->known[i] = stage->given[i] ? (value - book->mean[i]) / book->scale[i]
                                          : book->homes[state->code * columns + i];
    }
}

/* Steps the network as far as its exit layer. -> the log-odds of a jump */
static float predict(const mt_book *book, mt_book_state *state, mt_stage *stage) {
    const mt_network *network = &stage->tier->network;
    float *inputs = stage->activations.inputs;
    copy_floats(inputs, book->embedding + state->code * book->rank, book->rank);
    inputs[book->rank] = state->age == 1 ? book->jump_flag : 0;
    for (int i = 0; i < stage->tier->columns; i++) {
        inputs[book->rank + 1 + i] = state->known[i] * book->is_read[i];
    }
    mt_apply(&network->entry, inputs, stage->activations.entered);
    const float *hidden = mt_recur(network, &stage->activations);
    mt_apply(&network->exit, hidden, stage->activations.exited);
    mt_apply(&book->jump, hidden, state->jump);
    return state->jump[0] + book->hazard[state->age ? state->age - 1 : 0];
}

/* Fills `misfit`: how unlikely the controls are, given each code. -> the least of it */
static float find_misfit(const mt_book *book, mt_book_state *state, const mt_stage *stage) {
    int columns = stage->tier->columns;
    for (int i = 0; i < columns; i++) {
        float precision = book->precision[i] + (float)(!state->age && i < book->inputs);
        state->terms[i] = stage->given[i] ? precision : 0;
        state->terms[columns + i] = -2 * state->terms[i] * state->known[i];
    }
    mt_apply(&book->misfit, state->terms, state->misfit);
    if (state->astray) {
        EACH_VECTOR(i, book->codes) {
            store(state->misfit + i, load(state->misfit + i) + load(state->astray + i));
        }
    }
    float least = state->misfit[0];
    for (int i = 1; i < book->codes; i++) {
        least = state->misfit[i] < least ? state->misfit[i] : least;
    }
    return least;
}

static void find_neighbours(const mt_book *book, mt_book_state *state) {
    const int *neighbours = book->neighbours + state->code * book->neighbour_count;
    memset(state->is_near, 0, (size_t)book->codes * sizeof *state->is_near);
    for (int i = 0; i < book->neighbour_count; i++) {
        if (neighbours[i] != MT_NONE) state->is_near[neighbours[i]] = 1;
    }
}

/* Against going on after all, what was played lately and any drift: from code `i` on. */
static vec jump_bias(const mt_book *book, const mt_book_state *state, int i, int is_steered) {
    float most = book->most_bias;
    vec against = vclamp(book->fatigue * load(state->fatigue + i), 0, most);
    if (!is_steered) against += vclamp(book->herding * load(state->drift + i), -most, most);
    return book->no_jump * load(state->is_near + i) - against;
}

static int choose_code(const mt_book *book, mt_book_state *state, mt_stage *stage, int jumps,
                       int is_steered, float least_misfit) {
    float *logits = stage->activations.projected;
    float straying = book->no_jump * book->is_rare[state->code];
    mt_apply(&stage->tier->network.project, stage->activations.exited + jumps * book->rank, logits);
    find_neighbours(book, state);
    if (jumps) mt_apply(&book->prospects, state->excess, state->drift);
    EACH_VECTOR(i, book->codes) {
        vec logit = load(logits + i) + load(book->unused + i);
        if (jumps) { /* Bayes' rule */
            logit += jump_bias(book, state, i, is_steered);
            if (state->landing) logit += vlog(vmax(load(state->landing + i), splat(LEAST_LANDING)));
            if (!state->age || state->starts) {
                vec tired = vclamp(book->fatigue * load(state->fatigue + i), 0, book->most_bias);
                logit = load(book->log_shares + i) - tired;
            }
            logit -= load(state->misfit + i) - least_misfit;
        } else {
            logit += straying * (load(book->is_rare + i) - load(state->is_near + i));
            if (state->astray) logit -= STRICTNESS * vmax(load(state->astray + i) - SLACK, splat(0));
        }
        store(logits + i, logit);
    }
    return mt_choose(&stage->random, logits, book->codes, stage->temperature,
                     jumps ? -MT_HUGE : book->log_tail, state->drift);
}

void mt_bend(const float *trend, int knots, int stride, int width, float value, float *shift) {
    float place = clamp(value, 0, 1) * (float)(knots - 1);
    int knot = (int)clamp(place, 0, (float)(knots - 2));
    const float *below = trend + knot * stride, *above = below + stride;
    add_between(shift, below, above, place - (float)knot, width);
}

static void bend(const mt_book *book, int columns, int column, float value, float *shift) {
    int width = book->envelope;
    mt_bend(book->trend + column * width, book->knots, columns * width, width, value, shift);
}

/* Moves the envelope from where the last codes are at home to where the controls are, but for
   `asked`. That is added after the join, so that what rings on obeys too. */
static void steer(const mt_book *book, mt_book_state *state, const mt_stage *stage, int jumps,
                  float *frame) {
    int columns = stage->tier->columns;
    const float *home = book->homes + state->code * columns;
    memset(state->asked, 0, (size_t)book->envelope * sizeof *state->asked);
    memset(state->shift, 0, (size_t)book->envelope * sizeof *state->shift);
    for (int i = 0; i < columns; i++) {
        state->home[i] = home[i] + (jumps ? 0 : book->home_inertia * (state->home[i] - home[i]));
        if (stage->given[i]) {
            bend(book, columns, i, state->known[i], state->asked);
            bend(book, columns, i, state->home[i], state->shift);
        }
        if (i >= book->inputs) {
            frame[book->features + i - book->inputs] =
                book->mean[i] + book->scale[i] * (stage->given[i] ? state->known[i] : home[i]);
        }
    }
    for (int i = 0; i < book->envelope; i++) {
        float asked = state->asked[i];
        state->bent[i] = clamp(asked - state->shift[i], -200, book->most_boost_db);
        frame[i] += state->bent[i] - asked;
    }
    mt_apply(&book->swell_shapes, state->beyond, state->shift);
    for (int i = 0; i < book->envelope; i++) {
        frame[i] += state->shift[i];
        state->bent[i] += state->shift[i];
    }
}

static vec unless_tiny(vec x) { return where(less(splat(1e-12f), x), x, splat(0)); }

static void remember(const mt_book *book, mt_book_state *state, int jumps, int is_steered) {
    const float *statistics = book->statistics + state->code * book->herded;
    state->age = jumps ? 1 : state->age + 1;
    EACH_VECTOR(i, book->codes) {
        store(state->fatigue + i, unless_tiny(book->forgetting * load(state->fatigue + i)));
    }
    state->fatigue[state->code] += book->tiring[state->code];
    for (int i = 0; i < book->herded; i++) {
        float excess = book->forgetting * state->excess[i] + (is_steered ? 0 : statistics[i]);
        state->excess[i] = fabsf(excess) > 1e-12f ? excess : 0;
    }
}

/* Reads a given code as the middle of a phrase, and makes no frame. */
static void follow(const mt_book *book, mt_book_state *state, mt_stage *stage, int code) {
    int columns = stage->tier->columns;
    copy_floats(state->known, book->homes + state->code * columns, columns);
    predict(book, state, stage);
    state->code = code;
    state->age = book->phrase_frames / 4 + 1;
    copy_floats(state->home, book->homes + code * columns, columns);
}

static void codebook_frame(mt_stage *stage, float *frame) {
    const mt_book *book = stage->tier->parts;
    mt_book_state *state = stage->state;
    int is_steered = stage->is_steered && memchr(stage->given, 1, (size_t)stage->tier->columns);
    if (stage->forced) {
        follow(book, state, stage, (int)*stage->forced);
        return;
    }

    take_conditioning(book, state, stage);
    float odds = predict(book, state, stage), least = find_misfit(book, state, stage);
    float amiss = state->misfit[state->code] - least;
    if (state->astray) amiss = state->astray[state->code] - SLACK;
    float impatience = state->starts ? 0 : clamp(amiss - book->patience, 0, 30);
    odds += impatience;
    int jumps = mt_uniform(&stage->random) < 1 / (1 + expf(clamp(-odds, -60, 60)));
    jumps = jumps || !state->age || state->starts || state->age >= book->phrase_frames;
    state->code = choose_code(book, state, stage, jumps, is_steered, least);
    for (int layer = 0; state->starts && layer < stage->tier->network.layers; layer++) {
        size_t bytes = (size_t)stage->tier->network.units * sizeof(float);
        memset(stage->activations.hidden[layer], 0, bytes);
    }

    const unsigned char *vector = book->vectors + state->code * book->features;
    for (int i = 0; i < book->features; i++) {
        frame[i] = book->levels[i] + book->levels[book->features + i] * (float)vector[i];
    }
    steer(book, state, stage, jumps, frame);
    mt_run_join(&book->join, &state->join, jumps, state->age ? 1 / (1 + impatience) : 0, frame);
    for (int i = 0; i < book->envelope; i++) frame[i] += state->asked[i];
    remember(book, state, jumps, is_steered);
}

const mt_head mt_codebook = {"codebook", read_codebook, start_codebook, codebook_frame, NULL};
