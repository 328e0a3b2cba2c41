#include "events.h"

#include <math.h>

#include "vectors.h"

enum { PLAYHEADS = 4, DRAWS = (PLAYHEADS + 1) * MT_PLAYHEAD_DRAWS + 1, MOST_POINTS = 256 };

#define CHASE 0.3f

typedef struct {
    mt_playhead_state playheads[PLAYHEADS + 1];
    mt_powers sum;
    mt_clock_state clock;
    float pitch;
    float *astray, *gains;
    float *frame; /* since whole vectors would spill from one frame of a ring into the next */
} event_state;

static mt_curve read_curve(mt_reader *reader, int columns, int width) {
    mt_curve curve = {0, mt_read_int(reader, 0, MOST_POINTS), NULL, NULL};
    if (!curve.count || !mt_require(reader, curve.count > 1)) return curve;
    curve.column = mt_read_int(reader, 0, columns - 1);
    curve.values = mt_read_floats(reader, curve.count);
    curve.results = width ? mt_read_matrix(reader, curve.count - 1, width)
                          : mt_read_floats(reader, curve.count);
    return curve;
}

/* -> the point below `value`. `share` is how far it lies towards the next. */
static int locate(const mt_curve *curve, float value, float *share) {
    int below = 0;
    while (below < curve->count - 2 && curve->values[below + 1] <= value) below++;
    const float *ends = curve->values + below;
    *share = clamp((value - ends[0]) / (ends[1] - ends[0]), 0, 1);
    return below;
}

static float hertz_of(const mt_curve *curve, const float *conditioning) {
    float share;
    const float *ends = curve->results + locate(curve, conditioning[curve->column], &share);
    return clamp(ends[0] + (ends[1] - ends[0]) * share, 1e-9f, 1e5f);
}

static void read_events(mt_reader *reader, mt_tier *tier) {
    mt_event_head *head = mt_reserve(reader, 1, sizeof *head);
    if (!(tier->parts = head)) return;
    head->labels_end = mt_read_int(reader, 0, tier->columns);
    int columns = head->labels_end ? head->labels_end : 1;
    mt_read_playhead(reader, tier, columns, &head->playhead);
    if (reader->error) return;
    const mt_book *book = head->playhead.codes.parts;
    mt_require(reader, book->inputs <= head->labels_end);
    for (int i = 0; i < MT_KNOBS; i++) {
        head->knobs[i] = mt_read_int(reader, MT_NONE, tier->columns - 1);
        head->rests[i] = mt_read_float(reader, 0, 1);
    }
    head->has_events = mt_read_int(reader, 0, 1);
    head->trained = mt_read_matrix(reader, 2, columns);
    head->not_cue = mt_read_floats(reader, book->codes);
    head->leads = mt_read_floats(reader, book->codes);
    head->followers = mt_read_ints(reader, book->codes * MT_FOLLOWERS, 0, book->codes - 1);
    head->blend = read_curve(reader, columns, book->envelope);
    head->rate = read_curve(reader, columns, 0);
    head->pitch = read_curve(reader, columns, 0);
    if (head->rate.count) mt_read_clock(reader, &head->clock, book->codes);
    if (head->pitch.count) {
        head->order_count = mt_read_int(reader, 1, 1024);
        head->pitch_floor = mt_read_float(reader, 0, 1e3f);
        head->gliding = mt_read_float(reader, 0, 1);
        head->orders = mt_read_floats(reader, head->order_count);
        head->order_trend = mt_read_matrix(reader, book->knots * columns, head->order_count);
    }
    int added = 1 + (head->pitch.count ? 1 + head->order_count : 0) + (head->rate.count > 0);
    tier->frame_width = book->features + added + tier->columns - book->inputs;
}

/* Those that carry the background come first. */
static int whole_playheads(const mt_event_head *head) { return head->blend.count ? 2 : 1; }

static int all_playheads(const mt_event_head *head) {
    return whole_playheads(head) + (head->rate.count ? 0 : PLAYHEADS - 1);
}

static void *start_events(const mt_tier *tier, mt_pool *pool) {
    const mt_event_head *head = tier->parts;
    const mt_book *book = head->playhead.codes.parts;
    event_state *state = mt_take(pool, 1, sizeof *state);
    if (!state) return NULL;
    for (int i = 0; i < all_playheads(head); i++) {
        mt_start_playhead(&head->playhead, &state->playheads[i], pool);
    }
    mt_start_powers(&head->playhead, &state->sum, pool);
    state->astray = mt_take_floats(pool, head->rate.count ? book->codes : 0);
    state->gains = mt_take_floats(pool, book->envelope);
    state->frame = mt_take_floats(pool, tier->frame_width);
    return state;
}

float mt_knob(const mt_event_head *head, const float *conditioning, int knob) {
    return head->knobs[knob] == MT_NONE ? head->rests[knob] : conditioning[head->knobs[knob]];
}

void mt_condition_playhead(const mt_event_head *head, mt_playhead_state *playhead,
                           const float *conditioning, const unsigned char *given, int reads_swell) {
    const mt_book *book = head->playhead.codes.parts;
    int columns = head->playhead.codes.columns;
    for (int i = 0; i < columns; i++) {
        float value = clamp(conditioning[i], head->trained[i], head->trained[columns + i]);
        playhead->stage.conditioning[i] = value;
        playhead->stage.given[i] = given[i] && (reads_swell || i >= book->inputs);
    }
}

