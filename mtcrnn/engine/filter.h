/* The filter that a field model's features set, as synthesis/field/filter.py: a long STFT for the
 * envelope, the image and the tones, and then a short one for the detail.
 *
 * Two channels go through one complex FFT, as its real and its imaginary part. */
#ifndef MTCRNN_FILTER_H
#define MTCRNN_FILTER_H

#include "fft.h"
#include "tier.h"
#include "tones.h"

typedef struct {
    int channels, hop, window, bins;
    int bands, details, stereo_bands, width; /* a frame is bands, 2 details and 2 stereo_bands */
    float log_ceiling, contrast_limit, level_limits[2], detail_limits[2];
    mt_fft long_fft, short_fft;
    mt_interpolation to_bins, stereo_to_bands, detail_to_bins;
    mt_box_means band_means;
    mt_dense smoothing;
    const float *sharpness, *attack, *flattening, *spread; /* [bands] */
    const float *mean_balance, *contrast;
    const float *background, *fine[2], *sides[2], *correlation; /* [bins] */
    const float *analysis, *synthesis, *short_window;
    const float *peak_weights; /* [hop]: one over the most that a short frame's sample may be */
    mt_tones tones;
} mt_filter;

typedef struct {
    float *frames;                   /* [window / hop + 1, width], the newest last */
    float *excitation[2];            /* [window] */
    float *shaped[2];                /* [hop / 2 + window]: the long STFT's output and overlap */
    float *detailed[2];              /* [3 * hop / 2]: the short one's */
    mt_tones_state tones;
    /* Room for one hop's work */
    float *packed[2];                /* [window] */
    float *real[2], *imaginary[2];   /* [bins] */
    float *power, *slope, *noise, *balance, *correlation; /* [bins] */
    float *sides[2], *spare;         /* [bins] */
    float ratio;
    float *row, *other_row;          /* [width] */
    double *sums;
} mt_filter_state;

void mt_read_filter(mt_reader *reader, const mt_tier *tier, mt_filter *filter);
void mt_start_filter(const mt_filter *filter, mt_filter_state *state, mt_pool *pool);

/* As if every frame so far had been this one. */
void mt_fill_filter(const mt_filter *filter, mt_filter_state *state, const float *frame);

/* The newest features, and [channels, hop] of excitation that ends on them -> [hop, channels].
 * Every frequency is multiplied by `ratio`. */
void mt_filter_hop(const mt_filter *filter, mt_filter_state *state, const float *frame, float ratio,
                   const float *excitation, float *samples);

#endif
