/* The loops where the time goes, built once for each width of vector. */
#ifndef MTCRNN_PRODUCTS_H
#define MTCRNN_PRODUCTS_H

#include <stdint.h>

#include "platform.h"

enum { MT_MOST_UNITS = 4096 };

typedef struct mt_dense mt_dense;

typedef struct {
    int lanes;
    void (*dense)(const mt_dense *layer, const float *x, float *out, int relu);
    /* The gates of torch.nn.GRU, from its two products. Updates `hidden`. */
    void (*gates)(const float *fed, const float *kept, float *hidden, int units);
    float (*dot)(const float *a, const float *b, int count);
} mt_products;

/* Weights lie in panels of outputs, whose sums stay in registers for one pass over the input. */
struct mt_dense {
    int outputs, inputs;
    const float *panels;   /* each is [inputs, mt_panel_vectors * lanes] */
    const uint32_t *words; /* or in 8 bits, with four inputs to a word: see mt_pack_word */
    const float *scales;   /* what one step of those is worth, for each output */
    const float *bias;
    const mt_products *products;
};

/* From four signed bytes, the first lowest, to the order 0, 2, 1, 3 with 128 added to each. Then
 * one mask or one shift widens a pair of neighbours. */
static inline uint32_t mt_pack_word(uint32_t bytes) {
    uint32_t swapped = (bytes & 0xff0000ffu) | (bytes & 0xff00u) << 8 | (bytes >> 8 & 0xff00u);
    return swapped ^ 0x80808080u;
}

/* The width of the next panel, when this many vectors of outputs are left. */
static inline int mt_panel_vectors(int left) {
    return left >= 8 ? 8 : left >= 4 ? 4 : left >= 2 ? 2 : 1;
}

/* The widest that this processor runs. */
const mt_products *mt_best_products(void);

#if MT_HAS_WIDE_VECTORS
extern const mt_products mt_products_avx2, mt_products_avx512;
#elif MT_HAS_INTRINSICS
void mt_intrinsic_dense(const mt_dense *layer, const float *x, float *out, int relu);
float mt_intrinsic_dot(const float *a, const float *b, int count);
#endif

#endif
