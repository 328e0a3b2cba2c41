#include "filter.h"

#include <math.h>

#include "vectors.h"

#define ROOT_HALF 0.707106781f

/* Features as they wait in the queue: the envelope in nats, relative to the ceiling. */
static void admit(const mt_filter *filter, const float *frame, float *kept) {
    EACH_VECTOR(i, filter->bands) {
        vec level = load(frame + i) * NATS_PER_DB - filter->log_ceiling;
        store(kept + i, vclamp(level, filter->level_limits[0], filter->level_limits[1]));
    }
    copy_floats(kept + filter->bands, frame + filter->bands, filter->width - filter->bands);
}

/* Moves `count` values up their axis by the ratio. */
static void transpose(mt_filter_state *state, float *values, int count) {
    if (state->ratio == 1) return;
    copy_floats(state->spare, values, count);
    for (int i = 0; i < count; i++) values[i] = mt_sample(state->spare, count, (float)i / state->ratio);
}

/* Fills `packed` with the spectrum of two channels under a window. */
static void analyse(const mt_fft *fft, float *const signal[2], int start, const float *window,
                    float *packed[2]) {
    for (int side = 0; side < 2; side++) {
        const float *from = signal[side] + start;
        float *to = packed[side];
        EACH_VECTOR(i, fft->size) store(to + i, load(from + i) * load(window + i));
    }
    mt_transform(fft, packed[0], packed[1]);
}

/* The way back, in place. */
static void synthesise(const mt_fft *fft, const float *window, float *packed[2]) {
    float scale = 1 / (float)fft->size;
    mt_transform(fft, packed[1], packed[0]);
    for (int side = 0; side < 2; side++) {
        float *signal = packed[side];
        EACH_VECTOR(i, fft->size) store(signal + i, scale * load(signal + i) * load(window + i));
    }
}

static void add_scaled(float *to, const float *from, float gain, int count) {
    EACH_VECTOR(i, count) store(to + i, load(to + i) + gain * load(from + i));
}

/* From the spectrum of left + i right to that of each. */
static void unpack(const mt_filter *filter, mt_filter_state *state) {
    const float *re = state->packed[0], *im = state->packed[1];
    for (int k = 0; k < filter->bins; k++) {
        int mirror = k ? filter->window - k : 0;
        state->real[0][k] = 0.5f * (re[k] + re[mirror]);
        state->imaginary[0][k] = 0.5f * (im[k] - im[mirror]);
        state->real[1][k] = 0.5f * (im[k] + im[mirror]);
        state->imaginary[1][k] = 0.5f * (re[mirror] - re[k]);
    }
}

static void pack(const mt_filter *filter, mt_filter_state *state) {
    float *re = state->packed[0], *im = state->packed[1];
    for (int side = 0; side < 2; side++) {
        state->imaginary[side][0] = state->imaginary[side][filter->bins - 1] = 0;
    }
    for (int k = 0; k < filter->bins; k++) {
        int mirror = k ? filter->window - k : 0;
        re[k] = state->real[0][k] - state->imaginary[1][k];
        im[k] = state->real[1][k] + state->imaginary[0][k];
        re[mirror] = state->real[0][k] + state->imaginary[1][k];
        im[mirror] = state->real[1][k] - state->imaginary[0][k];
    }
}

/* Fills `noise` with the log of the gain that flattens the excitation's own spectrum. */
static void find_flattening(const mt_filter *filter, mt_filter_state *state) {
    EACH_VECTOR(i, filter->bins) {
        vec energy = splat(0);
        for (int side = 0; side < filter->channels; side++) {
            vec re = load(state->real[side] + i), im = load(state->imaginary[side] + i);
            energy += re * re + im * im;
        }
        store(state->noise + i, energy / (float)filter->channels);
    }
    mt_average(&filter->band_means, state->noise, state->sums, state->row);
    EACH_VECTOR(i, filter->bands) {
        vec nats = vlog(vclamp(load(state->row + i), 1e-3f, 1e9f));
        store(state->row + i, -0.5f * load(filter->flattening + i) * nats);
    }
    mt_interpolate(&filter->to_bins, state->row, state->noise);
}

