#include "playhead.h"

#include <math.h>

#include "vectors.h"

enum { SETTLED_AGE = 6, TAPS = 5, PEAK_BANDS = 6 };

#define NEW_SPEED 0.15f
#define HOLD 0.85f
#define SPREAD 0.5f
#define ONSET 4.0f
#define FAINT 0.3f
#define FLICKER 3.0f
#define MOST_FALL 30.0f
#define SLIDE_BANDS 4.0f
#define GRAIN_RATE 0.05f
#define MOST_GRAIN 1.5f

void mt_read_playhead(mt_reader *reader, const mt_tier *tier, int columns, mt_playhead *playhead) {
    playhead->codes = *tier;
    playhead->codes.columns = columns;
    mt_codebook.read(reader, &playhead->codes);
    if (reader->error) return;
    const mt_book *book = playhead->codes.parts;
    int bands = playhead->bands = book->envelope;
    int details = playhead->details = mt_read_int(reader, 2, MT_MOST_COLUMNS);
    int sides = playhead->sides = mt_read_int(reader, 2, MT_MOST_COLUMNS);
    playhead->ceiling_bands = mt_read_int(reader, 1, bands);
    mt_require(reader, bands >= 2 && bands % playhead->ceiling_bands == 0 &&
                           bands + 2 * details + 2 * sides == book->features);
    playhead->ceiling_step = mt_read_number(reader);
    playhead->stretch = mt_read_float(reader, 0, 2);
    playhead->semitones = mt_read_float(reader, 0, 24);
    playhead->jumps = mt_read_float(reader, 0, 1);
    playhead->colour_db = mt_read_float(reader, 0, 24);
    playhead->colour_memory = mt_read_float(reader, 0, 1);
    playhead->ceilings = mt_read_bytes(reader, book->codes, bands / playhead->ceiling_bands);
    playhead->under = mt_read_ints(reader, details, 0, bands - 1);
    playhead->pauses = mt_read_floats(reader, book->codes);
    playhead->is_sharp = mt_read_floats(reader, book->codes);
    playhead->background = mt_read_floats(reader, bands);
    playhead->semitone = mt_read_floats(reader, bands);
    playhead->usual_image = mt_read_matrix(reader, 2, sides);
    playhead->colours = mt_read_dense(reader, bands, MT_COLOURS);
    playhead->to_sides = mt_read_interpolation(reader, details, sides);
}

void mt_start_playhead(const mt_playhead *playhead, mt_playhead_state *state, mt_pool *pool) {
    const mt_tier *tier = state->stage.tier = &playhead->codes;
    state->stage.conditioning = mt_take_floats(pool, tier->columns);
    state->stage.given = mt_take(pool, (uint64_t)tier->columns, 1);
    mt_start_network(&tier->network, &state->stage.activations, pool);
    state->stage.state = mt_codebook.start(tier, pool);
    state->frame = mt_take_floats(pool, tier->frame_width);
    state->cut_image = mt_take_floats(pool, 2 * playhead->sides);
    state->last_image = mt_take_floats(pool, 2 * playhead->sides);
    state->colour = mt_take_floats(pool, MT_COLOURS);
    float **rows[] = {&state->ceiling,    &state->held.power,  &state->held.gate,
                      &state->held.shift, &state->spare.power, &state->spare.gate,
                      &state->spare.shift, &state->background, &state->events,
                      &state->heard,      &state->trend,       &state->unrest,
                      &state->grain,      &state->cut_step};
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        *rows[i] = mt_take_floats(pool, playhead->bands);
    }
    for (int i = 0; i < 3; i++) {
        state->coarse[i] = mt_take_floats(pool, playhead->details);
        state->sided[i] = mt_take_floats(pool, playhead->sides);
    }
}

void mt_start_powers(const mt_playhead *playhead, mt_powers *powers, mt_pool *pool) {
    powers->envelope = mt_take_floats(pool, playhead->bands);
    for (int i = 0; i < 3; i++) {
        powers->coarse[i] = mt_take_floats(pool, playhead->details);
        powers->image[i] = mt_take_floats(pool, playhead->sides);
    }
}

void mt_clear_powers(const mt_playhead *playhead, mt_powers *powers) {
    memset(powers->envelope, 0, (size_t)playhead->bands * sizeof(float));
    for (int i = 0; i < 3; i++) {
        memset(powers->coarse[i], 0, (size_t)playhead->details * sizeof(float));
        memset(powers->image[i], 0, (size_t)playhead->sides * sizeof(float));
    }
}

/* Never near 0, and with a deviation of 1. */
static float signed_draw(float uniform) {
    return (uniform >= 0.5f ? 1.0f : -1.0f) * (0.6f + 0.78f * fabsf(2 * uniform - 1));
}

