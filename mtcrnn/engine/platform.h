/* What this compiler offers. MTCRNN_PLAIN turns vectors off, MTCRNN_INTRINSICS takes the path of a
 * compiler without vector types, and MTCRNN_MOST_LANES (4, 8 or 16) limits the width that is chosen
 * at run time on x86-64. */
#ifndef MTCRNN_PLATFORM_H
#define MTCRNN_PLATFORM_H

#if !defined(MTCRNN_PLAIN) && !defined(MTCRNN_INTRINSICS) && \
    (defined(__clang__) || (defined(__GNUC__) && __GNUC__ >= 9))
#define MT_HAS_VECTORS 1
#else
#define MT_HAS_VECTORS 0
#endif

#if !defined(MTCRNN_PLAIN) && !MT_HAS_VECTORS && \
    (defined(__SSE2__) || defined(_M_X64) || defined(__aarch64__) || defined(_M_ARM64))
#define MT_HAS_INTRINSICS 1
#else
#define MT_HAS_INTRINSICS 0
#endif

/* Not on Windows, where GCC misaligns wide vectors on the stack and Clang may lack the CPU test. */
#if MT_HAS_VECTORS && defined(__x86_64__) && !defined(_WIN32) && !defined(__CYGWIN__)
#define MT_HAS_WIDE_VECTORS 1
#else
#define MT_HAS_WIDE_VECTORS 0
#endif

#ifndef MTCRNN_MOST_LANES
#define MTCRNN_MOST_LANES 16
#endif

#endif
