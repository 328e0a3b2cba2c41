/* Between grids of frequencies, as Resampling and BoxMeans in synthesis/field/arrays.py. */
#ifndef MTCRNN_GRIDS_H
#define MTCRNN_GRIDS_H

#include "reader.h"
#include "vectors.h"

typedef struct {
    int count;
    const int *below;
    const float *share;
} mt_interpolation;

typedef struct {
    int sources, count;
    const int *first, *last;
    const float *share;
} mt_box_means;

static inline mt_interpolation mt_read_interpolation(mt_reader *reader, int sources, int count) {
    mt_interpolation grid = {count, NULL, NULL};
    grid.below = mt_read_ints(reader, count, 0, sources - 2);
    grid.share = mt_read_floats(reader, count);
    return grid;
}

static inline void mt_interpolate(const mt_interpolation *grid, const float *values, float *out) {
    for (int i = 0; i < grid->count; i++) {
        const float *pair = values + grid->below[i];
        out[i] = pair[0] + grid->share[i] * (pair[1] - pair[0]);
    }
}

/* Between whole places, of two or more values. The ends hold. */
static inline float mt_sample(const float *values, int count, float place) {
    int below = (int)clamp(place, 0, (float)(count - 2));
    float share = clamp(place - (float)below, 0, 1);
    return values[below] + share * (values[below + 1] - values[below]);
}

static inline mt_box_means mt_read_box_means(mt_reader *reader, int sources, int count) {
    mt_box_means boxes = {sources, count, NULL, NULL, NULL};
    boxes.first = mt_read_ints(reader, count, 0, sources - 1);
    boxes.last = mt_read_ints(reader, count, 0, sources - 1);
    boxes.share = mt_read_floats(reader, count);
    return boxes;
}

/* `sums` is room for one more than `values`. */
static inline void mt_average(const mt_box_means *boxes, const float *values, double *sums,
                              float *out) {
    double sum = sums[0] = 0;
    for (int i = 0; i < boxes->sources; i++) sums[i + 1] = sum += values[i];
    for (int i = 0; i < boxes->count; i++) {
        out[i] = (float)(sums[boxes->last[i] + 1] - sums[boxes->first[i]]) * boxes->share[i];
    }
}

#endif
