/* Mu-law with mu = levels - 1, as audio/mulaw.py. */
#ifndef MTCRNN_MULAW_H
#define MTCRNN_MULAW_H

#include <math.h>

#include "reader.h"
#include "vectors.h"

typedef struct {
    int levels;
    float mu, codes_per_nat;
    const float *values; /* of each code */
} mt_mulaw;

static inline mt_mulaw mt_read_mulaw(mt_reader *reader) {
    int levels = mt_read_int(reader, 4, 65536);
    double mu = levels - 1, nats = log(levels);
    float *values = mt_reserve(reader, (uint64_t)levels, sizeof *values);
    for (int code = 0; values && code < levels; code++) {
        double companded = 2 * code / mu - 1;
        values[code] = (float)copysign((exp(fabs(companded) * nats) - 1) / mu, companded);
    }
    mt_mulaw law = {levels, (float)mu, (float)(mu / 2 / nats), values};
    return law;
}

/* The code nearest to x, given nats = log(1 + mu min(|x|, 1)). */
static inline int mt_nearest_code(const mt_mulaw *law, float x, float nats) {
    float code = 0.5f * (float)law->levels + copysignf(nats * law->codes_per_nat, x);
    return (int)clamp(code, 0, law->mu);
}

static inline int mt_encode(const mt_mulaw *law, float x) {
    return mt_nearest_code(law, x, logf(1 + law->mu * clamp(fabsf(x), 0, 1)));
}

static inline float mt_quantise(const mt_mulaw *law, float x) {
    return law->values[mt_encode(law, x)];
}

#endif
