/* The mtcrnn engine: plays a model.mtcrnn from `mtcrnn export`. C99, MIT licence.
 *
 *     const char *error;
 *     mtcrnn_model *model = mtcrnn_load(bytes, size, &error);
 *     mtcrnn_voice *voice = mtcrnn_voice_new(model, 48000, 2, seed, &error);
 *     mtcrnn_set(voice, "rate", 4);
 *     mtcrnn_render(voice, interleaved, frames);
 *
 * Only mtcrnn_load, mtcrnn_voice_new and the two functions that free touch the heap. No function
 * takes a lock or opens a file, so all the others may be called on an audio thread.
 *
 * A model never changes once loaded, and any number of voices on any threads may share it. Call
 * the functions of one voice from one thread at a time.
 */
#ifndef MTCRNN_H
#define MTCRNN_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MTCRNN_FORMAT_VERSION 2 /* the newest model file that this engine reads */
#define MTCRNN_LOWEST_RATE 4000
#define MTCRNN_HIGHEST_RATE 768000
#define MTCRNN_MOST_CHANNELS 32
#define MTCRNN_MOST_TEMPERATURE 10

typedef struct mtcrnn_model mtcrnn_model;
typedef struct mtcrnn_voice mtcrnn_voice;

/* A knob in the dataset's own units, or a choice among classes. Text is UTF-8. */
typedef struct mtcrnn_control {
    const char *name;
    const char *units;          /* "" if there are none */
    float low, high;            /* the trained range; for a choice, 0 and class_count - 1 */
    float rest;                 /* its value while it is neither set nor free */
    int can_be_free;            /* 1 if it moves by itself while it is not set */
    int class_count;            /* 0 for a knob */
    const char *const *classes; /* their names; a choice's value is an index into these */
} mtcrnn_control;

/* Something that an upper tier makes, such as "rmse" or "pitch". */
typedef struct mtcrnn_feature {
    const char *name;
    const char *units;
    int size; /* how many values it has */
} mtcrnn_feature;

/* ---- Models ---- */

/* Reads a model file's bytes, which may be freed afterwards. On failure returns NULL and, unless
 * `error` is NULL, points it at a constant sentence that says why. */
mtcrnn_model *mtcrnn_load(const void *bytes, size_t size, const char **error);

/* Free its voices first. NULL is allowed. */
void mtcrnn_model_free(mtcrnn_model *model);

const char *mtcrnn_model_name(const mtcrnn_model *model);
int mtcrnn_model_rate(const mtcrnn_model *model);     /* its own, in Hz */
int mtcrnn_model_channels(const mtcrnn_model *model); /* its own: 1 or 2 */
size_t mtcrnn_model_memory(const mtcrnn_model *model); /* bytes on the heap */

/* 1 if mtcrnn_trigger can start an event in it, and 0 if not. */
int mtcrnn_model_has_events(const mtcrnn_model *model);

/* Descriptions live as long as the model. An index out of range gives NULL. */
int mtcrnn_control_count(const mtcrnn_model *model);
const mtcrnn_control *mtcrnn_control_at(const mtcrnn_model *model, int index);
int mtcrnn_feature_count(const mtcrnn_model *model);
const mtcrnn_feature *mtcrnn_feature_at(const mtcrnn_model *model, int index);

/* An index, or -1 if there is no such name. If none is spelt exactly, A to Z match a to z. */
int mtcrnn_find_control(const mtcrnn_model *model, const char *name);
int mtcrnn_find_class(const mtcrnn_model *model, int control, const char *name);

/* ---- Voices ---- */

/* A sound that never ends, at the host's rate and channels, with no control set and a temperature
 * of 1. Mono goes to both of the first two channels, stereo is averaged for a mono host, and any
 * further channels are silent. Fails as mtcrnn_load does. */
mtcrnn_voice *mtcrnn_voice_new(const mtcrnn_model *model, double rate_hz, int channels,
                               uint64_t seed, const char **error);

/* NULL is allowed. */
void mtcrnn_voice_free(mtcrnn_voice *voice);

size_t mtcrnn_voice_memory(const mtcrnn_voice *voice); /* bytes on the heap */

/* The next `frames` frames, within -1..1. The sound depends on the seed, on the settings and on
 * when they changed, and not on how it is cut into calls. */
void mtcrnn_render(mtcrnn_voice *voice, float *interleaved, size_t frames);

/* The same, into one buffer for each channel. */
void mtcrnn_render_planar(mtcrnn_voice *voice, float *const *channels, size_t frames);

/* Starts the sound again from this seed. Controls and temperature stay as they are. */
void mtcrnn_set_seed(mtcrnn_voice *voice, uint64_t seed);

/* A new or reseeded voice settles under its controls before its first frame, which is the work
 * of some tens of milliseconds of sound. The first render does that, unless this has. */
void mtcrnn_warm_up(mtcrnn_voice *voice);

/* The rest return 0, or -1 and change nothing: for an unknown control or class, a value that is
 * not finite, or a temperature outside 0..MTCRNN_MOST_TEMPERATURE. */

int mtcrnn_set_temperature(mtcrnn_voice *voice, float temperature);

/* A value may lie outside the trained range, where it acts as far as the model allows. */
int mtcrnn_set(mtcrnn_voice *voice, const char *name, float value);
int mtcrnn_set_at(mtcrnn_voice *voice, int index, float value);
int mtcrnn_set_class(mtcrnn_voice *voice, const char *name, const char *class_name);

/* Lets a control move by itself if it can be free, and rest if it cannot. */
int mtcrnn_release(mtcrnn_voice *voice, const char *name);
int mtcrnn_release_at(mtcrnn_voice *voice, int index);

/* Starts one event at the next frame, under the controls as they are now, over whatever sounds.
 * `strength` is its gain, from 0 to 1. Eight can sound at once, and a ninth ends the oldest. It is
 * the work of about a tenth of a second of sound. Fails for a model that has no events. */
int mtcrnn_trigger(mtcrnn_voice *voice, float strength);

/* The gain, from 0 to 1, of all but the triggered events. It starts at 1, and is not smoothed. */
int mtcrnn_set_background(mtcrnn_voice *voice, float gain);

/* ---- Meters ---- */

/* How many triggered events have yet to die away. */
int mtcrnn_events_sounding(const mtcrnn_voice *voice);

/* The value in force: as set, at rest, or where a free control has moved. 0 for a bad index. */
float mtcrnn_control_value(const mtcrnn_voice *voice, int index);

/* 1 if the control is set, and 0 if not. */
int mtcrnn_control_is_set(const mtcrnn_voice *voice, int index);

/* One of a feature's values in its units, at the newest frame that tier 1 has read. 0 for a bad
 * index, and before the voice has warmed up. */
float mtcrnn_feature_value(const mtcrnn_voice *voice, int index, int column);

#ifdef __cplusplus
}
#endif
#endif
