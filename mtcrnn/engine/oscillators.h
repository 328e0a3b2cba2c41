/* The lines that follow a pitch, as synthesis/field/oscillators.py. */
#ifndef MTCRNN_OSCILLATORS_H
#define MTCRNN_OSCILLATORS_H

#include "tier.h"

typedef struct {
    int count; /* 0 for a tier that reads no pitch */
    int hop, channels, sample_rate, pitch_column, orders_column, points;
    float pitch_floor, drift, flutter_db, ceiling, memory, lowest, points_per_nat;
    const float *ratios, *resonance;
    const float *gains, *angles; /* [channels, count] */
    const float *ramp;           /* [hop]: up to 1 */
} mt_oscillators;

typedef struct {
    float *turns, *sizes, *waver;
    float cycles;
    float *wanted, *gone, *sum; /* room for one hop's work */
} mt_oscillator_state;

void mt_read_oscillators(mt_reader *reader, const mt_tier *tier, mt_oscillators *bank);
void mt_start_oscillators(const mt_oscillators *bank, mt_oscillator_state *state, mt_pool *pool);

/* Adds a hop to [hop, channels], gliding to the frame's pitch times `ratio`. */
void mt_add_lines(const mt_oscillators *bank, mt_oscillator_state *state, const float *frame,
                  float ratio, mt_random *random, float *samples);

#endif
