/* Arithmetic on `vec`, a portable vector of LANES floats. It is a plain float under MTCRNN_PLAIN,
 * and for a compiler without vector types. A file may set LANES and TARGET before including this.
 *
 * A loop over vectors runs on past the end of its array, into the slack that pool.h leaves. */
#ifndef MTCRNN_VECTORS_H
#define MTCRNN_VECTORS_H

#include <stdint.h>
#include <string.h>

#include "platform.h"

#ifndef TARGET
#define TARGET
#endif

#if MT_HAS_VECTORS
#ifndef LANES
#define LANES 4
#endif
#define INLINE static inline __attribute__((always_inline, unused)) TARGET
#define UNROLLED _Pragma("GCC unroll 8")
typedef float vec __attribute__((vector_size(4 * LANES)));
typedef uint32_t vbits __attribute__((vector_size(4 * LANES)));
typedef int32_t vint __attribute__((vector_size(4 * LANES)));
INLINE vec splat(float x) { return x - (vec){0}; }
INLINE vbits bits_of(vec x) { return (vbits)x; }
INLINE vec from_bits(vbits x) { return (vec)x; }
INLINE vec from_signed(vbits x) { return __builtin_convertvector((vint)x, vec); }
INLINE vbits less(vec a, vec b) { return (vbits)(a < b); }
#else
#define LANES 1
#define INLINE static inline
#define UNROLLED
typedef float vec;
typedef uint32_t vbits;
INLINE vec splat(float x) { return x; }
INLINE vbits bits_of(vec x) { vbits y; memcpy(&y, &x, sizeof y); return y; }
INLINE vec from_bits(vbits x) { vec y; memcpy(&y, &x, sizeof y); return y; }
INLINE vec from_signed(vbits x) { return (float)(int32_t)x; }
INLINE vbits less(vec a, vec b) { return a < b ? 0xffffffffu : 0; }
#endif

#define MT_PI 3.14159265358979323846
#define NATS_PER_DB 0.230258509f
#define EACH_VECTOR(i, count) for (int i = 0; i < (count); i += LANES)

INLINE vec load(const float *from) { vec x; memcpy(&x, from, sizeof x); return x; }
INLINE vbits load_bits(const uint32_t *from) { vbits x; memcpy(&x, from, sizeof x); return x; }
INLINE void store(float *to, vec x) { memcpy(to, &x, sizeof x); }

INLINE vec where(vbits mask, vec yes, vec no) {
    return from_bits((mask & bits_of(yes)) | (~mask & bits_of(no)));
}

INLINE vec vmin(vec a, vec b) { return where(less(a, b), a, b); }
INLINE vec vmax(vec a, vec b) { return where(less(b, a), a, b); }
INLINE vec vabs(vec x) { return from_bits(bits_of(x) & 0x7fffffffu); }

/* Both take NaN to `low`, so that the result is always safe as an index. */
INLINE vec vclamp(vec x, float low, float high) { return vmin(vmax(x, splat(low)), splat(high)); }
INLINE float clamp(float x, float low, float high) { return x > low ? (x < high ? x : high) : low; }

/* By its bits, which no compiler setting can assume away. */
INLINE int is_finite(float x) {
    uint32_t bits;
    memcpy(&bits, &x, sizeof bits);
    return (bits & 0x7f800000u) != 0x7f800000u;
}

/* The nearest whole number, for |x| < 2^22: adding 1.5 * 2^23 leaves it in the low bits. */
INLINE vbits nearest(vec x) { return bits_of(x + 12582912.0f) - 0x4b400000u; }

/* The argument is held within +-60, so that no later product is denormal. */
INLINE vec vexp(vec x) {
    x = vclamp(x, -60, 60) * 1.44269504f;
    vbits whole = nearest(x);
    x -= from_signed(whole);
    vec high = 5.55041087e-2f + x * (9.61812911e-3f + x * (1.33335581e-3f + x * 1.54035304e-4f));
    vec series = 1.0f + x * (0.693147181f + x * (0.240226507f + x * high));
    return series * from_bits((whole + 127u) << 23);
}

/* For x > 0. With x = m 2^e and m around 1, log m = 2 atanh((m - 1) / (m + 1)). */
INLINE vec vlog(vec x) {
    const uint32_t root_half = 0x3f3504f3u;
    vbits shifted = bits_of(x) + (0x3f800000u - root_half);
    vec m = from_bits((shifted & 0x7fffffu) + root_half);
    vec s = (m - 1.0f) / (m + 1.0f), q = s * s;
    vec series = 2.0f + q * (2.0f / 3 + q * (2.0f / 5 + q * (2.0f / 7 + q * (2.0f / 9))));
    return s * series + 0.693147181f * from_signed((shifted >> 23) - 127u);
}

/* For x >= 0. Newton's method on 1 / sqrt x, from a halved exponent. The floor keeps y * y finite,
 * for a compiler that may reorder products. */
INLINE vec vsqrt(vec x) {
    vec floored = vmax(x, splat(1e-36f)), y = from_bits(0x5f375a86u - (bits_of(floored) >> 1));
    UNROLLED for (int i = 0; i < 3; i++) y *= 1.5f - 0.5f * (floored * y) * y;
    return x * y;
}

INLINE vec vsigmoid(vec x) { return 1.0f / (1.0f + vexp(-x)); }
INLINE vec vtanh(vec x) { return 2.0f / (1.0f + vexp(-2.0f * x)) - 1.0f; }

/* sin(2 pi turns) */
INLINE vec vsine(vec turns) {
    vbits halves = nearest(2.0f * turns);
    vec x = (2.0f * turns - from_signed(halves)) * (float)MT_PI, q = x * x;
    vec high = -1.0f / 5040 + q * (1.0f / 362880 - q * (1.0f / 39916800));
    vec series = x * (1.0f + q * (-1.0f / 6 + q * (1.0f / 120 + q * high)));
    return from_bits(bits_of(series) ^ (halves << 31));
}

INLINE vec vcosine(vec turns) { return vsine(turns + 0.25f); }

/* target += the point `fraction` of the way from `start` to `end` */
INLINE void add_between(float *target, const float *start, const float *end, float fraction,
                        int count) {
    EACH_VECTOR(i, count) {
        vec from = load(start + i);
        store(target + i, load(target + i) + (from + fraction * (load(end + i) - from)));
    }
}

INLINE void copy_floats(float *to, const float *from, int count) {
    memmove(to, from, (size_t)count * sizeof *to);
}

#endif