static void join_ceiling(const mt_playhead *playhead, mt_playhead_state *state) {
    const mt_book *book = playhead->codes.parts;
    const mt_book_state *codes = state->stage.state;
    int groups = playhead->bands / playhead->ceiling_bands;
    const unsigned char *steps = playhead->ceilings + codes->code * groups;
    float *own = state->heard;
    for (int group = 0, i = 0; group < groups; group++) {
        for (int end = i + playhead->ceiling_bands; i < end; i++) own[i] = steps[group];
    }
    EACH_VECTOR(i, playhead->bands) {
        vec ceiling = load(playhead->background + i) + playhead->ceiling_step * load(own + i) +
                      load(codes->bent + i);
        if (codes->age == 1) {
            vec step = load(state->ceiling + i) - ceiling;
            vec chance = load(book->join.chance[MT_BLURS] + i) / (NATS_PER_DB * NATS_PER_DB);
            store(state->cut_step + i, step * vclamp(1.0f - chance / (step * step + 1e-9f), 0, 1));
        }
        store(state->ceiling + i, ceiling + load(codes->join.left + i) * load(state->cut_step + i));
    }
}

/* What rings on over a jump keeps the image that it had. */
static void join_image(const mt_playhead *playhead, mt_playhead_state *state) {
    const mt_book *book = playhead->codes.parts;
    const mt_book_state *codes = state->stage.state;
    const unsigned char *vector = book->vectors + codes->code * book->features;
    int sides = playhead->sides;
    float *image = state->frame + book->features - 2 * sides, *raised = state->coarse[0];
    if (codes->age == 1) copy_floats(state->cut_image, state->last_image, 2 * sides);
    for (int i = 0; i < playhead->details; i++) {
        int at = playhead->under[i];
        float own = book->levels[at] + book->levels[book->features + at] * (float)vector[at];
        raised[i] = state->frame[at] - own - codes->bent[at];
    }
    EACH_VECTOR(i, playhead->details) {
        store(raised + i, 1.0f - vexp(-NATS_PER_DB * vclamp(load(raised + i), 0, 100)));
    }
    mt_interpolate(&playhead->to_sides, raised, state->sided[0]);
    for (int k = 0, at = 0; k < 2; k++) {
        for (int i = 0; i < sides; i++, at++) {
            image[at] += state->sided[0][i] * (state->cut_image[at] - image[at]);
        }
    }
    copy_floats(state->last_image, image, 2 * sides);
}

/* One code on. `own` is three draws for this step, and `manner` four for the next event. */
static void advance(const mt_playhead *playhead, mt_playhead_state *state, const mt_part *part,
                    const float *own, const float *manner) {
    mt_book_state *codes = state->stage.state;
    int is_first = !codes->age, pauses = own[2] < playhead->pauses[codes->code] && !part->is_cue;
    float urge = clamp(playhead->jumps * part->variation, 0, 0.9f);
    if (!pauses || codes->age <= SETTLED_AGE) urge = 0;
    float uniforms[2] = {(own[0] - urge) / (1 - urge) + 2 * (float)part->is_cue, own[1]};
    state->stage.random.given_uniforms = uniforms;
    codes->landing = own[0] < urge ? playhead->pauses : NULL;
    mt_codebook.frame(&state->stage, state->frame);
    state->stage.random.given_uniforms = NULL;

    if (pauses || codes->age == 1) {
        float stretch = playhead->stretch * part->variation;
        int may_sound = !is_first || part->background > 0 || part->is_cue;
        state->gate = (float)(manner[0] < part->keep && may_sound);
        state->shift = playhead->semitones * part->variation * signed_draw(manner[1]);
        if (codes->age == 1 || manner[3] < NEW_SPEED) {
            state->log_speed = stretch * signed_draw(manner[2]) + 0.5f * stretch * stretch;
            float bands = playhead->semitones > 0 ? SLIDE_BANDS : 0;
            state->slide = bands * part->variation * signed_draw(manner[1]);
        }
    }
    join_ceiling(playhead, state);
    join_image(playhead, state);
    state->due--;
}

static void move(const mt_playhead *playhead, mt_playhead_state *state, const mt_part *part,
                 const float *draws) {
    const mt_book_state *codes = state->stage.state;
    float speed = clamp(expf(state->log_speed) * part->speed, 0.5f, 2);
    int starts = codes->astray ? codes->starts : !codes->age;
    state->due = clamp(state->due + speed, -2, 4);
    if (state->due >= 1 || starts || !codes->age || playhead->is_sharp[codes->code] > 0) {
        advance(playhead, state, part, draws, draws + 6);
    }
    if (state->due >= 1 && !starts && !(playhead->is_sharp[codes->code] > 0)) {
        advance(playhead, state, part, draws + 3, draws + 6);
    }
}

