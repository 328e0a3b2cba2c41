/* A tier's random draws. Each kind has a stream of its own, as in synthesis/stage.py. */
#ifndef MTCRNN_RANDOM_H
#define MTCRNN_RANDOM_H

#include <stdint.h>

#define MT_NORMAL_BATCH 32

typedef struct {
    uint64_t uniform, normal;
    float batch[MT_NORMAL_BATCH];
    int unused;
    const float *given_uniforms, *given_normals; /* unless NULL, taken in turn in their place */
} mt_random;

void mt_seed(mt_random *random, uint64_t seed, int level);
float mt_uniform(mt_random *random); /* from 0, and under 1 */
float mt_normal(mt_random *random);

/* Draws from a softmax, less what lies `log_tail` under its top. `odds` is room for `count`. */
int mt_choose(mt_random *random, const float *logits, int count, float temperature, float log_tail,
              float *odds);

#endif