/* Moves playhead 0 or 1 to its recorded value of the blended label, and fills `gains`. */
static void blend(const mt_event_head *head, int index, float *row, float *gains) {
    float share;
    int below = locate(&head->blend, row[head->blend.column], &share), is_lower = below % 2 == index;
    const float *rises = head->blend.results + below * head->playhead.bands;
    row[head->blend.column] = head->blend.values[below + !is_lower];
    EACH_VECTOR(i, head->playhead.bands) {
        vec rise = load(rises + i);
        vec upper = vclamp((vexp(share * rise) - 1.0f) / (vexp(rise) - 1.0f), 0, 1);
        store(gains + i, is_lower ? 1.0f - upper : upper);
    }
}

/* Has the first playhead keep to the clock. */
static void keep_time(const mt_event_head *head, event_state *state, const mt_stage *stage,
                      float uniform, mt_part *part) {
    const mt_clock_state *clock = &state->clock;
    mt_book_state *codes = state->playheads->stage.state;
    float rate_hz = hertz_of(&head->rate, stage->conditioning);
    mt_run_clock(&head->clock, &state->clock, rate_hz, part->keep, uniform, state->astray);
    if (clock->ticks) {
        EACH_VECTOR(i, head->clock.codes) {
            store(state->astray + i, load(state->astray + i) + load(head->not_cue + i));
        }
    } else {
        part->speed += CHASE * head->clock.stretch * (clock->place - head->clock.places[codes->code]);
    }
    codes->astray = state->astray;
    codes->starts = clock->ticks;
    part->keep = part->keep > 0;
}

/* Writes the features `pitch` and `orders`. -> where the next begins */
static float *write_lines(const mt_event_head *head, event_state *state, const mt_stage *stage,
                          float *frame) {
    const mt_book *book = head->playhead.codes.parts;
    int columns = head->playhead.codes.columns;
    float pitch = logf(hertz_of(&head->pitch, stage->conditioning) + head->pitch_floor);
    if (!stage->is_steered && state->pitch > 0) pitch += head->gliding * (state->pitch - pitch);
    *frame++ = state->pitch = pitch;
    copy_floats(frame, head->orders, head->order_count);
    for (int i = book->inputs; i < columns; i++) {
        float known = (stage->conditioning[i] - book->mean[i]) / book->scale[i];
        const float *trend = head->order_trend + i * head->order_count;
        mt_bend(trend, book->knots, columns * head->order_count, head->order_count, known, frame);
    }
    return frame + head->order_count;
}

static void write_controls(const mt_event_head *head, const event_state *state,
                           const mt_stage *stage, float *frame) {
    const mt_book *book = head->playhead.codes.parts;
    const mt_book_state *codes = state->playheads->stage.state;
    int columns = head->playhead.codes.columns;
    for (int i = book->inputs; i < stage->tier->columns; i++) {
        float value = stage->conditioning[i];
        if (i < head->labels_end) {
            value = clamp(value, head->trained[i], head->trained[columns + i]);
            if (!stage->given[i]) {
                value = book->mean[i] + book->scale[i] * book->homes[codes->code * columns + i];
            }
        }
        *frame++ = value;
    }
}

static void events_frame(mt_stage *stage, float *frame) {
    const mt_event_head *head = stage->tier->parts;
    const mt_book *book = head->playhead.codes.parts;
    event_state *state = stage->state;
    if (stage->forced) {
        state->playheads->stage.forced = stage->forced;
        mt_codebook.frame(&state->playheads->stage, frame);
        state->playheads->stage.forced = NULL;
        state->playheads->gate = 1;
        return;
    }
    float draws[DRAWS], density = mt_knob(head, stage->conditioning, MT_DENSITY);
    float variation = mt_knob(head, stage->conditioning, MT_VARIATION) / head->rests[MT_VARIATION];
    for (int i = 0; i < DRAWS; i++) draws[i] = mt_uniform(&stage->random);

    mt_clear_powers(&head->playhead, &state->sum);
    for (int i = 0, whole = whole_playheads(head); i < all_playheads(head); i++) {
        mt_playhead_state *playhead = &state->playheads[i];
        mt_part part = {density, clamp(variation, 0, 4), i < whole, 1, NULL, 0};
        if (i >= whole) part.keep -= (float)(i - whole + 1);
        if (!(i < whole || part.keep > 0 || playhead->is_ringing)) continue;
        int reads_swell = i < whole && !head->rate.count;
        mt_condition_playhead(head, playhead, stage->conditioning, stage->given, reads_swell);
        playhead->stage.is_steered = stage->is_steered;
        playhead->stage.temperature = stage->temperature;
        if (head->rate.count && !i) keep_time(head, state, stage, draws[DRAWS - 1], &part);
        if (head->blend.count && i < whole) {
            blend(head, i, playhead->stage.conditioning, state->gains);
            part.gains = state->gains;
        }
        mt_play(&head->playhead, playhead, &part, draws + i * MT_PLAYHEAD_DRAWS, &state->sum);
    }
    mt_write_features(&head->playhead, &state->sum, 0, state->frame);
    float *next = state->frame + book->features;
    *next++ = mt_knob(head, stage->conditioning, MT_PITCH);
    if (head->pitch.count) next = write_lines(head, state, stage, next);
    if (head->rate.count) *next++ = 1 - state->clock.left;
    write_controls(head, state, stage, next);
    copy_floats(frame, state->frame, stage->tier->frame_width);
}

const mt_head mt_events = {"events", read_events, start_events, events_frame, NULL};
