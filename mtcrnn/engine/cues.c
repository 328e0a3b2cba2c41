#include "cues.h"

#include <math.h>

#include "subband.h"
#include "vectors.h"

#define NEVER_NATS 1e4f
#define FADE_SECONDS 0.001f
#define ATTACK_SECONDS 0.03f
#define MOST_SECONDS 3.5f
#define FLOOR 1e-9f
#define SLOWEST_RELEASE 0.9f
#define SILENCE 1e-6f

struct mt_cue_state {
    mt_playhead_state playhead;
    mt_part part;
    mt_powers sum;
    mt_random random;
    mt_stage audio;
    float *frame, *block, *astray;
    float seconds, lead, peak, semitones, strength, fade;
    int is_over;
    int start, followed; /* its first code, and how many of that code's followers it has played */
    int flushing; /* hops until the last frame has left the filter; 0 before that frame */
    int handed;
};
typedef struct mt_cue_state cue_state;

static void take_memory(const mtcrnn_model *model, mt_cue *cue) {
    const mt_event_head *head = model->tiers[1].parts;
    cue_state *state = cue->state = mt_take(&cue->pool, 1, sizeof *state);
    if (!state) return;
    mt_start_playhead(&head->playhead, &state->playhead, &cue->pool);
    mt_start_powers(&head->playhead, &state->sum, &cue->pool);
    mt_start_stage(model->tiers, &state->audio, &cue->pool);
    state->frame = mt_take_floats(&cue->pool, model->tiers[1].frame_width);
    state->astray = mt_take_floats(&cue->pool, ((const mt_book *)head->playhead.codes.parts)->codes);
    state->block = mt_take_floats(&cue->pool, model->tiers->hop * model->tiers->channels);
}

int mtcrnn_model_has_events(const mtcrnn_model *model) {
    const mt_tier *tiers = model->tiers;
    return model->tier_count > 1 && tiers[0].head == &mt_subband && tiers[1].head == &mt_events &&
           ((const mt_event_head *)tiers[1].parts)->has_events;
}

int mt_make_cues(mt_cues *cues, const mtcrnn_model *model) {
    if (!mtcrnn_model_has_events(model)) return 1;
    cues->model = model;
    for (mt_cue *cue = cues->cues; cue < cues->cues + MT_MOST_CUES; cue++) {
        take_memory(model, cue);
        if (cue->pool.failed) return 0;
    }
    return 1;
}

void mt_free_cues(mt_cues *cues) {
    for (int i = 0; i < MT_MOST_CUES; i++) mt_pool_free(&cues->cues[i].pool);
}

size_t mt_cues_memory(const mt_cues *cues) { return MT_MOST_CUES * cues->cues->pool.bytes; }

void mt_seed_cues(mt_cues *cues, uint64_t seed) {
    cues->seed = seed;
    cues->started = 0;
    cues->sounding = 0;
    for (int i = 0; i < MT_MOST_CUES; i++) cues->cues[i].number = 0;
}

/* One more frame of the event, or of its dying away. */
static void play_frame(const mt_event_head *head, cue_state *state) {
    const mt_playhead *playhead = &head->playhead;
    const mt_book *book = playhead->codes.parts;
    mt_book_state *codes = state->playhead.stage.state;
    float draws[MT_PLAYHEAD_DRAWS];
    for (int i = 0; i < MT_PLAYHEAD_DRAWS; i++) draws[i] = mt_uniform(&state->random);
    if (state->is_over) {
        for (int i = 0; i < playhead->bands; i++) {
            state->sum.envelope[i] *= clamp(book->join.release[i], 0, SLOWEST_RELEASE);
        }
        for (int i = 0; i < 3 * playhead->details; i++) state->sum.coarse[i % 3][i / 3] = 1;
        return;
    }
    int is_first = !codes->age;
    codes->astray = is_first ? head->not_cue : NULL;
    codes->starts = is_first;
    state->part.speed = 1;
    int follows = !is_first && state->followed < MT_FOLLOWERS;
    if (follows || state->seconds <= state->lead) { /* so that the onset comes, and on time */
        if (follows) {
            int next = head->followers[state->start * MT_FOLLOWERS + state->followed++];
            for (int i = 0; i < book->codes; i++) state->astray[i] = i == next ? 0 : NEVER_NATS;
            codes->astray = state->astray;
        }
        state->part.speed = expf(-state->playhead.log_speed);
        state->playhead.due = 0.5f;
    }
    if (codes->age > book->phrase_frames / 2 + 1) codes->age = book->phrase_frames / 2 + 1;
    mt_clear_powers(playhead, &state->sum);
    mt_play(playhead, &state->playhead, &state->part, draws, &state->sum);
    if (is_first) state->lead = clamp(head->leads[state->start = codes->code], 0, 1);
    float gone = state->seconds - state->lead;
    state->is_over =
        gone > ATTACK_SECONDS && (draws[2] < playhead->pauses[codes->code] || gone > MOST_SECONDS);
}

