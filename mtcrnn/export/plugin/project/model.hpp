// A loaded model, and the control of it that each parameter steers.
#pragma once

#include <cstring>
#include <memory>

#include "engine/mtcrnn.h"
#include "model_parameters.hpp"

constexpr uint32_t PARAMETER_COUNT = sizeof PARAMETERS / sizeof *PARAMETERS;

// The first parameter with this role and control, or -1.
inline int find_parameter(Role role, int control = -1) {
    for (uint32_t i = 0; i < PARAMETER_COUNT; i++)
        if (PARAMETERS[i].role == role && PARAMETERS[i].control == control) return int(i);
    return -1;
}

class Model {
public:
    // Null if the bytes are not a model, and then `error` says why.
    static std::shared_ptr<const Model> load(const void *bytes, size_t size, const char **error) {
        mtcrnn_model *loaded = mtcrnn_load(bytes, size, error);
        return std::shared_ptr<const Model>(loaded ? new Model(loaded) : nullptr);
    }

    // Null for a parameter that steers none.
    const mtcrnn_control *control_of(uint32_t parameter) const {
        return mtcrnn_control_at(engine.get(), controls[parameter]);
    }

    // A parameter's value in its control's units. Classes share a slot's range equally.
    float to_control(uint32_t parameter, float value) const {
        if (PARAMETERS[parameter].role != Role::slot) return value;
        const mtcrnn_control &control = *control_of(parameter);
        if (!control.class_count) return control.low + value * (control.high - control.low);
        return std::min(std::floor(value * float(control.class_count)), control.high);
    }

    // The reverse. A class lies off the middle of its share, which could be the slot's default.
    float to_parameter(uint32_t parameter, float value) const {
        if (PARAMETERS[parameter].role != Role::slot) return value;
        const mtcrnn_control &control = *control_of(parameter);
        if (!control.class_count) return (value - control.low) / (control.high - control.low);
        return (value + 0.4f) / float(control.class_count);
    }

    const std::unique_ptr<mtcrnn_model, void (*)(mtcrnn_model *)> engine;
    int controls[PARAMETER_COUNT]; // the engine's indices, or -1
    int without_slot = 0;          // how many controls the player has no room for

private:
    explicit Model(mtcrnn_model *loaded) : engine(loaded, mtcrnn_model_free) {
        for (uint32_t i = 0; i < PARAMETER_COUNT; i++) {
            const ParameterSpec &spec = PARAMETERS[i];
            controls[i] = spec.role == Role::knob || spec.role == Role::choice ? spec.control : -1;
        }
        for (int index = 0, slot = 0; index < mtcrnn_control_count(loaded); index++) {
            const mtcrnn_control &control = *mtcrnn_control_at(loaded, index);
            if (!(control.low < control.high)) continue;
            int parameter = built_in_for(control);
            if (parameter < 0) parameter = find_parameter(Role::slot, slot++);
            if (parameter < 0) without_slot++;
            else controls[parameter] = index;
        }
    }

    // A label may have the name of a built-in control, and then takes a slot like any other.
    static int built_in_for(const mtcrnn_control &control) {
        if (control.can_be_free || control.class_count) return -1;
        for (uint32_t i = 0; i < PARAMETER_COUNT; i++) {
            const ParameterSpec &spec = PARAMETERS[i];
            if (spec.role == Role::built_in && !std::strcmp(spec.name, control.name) &&
                spec.low == control.low && spec.high == control.high)
                return int(i);
        }
        return -1;
    }
};
