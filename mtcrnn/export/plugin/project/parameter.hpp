// What a row of model_parameters.hpp holds.
#pragma once

#include <algorithm>
#include <cmath>

// A plug-in of one model has a knob or a choice for each control. The player has `built_in` for
// density, pitch and variation, and a `slot`, from 0 to 1, for each of a model's other controls.
enum class Role { knob, choice, built_in, slot, mode, seed, temperature, gain, play };
enum class Mode { free_until_moved, free, held };
enum class Play { always, with_transport, with_notes };

constexpr float UNMOVED = 1e-5f; // of a parameter's range: room for a host's rounding

struct ParameterSpec {
    Role role;
    int control; // the engine's index, or a slot's number. A mode has that of its knob or slot.
    const char *symbol, *name, *units;
    float low, high, initial;
    int label_count; // the labels are those of the whole numbers from `low` up
    const char *const *labels;

    bool is_whole() const { return label_count > 0 || role == Role::seed; }

    float nearest(float value) const {
        return std::min(std::max(is_whole() ? std::round(value) : value, low), high);
    }

    float at(float fraction) const { return fraction * (high - low) + low; }

    bool is_unmoved(float value) const {
        return std::abs(value - initial) <= UNMOVED * (high - low);
    }
};
