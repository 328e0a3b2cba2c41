// A VST3 host sends a MIDI controller only as a change of some parameter. So the VST3 has a hidden
// parameter for each controller that it follows on each channel, after those that a user sees.
#pragma once

#include "keyboard.hpp"
#include "model.hpp"

constexpr uint8_t CONTROLLERS[] = {SUSTAIN, ALL_SOUND_OFF, ALL_NOTES_OFF};
constexpr uint32_t CONTROLLER_PARAMETERS = MIDI_CHANNELS * sizeof CONTROLLERS;

inline bool is_controller(uint32_t parameter) {
    return parameter >= PARAMETER_COUNT && parameter < PARAMETER_COUNT + CONTROLLER_PARAMETERS;
}

inline uint8_t channel_of(uint32_t parameter) {
    return uint8_t((parameter - PARAMETER_COUNT) % MIDI_CHANNELS);
}

inline uint8_t controller_of(uint32_t parameter) {
    return CONTROLLERS[(parameter - PARAMETER_COUNT) / MIDI_CHANNELS];
}
