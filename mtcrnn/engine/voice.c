/* A voice as its host sees it: settings in, and sound out in the host's rate and channels. */
#include <math.h>
#include <stdlib.h>

#include "python.h"
#include "resampler.h"
#include "vectors.h"

#define LOWEST_TEMPERATURE 1e-4f

struct mtcrnn_voice {
    mt_pool lasting, playing; /* what a new seed keeps, and what it clears */
    int channels;
    mt_chain chain;
    mt_resampler resampler;
};

static mtcrnn_voice *refuse(const char **error, const char *reason) {
    if (error) *error = reason;
    return NULL;
}

mtcrnn_voice *mtcrnn_voice_new(const mtcrnn_model *model, double rate_hz, int channels,
                               uint64_t seed, const char **error) {
    if (!model) return refuse(error, "there is no model. See whether mtcrnn_load failed.");
    if (!(rate_hz >= MTCRNN_LOWEST_RATE && rate_hz <= MTCRNN_HIGHEST_RATE)) {
        return refuse(error, "the sample rate must be from 4000 to 768000 Hz.");
    }
    if (channels < 1 || channels > MTCRNN_MOST_CHANNELS) {
        return refuse(error, "there must be from 1 to 32 channels.");
    }
    mtcrnn_voice *voice = calloc(1, sizeof *voice);
    if (!voice) return refuse(error, MT_NO_MEMORY);
    voice->channels = channels;
    voice->chain.model = model;
    voice->chain.temperature = voice->chain.background = 1;
    voice->chain.settings =
        mt_take(&voice->lasting, (uint64_t)model->control_count, sizeof(mt_setting));
    mt_design_resampler(&voice->resampler, model, rate_hz, &voice->lasting);
    mtcrnn_set_seed(voice, seed);
    if (voice->lasting.failed || voice->playing.failed || !mt_make_cues(&voice->chain.cues, model)) {
        mtcrnn_voice_free(voice);
        return refuse(error, MT_NO_MEMORY);
    }
    for (int i = 0; i < model->control_count; i++) mtcrnn_release_at(voice, i);
    if (error) *error = NULL;
    return voice;
}

void mtcrnn_voice_free(mtcrnn_voice *voice) {
    if (!voice) return;
    mt_pool_free(&voice->lasting);
    mt_pool_free(&voice->playing);
    mt_free_cues(&voice->chain.cues);
    free(voice);
}

mt_chain *mt_chain_of(mtcrnn_voice *voice) { return &voice->chain; }

size_t mtcrnn_voice_memory(const mtcrnn_voice *voice) {
    size_t cues = mt_cues_memory(&voice->chain.cues);
    return sizeof *voice + voice->lasting.bytes + voice->playing.bytes + cues;
}

void mtcrnn_set_seed(mtcrnn_voice *voice, uint64_t seed) {
    mt_pool_rewind(&voice->playing);
    mt_start_chain(&voice->chain, seed, &voice->playing);
    mt_start_resampler(&voice->resampler, &voice->playing);
}

void mtcrnn_warm_up(mtcrnn_voice *voice) {
    if (voice->chain.is_warm) return;
    mt_warm_up(&voice->chain);
    mt_fill_resampler(&voice->resampler, &voice->chain);
}

static void render_frame(mtcrnn_voice *voice, float *frame) {
    float own[2];
    mtcrnn_warm_up(voice);
    mt_resample(&voice->resampler, &voice->chain, own);
    if (voice->resampler.channels == 1) own[1] = own[0];
    if (voice->channels == 1) own[0] = 0.5f * (own[0] + own[1]);
    for (int channel = 0; channel < voice->channels; channel++) {
        frame[channel] = channel < 2 ? own[channel] : 0;
    }
}

void mtcrnn_render(mtcrnn_voice *voice, float *interleaved, size_t frames) {
    for (size_t i = 0; i < frames; i++, interleaved += voice->channels) {
        render_frame(voice, interleaved);
    }
}

void mtcrnn_render_planar(mtcrnn_voice *voice, float *const *channels, size_t frames) {
    float frame[MTCRNN_MOST_CHANNELS];
    for (size_t i = 0; i < frames; i++) {
        render_frame(voice, frame);
        for (int channel = 0; channel < voice->channels; channel++) {
            channels[channel][i] = frame[channel];
        }
    }
}

