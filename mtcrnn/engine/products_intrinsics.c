/* The matrix products in SSE2 or NEON intrinsics, for a compiler without vector types. Most of the
 * time goes here. C has no operators on these types, so the rest of the engine stays plain. */
#include "products.h"

#if MT_HAS_INTRINSICS
#include "quantised.h"

#ifdef _MSC_VER
#define FORCED static __forceinline
#else
#define FORCED static inline __attribute__((always_inline))
#endif

/* `add_word` is add_four_products of quantised.h. */
#if defined(__aarch64__) || defined(_M_ARM64)
#include <arm_neon.h>
typedef float32x4_t floats;
typedef int32x4_t ints;
#define LOAD vld1q_f32
#define STORE vst1q_f32
#define SPLAT vdupq_n_f32
#define ADD vaddq_f32
#define MULTIPLY vmulq_f32
#define LARGER vmaxnmq_f32
#define SPLAT_INT vdupq_n_s32
#define TO_FLOATS vcvtq_f32_s32

FORCED ints add_word(ints sum, const uint32_t *words, const int16_t *x) {
    uint32x4_t word = vld1q_u32(words), byte = vdupq_n_u32(255);
    sum = vmlaq_n_s32(sum, vreinterpretq_s32_u32(vandq_u32(word, byte)), x[0]);
    sum = vmlaq_n_s32(sum, vreinterpretq_s32_u32(vandq_u32(vshrq_n_u32(word, 16), byte)), x[1]);
    sum = vmlaq_n_s32(sum, vreinterpretq_s32_u32(vandq_u32(vshrq_n_u32(word, 8), byte)), x[2]);
    return vmlaq_n_s32(sum, vreinterpretq_s32_u32(vshrq_n_u32(word, 24)), x[3]);
}
#else
#include <emmintrin.h>
typedef __m128 floats;
typedef __m128i ints;
#define LOAD _mm_loadu_ps
#define STORE _mm_storeu_ps
#define SPLAT _mm_set1_ps
#define ADD _mm_add_ps
#define MULTIPLY _mm_mul_ps
#define LARGER _mm_max_ps
#define SPLAT_INT _mm_set1_epi32
#define TO_FLOATS _mm_cvtepi32_ps

FORCED ints add_word(ints sum, const uint32_t *words, const int16_t *x) {
    int32_t pairs[2];
    memcpy(pairs, x, sizeof pairs);
    ints word = _mm_loadu_si128((const ints *)words);
    ints even = _mm_and_si128(word, SPLAT_INT(0x00ff00ff)), odd = _mm_srli_epi16(word, 8);
    sum = _mm_add_epi32(sum, _mm_madd_epi16(even, SPLAT_INT(pairs[0])));
    return _mm_add_epi32(sum, _mm_madd_epi16(odd, SPLAT_INT(pairs[1])));
}
#endif

/* Written out, so that the sums stay in registers even if the compiler unrolls no loop. */
#define AT(place, step) if (place < vectors) { const int v = place; step; }
#define EACH(step) \
    AT(0, step) AT(1, step) AT(2, step) AT(3, step) AT(4, step) AT(5, step) AT(6, step) AT(7, step)

FORCED void panel(int vectors, const mt_dense *layer, int first, const float *x,
                  const quantised *rounded, float *out, int relu) {
    floats sums[8];
    if (rounded) {
        int depth = (layer->inputs + 3) / 4;
        const uint32_t *words = layer->words + first * depth;
        ints wholes[8];
        EACH(wholes[v] = SPLAT_INT((int32_t)(0u - rounded->excess)))
        for (int k = 0; k < depth; k++, words += 4 * vectors) {
            EACH(wholes[v] = add_word(wholes[v], words + 4 * v, rounded->values + 4 * k))
        }
        EACH(sums[v] = MULTIPLY(LOAD(layer->scales + first + 4 * v), SPLAT(rounded->step)))
        EACH(sums[v] = MULTIPLY(TO_FLOATS(wholes[v]), sums[v]))
    } else {
        const float *weights = layer->panels + first * layer->inputs;
        EACH(sums[v] = SPLAT(0))
        for (int k = 0; k < layer->inputs; k++, weights += 4 * vectors) {
            floats input = SPLAT(x[k]);
            EACH(sums[v] = ADD(sums[v], MULTIPLY(input, LOAD(weights + 4 * v))))
        }
    }
    EACH(sums[v] = ADD(sums[v], LOAD(layer->bias + first + 4 * v)))
    EACH(STORE(out + first + 4 * v, relu ? LARGER(sums[v], SPLAT(0)) : sums[v]))
}

void mt_intrinsic_dense(const mt_dense *layer, const float *x, float *out, int relu) {
    quantised room, *rounded = layer->words ? &room : NULL;
    if (rounded) quantise(x, layer->inputs, rounded);
    for (int first = 0, vectors; first < layer->outputs; first += 4 * vectors) {
        vectors = mt_panel_vectors((layer->outputs - first + 3) / 4);
        if (vectors == 8) panel(8, layer, first, x, rounded, out, relu);
        else if (vectors == 4) panel(4, layer, first, x, rounded, out, relu);
        else if (vectors == 2) panel(2, layer, first, x, rounded, out, relu);
        else panel(1, layer, first, x, rounded, out, relu);
    }
}

float mt_intrinsic_dot(const float *a, const float *b, int count) {
    floats sums = SPLAT(0);
    float lanes[4], rest = 0;
    int i = 0;
    for (; i + 4 <= count; i += 4) sums = ADD(sums, MULTIPLY(LOAD(a + i), LOAD(b + i)));
    for (; i < count; i++) rest += a[i] * b[i];
    STORE(lanes, sums);
    return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]) + rest;
}
#endif