/* Fills `power` and `slope`, with the contrast that measuring and coding took out put back. */
static void find_envelope(const mt_filter *filter, mt_filter_state *state, const float *frame) {
    float limit = filter->contrast_limit;
    mt_apply(&filter->smoothing, frame, state->row);
    EACH_VECTOR(i, filter->bands) {
        vec before = load(frame - filter->width + i), after = load(frame + filter->width + i);
        vec now = load(frame + i), smooth = load(state->row + i);
        vec across = load(filter->sharpness + i) * vclamp(now - smooth, -limit, limit);
        vec along = load(filter->attack + i) * vclamp(now - 0.5f * (before + after), -limit, limit);
        store(state->row + i, now + across + along);
        store(state->other_row + i, after - before);
    }
    mt_interpolate(&filter->to_bins, state->row, state->power);
    mt_interpolate(&filter->to_bins, state->other_row, state->slope);
    EACH_VECTOR(i, filter->bins) {
        vec power = vexp(load(state->power + i));
        vec background = vmin(power, load(filter->background + i));
        vec above = (power - background) * load(filter->fine[1] + i);
        store(state->power + i, background * load(filter->fine[0] + i) + above + 1e-30f);
    }
}

/* Fills `balance`, in nats of power about its mean, and `correlation`. */
static void find_image(const mt_filter *filter, mt_filter_state *state, const float *frame) {
    const float *balance = frame + filter->bands + 2 * filter->details;
    EACH_VECTOR(i, filter->stereo_bands) {
        store(state->other_row + i, load(balance + i) - load(filter->mean_balance + i));
    }
    mt_interpolate(&filter->stereo_to_bands, state->other_row, state->row);
    EACH_VECTOR(i, filter->bands) {
        vec nats = load(state->row + i) * load(filter->spread + i) * NATS_PER_DB;
        store(state->row + i, vclamp(nats, -9, 9));
    }
    mt_interpolate(&filter->to_bins, state->row, state->balance);
    mt_interpolate(&filter->stereo_to_bands, balance + filter->stereo_bands, state->row);
    mt_interpolate(&filter->to_bins, state->row, state->correlation);
    add_scaled(state->correlation, filter->correlation, 1, filter->bins);
    transpose(state, state->balance, filter->bins);
    transpose(state, state->correlation, filter->bins);
}

/* At the same power, and with nothing from above the top. */
static void transpose_envelope(const mt_filter *filter, mt_filter_state *state) {
    for (int c = 0; c < filter->channels; c++) {
        copy_floats(state->sides[c], filter->sides[c], filter->bins);
        transpose(state, state->sides[c], filter->bins);
    }
    if (state->ratio == 1) return;
    transpose(state, state->power, filter->bins);
    for (int i = 0; i < filter->bins; i++) {
        state->power[i] *= (float)i / state->ratio < (float)filter->bins ? 1 / state->ratio : 0;
    }
}

/* Turns the excitation's spectra into the sound's. */
static void colour(const mt_filter *filter, mt_filter_state *state) {
    EACH_VECTOR(i, filter->bins) {
        vec noise = vexp(load(state->noise + i)) * vsqrt(1.0f - load(state->tones.share + i));
        vec cosine = load(state->tones.cosine + i), sine = load(state->tones.sine + i);
        vec re[2] = {load(state->real[0] + i), load(state->real[1] + i)};
        vec im[2] = {load(state->imaginary[0] + i), load(state->imaginary[1] + i)};
        vec lean = splat(0), mid = splat(1), side = splat(0), own = mid, other = side;
        if (filter->channels == 2) {
            vec correlation = vclamp(load(state->correlation + i), -1, 1);
            lean = vtanh(0.5f * load(state->balance + i));
            mid = ROOT_HALF * vsqrt(1.0f + correlation);
            side = ROOT_HALF * vsqrt(1.0f - correlation);
            own = ROOT_HALF * (mid + side);
            other = ROOT_HALF * (mid - side);
        }
        for (int c = 0; c < filter->channels; c++, lean = -lean, side = -side) {
            vec gain = vsqrt(load(state->power + i) * (1.0f + lean)) * load(state->sides[c] + i);
            vec real = noise * (own * re[c] + other * re[1 - c]) + mid * cosine - side * sine;
            vec imaginary = noise * (own * im[c] + other * im[1 - c]) + mid * sine + side * cosine;
            store(state->real[c] + i, gain * real);
            store(state->imaginary[c] + i, gain * imaginary);
        }
        if (filter->channels == 1) { /* or the FFT's rounding would come back, at full scale */
            store(state->real[1] + i, splat(0));
            store(state->imaginary[1] + i, splat(0));
        }
    }
}

