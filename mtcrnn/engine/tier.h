/* A loaded model's tiers, one voice's stages of them, and what a head has to do. */
#ifndef MTCRNN_TIER_H
#define MTCRNN_TIER_H

#include "lead.h"
#include "mtcrnn.h"
#include "network.h"
#include "random.h"

enum { MT_MOST_TIERS = 16, MT_MOST_COLUMNS = 1 << 14, MT_NONE = -1 };

/* Where a column of conditioning comes from: its control while that is held, and otherwise the
 * frames of a tier above. With neither it holds its offset, and is left to the head. */
typedef struct {
    int tier, column; /* tiers count from 0 here */
    float gain, offset;
    int control, class_index;
    float low, high; /* where the control saturates */
} mt_source;

typedef struct {
    const struct mt_head *head;
    int sample_rate, hop, channels, warm_up_frames;
    int columns; /* of conditioning */
    const mt_source *sources;
    mt_network network;
    const void *parts; /* the head's own */
    int frame_width;   /* above tier 1: the columns that it makes */
    int kept_frames;   /* above tier 1: how many of them its readers may still ask for */
    int block, delay;  /* tier 1: the most samples of one call, and by how many it lags */
} mt_tier;

typedef struct {
    const mt_tier *tier;
    float *conditioning;  /* in the units that tiers exchange; for tier 1, at the end of the hop */
    float *earlier;       /* tier 1: that at its start */
    unsigned char *given; /* whether each column holds a value */
    int is_steered;       /* whether any control of the voice is held */
    float temperature;
    mt_random random;
    mt_activations activations;
    void *state; /* the head's own */
    float *frames; /* [kept_frames, frame_width], a ring */
    uint64_t made; /* frames, or in tier 1 hops that were begun */
    /* Only python.c sets these */
    const float *forced; /* what the head takes as this frame's outcome, in place of drawing it */
    int is_settled;      /* whether it has run already, and needs no warm-up */
    float *row;          /* the controls at its next frame, and then room for that frame */
    int rows_left;
} mt_stage;

typedef struct mt_head {
    const char *name;
    /* Sets the tier's network and parts, and its frame_width or its block and delay. */
    void (*read)(mt_reader *reader, mt_tier *tier);
    /* -> the stage's state. If the pool fails, it is never used. */
    void *(*start)(const mt_tier *tier, mt_pool *pool);
    /* A head has one of these two. `sound` makes [count, channels], from `first` of the hop on. */
    void (*frame)(mt_stage *stage, float *frame);
    void (*sound)(mt_stage *stage, int first, int count, float *samples);
} mt_head;

extern const mt_head mt_mixture, mt_mixture_by_class;
extern const mt_head mt_predictive, mt_categorical, mt_codebook, mt_events, mt_subband;

/* Takes all that a stage needs from the pool. Its draws are the caller's to seed. */
void mt_start_stage(const mt_tier *tier, mt_stage *stage, mt_pool *pool);

/* Where a meter finds its values among the frames of the upper tiers. */
typedef struct {
    int tier, column;
    float log_floor; /* if above 0, they are stored as log(value + floor) */
} mt_meter;

struct mtcrnn_model {
    mt_pool pool;
    const char *name;
    int tier_count, control_count, feature_count;
    mt_tier tiers[MT_MOST_TIERS]; /* tier 1 first */
    mtcrnn_control *controls;
    mtcrnn_feature *features;
    mt_meter *control_meters, *feature_meters;
    mt_lead lead;
};

#endif
