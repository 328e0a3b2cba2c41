/* Tier 2 of a field model: several playheads in one codebook, as synthesis/field/events.py. */
#ifndef MTCRNN_EVENTS_H
#define MTCRNN_EVENTS_H

#include "clock.h"
#include "playhead.h"

enum { MT_FOLLOWERS = 4 };
enum { MT_DENSITY, MT_PITCH, MT_VARIATION, MT_KNOBS };

/* Straight lines between points, along a column of the conditioning. None has a count of 0. */
typedef struct {
    int column, count;
    const float *values, *results;
} mt_curve;

typedef struct {
    mt_playhead playhead;
    int labels_end;      /* the conditioning's columns before the knobs */
    int knobs[MT_KNOBS]; /* each one's column, or MT_NONE if a label has taken its place */
    float rests[MT_KNOBS];
    int has_events;
    const float *trained; /* [2, the codebook's columns] */
    const float *not_cue, *leads; /* [codes] */
    const int *followers;         /* [codes, MT_FOLLOWERS] */
    mt_curve blend; /* its results are [count - 1, bands]: nats from each value to the next */
    mt_curve rate, pitch;
    mt_clock clock;
    int order_count;
    float pitch_floor, gliding;
    const float *orders, *order_trend;
} mt_event_head;

float mt_knob(const mt_event_head *head, const float *conditioning, int knob);

/* Gives a playhead the conditioning of its tier, within what the codebook was trained on. */
void mt_condition_playhead(const mt_event_head *head, mt_playhead_state *playhead,
                           const float *conditioning, const unsigned char *given, int reads_swell);

#endif
