/* The products that every processor runs, and the choice of wider ones. */
#include "products_body.h"

const mt_products *mt_best_products(void) {
    static const mt_products everywhere = PRODUCTS;
#if MT_HAS_WIDE_VECTORS
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        int has_avx512 = __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vnni");
        if (MTCRNN_MOST_LANES >= 16 && has_avx512) return &mt_products_avx512;
        if (MTCRNN_MOST_LANES >= 8) return &mt_products_avx2;
    }
#elif MT_HAS_INTRINSICS
    static const mt_products intrinsic = {4, mt_intrinsic_dense, gates, mt_intrinsic_dot};
    if (MTCRNN_MOST_LANES >= 4) return &intrinsic;
#endif
    return &everywhere;
}
