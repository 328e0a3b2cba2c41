#include "python.h"

#include "vectors.h"

void mt_render_curves(const mt_curves_call *call) {
    mt_chain *chain = mt_chain_of(call->voice);
    float *rows = call->rows;
    const mtcrnn_model *model = chain->model;
    for (int index = 0; index < model->tier_count; index++) {
        chain->stages[index].row = rows;
        chain->stages[index].rows_left = call->counts[index];
        rows += call->counts[index] * (model->control_count + model->tiers[index].frame_width);
    }
    mtcrnn_warm_up(call->voice);
    mtcrnn_render(call->voice, call->interleaved, (size_t)call->samples);
    for (int index = 0; index < model->tier_count; index++) chain->stages[index].rows_left = 0;
}

void mt_trigger_curves(mtcrnn_voice *voice, const float *values, float strength) {
    mt_trigger(mt_chain_of(voice), values, strength);
}

/* -> the next row */
static const float *take_row(mt_stage *stage, const float *row) {
    for (int i = 0; i < stage->tier->columns; i++) {
        stage->given[i] = (unsigned char)is_finite(row[i]);
        stage->conditioning[i] = stage->given[i] ? row[i] : 0;
    }
    return row + stage->tier->columns;
}

void mt_run_tier(const mt_tier_call *call) {
    mt_chain *chain = mt_chain_of(call->voice);
    mt_stage *stage = &chain->stages[call->index];
    const float *conditioning = call->conditioning;
    float *out = call->out;
    const mt_tier *tier = stage->tier;
    stage->temperature = chain->temperature;
    stage->is_steered = call->is_steered;
    stage->random.given_uniforms = call->uniforms;
    stage->random.given_normals = call->normals;
    if (tier->head->sound) conditioning = take_row(stage, conditioning);
    for (int frame = 0; frame < call->frames; frame++) {
        stage->forced = call->forced ? call->forced + frame * call->forced_width : NULL;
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
