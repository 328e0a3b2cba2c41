/* The filter's tables, and a voice's room for it. */
#include "filter.h"

void mt_read_filter(mt_reader *reader, const mt_tier *tier, mt_filter *filter) {
    int hop = filter->hop = tier->hop;
    int window = filter->window = mt_read_int(reader, 4 * hop, 1 << 20);
    int bins = filter->bins = window / 2 + 1;
    int bands = filter->bands = mt_read_int(reader, 2, MT_MOST_COLUMNS);
    filter->details = mt_read_int(reader, 2, MT_MOST_COLUMNS);
    filter->stereo_bands = mt_read_int(reader, 2, MT_MOST_COLUMNS);
    filter->width = bands + 2 * filter->details + 2 * filter->stereo_bands;
    filter->channels = tier->channels;
    mt_require(reader, filter->width <= tier->columns && window / hop <= 1024);
    filter->log_ceiling = mt_read_number(reader);
    filter->contrast_limit = mt_read_number(reader);
    for (int i = 0; i < 2; i++) filter->level_limits[i] = mt_read_number(reader);
    for (int i = 0; i < 2; i++) filter->detail_limits[i] = mt_read_number(reader);
    filter->to_bins = mt_read_interpolation(reader, bands, bins);
    filter->stereo_to_bands = mt_read_interpolation(reader, filter->stereo_bands, bands);
    filter->detail_to_bins = mt_read_interpolation(reader, filter->details, hop / 2 + 1);
    filter->band_means = mt_read_box_means(reader, bins, bands);
    filter->smoothing = mt_read_dense(reader, bands, bands);
    filter->sharpness = mt_read_floats(reader, bands);
    filter->attack = mt_read_floats(reader, bands);
    filter->flattening = mt_read_floats(reader, bands);
    filter->spread = mt_read_floats(reader, bands);
    filter->mean_balance = mt_read_floats(reader, filter->stereo_bands);
    filter->contrast = mt_read_floats(reader, filter->details);
    filter->background = mt_read_floats(reader, bins);
    for (int i = 0; i < 2; i++) filter->fine[i] = mt_read_floats(reader, bins);
    for (int i = 0; i < tier->channels; i++) filter->sides[i] = mt_read_floats(reader, bins);
    filter->correlation = mt_read_floats(reader, bins);
    filter->analysis = mt_read_floats(reader, window);
    filter->synthesis = mt_read_floats(reader, window);
    filter->short_window = mt_read_floats(reader, hop);
    filter->peak_weights = mt_read_floats(reader, hop);
    mt_read_tones(reader, &filter->tones, bins);
    filter->long_fft = mt_plan_fft(reader, window);
    filter->short_fft = mt_plan_fft(reader, hop);
}

void mt_start_filter(const mt_filter *filter, mt_filter_state *state, mt_pool *pool) {
    int hop = filter->hop, window = filter->window, bins = filter->bins;
    state->frames = mt_take_floats(pool, (window / hop + 1) * filter->width);
    for (int side = 0; side < 2; side++) { /* in mono, the second stays silent */
        state->excitation[side] = mt_take_floats(pool, window);
        state->shaped[side] = mt_take_floats(pool, hop / 2 + window);
        state->detailed[side] = mt_take_floats(pool, 3 * hop / 2);
        state->packed[side] = mt_take_floats(pool, window);
        state->sides[side] = mt_take_floats(pool, bins);
        state->real[side] = mt_take_floats(pool, bins);
        state->imaginary[side] = mt_take_floats(pool, bins);
    }
    float **spectra[] = {&state->power, &state->slope, &state->noise, &state->balance,
                         &state->correlation, &state->spare};
    for (int i = 0; i < 6; i++) *spectra[i] = mt_take_floats(pool, bins);
    state->row = mt_take_floats(pool, filter->width);
    state->other_row = mt_take_floats(pool, filter->width);
    state->sums = mt_take(pool, (uint64_t)bins + 1, sizeof *state->sums);
    mt_start_tones(&filter->tones, &state->tones, bins, pool);
}
