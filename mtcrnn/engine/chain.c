#include "chain.h"

#include <math.h>

#include "vectors.h"

#define WARM_UP_TEMPERATURE 1.0f /* as BaseStage.warm_up */

/* A moment among a tier's frames. */
typedef struct {
    uint64_t below, above;
    float fraction;
} place;

/* In whole numbers, so that tiers stay in step however long they play. */
static place locate(const mt_tier *reader, uint64_t frame, const mt_tier *maker) {
    uint64_t over = (uint64_t)reader->hop * (uint64_t)maker->sample_rate;
    uint64_t under = (uint64_t)reader->sample_rate * (uint64_t)maker->hop;
    uint64_t part = frame % under * over, below = frame / under * over + part / under;
    place found = {below, below + (part % under > 0), (float)(part % under) / (float)under};
    return found;
}

static float *frame_of(const mt_stage *stage, uint64_t number) {
    const mt_tier *tier = stage->tier;
    return stage->frames + (int)(number % (uint64_t)tier->kept_frames) * tier->frame_width;
}

/* A control at the frame that a stage is about to make. A curve bypasses the lead, since it is
   read as far ahead as the frame is. */
static mt_setting setting_for(const mt_chain *chain, const mt_stage *stage, int control) {
    if (stage->rows_left && is_finite(stage->row[control])) {
        return (mt_setting){stage->row[control], 1};
    }
    return chain->settings[control];
}

static int is_held(const mt_chain *chain, const mt_stage *stage, int control) {
    return setting_for(chain, stage, control).is_set ||
           !chain->model->controls[control].can_be_free;
}

/* Leaves a frame that has been made in its row, and goes on to the next. Tier 1 has no frame. */
static void finish_row(const mt_chain *chain, mt_stage *stage, const float *frame) {
    if (!stage->rows_left) return;
    stage->row += chain->model->control_count;
    if (frame) copy_floats(stage->row, frame, stage->tier->frame_width);
    stage->row += stage->tier->frame_width;
    stage->rows_left--;
}

static int warm_up_frames(const mt_stage *stage) {
    return stage->is_settled ? 0 : stage->tier->warm_up_frames;
}

static void make_frames(mt_chain *chain, int index, uint64_t last);

static float column_of(const mt_source *source, float value) {
    if (source->class_index != MT_NONE) value = value == (float)source->class_index;
    return clamp(value, source->low, source->high);
}

/* Gives a stage its conditioning at one of its frames. */
static void condition(mt_chain *chain, int index, uint64_t frame) {
    mt_stage *stage = &chain->stages[index];
    const float *below = NULL, *above = NULL;
    float fraction = 0;
    for (int i = 0, found = MT_NONE; i < stage->tier->columns; i++) {
        const mt_source *source = &stage->tier->sources[i];
        float value = 0;
        stage->given[i] = 1;
        if (source->control != MT_NONE && is_held(chain, stage, source->control)) {
            value = column_of(source, setting_for(chain, stage, source->control).value);
        } else if (source->tier != MT_NONE) {
            if (source->tier != found) {
                const mt_stage *maker = &chain->stages[found = source->tier];
                place at = locate(stage->tier, frame, maker->tier);
                make_frames(chain, found, at.above);
                below = frame_of(maker, at.below);
                above = frame_of(maker, at.above);
                fraction = at.fraction;
            }
            value = below[source->column];
            value += fraction * (above[source->column] - value);
            value = value * source->gain + source->offset;
        } else {
            value = source->offset;
            stage->given[i] = 0;
        }
        stage->conditioning[i] = value;
    }
    stage->is_steered = 0;
    for (int i = 0; i < chain->model->control_count; i++) {
        stage->is_steered |= chain->model->controls[i].can_be_free && is_held(chain, stage, i);
    }
}

static void make_frames(mt_chain *chain, int index, uint64_t last) {
    mt_stage *stage = &chain->stages[index];
    for (; stage->made <= last; stage->made++) {
        condition(chain, index, stage->made);
        for (int left = stage->made ? 0 : warm_up_frames(stage); left >= 0; left--) {
            stage->temperature = left ? WARM_UP_TEMPERATURE : chain->temperature;
            stage->tier->head->frame(stage, frame_of(stage, stage->made));
        }
        finish_row(chain, stage, frame_of(stage, stage->made));
    }
}

static void make_block(mt_chain *chain) {
    mt_stage *stage = chain->stages;
    const mt_tier *tier = stage->tier;
    int left = tier->hop - chain->within_hop;
    chain->made = left < tier->block ? left : tier->block;
    chain->handed = 0;
    tier->head->sound(stage, chain->within_hop, chain->made, chain->block);
    chain->within_hop = (chain->within_hop + chain->made) % tier->hop;
    for (float *sample = chain->block; sample < chain->block + chain->made * tier->channels;
         sample++) {
        *sample = is_finite(*sample) ? clamp(*sample, -1, 1) : 0;
    }
}