/* What goes on sounding, or glides, keeps the manner that it began in. */
static void latch(const mt_playhead *playhead, mt_playhead_state *state) {
    mt_held old = state->held, now = state->spare;
    int last = playhead->bands - 1;
    state->is_ringing = 0;
    for (int i = 0; i <= last; i++) {
        int from = i, lower = i - (i > 0), upper = i + (i < last);
        float best = HOLD * old.power[i], event = state->events[i];
        if (SPREAD * old.power[lower] > best) best = SPREAD * old.power[from = lower];
        if (SPREAD * old.power[upper] > best) best = SPREAD * old.power[from = upper];
        int is_new = event > ONSET * best || best < FAINT * state->background[i];
        now.gate[i] = is_new ? state->gate : old.gate[from];
        now.shift[i] = is_new ? state->shift : old.shift[from];
        float most = MOST_FALL * event + ONSET * state->background[i];
        now.power[i] = clamp(clamp(best, event, most), MT_TINY, 1e30f);
        state->is_ringing |= now.power[i] * now.gate[i] > 2 * MT_TINY;
    }
    state->held = now;
    state->spare = old;
}

/* Moves what comes and goes in the background along the bands, and leaves what is steady. */
static void slide_grain(const mt_playhead *playhead, mt_playhead_state *state) {
    int bands = playhead->bands, far = (int)floorf(clamp(state->slide, -64, 64) + 0.5f);
    float rate = state->unrest[0] > 0 ? GRAIN_RATE : 1, *moved = state->heard;
    float *moved_unrest = state->spare.power; /* the latch has done with it */
    EACH_VECTOR(i, bands) {
        vec gap = vlog(load(state->background + i) + MT_TINY) - load(state->trend + i);
        store(state->trend + i, load(state->trend + i) + rate * gap);
        gap = vclamp((1 - rate) * gap, -MOST_GRAIN, MOST_GRAIN);
        vec unrest = (1 - GRAIN_RATE) * load(state->unrest + i) + GRAIN_RATE * (gap * gap + 1e-6f);
        store(state->unrest + i, unrest);
        store(state->grain + i, gap / vsqrt(unrest));
    }
    for (int i = 0; i < bands; i++) {
        int from = i - far < 0 || i - far >= bands ? i : i - far;
        moved[i] = state->grain[from];
        moved_unrest[i] = state->unrest[from];
    }
    EACH_VECTOR(i, bands) {
        vec size = vsqrt(load(state->unrest + i));
        vec gap = vclamp(size * load(moved + i), -MOST_GRAIN, MOST_GRAIN);
        vec share = vclamp(4.0f * load(state->unrest + i) / load(moved_unrest + i) - 0.5f, 0, 1);
        vec gain = vexp(share * (gap - size * load(state->grain + i)));
        store(state->background + i, load(state->background + i) * gain);
    }
}

static void add_envelope(const mt_playhead *playhead, mt_playhead_state *state,
                         const mt_part *part, float *envelope) {
    int bands = playhead->bands;
    EACH_VECTOR(i, bands) {
        vec level = load(state->frame + i), gain = part->gains ? load(part->gains + i) : splat(1);
        vec whole = vexp(vclamp(NATS_PER_DB * level, -45, 20)) * gain + MT_TINY;
        vec under = NATS_PER_DB * (load(state->ceiling + i) - level);
        vec background = where(less(under, splat(0)), whole * vexp(vmax(under, splat(-30))), whole);
        store(state->background + i, background);
        store(state->events + i, vmax(whole - background, splat(0)));
    }
    latch(playhead, state);
    if (part->background > 0) slide_grain(playhead, state);
    float depth = NATS_PER_DB * playhead->colour_db * part->variation;
    if (depth > 0) mt_apply(&playhead->colours, state->colour, state->heard);
    EACH_VECTOR(i, bands) {
        vec heard = load(state->events + i) * load(state->held.gate + i);
        if (depth > 0) heard *= vexp(depth * load(state->heard + i) - 0.25f * depth * depth);
        store(state->heard + i, heard);
        store(envelope + i, load(envelope + i) + part->background * load(state->background + i));
    }
    for (int i = 0; i < bands; i++) {
        if (!(state->heard[i] > 0)) continue;
        float place = (float)i + state->held.shift[i] * playhead->semitone[i] + 0.5f;
        float under = state->heard[i < PEAK_BANDS ? 0 : i - PEAK_BANDS];
        float over = state->heard[i + PEAK_BANDS < bands ? i + PEAK_BANDS : bands - 1];
        float broad = clamp(under < over ? under : over, 0, state->heard[i]);
        envelope[i] += broad;
        envelope[(int)clamp(place, 0, (float)(bands - 1))] += state->heard[i] - broad;
    }
}

