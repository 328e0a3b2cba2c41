/* One playhead in tier 2's codebook: its pace, and each event's gate, pitch and colour, as
 * Playhead in synthesis/field/playheads.py. */
#ifndef MTCRNN_PLAYHEAD_H
#define MTCRNN_PLAYHEAD_H

#include "codebook.h"
#include "grids.h"

enum { MT_COLOURS = 8, MT_PLAYHEAD_DRAWS = 10 + MT_COLOURS };

#define MT_TINY 1e-20f /* of power */

typedef struct {
    mt_tier codes; /* the codebook tier that is read */
    int bands, details, sides, ceiling_bands;
    float ceiling_step, stretch, semitones, jumps, colour_db, colour_memory;
    const unsigned char *ceilings;
    const int *under; /* [details]: the band at the middle of each */
    const float *pauses, *is_sharp; /* [codes] */
    const float *background, *semitone, *usual_image;
    mt_dense colours;
    mt_interpolation to_sides;
} mt_playhead;

typedef struct {
    float *power, *gate, *shift;
} mt_held;

typedef struct {
    mt_stage stage; /* the owner fills its conditioning, given, is_steered and temperature */
    float *frame, *ceiling;
    float *cut_step, *cut_image; /* the ceiling's step at the last jump, and the image before it */
    float *last_image;
    float due, gate, shift, log_speed, slide;
    float *colour, *trend, *unrest;
    mt_held held, spare;
    int is_ringing;
    float *background, *events, *heard, *grain; /* [bands]: room for one frame's work */
    float *coarse[3], *sided[3];
} mt_playhead_state;

/* What a playhead is asked for in this frame. */
typedef struct {
    float keep, variation, background, speed;
    const float *gains; /* [bands], or NULL */
    int is_cue;
} mt_part;

/* A frame in terms that add up over playheads. */
typedef struct {
    float *envelope, *coarse[3], *image[3];
} mt_powers;

/* Reads the codebook too, which has the first `columns` of the tier's conditioning. */
void mt_read_playhead(mt_reader *reader, const mt_tier *tier, int columns, mt_playhead *playhead);
void mt_start_playhead(const mt_playhead *playhead, mt_playhead_state *state, mt_pool *pool);
void mt_start_powers(const mt_playhead *playhead, mt_powers *powers, mt_pool *pool);

void mt_clear_powers(const mt_playhead *playhead, mt_powers *powers);

/* Moves on by a frame, and adds what it plays to `sum`. */
void mt_play(const mt_playhead *playhead, mt_playhead_state *state, const mt_part *part,
             const float *draws, mt_powers *sum);

/* Writes the codes' four features. `floor` is a power that is added to each band. */
void mt_write_features(const mt_playhead *playhead, const mt_powers *sum, float floor,
                       float *frame);

#endif