const float *mt_next_sample(mt_chain *chain) {
    mt_stage *stage = chain->stages;
    if (chain->handed == chain->made) {
        if (!chain->within_hop) {
            copy_floats(stage->earlier, stage->conditioning, stage->tier->columns);
            condition(chain, 0, ++stage->made);
            finish_row(chain, stage, NULL);
            stage->temperature = chain->temperature;
            mt_advance_lead(&chain->model->lead, &chain->lead);
        }
        make_block(chain);
    }
    float *samples = chain->block + chain->handed * stage->tier->channels;
    if (chain->lead.hops_left) {
        float gain = mt_lead_gain(&chain->model->lead, &chain->lead, chain->handed);
        for (int c = 0; c < stage->tier->channels; c++) {
            samples[c] = clamp(gain * samples[c], -1, 1);
        }
    }
    if (chain->cues.sounding || chain->background != 1) {
        for (int c = 0; c < stage->tier->channels; c++) samples[c] *= chain->background;
        if (chain->cues.sounding) mt_add_cues(&chain->cues, samples);
        for (int c = 0; c < stage->tier->channels; c++) samples[c] = clamp(samples[c], -1, 1);
    }
    chain->handed++;
    return samples;
}

/* Tier 2 reads its conditioning anew for each frame, so the controls can be brought up to date. */
void mt_trigger(mt_chain *chain, const float *values, float strength) {
    mt_stage *stage = &chain->stages[1];
    for (int i = 0; i < stage->tier->columns; i++) {
        const mt_source *source = &stage->tier->sources[i];
        if (source->control == MT_NONE) continue;
        int is_given = values && is_finite(values[source->control]);
        if (is_given || is_held(chain, stage, source->control)) {
            float value = is_given ? values[source->control] : chain->settings[source->control].value;
            stage->conditioning[i] = column_of(source, value);
            stage->given[i] = 1;
        }
    }
    mt_start_cue(&chain->cues, stage->conditioning, stage->given, chain->temperature, strength);
}

void mt_warm_up(mt_chain *chain) {
    mt_stage *stage = chain->stages;
    condition(chain, 0, 0);
    finish_row(chain, stage, NULL);
    copy_floats(stage->earlier, stage->conditioning, stage->tier->columns);
    stage->temperature = WARM_UP_TEMPERATURE;
    for (int frames = 0; frames < warm_up_frames(stage); frames += !chain->within_hop) {
        make_block(chain);
    }
    chain->handed = chain->made;
    for (int i = 0; i < stage->tier->delay; i++) mt_next_sample(chain);
    chain->is_warm = 1;
}

void mt_start_stage(const mt_tier *tier, mt_stage *stage, mt_pool *pool) {
    stage->tier = tier;
    stage->conditioning = mt_take_floats(pool, tier->columns);
    stage->given = mt_take(pool, (uint64_t)tier->columns, 1);
    stage->earlier = mt_take_floats(pool, tier->head->sound ? tier->columns : 0);
    stage->frames = mt_take_floats(pool, tier->kept_frames * tier->frame_width);
    mt_start_network(&tier->network, &stage->activations, pool);
    stage->state = tier->head->start(tier, pool);
}

void mt_start_chain(mt_chain *chain, uint64_t seed, mt_pool *pool) {
    const mt_tier *tiers = chain->model->tiers;
    chain->is_warm = chain->within_hop = chain->made = chain->handed = 0;
    chain->block = mt_take_floats(pool, tiers->block * tiers->channels);
    mt_start_lead(&chain->model->lead, &chain->lead, pool);
    mt_seed_cues(&chain->cues, seed);
    chain->stages = mt_take(pool, (uint64_t)chain->model->tier_count, sizeof *chain->stages);
    for (int index = 0; chain->stages && index < chain->model->tier_count; index++) {
        mt_start_stage(&tiers[index], &chain->stages[index], pool);
        mt_seed(&chain->stages[index].random, seed, index + 1);
    }
}

float mt_metered(const mt_chain *chain, const mt_meter *meter, int column) {
    if (meter->tier == MT_NONE || !chain->is_warm) return 0;
    const mt_stage *maker = &chain->stages[meter->tier];
    place at = locate(chain->stages->tier, chain->stages->made, maker->tier);
    float value = frame_of(maker, at.below)[meter->column + column];
    value += at.fraction * (frame_of(maker, at.above)[meter->column + column] - value);
    if (meter->log_floor > 0) value = expf(clamp(value, -60, 20)) - meter->log_floor;
    return is_finite(value) ? value : 0;
}
