#include "python.h"

#include "vectors.h"

void mt_render_curves(mtcrnn_voice *voice, const int *counts, float *rows, float *interleaved,
                      size_t samples) {
    mt_chain *chain = mt_chain_of(voice);
    const mtcrnn_model *model = chain->model;
    for (int index = 0; index < model->tier_count; index++) {
        chain->stages[index].row = rows;
        chain->stages[index].rows_left = counts[index];
        rows += counts[index] * (model->control_count + model->tiers[index].frame_width);
    }
    mtcrnn_warm_up(voice);
    mtcrnn_render(voice, interleaved, samples);
    for (int index = 0; index < model->tier_count; index++) chain->stages[index].rows_left = 0;
}

/* -> the next row */
static const float *take_row(mt_stage *stage, const float *row) {
    for (int i = 0; i < stage->tier->columns; i++) {
        stage->given[i] = (unsigned char)is_finite(row[i]);
        stage->conditioning[i] = stage->given[i] ? row[i] : 0;
    }
    return row + stage->tier->columns;
}

void mt_run_tier(mtcrnn_voice *voice, int index, int frames, int is_steered, int forced_width,
                 const float *conditioning, const float *uniforms, const float *normals,
                 const float *forced, float *out) {
    mt_chain *chain = mt_chain_of(voice);
    mt_stage *stage = &chain->stages[index];
    const mt_tier *tier = stage->tier;
    stage->temperature = chain->temperature;
    stage->is_steered = is_steered;
    stage->random.given_uniforms = uniforms;
    stage->random.given_normals = normals;
    if (tier->head->sound) conditioning = take_row(stage, conditioning);
    for (int frame = 0; frame < frames; frame++) {
        stage->forced = forced ? forced + frame * forced_width : NULL;
        if (tier->head->sound) copy_floats(stage->earlier, stage->conditioning, tier->columns);
        conditioning = take_row(stage, conditioning);
        if (tier->head->sound) {
            for (int first = 0; first < tier->hop; first += tier->block) {
                int count = tier->hop - first < tier->block ? tier->hop - first : tier->block;
                tier->head->sound(stage, first, count, out + first * tier->channels);
            }
            out += tier->hop * tier->channels;
        } else {
            tier->head->frame(stage, out);
            out += tier->frame_width;
        }
    }
    stage->forced = stage->random.given_uniforms = stage->random.given_normals = NULL;
    stage->is_settled = 1;
}
