/* Drives the engine from a command line, so that one set of tests serves every build of it.
 *
 *     drive draws SEED LEVEL COUNT           a tier's uniform draws, then its normal ones
 *     drive MODEL RATE CHANNELS SEED STEP...
 *
 * Whatever it makes goes to standard output as float32. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "mtcrnn.h"
#include "random.h"

static void put(float value) { fwrite(&value, sizeof value, 1, stdout); }

static int draws(char **words) {
    mt_random random = {0};
    mt_seed(&random, strtoull(words[0], NULL, 10), atoi(words[1]));
    for (int left = atoi(words[2]); left; left--) put(mt_uniform(&random));
    for (int left = atoi(words[2]); left; left--) put(mt_normal(&random));
    return 0;
}

static void render(mtcrnn_voice *voice, size_t frames, size_t channels, int planar) {
    float *sound = malloc(frames * channels * sizeof *sound + 1), *starts[MTCRNN_MOST_CHANNELS];
    for (size_t i = 0; i < channels; i++) starts[i] = sound + i * frames;
    if (planar) mtcrnn_render_planar(voice, starts, frames);
    else mtcrnn_render(voice, sound, frames);
    fwrite(sound, sizeof *sound, frames * channels, stdout);
    free(sound);
}

/* Every control's value, and then every feature's. */
static void meters(const mtcrnn_model *model, const mtcrnn_voice *voice) {
    for (int i = 0; i < mtcrnn_control_count(model); i++) put(mtcrnn_control_value(voice, i));
    for (int i = 0; i < mtcrnn_feature_count(model); i++) {
        for (int k = 0; k < mtcrnn_feature_at(model, i)->size; k++) {
            put(mtcrnn_feature_value(voice, i, k));
        }
    }
}

int main(int count, char **words) {
    static char bytes[1 << 24];
    const char *error;
    if (count < 5) return 2;
    if (!strcmp(words[1], "draws")) return draws(words + 2);
    FILE *file = fopen(words[1], "rb");
    mtcrnn_model *model = mtcrnn_load(bytes, fread(bytes, 1, sizeof bytes, file), &error);
    fclose(file);
    int channels = atoi(words[3]), failed = 0;
    uint64_t seed = strtoull(words[4], NULL, 10);
    mtcrnn_voice *voice = NULL;
    if (model) voice = mtcrnn_voice_new(model, atof(words[2]), channels, seed, &error);
    for (char **word = words + 5; voice && *word && !failed; word++) {
        const char *step = error = *word;
        if (!strcmp(step, "render")) render(voice, (size_t)atoi(*++word), (size_t)channels, 0);
        else if (!strcmp(step, "planar")) render(voice, (size_t)atoi(*++word), (size_t)channels, 1);
        else if (!strcmp(step, "meters")) meters(model, voice);
        else if (!strcmp(step, "warm")) mtcrnn_warm_up(voice);
        else if (!strcmp(step, "seed")) mtcrnn_set_seed(voice, strtoull(*++word, NULL, 10));
        else if (!strcmp(step, "release")) failed = mtcrnn_release(voice, *++word);
        else if (!strcmp(step, "sounding")) put((float)mtcrnn_events_sounding(voice));
        else if (!strcmp(step, "trigger")) failed = mtcrnn_trigger(voice, strtof(*++word, NULL));
        else if (!strcmp(step, "background"))
            failed = mtcrnn_set_background(voice, strtof(*++word, NULL));
        else if (!strcmp(step, "temperature"))
            failed = mtcrnn_set_temperature(voice, strtof(*++word, NULL));
        else if (!strcmp(step, "set"))
            failed = mtcrnn_set(voice, word[1], strtof(word[2], NULL)), word += 2;
        else if (!strcmp(step, "class"))
            failed = mtcrnn_set_class(voice, word[1], word[2]), word += 2;
        else failed = 1;
    }
    if ((failed = failed || !voice)) fprintf(stderr, "refused: %s\n", error);
    mtcrnn_voice_free(voice);
    mtcrnn_model_free(model);
    return failed;
}
