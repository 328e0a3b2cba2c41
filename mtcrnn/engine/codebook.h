/* A field model's upper tier, as CodeStep in synthesis/field/codes.py. */
#ifndef MTCRNN_CODEBOOK_H
#define MTCRNN_CODEBOOK_H

#include "join.h"
#include "tier.h"

typedef struct {
    int codes, rank, phrase_frames, features, envelope, inputs, knots, herded, neighbour_count;
    float jump_flag, most_bias, patience, most_boost_db, home_inertia, no_jump;
    float herding, fatigue, forgetting, log_tail;
    mt_dense jump, prospects, swell_shapes;
    mt_dense misfit; /* from each column's precision, and that times its value */
    const unsigned char *vectors;
    const int *neighbours;
    const float *hazard, *embedding, *levels, *homes, *statistics, *trend; /* of the book */
    const float *tiring, *unused, *log_shares, *is_rare;                   /* [codes] */
    const float *mean, *scale, *precision, *is_read;                       /* [columns] */
    const float *seen_range;
    mt_join join;
} mt_book;

typedef struct {
    int code, age;
    float *fatigue, *excess, *home;
    mt_join_state join;
    float *bent; /* [envelope]: dB by which the conditioning moved the last code's levels */
    /* A guide, which a clock or a cue may set: see Guide in synthesis/field/codes.py. */
    const float *astray; /* [codes], or NULL for none */
    int starts;
    const float *landing; /* [codes]: the chance that a jump may land on each, or NULL for 1 */
    /* Room for one frame's work */
    float *known, *beyond, *terms, *misfit, *drift, *is_near, *asked, *shift, *jump;
} mt_book_state;

/* Adds a trend at `value`, from 0 to 1, to [width] of `shift`. Its knots lie `stride` apart. */
void mt_bend(const float *trend, int knots, int stride, int width, float value, float *shift);

#endif
