/* Narrow peaks of a spectrum as tones whose phase goes on, as Filter.tones in
 * synthesis/field/filter.py. */
#ifndef MTCRNN_TONES_H
#define MTCRNN_TONES_H

#include "grids.h"

typedef struct {
    int bins; /* that may hold a tone, from 0 Hz */
    float ramp;
    float slope_gain; /* from a rise in level to the phase between neighbouring bins, in turns */
    float half_hop;   /* the turns in half a hop, for each bin of frequency */
    mt_box_means surroundings;
    const float *threshold;
} mt_tones;

typedef struct {
    float *phases;                 /* in turns, half a hop on */
    float *share, *cosine, *sine;  /* the results, which are 0 above the tones' bins */
    float *level, *place, *turned, *start, *prominence;
    int *peak, *higher;
} mt_tones_state;

void mt_read_tones(mt_reader *reader, mt_tones *tones, int all_bins);
void mt_start_tones(const mt_tones *tones, mt_tones_state *state, int all_bins, mt_pool *pool);

/* Peaks are found in `power` and then moved by `ratio`, as `slope` has been already.
 * `sums` is as in mt_average. */
void mt_find_tones(const mt_tones *tones, mt_tones_state *state, const float *power,
                   const float *slope, float ratio, double *sums);

#endif
