#include "audio_tier.h"

void mt_read_audio_tier(mt_reader *reader, mt_tier *tier, mt_audio_tier *audio, int extra) {
    int units = audio->frame_units = mt_read_int(reader, 0, MT_MOST_UNITS);
    audio->projection = tier->network.width + extra;
    if (units) {
        audio->frame_layers[0] = mt_read_dense(reader, units, 2 * tier->columns);
        audio->frame_layers[1] = mt_read_dense(reader, units, units);
        audio->frame_layers[2] = mt_read_dense(reader, 2 * audio->projection, units);
    } else {
        audio->frame_layers[0] = mt_read_dense(reader, audio->projection, tier->columns);
    }
    audio->normalisation = mt_read_normalisation(reader, tier->columns);
    audio->mulaw = mt_read_mulaw(reader);
    audio->log_tail = mt_read_float(reader, -MT_HUGE, 0);
    audio->order = mt_read_int(reader, 0, 512);
    audio->emphasis = mt_read_floats(reader, audio->order + 1);
    mt_require(reader, tier->channels == 1);
    tier->block = MT_BLOCK;
}

void mt_start_audio(const mt_audio_tier *audio, mt_audio_state *state, mt_pool *pool) {
    state->pair = mt_take_floats(pool, 2 * audio->normalisation.columns);
    state->hidden[0] = mt_take_floats(pool, audio->frame_units);
    state->hidden[1] = mt_take_floats(pool, audio->frame_units);
    state->ends = mt_take_floats(pool, 2 * audio->projection);
    state->outputs = mt_take_floats(pool, audio->order + MT_BLOCK);
}

void mt_begin_hop(const mt_audio_tier *audio, mt_audio_state *state, const mt_stage *stage) {
    const mt_dense *layers = audio->frame_layers;
    float *later = state->pair + audio->normalisation.columns;
    mt_normalise(&audio->normalisation, stage->earlier, state->pair);
    mt_normalise(&audio->normalisation, stage->conditioning, later);
    if (audio->frame_units) {
        mt_apply_relu(&layers[0], state->pair, state->hidden[0]);
        mt_apply_relu(&layers[1], state->hidden[0], state->hidden[1]);
        mt_apply(&layers[2], state->hidden[1], state->ends);
    } else {
        mt_apply(layers, state->pair, state->ends);
        mt_apply(layers, later, state->ends + audio->projection);
    }
}

float mt_deemphasise(const mt_audio_tier *audio, mt_audio_state *state, int t, float emphasised) {
    float *past = state->outputs + t;
    float known = audio->frame_layers->products->dot(audio->emphasis, past, audio->order);
    return past[audio->order] = (emphasised - known) / audio->emphasis[audio->order];
}

float mt_emphasise(const mt_audio_tier *audio, mt_audio_state *state, int t, float sample) {
    float *past = state->outputs + t;
    past[audio->order] = sample;
    return audio->frame_layers->products->dot(audio->emphasis, past, audio->order + 1);
}

void mt_end_block(const mt_audio_tier *audio, mt_audio_state *state, int count) {
    copy_floats(state->outputs, state->outputs + count, audio->order);
}
