/* The paper's softmax over mu-law codes, as run_categorical in synthesis/kernels.py. */
#include "audio_tier.h"

typedef struct {
    mt_audio_state audio;
    float *odds;
} categorical_state;

static void read_categorical(mt_reader *reader, mt_tier *tier) {
    mt_audio_tier *audio = mt_reserve(reader, 1, sizeof *audio);
    if (!(tier->parts = audio)) return;
    int history = mt_read_int(reader, 1, 4096), levels = mt_read_int(reader, 4, 65536);
    mt_read_network(reader, &tier->network, history, levels, 0);
    mt_read_audio_tier(reader, tier, audio, 0);
    mt_require(reader, levels == audio->mulaw.levels);
}

static void *start_categorical(const mt_tier *tier, mt_pool *pool) {
    categorical_state *state = mt_take(pool, 1, sizeof *state);
    if (!state) return NULL;
    mt_start_audio(tier->parts, &state->audio, pool);
    state->odds = mt_take_floats(pool, tier->network.project.outputs);
    return state;
}

static void categorical_sound(mt_stage *stage, int first, int count, float *samples) {
    const mt_network *network = &stage->tier->network;
    const mt_audio_tier *audio = stage->tier->parts;
    categorical_state *state = stage->state;
    float *inputs = stage->activations.inputs, *entered = stage->activations.entered;
    const float *ends = state->audio.ends;
    int history = network->entry.inputs;
    if (!first) mt_begin_hop(audio, &state->audio, stage);
    for (int t = 0; t < count; t++) {
        float fraction = (float)(first + t) / (float)stage->tier->hop;
        mt_apply(&network->entry, inputs, entered);
        add_between(entered, ends, ends + audio->projection, fraction, network->width);
        int code = mt_choose(&stage->random, mt_step(network, &stage->activations),
                             audio->mulaw.levels, stage->temperature, audio->log_tail, state->odds);
        if (stage->forced) {
            samples[t] = stage->forced[first + t];
            code = mt_encode(&audio->mulaw, mt_emphasise(audio, &state->audio, t, samples[t]));
        } else {
            samples[t] = mt_deemphasise(audio, &state->audio, t, audio->mulaw.values[code]);
        }
        copy_floats(inputs, inputs + 1, history - 1);
        inputs[history - 1] = 2 * (float)code / audio->mulaw.mu - 1;
    }
    mt_end_block(audio, &state->audio, count);
}

const mt_head mt_categorical = {"categorical", read_categorical, start_categorical, NULL,
                                categorical_sound};
