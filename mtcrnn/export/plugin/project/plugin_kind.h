// What either plug-in is: a stereo instrument.
#pragma once

#define DISTRHO_PLUGIN_BRAND "mtcrnn"
#define DISTRHO_PLUGIN_IS_RT_SAFE 1
#define DISTRHO_PLUGIN_IS_SYNTH 1 // so it takes MIDI, without which Ableton Live refuses it
#define DISTRHO_PLUGIN_NUM_INPUTS 0
#define DISTRHO_PLUGIN_NUM_OUTPUTS 2
#define DISTRHO_PLUGIN_WANT_STATE 1 // or the CLAP does not save even its parameters
#define DISTRHO_PLUGIN_WANT_TIMEPOS 1
#define DISTRHO_PLUGIN_VST3_CATEGORIES "Instrument|Synth|Generator|Stereo"
#define DISTRHO_PLUGIN_CLAP_FEATURES "instrument", "synthesizer", "stereo"

#if PLUGIN_IS_PLAYER
#define DISTRHO_PLUGIN_HAS_UI 1
#define DISTRHO_PLUGIN_WANT_DIRECT_ACCESS 1 // so a model does not travel to the window as messages
#define DISTRHO_PLUGIN_WANT_FULL_STATE 1
#define DISTRHO_UI_FILE_BROWSER 1
#define DISTRHO_UI_USE_NANOVG 1
#endif