static void add_detail(const mt_playhead *playhead, mt_playhead_state *state, const mt_part *part,
                       mt_powers *sum) {
    static const float WEIGHTS[TAPS] = {0.125f, 0.25f, 0.25f, 0.25f, 0.125f};
    float *under = state->coarse[0], *over = state->coarse[1], *gates = state->coarse[2];
    for (int i = 0; i < playhead->details; i++) {
        float background = 0, events = 0, kept = 0;
        for (int tap = 0; tap < TAPS; tap++) {
            int band = playhead->under[i] + tap - TAPS / 2;
            band = band < 0 ? 0 : band < playhead->bands ? band : playhead->bands - 1;
            background += WEIGHTS[tap] * state->background[band];
            events += WEIGHTS[tap] * state->events[band];
            kept += WEIGHTS[tap] * state->heard[band];
        }
        under[i] = background;
        over[i] = events;
        gates[i] = (kept + 0.01f * background * state->gate) / (events + 0.01f * background);
        sum->coarse[0][i] += part->background * background + kept;
    }
    for (int half = 0; half < 2; half++) {
        const float *detail = state->frame + playhead->bands + half * playhead->details;
        float *total = sum->coarse[1 + half];
        EACH_VECTOR(i, playhead->details) {
            vec gain = vexp(vclamp(NATS_PER_DB * load(detail + i), -20, 20)), gate = load(gates + i);
            vec usual = load(under + i), events = load(over + i);
            vec power = (usual + events) * gain, calm = usual / (usual + ONSET * events);
            vec steady = vmin(power, usual * (1.0f + FLICKER * calm));
            vec filled = steady + vclamp(1.0f - gate, 0, 1) * (1.0f - calm) * (usual - steady);
            store(total + i, load(total + i) + gate * (power - steady) + part->background * filled);
        }
    }
}

/* Where an event is taken out, the background has its usual image and not the event's. */
static void add_image(const mt_playhead *playhead, mt_playhead_state *state, const mt_part *part,
                      mt_powers *sum) {
    int sides = playhead->sides;
    const float *image = state->frame + playhead->bands + 2 * playhead->details;
    for (int i = 0; i < 3; i++) {
        mt_interpolate(&playhead->to_sides, state->coarse[i], state->sided[i]);
    }
    for (int i = 0; i < sides; i++) {
        float under = state->sided[0][i], over = state->sided[1][i], gate = state->sided[2][i];
        float usual = part->background * clamp(1 - gate, 0, 1) * under * (over / (under + over));
        float own = part->background * under + gate * over - usual;
        sum->image[0][i] += own + usual;
        for (int k = 0, at = i; k < 2; k++, at += sides) {
            sum->image[1 + k][i] += own * image[at] + usual * playhead->usual_image[at];
        }
    }
}

void mt_play(const mt_playhead *playhead, mt_playhead_state *state, const mt_part *part,
             const float *draws, mt_powers *sum) {
    const mt_book_state *codes = state->stage.state;
    float kept = codes->age ? playhead->colour_memory : 0, fresh = sqrtf(3 * (1 - kept * kept));
    for (int i = 0; i < MT_COLOURS; i++) {
        state->colour[i] = kept * state->colour[i] + fresh * (2 * draws[10 + i] - 1);
    }
    move(playhead, state, part, draws);
    add_envelope(playhead, state, part, sum->envelope);
    add_detail(playhead, state, part, sum);
    add_image(playhead, state, part, sum);
}

void mt_write_features(const mt_playhead *playhead, const mt_powers *sum, float floor,
                       float *frame) {
    EACH_VECTOR(i, playhead->bands) {
        store(frame + i, vlog(load(sum->envelope + i) + (floor + MT_TINY)) / NATS_PER_DB);
    }
    frame += playhead->bands;
    for (int half = 1; half <= 2; half++, frame += playhead->details) {
        EACH_VECTOR(i, playhead->details) {
            vec ratio = (load(sum->coarse[half] + i) + MT_TINY) / (load(sum->coarse[0] + i) + MT_TINY);
            store(frame + i, vlog(ratio) / NATS_PER_DB);
        }
    }
    for (int k = 1; k <= 2; k++, frame += playhead->sides) {
        for (int i = 0; i < playhead->sides; i++) {
            frame[i] = sum->image[k][i] / (sum->image[0][i] + MT_TINY);
        }
    }
}
