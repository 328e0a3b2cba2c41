// One slider of the window: what it says, and what a place along it means.
#pragma once

#include <cstdio>
#include <string>
#include <vector>

#include "performer.hpp"

struct Row {
    uint32_t index;
    const Model *model;
    const mtcrnn_control *control; // null for the seed and the like

    const ParameterSpec &spec() const { return PARAMETERS[index]; }
    bool can_be_free() const { return control && control->can_be_free; }
    const char *name() const { return control ? control->name : spec().name; }

    // In the control's units: where the slider holds it, or where it rests or has moved to.
    float value(const Performer &performer) const {
        if (!control) return performer.get(index);
        if (!performer.is_released(index)) return model->to_control(index, performer.get(index));
        const float value = can_be_free() ? performer.meter(index) : control->rest;
        return std::min(std::max(value, control->low), control->high);
    }

    float fraction(float value) const {
        const float low = control ? control->low : spec().low;
        return (value - low) / ((control ? control->high : spec().high) - low);
    }

    // The parameter's value for a place along the slider, from 0 to 1.
    float parameter_at(float fraction) const {
        if (!control || !control->class_count) return spec().nearest(spec().at(fraction));
        return model->to_parameter(index, std::round(fraction * control->high));
    }

    std::string text(float value) const {
        if (control && control->class_count) return control->classes[int(value)];
        if (spec().label_count) return spec().labels[int(value - spec().low)];
        const float span = control ? control->high - control->low : spec().high - spec().low;
        char number[64];
        std::snprintf(number, sizeof number, "%.*f ", span >= 200 ? 0 : span >= 20 ? 1 : 2, value);
        return std::string(number) + (control ? control->units : spec().units);
    }
};

// The model's controls in its own order, and then what every model has.
inline std::vector<Row> rows_of(const Model *model) {
    std::vector<Row> rows;
    for (uint32_t i = 0; model && i < PARAMETER_COUNT; i++)
        if (model->control_of(i)) rows.push_back({i, model, model->control_of(i)});
    std::sort(rows.begin(), rows.end(), [model](const Row &a, const Row &b) {
        return model->controls[a.index] < model->controls[b.index];
    });
    for (Role role : {Role::seed, Role::temperature, Role::gain, Role::play})
        rows.push_back({uint32_t(find_parameter(role)), model, nullptr});
    return rows;
}
