/* Times the C engine for speed_engine.py: MODEL RATE VOICES BLOCKS GAP [NAME VALUE ...].
 * Unless GAP is 0, an event is triggered once in so many blocks.
 *
 * Prints the bytes of a voice and of the model, the seconds of one warm-up, and then the seconds
 * that all the voices took for each block of 128 stereo frames: first in processor time, and then
 * by the clock. */
#define _POSIX_C_SOURCE 200112L
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "mtcrnn.h"

enum { FRAMES = 128, MOST_VOICES = 256 };

static double now(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

int main(int count, char **words) {
    static char bytes[1 << 27];
    static mtcrnn_voice *voices[MOST_VOICES];
    float sound[2 * FRAMES];
    FILE *file = count >= 6 ? fopen(words[1], "rb") : NULL;
    size_t size = file ? fread(bytes, 1, sizeof bytes, file) : 0;
    mtcrnn_model *model = mtcrnn_load(bytes, size, NULL);
    if (!model || atoi(words[3]) > MOST_VOICES) return 1;
    int playing = atoi(words[3]), blocks = atoi(words[4]), gap = atoi(words[5]);
    double *seconds = calloc(2 * (size_t)blocks, sizeof *seconds), warming = 0;
    for (int i = 0; i < playing; i++) {
        voices[i] = mtcrnn_voice_new(model, atof(words[2]), 2, (uint64_t)i, NULL);
        for (int k = 6; k + 1 < count; k += 2) {
            if (mtcrnn_set(voices[i], words[k], (float)atof(words[k + 1]))) return 1;
        }
        double start = now(CLOCK_THREAD_CPUTIME_ID);
        mtcrnn_warm_up(voices[i]);
        warming += (now(CLOCK_THREAD_CPUTIME_ID) - start) / playing;
    }
    for (int block = 0; block < blocks; block++) {
        double wall = now(CLOCK_MONOTONIC), start = now(CLOCK_THREAD_CPUTIME_ID);
        if (gap && block % gap == gap - 1 && mtcrnn_trigger(voices[0], 1)) return 1;
        for (int i = 0; i < playing; i++) mtcrnn_render(voices[i], sound, FRAMES);
        seconds[block] = now(CLOCK_THREAD_CPUTIME_ID) - start;
        seconds[blocks + block] = now(CLOCK_MONOTONIC) - wall;
    }
    printf("%zu %zu %g\n", mtcrnn_voice_memory(voices[0]), mtcrnn_model_memory(model), warming);
    for (int i = 0; i < 2 * blocks; i++) printf("%g\n", seconds[i]);
    return 0;
}