/* The gain that leaves a frame no more than the ceiling to spend. */
static float budget_gain(const mt_filter *filter, const mt_filter_state *state) {
    const mt_products *products = filter->smoothing.products;
    float spent = 0;
    for (int c = 0; c < filter->channels; c++) {
        spent += products->dot(state->real[c], state->real[c], filter->bins);
        spent += products->dot(state->imaginary[c], state->imaginary[c], filter->bins);
    }
    return 1 / sqrtf(clamp(spent / (float)(filter->channels * filter->bins), 1, 1e30f));
}

/* The gain that keeps a short frame under its window, so that their sum does not clip. */
static float peak_gain(const mt_filter *filter, const mt_filter_state *state) {
    float peak = 1;
    for (int c = 0; c < filter->channels; c++) {
        for (int i = 0; i < filter->hop; i++) {
            float size = fabsf(state->packed[c][i]) * filter->peak_weights[i];
            peak = size > peak ? size : peak;
        }
    }
    return 1 / peak;
}

/* One frame of the long STFT. */
static void shape(const mt_filter *filter, mt_filter_state *state, const float *frame) {
    analyse(&filter->long_fft, state->excitation, 0, filter->analysis, state->packed);
    unpack(filter, state);
    find_flattening(filter, state);
    find_envelope(filter, state, frame);
    if (filter->channels == 2) find_image(filter, state, frame);
    transpose(state, state->slope, filter->bins);
    mt_find_tones(&filter->tones, &state->tones, state->power, state->slope, state->ratio,
                  state->sums);
    transpose_envelope(filter, state);
    colour(filter, state);
    float gain = budget_gain(filter, state);
    pack(filter, state);
    synthesise(&filter->long_fft, filter->synthesis, state->packed);
    for (int c = 0; c < filter->channels; c++) {
        add_scaled(state->shaped[c] + filter->hop / 2, state->packed[c], gain, filter->window);
    }
}

/* One frame of the short STFT, `start` samples into the hop. Its gains are alike on both sides. */
static void add_detail(const mt_filter *filter, mt_filter_state *state, const float *detail,
                       int start) {
    float *gains = state->noise;
    int hop = filter->hop;
    EACH_VECTOR(i, filter->details) {
        vec nats = load(detail + i) * load(filter->contrast + i);
        store(state->row + i, vclamp(nats, filter->detail_limits[0], filter->detail_limits[1]));
    }
    mt_interpolate(&filter->detail_to_bins, state->row, gains);
    transpose(state, gains, hop / 2 + 1);
    EACH_VECTOR(i, hop / 2 + 1) store(gains + i, vexp(0.5f * load(gains + i)));
    for (int k = 1; k < hop / 2; k++) gains[hop - k] = gains[k];
    analyse(&filter->short_fft, state->shaped, start, filter->short_window, state->packed);
    for (int side = 0; side < 2; side++) {
        float *part = state->packed[side];
        EACH_VECTOR(i, hop) store(part + i, load(part + i) * load(gains + i));
    }
    synthesise(&filter->short_fft, filter->short_window, state->packed);
    float gain = peak_gain(filter, state);
    for (int c = 0; c < filter->channels; c++) {
        add_scaled(state->detailed[c] + start, state->packed[c], gain, hop);
    }
}

/* Drops the first `count` of `length` values. -> the end, which is now zeros */
static float *advance(float *values, int length, int count) {
    copy_floats(values, values + count, length - count);
    return memset(values + length - count, 0, (size_t)count * sizeof *values);
}

void mt_fill_filter(const mt_filter *filter, mt_filter_state *state, const float *frame) {
    for (int i = 0; i <= filter->window / filter->hop; i++) {
        admit(filter, frame, state->frames + i * filter->width);
    }
}

void mt_filter_hop(const mt_filter *filter, mt_filter_state *state, const float *frame, float ratio,
                   const float *excitation, float *samples) {
    int hop = filter->hop, window = filter->window, width = filter->width, hops = window / hop;
    state->ratio = ratio;
    admit(filter, frame, advance(state->frames, (hops + 1) * width, width));
    for (int c = 0; c < filter->channels; c++) {
        copy_floats(advance(state->excitation[c], window, hop), excitation + c * hop, hop);
        advance(state->shaped[c], hop / 2 + window, hop);
        advance(state->detailed[c], 3 * hop / 2, hop);
    }
    shape(filter, state, state->frames + hops / 2 * width);
    add_detail(filter, state, state->frames + filter->bands, 0);
    add_detail(filter, state, state->frames + filter->bands + filter->details, hop / 2);
    for (int c = 0; c < filter->channels; c++) {
        for (int i = 0; i < hop; i++) samples[i * filter->channels + c] = state->detailed[c][i];
    }
}
