/* Events on cue, as synthesis/field/cues.py. Each is a playhead with a tier 1 of its own, which is
 * worked out up to the event's onset when it is asked for, and heard from there. */
#ifndef MTCRNN_CUES_H
#define MTCRNN_CUES_H

#include "events.h"

enum { MT_MOST_CUES = 8 };

typedef struct {
    mt_pool pool; /* its own, so that it can start again while the others play on */
    uint64_t number; /* counted from 1 in the order of their triggers; 0 while it is silent */
    struct mt_cue_state *state;
} mt_cue;

/* All zeros for a model that has no events. */
typedef struct {
    const mtcrnn_model *model;
    uint64_t seed, started;
    int sounding;
    mt_cue cues[MT_MOST_CUES];
} mt_cues;

/* Takes all the memory that they will need. -> whether there was enough */
int mt_make_cues(mt_cues *cues, const mtcrnn_model *model);
void mt_free_cues(mt_cues *cues);
size_t mt_cues_memory(const mt_cues *cues);

/* Silences them, and starts their draws again. */
void mt_seed_cues(mt_cues *cues, uint64_t seed);

/* Under tier 2's conditioning. With no cue free, it takes the place of the oldest. */
void mt_start_cue(mt_cues *cues, const float *conditioning, const unsigned char *given,
                  float temperature, float strength);

/* Adds the next sample of each that sounds to one sample of each channel. */
void mt_add_cues(mt_cues *cues, float *samples);

#endif
