/* From a file's bytes to a model, in the order that synthesis/engine/model_file.py writes them. */
#include <stdlib.h>
#include <string.h>

#include "python.h"

enum { MOST_ITEMS = 4096, HIGHEST_RATE = 48000, MOST_KEPT_VALUES = 1 << 24 };

static const mt_head *const HEADS[] = {&mt_mixture,     &mt_mixture_by_class, &mt_predictive,
                                       &mt_categorical, &mt_codebook,         &mt_subband,
                                       &mt_events};

static void read_control(mt_reader *reader, mtcrnn_control *control) {
    control->name = mt_read_text(reader);
    control->units = mt_read_text(reader);
    control->low = mt_read_number(reader);
    control->high = mt_read_float(reader, control->low, MT_HUGE);
    control->rest = mt_read_float(reader, control->low, control->high);
    control->can_be_free = mt_read_int(reader, 0, 1);
    int count = control->class_count = mt_read_int(reader, 0, MT_MOST_COLUMNS);
    mt_require(reader, !count || (control->low == 0 && control->high == (float)(count - 1)));
    const char **classes = mt_reserve(reader, (uint64_t)count, sizeof *classes);
    for (int i = 0; classes && i < count; i++) classes[i] = mt_read_text(reader);
    control->classes = classes;
}

/* `width` columns of a tier from `lowest` up, or none. */
static void read_place(mt_reader *reader, const mtcrnn_model *model, int lowest, int width,
                       int *tier, int *column) {
    *tier = mt_read_int(reader, MT_NONE, model->tier_count - 1);
    mt_require(reader, *tier == MT_NONE || *tier >= lowest);
    int last = *tier == MT_NONE ? 0 : model->tiers[*tier].frame_width - width;
    *column = mt_read_int(reader, 0, last);
}

static const mt_source *read_sources(mt_reader *reader, const mtcrnn_model *model, int index) {
    int count = model->tiers[index].columns;
    mt_source *sources = mt_reserve(reader, (uint64_t)count, sizeof *sources);
    for (mt_source *source = sources; sources && source < sources + count; source++) {
        read_place(reader, model, index + 1, 1, &source->tier, &source->column);
        source->gain = mt_read_number(reader);
        source->offset = mt_read_number(reader);
        source->control = mt_read_int(reader, MT_NONE, model->control_count - 1);
        source->class_index = mt_read_int(reader, MT_NONE, MT_MOST_COLUMNS);
        source->low = mt_read_number(reader);
        source->high = mt_read_number(reader);
    }
    return sources;
}

static void read_tier(mt_reader *reader, mtcrnn_model *model, int index, int is_alone) {
    mt_tier *tier = &model->tiers[index];
    const char *name = mt_read_text(reader);
    for (size_t i = 0; name && i < sizeof HEADS / sizeof *HEADS; i++) {
        if (!strcmp(name, HEADS[i]->name)) tier->head = HEADS[i];
    }
    tier->sample_rate = mt_read_int(reader, MTCRNN_LOWEST_RATE, HIGHEST_RATE);
    tier->hop = mt_read_int(reader, 1, tier->sample_rate);
    tier->channels = mt_read_int(reader, 1, 2);
    tier->warm_up_frames = mt_read_int(reader, 0, 8 * tier->sample_rate / tier->hop);
    tier->columns = mt_read_int(reader, 1, MT_MOST_COLUMNS);
    tier->sources = read_sources(reader, model, index);
    int fits = tier->head && (is_alone || (index ? !tier->head->sound : !tier->head->frame));
    fits = fits && (tier->head != &mt_events || reader->version > 1);
    if (mt_require(reader, fits)) tier->head->read(reader, tier);
}

/* Each tier runs up to one frame ahead of the one below it, and tier 1 may read any of them. */
static void size_rings(mt_reader *reader, mtcrnn_model *model) {
    double lead_seconds = 0;
    for (int index = 1; index < model->tier_count && !reader->error; index++) {
        mt_tier *tier = &model->tiers[index];
        double period_seconds = (double)tier->hop / tier->sample_rate;
        lead_seconds += period_seconds;
        tier->kept_frames = (int)(lead_seconds / period_seconds) + 3;
        mt_require(reader, tier->kept_frames <= MOST_KEPT_VALUES / tier->frame_width);
    }
}

static void read_meter(mt_reader *reader, const mtcrnn_model *model, int width, mt_meter *meter) {
    read_place(reader, model, 1, width, &meter->tier, &meter->column);
    meter->log_floor = mt_read_float(reader, 0, MT_HUGE);
}

static void read_meters(mt_reader *reader, mtcrnn_model *model) {
    model->control_meters = mt_reserve(reader, (uint64_t)model->control_count, sizeof(mt_meter));
    for (int i = 0; i < model->control_count && !reader->error; i++) {
        int classes = model->controls[i].class_count;
        read_meter(reader, model, classes ? classes : 1, &model->control_meters[i]);
    }
    model->feature_count = mt_read_int(reader, 0, MOST_ITEMS);
    model->features = mt_reserve(reader, (uint64_t)model->feature_count, sizeof(mtcrnn_feature));
    model->feature_meters = mt_reserve(reader, (uint64_t)model->feature_count, sizeof(mt_meter));
    for (int i = 0; i < model->feature_count && !reader->error; i++) {
        mtcrnn_feature *feature = &model->features[i];
        feature->name = mt_read_text(reader);
        feature->units = mt_read_text(reader);
        feature->size = mt_read_int(reader, 1, MT_MOST_COLUMNS);
        read_meter(reader, model, feature->size, &model->feature_meters[i]);
    }
}

static const char *read_model(mtcrnn_model *model, const void *bytes, size_t size, int is_alone) {
    mt_reader file = mt_open(bytes, size, &model->pool), *reader = &file;
    model->name = mt_read_text(reader);
    model->control_count = mt_read_int(reader, 0, MOST_ITEMS);
    model->controls = mt_reserve(reader, (uint64_t)model->control_count, sizeof(mtcrnn_control));
    for (int i = 0; i < model->control_count && !reader->error; i++) {
        read_control(reader, &model->controls[i]);
    }
    model->tier_count = mt_read_int(reader, 1, MT_MOST_TIERS);
    for (int index = model->tier_count - 1; index >= 0; index--) {
        read_tier(reader, model, index, is_alone);
    }
    size_rings(reader, model);
    read_meters(reader, model);
    if (reader->left) mt_read_lead(reader, &model->lead, model->tiers->hop, model->control_count);
    mt_require(reader, reader->left == 0);
    return reader->error;
}

static mtcrnn_model *load_model(const void *bytes, size_t size, const char **error, int is_alone) {
    mtcrnn_model *model = calloc(1, sizeof *model);
    const char *fault = model ? read_model(model, bytes, size, is_alone) : MT_NO_MEMORY;
    if (error) *error = fault;
    if (fault) mtcrnn_model_free(model);
    return fault ? NULL : model;
}

mtcrnn_model *mtcrnn_load(const void *bytes, size_t size, const char **error) {
    return load_model(bytes, size, error, 0);
}

mtcrnn_model *mt_load_tier(const void *bytes, size_t size, const char **error) {
    return load_model(bytes, size, error, 1);
}

void mtcrnn_model_free(mtcrnn_model *model) {
    if (model) mt_pool_free(&model->pool);
    free(model);
}
