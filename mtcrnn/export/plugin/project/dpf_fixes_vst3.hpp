// What dpf_fixes.hpp changes in the VST3's wrapper, and not in its window.
//
// A macro with the name of one of DPF's functions puts ours in its place, and renames DPF's.
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "src/DistrhoPluginInternal.hpp"
#include "src/travesty/audio_processor.h"
#include "src/travesty/edit_controller.h"

#include "plugin.hpp"

#define get_midi_controller_assignment(...)                                                  \
    get_midi_controller_assignment(void *, int32_t, int16_t channel, int16_t number,         \
                                   v3_param_id *id) {                                        \
        for (uint32_t i = PARAMETER_COUNT; is_controller(i); i++)                            \
            if (channel_of(i) == channel && controller_of(i) == number)                      \
                return *id = i, V3_TRUE;                                                     \
        return V3_FALSE;                                                                     \
    }                                                                                        \
    static v3_result unused_assignment(__VA_ARGS__)

#define get_parameter_info(...)                                                              \
    get_parameter_info(void *self, int32_t index, v3_param_info *info) {                     \
        const v3_result result = info_in_dpf(self, index, info);                             \
        if (!is_controller(uint32_t(index))) return result;                                  \
        info->flags = V3_PARAM_IS_HIDDEN;                                                    \
        info->step_count = 0;                                                                \
        return result;                                                                       \
    }                                                                                        \
    static v3_result info_in_dpf(__VA_ARGS__)

// Puts the block's controllers among its notes, ahead of any in the same frame. Returns the count.
inline uint32_t add_controllers(v3_param_changes **changes, DISTRHO_NAMESPACE::MidiEvent *events,
                                uint32_t count) {
    for (int32_t i = 0; changes && i < v3_cpp_obj(changes)->get_param_count(changes); i++) {
        v3_param_value_queue **const queue = v3_cpp_obj(changes)->get_param_data(changes, i);
        const v3_param_id id = queue ? v3_cpp_obj(queue)->get_param_id(queue) : 0;
        if (!is_controller(id)) continue;
        for (int32_t point = v3_cpp_obj(queue)->get_point_count(queue); point-- > 0;) {
            int32_t frame;
            double value;
            if (count == DISTRHO_NAMESPACE::kMaxMidiEvents) return count;
            if (v3_cpp_obj(queue)->get_point(queue, point, &frame, &value) != V3_OK) continue;
            uint32_t at = count++;
            for (; at > 0 && events[at - 1].frame >= uint32_t(frame); at--)
                events[at] = events[at - 1];
            const uint8_t status = CONTROLLER | channel_of(id), amount = uint8_t(value * 127 + 0.5);
            events[at] = {uint32_t(frame), 3, {status, controller_of(id), amount, 0}, nullptr};
        }
    }
    return count;
}
#define run(inputs, outputs, frames, events, count) \
    run(inputs, outputs, frames, events, add_controllers(data->input_params, events, count))

// DPF reports no tail, so a host may suspend the plug-in while no notes come.
#define get_tail_samples(...)                                                                \
    get_tail_samples(void *) { return UINT32_MAX; }                                          \
    static uint32_t unused_tail(__VA_ARGS__)

// While it loads a state, DPF tells the host that values have changed. A host reads them afterwards
// in any case, and Ardour 7 hangs if it is told so during a preset.
#define V3_RESTART_PARAM_VALUES_CHANGED 0

// DPF tells the host that each parameter starts at its default, which the seed does not.
#define getParameterDefault getParameterValue

// DPF learns of an edit only with the next block, so one made while the host is idle is not saved.
inline void remember_edit(void *plugin, uint32_t index, double normalised) {
    if (index >= PARAMETER_COUNT) return;
    const float value = PARAMETERS[index].at(float(normalised));
    static_cast<DISTRHO_NAMESPACE::ModelPlugin *>(plugin)->performer.remember(index, value);
}
#define set_parameter_normalised(...)                                                        \
    set_parameter_normalised(void *self, v3_param_id id, double value) {                     \
        PluginVst3 *vst3 = (*static_cast<dpf_edit_controller **>(self))->vst3;               \
        if (vst3) remember_edit(vst3->getInstancePointer(), id, value);                      \
        return set_in_dpf(self, id, value);                                                  \
    }                                                                                        \
    static v3_result set_in_dpf(__VA_ARGS__)

START_NAMESPACE_DISTRHO

// DPF's own conversions leave a hole for each byte outside ASCII. The exporter's UTF-8 is valid.
inline std::u16string to_utf16(const char *text) {
    std::u16string units;
    for (auto byte = reinterpret_cast<const unsigned char *>(text); *byte;) {
        const int more = (*byte >= 0xC0) + (*byte >= 0xE0) + (*byte >= 0xF0);
        uint32_t code = *byte++ & (more ? 0x3F >> more : 0x7F);
        for (int i = 0; i < more && *byte; i++) code = code << 6 | (*byte++ & 0x3F);
        if (code > 0xFFFF) {
            units += char16_t(0xD800 + ((code - 0x10000) >> 10));
            code = 0xDC00 + (code & 0x3FF);
        }
        units += char16_t(code);
    }
    return units;
}

inline void copy_as_utf16(int16_t *out, const char *text, size_t size) {
    const std::u16string units = to_utf16(text).substr(0, size - 1);
    *std::copy(units.begin(), units.end(), out) = 0;
}

inline bool equals_utf16(const int16_t *units, const char *text) {
    return std::u16string(units, units + strlen_utf16(units)) == to_utf16(text);
}

END_NAMESPACE_DISTRHO

#define strncpy_utf16 copy_as_utf16
#define strcmp_utf16 equals_utf16
