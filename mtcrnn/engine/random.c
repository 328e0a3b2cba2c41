#include "random.h"

#include "vectors.h"

/* SplitMix64, from "Fast splittable pseudorandom number generators" (Steele, Lea and Flood). */
static uint64_t next(uint64_t *state) {
    uint64_t z = *state += UINT64_C(0x9e3779b97f4a7c15);
    z = (z ^ z >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ z >> 27) * UINT64_C(0x94d049bb133111eb);
    return z ^ z >> 31;
}

static float fraction(uint64_t bits) { return (float)(int32_t)(bits & 0xffffff) * 0x1p-24f; }

void mt_seed(mt_random *random, uint64_t seed, int level) {
    uint64_t state = next(&seed) ^ (uint64_t)level;
    random->uniform = next(&state);
    random->normal = next(&state);
    random->unused = 0;
}

float mt_uniform(mt_random *random) {
    if (random->given_uniforms) return *random->given_uniforms++;
    return fraction(next(&random->uniform) >> 40);
}

/* The Box-Muller transform. */
float mt_normal(mt_random *random) {
    if (random->given_normals) return *random->given_normals++;
    if (!random->unused) {
        float *sizes = random->batch, *turns = sizes + MT_NORMAL_BATCH / 2;
        for (int i = 0; i < MT_NORMAL_BATCH / 2; i++) {
            uint64_t bits = next(&random->normal);
            sizes[i] = 1 - fraction(bits >> 40);
            turns[i] = fraction(bits);
        }
        EACH_VECTOR(i, MT_NORMAL_BATCH / 2) {
            vec radius = vsqrt(vabs(2.0f * vlog(load(sizes + i)))), angle = load(turns + i);
            store(sizes + i, radius * vcosine(angle));
            store(turns + i, radius * vsine(angle));
        }
        random->unused = MT_NORMAL_BATCH;
    }
    return random->batch[--random->unused];
}

int mt_choose(mt_random *random, const float *logits, int count, float temperature, float log_tail,
              float *odds) {
    float top = logits[0], total = 0;
    for (int i = 1; i < count; i++) top = logits[i] > top ? logits[i] : top;
    EACH_VECTOR(i, count) {
        vec gap = load(logits + i) - top;
        store(odds + i, where(less(gap, splat(log_tail)), splat(0), vexp(gap / temperature)));
    }
    for (int i = 0; i < count; i++) odds[i] = total += odds[i];
    float goal = mt_uniform(random) * total;
    int chosen = 0;
    while (chosen < count - 1 && odds[chosen] <= goal) chosen++;
    return chosen;
}