/* Gives tier 1 the next frame, as the chain would. */
static void next_frame(const mtcrnn_model *model, cue_state *state) {
    const mt_tier *audio = model->tiers, *upper = audio + 1;
    const mt_event_head *head = upper->parts;
    int features = ((const mt_book *)head->playhead.codes.parts)->features;
    float loudest = 0;
    play_frame(head, state);
    for (int i = 0; i < head->playhead.bands; i++) {
        loudest = clamp(state->sum.envelope[i], loudest, MT_HUGE);
    }
    state->peak = loudest > state->peak ? loudest : state->peak;
    state->seconds += (float)upper->hop / (float)upper->sample_rate;
    if (state->is_over && !(loudest > SILENCE * state->peak && loudest > MT_TINY)) {
        state->flushing = audio->delay / audio->hop + 2;
    }
    mt_write_features(&head->playhead, &state->sum, FLOOR * loudest, state->frame);
    state->frame[features] = state->semitones;
    for (int i = 0; i < audio->columns; i++) {
        const mt_source *source = &audio->sources[i];
        int is_made = source->tier == 1 && source->column <= features;
        float value = is_made ? state->frame[source->column] : 0;
        state->audio.conditioning[i] = value * source->gain + source->offset;
    }
}

/* -> whether there is more to hear */
static int next_hop(const mtcrnn_model *model, cue_state *state) {
    if (state->flushing == 1) return 0;
    copy_floats(state->audio.earlier, state->audio.conditioning, model->tiers->columns);
    if (state->flushing) state->flushing--;
    else next_frame(model, state);
    mt_subband_noise(&state->audio, state->block);
    state->handed = 0;
    return 1;
}

void mt_start_cue(mt_cues *cues, const float *conditioning, const unsigned char *given,
                  float temperature, float strength) {
    const mtcrnn_model *model = cues->model;
    const mt_tier *audio = model->tiers;
    const mt_event_head *head = audio[1].parts;
    mt_cue *cue = cues->cues;
    for (int i = 1; i < MT_MOST_CUES; i++) {
        if (cues->cues[i].number < cue->number) cue = &cues->cues[i];
    }
    cues->sounding += !cue->number;
    cue->number = ++cues->started;
    mt_pool_rewind(&cue->pool);
    take_memory(model, cue);

    cue_state *state = cue->state;
    mt_stage *codes = &state->playhead.stage;
    int level = MT_MOST_TIERS + 1 + 2 * (int)(cue->number % (1 << 29));
    mt_seed(&state->random, cues->seed, level);
    mt_seed(&state->audio.random, cues->seed, level + 1);
    mt_condition_playhead(head, &state->playhead, conditioning, given, 0);
    codes->is_steered = 1;
    codes->temperature = state->audio.temperature = temperature;
    float variation = mt_knob(head, conditioning, MT_VARIATION) / head->rests[MT_VARIATION];
    state->part = (mt_part){1, clamp(variation, 0, 4), 0, 1, NULL, 1};
    state->semitones = mt_knob(head, conditioning, MT_PITCH);
    state->strength = strength;

    next_frame(model, state);
    mt_fill_subband(&state->audio);
    int unheard = audio->delay + (int)((state->lead - FADE_SECONDS) * (float)audio->sample_rate);
    for (next_hop(model, state); unheard >= audio->hop; unheard -= audio->hop) next_hop(model, state);
    state->handed = unheard > 0 ? unheard : 0;
}

void mt_add_cues(mt_cues *cues, float *samples) {
    const mt_tier *audio = cues->model->tiers;
    for (mt_cue *cue = cues->cues; cue < cues->cues + MT_MOST_CUES; cue++) {
        cue_state *state = cue->state;
        if (!cue->number) continue;
        if (state->handed == audio->hop && !next_hop(cues->model, state)) {
            cue->number = 0;
            cues->sounding--;
            continue;
        }
        state->fade = clamp(state->fade + 1 / (FADE_SECONDS * (float)audio->sample_rate), 0, 1);
        for (int c = 0; c < audio->channels; c++) {
            float sample = state->block[state->handed * audio->channels + c];
            if (is_finite(sample)) samples[c] += state->strength * state->fade * sample;
        }
        state->handed++;
    }
}