int mtcrnn_set_temperature(mtcrnn_voice *voice, float temperature) {
    if (!is_finite(temperature) || temperature < 0 || temperature > MTCRNN_MOST_TEMPERATURE) {
        return -1;
    }
    voice->chain.temperature = clamp(temperature, LOWEST_TEMPERATURE, MTCRNN_MOST_TEMPERATURE);
    return 0;
}

int mtcrnn_trigger(mtcrnn_voice *voice, float strength) {
    if (!voice->chain.cues.model || !is_finite(strength) || strength < 0 || strength > 1) return -1;
    mtcrnn_warm_up(voice);
    mt_trigger(&voice->chain, NULL, strength);
    return 0;
}

int mtcrnn_set_background(mtcrnn_voice *voice, float gain) {
    if (!is_finite(gain) || gain < 0 || gain > 1) return -1;
    voice->chain.background = gain;
    return 0;
}

int mtcrnn_events_sounding(const mtcrnn_voice *voice) { return voice->chain.cues.sounding; }

int mtcrnn_set_at(mtcrnn_voice *voice, int index, float value) {
    const mtcrnn_control *control = mtcrnn_control_at(voice->chain.model, index);
    if (!control || !is_finite(value)) return -1;
    if (control->class_count) {
        value = floorf(value + 0.5f);
        if (value < 0 || value > control->high) return -1;
    }
    mt_chain *chain = &voice->chain;
    float span = control->high - control->low, before = chain->settings[index].value;
    if (chain->is_warm && chain->settings[index].is_set && span > 0) {
        mt_move_lead(&chain->model->lead, &chain->lead, index, (before - control->low) / span,
                     (value - control->low) / span);
    }
    chain->settings[index] = (mt_setting){value, 1};
    return 0;
}

int mtcrnn_release_at(mtcrnn_voice *voice, int index) {
    const mtcrnn_control *control = mtcrnn_control_at(voice->chain.model, index);
    if (!control) return -1;
    voice->chain.settings[index] = (mt_setting){control->rest, 0};
    return 0;
}

int mtcrnn_set(mtcrnn_voice *voice, const char *name, float value) {
    return mtcrnn_set_at(voice, mtcrnn_find_control(voice->chain.model, name), value);
}

int mtcrnn_set_class(mtcrnn_voice *voice, const char *name, const char *class_name) {
    int index = mtcrnn_find_control(voice->chain.model, name);
    int chosen = mtcrnn_find_class(voice->chain.model, index, class_name);
    return chosen < 0 ? -1 : mtcrnn_set_at(voice, index, (float)chosen);
}

int mtcrnn_release(mtcrnn_voice *voice, const char *name) {
    return mtcrnn_release_at(voice, mtcrnn_find_control(voice->chain.model, name));
}

int mtcrnn_control_is_set(const mtcrnn_voice *voice, int index) {
    return mtcrnn_control_at(voice->chain.model, index) && voice->chain.settings[index].is_set;
}

float mtcrnn_control_value(const mtcrnn_voice *voice, int index) {
    const mt_chain *chain = &voice->chain;
    const mtcrnn_control *control = mtcrnn_control_at(chain->model, index);
    if (!control) return 0;
    if (chain->settings[index].is_set || !control->can_be_free || !chain->is_warm) {
        return chain->settings[index].value;
    }
    const mt_meter *meter = &chain->model->control_meters[index];
    if (!control->class_count) {
        return clamp(mt_metered(chain, meter, 0), control->low, control->high);
    }
    int likeliest = 0;
    for (int i = 1; i < control->class_count; i++) {
        if (mt_metered(chain, meter, i) > mt_metered(chain, meter, likeliest)) likeliest = i;
    }
    return (float)likeliest;
}

float mtcrnn_feature_value(const mtcrnn_voice *voice, int index, int column) {
    const mtcrnn_feature *feature = mtcrnn_feature_at(voice->chain.model, index);
    if (!feature || column < 0 || column >= feature->size) return 0;
    return mt_metered(&voice->chain, &voice->chain.model->feature_meters[index], column);
}
