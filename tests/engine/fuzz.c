/* Damages a model file in seeded ways, mends its checksum so that the loader reads on, and plays
 * whatever loads: fuzz MODEL ROUNDS. Prints how many loaded, and how many were refused.
 *
 * It is built with -Dcalloc=counted_calloc, so it also sees every allocation, and can fail one. */
#undef calloc
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "mtcrnn.h"

enum { HEADER = 20, MOST_BYTES = 1 << 20, FRAMES = 150 };

static long allocations, failing = -1, loaded, refused;
static unsigned char original[MOST_BYTES];
static size_t sizes[MOST_BYTES]; /* the places that look like a size or an index */

void *counted_calloc(size_t count, size_t size) {
    return allocations++ == failing ? NULL : calloc(count, size);
}

static uint32_t draw(size_t below) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)((state >> 33) % below);
}

static uint32_t get(const unsigned char *at) {
    return at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

static void put(unsigned char *at, uint32_t word) {
    for (int i = 0; i < 4; i++) at[i] = (unsigned char)(word >> 8 * i);
}

static void seal(unsigned char *bytes, size_t size) {
    static uint32_t table[256];
    for (uint32_t i = 1; i < 256 && !table[255]; i++) {
        uint32_t entry = i;
        for (int bit = 0; bit < 8; bit++) entry = entry & 1 ? entry >> 1 ^ 0xedb88320u : entry >> 1;
        table[i] = entry;
    }
    uint32_t crc = ~0u;
    for (size_t i = HEADER; i < size; i++) crc = table[(crc ^ bytes[i]) & 255] ^ crc >> 8;
    put(bytes + 12, (uint32_t)(size - HEADER));
    put(bytes + 16, ~crc);
}

static void use(const mtcrnn_model *model, mtcrnn_voice *voice) {
    float sound[2 * FRAMES];
    long before = allocations;
    mtcrnn_set_seed(voice, draw(100));
    for (int i = -1; i <= mtcrnn_control_count(model); i++) {
        mtcrnn_find_class(model, i, "b");
        if (draw(2)) mtcrnn_set_at(voice, i, (float)draw(3));
    }
    mtcrnn_release(voice, "rate");
    mtcrnn_render(voice, sound, 1);
    mtcrnn_set_at(voice, 0, (float)draw(3) / 2);
    for (int left = draw(4) ? 1 : 10; left; left--) mtcrnn_trigger(voice, 1);
    mtcrnn_render(voice, sound, FRAMES);
    for (int i = 0; i < 2 * FRAMES; i++) assert(sound[i] >= -1 && sound[i] <= 1);
    for (int i = -1; i <= mtcrnn_control_count(model); i++) mtcrnn_control_value(voice, i);
    for (int i = -1; i <= mtcrnn_feature_count(model); i++) {
        const mtcrnn_feature *feature = mtcrnn_feature_at(model, i);
        mtcrnn_feature_value(voice, i, feature ? feature->size - 1 : 0);
    }
    assert(allocations == before);
}

/* -> whether it played */
static int attempt(const unsigned char *bytes, size_t size) {
    const char *error = NULL;
    unsigned char *exact = memcpy(malloc(size + !size), bytes, size);
    mtcrnn_model *model = mtcrnn_load(exact, size, &error);
    free(exact);
    mtcrnn_voice *voice = model ? mtcrnn_voice_new(model, 12000, 2, 0, &error) : NULL;
    assert(!voice == !!error);
    if (voice) use(model, voice);
    mtcrnn_voice_free(voice);
    mtcrnn_model_free(model);
    return !error;
}

static void damage(unsigned char *bytes, size_t size, size_t size_count) {
    static const uint32_t edges[] = {0,          1,          2,          16,         4096,
                                     65536,      0x7fffffff, 0x80000000, 0xffffffff, 0xfffffffe,
                                     0x7f7fffff, 0xff7fffff, 0x7fc00000, 0x00800000};
    size_t place = draw(4) ? sizes[draw(size_count)] : HEADER + draw(size - HEADER - 4);
    unsigned char *at = bytes + place;
    switch (draw(4)) {
    case 0: put(at, get(at) + draw(5) - 2); break;
    case 1: at[draw(4)] ^= (unsigned char)(1 << draw(8)); break;
    default: put(at, edges[draw(sizeof edges / sizeof *edges)]);
    }
}

int main(int count, char **words) {
    static unsigned char bytes[MOST_BYTES];
    assert(count == 3);
    FILE *file = fopen(words[1], "rb");
    size_t size = fread(original, 1, sizeof original, file), size_count = 0;
    fclose(file);
    for (size_t at = HEADER; at + 4 <= size; at++) {
        uint32_t word = get(original + at);
        if (word == ~0u || (word < 70000 && (word & 255))) sizes[size_count++] = at;
    }

    assert(attempt(original, size));
    for (long all = allocations; ++failing < all;) {
        allocations = 0;
        assert(!attempt(original, size));
    }
    failing = -1;

    for (size_t cut = 0; cut < size; cut += cut < 200 ? 1 : 1 + draw(size / 100)) {
        assert(!attempt(original, cut));
        if (cut >= HEADER) seal(memcpy(bytes, original, size), cut);
        assert(!attempt(bytes, cut));
    }
    for (int rounds = atoi(words[2]); rounds; rounds--) {
        memcpy(bytes, original, size);
        for (int faults = draw(4) ? 1 : 3; faults; faults--) damage(bytes, size, size_count);
        seal(bytes, size);
        ++*(attempt(bytes, size) ? &loaded : &refused);
    }
    printf("%ld %ld\n", loaded, refused);
    return 0;
}
