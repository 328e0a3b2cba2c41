// Included ahead of DPF's VST3 and CLAP wrappers, to mend their faults without a patched DPF.
#pragma once

#include <clocale>
#include <cstdlib>
#include <string>

// DPF saves 4.5 with a point and reads it in the host's locale, where it may come back as 4.
inline std::string with_local_point(const char *number) {
    std::string text(number);
    const size_t point = text.find('.');
    if (point == std::string::npos) return text;
    return text.replace(point, 1, std::localeconv()->decimal_point);
}
#define atof(number) atof(with_local_point(number).c_str())

#ifdef DISTRHO_PLUGIN_TARGET_VST3
#include "DistrhoPlugin.hpp" // DPF 1.7 refuses the next without it
#include "src/DistrhoPluginVST.hpp"

// To receive MIDI controllers, DPF lists 2,080 parameters ahead of ours. Some hosts show them all,
// and DPF takes our first for one of them and reports it as 0. So their range is made empty, and
// those of vst3_controllers.hpp stand in for the few that we follow.
#undef DPF_VST3_HAS_INTERNAL_PARAMETERS
#undef DPF_VST3_PURE_MIDI_INTERNAL_PARAMETERS
#define DPF_VST3_HAS_INTERNAL_PARAMETERS 0
#define DPF_VST3_PURE_MIDI_INTERNAL_PARAMETERS 0
#define kVst3InternalParameterCount kVst3InternalParameterBaseCount
#define kVst3InternalParameterMidiCC_start 1
#define kVst3InternalParameterMidiCC_end 0

#ifndef IN_DPF_WINDOW
#include "dpf_fixes_vst3.hpp"
#endif
#endif

#ifdef DISTRHO_PLUGIN_TARGET_CLAP
#include "src/clap/stream.h"

// A host may read or write fewer bytes than it is asked to, and DPF then garbles the state.
template <class Stream, class Bytes, class Move>
int64_t move_all(const Stream *stream, Bytes *bytes, uint64_t size, Move move) {
    uint64_t done = 0;
    while (done < size) {
        const int64_t count = move(stream, bytes + done, size - done);
        if (count < 0) return count;
        if (count == 0) break;
        done += uint64_t(count);
    }
    return int64_t(done);
}

inline int64_t CLAP_ABI write_all(const clap_ostream_t *whole, const void *bytes, uint64_t size) {
    const auto *stream = static_cast<const clap_ostream_t *>(whole->ctx);
    const int64_t done = move_all(stream, static_cast<const char *>(bytes), size, stream->write);
    return done == int64_t(size) ? done : -1;
}

inline int64_t CLAP_ABI read_all(const clap_istream_t *whole, void *bytes, uint64_t size) {
    const auto *stream = static_cast<const clap_istream_t *>(whole->ctx);
    return move_all(stream, static_cast<char *>(bytes), size, stream->read);
}

#define WITH_WHOLE_STREAM(name, Stream, all, ...)                                  \
    name##_in_dpf(__VA_ARGS__);                                                    \
    static bool CLAP_ABI name(const clap_plugin_t *plugin, const Stream *stream) { \
        const Stream whole = {const_cast<Stream *>(stream), all};                  \
        return name##_in_dpf(plugin, &whole);                                      \
    }                                                                              \
    static bool CLAP_ABI name##_in_dpf(__VA_ARGS__)
#define clap_plugin_state_save(...) \
    WITH_WHOLE_STREAM(clap_plugin_state_save, clap_ostream_t, write_all, __VA_ARGS__)
#define clap_plugin_state_load(...) \
    WITH_WHOLE_STREAM(clap_plugin_state_load, clap_istream_t, read_all, __VA_ARGS__)
#endif
