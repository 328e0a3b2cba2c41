/* The clock of a model whose label sets a rate, as synthesis/field/clock.py. */
#ifndef MTCRNN_CLOCK_H
#define MTCRNN_CLOCK_H

#include "reader.h"

typedef struct {
    int codes;
    float stretch, frame_seconds, period_seconds, last_place, power, log_mean;
    const float *places; /* [codes] */
} mt_clock;

typedef struct {
    float left, gap, since;
    int ticks;   /* in this frame */
    float place; /* of this frame, in its cycle */
} mt_clock_state;

void mt_read_clock(mt_reader *reader, mt_clock *clock, int codes);

/* One frame on. Fills `astray` with the nats against each code. */
void mt_run_clock(const mt_clock *clock, mt_clock_state *state, float rate_hz, float density,
                  float uniform, float *astray);

#endif
