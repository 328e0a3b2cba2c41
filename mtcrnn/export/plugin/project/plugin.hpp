// Either plug-in as DPF sees it, apart from where its model comes from.
#pragma once

#include <string>

#include "DistrhoPlugin.hpp"
#include "DistrhoPluginUtils.hpp"
#include "performer.hpp"
#include "vst3_controllers.hpp"

START_NAMESPACE_DISTRHO

class ModelPlugin : public Plugin {
public:
    explicit ModelPlugin(uint32_t states) : Plugin(PARAMETER_COUNT + hidden_count(), 0, states) {}

    Performer performer;

protected:
    const char *getLabel() const override { return PLUGIN_LABEL; }
    const char *getDescription() const override { return "A sound texture that never ends."; }
    const char *getMaker() const override { return DISTRHO_PLUGIN_BRAND; }
    const char *getLicense() const override { return "MIT"; }
    uint32_t getVersion() const override { return d_version(1, 0, 0); }
    int64_t getUniqueId() const override { return PLUGIN_VST3_ID; }

    void initAudioPort(bool input, uint32_t index, AudioPort &port) override {
        port.groupId = kPortGroupStereo;
        Plugin::initAudioPort(input, index, port);
    }

    void initParameter(uint32_t index, Parameter &parameter) override {
        if (is_controller(index)) return init_controller(index, parameter);
        const ParameterSpec &spec = PARAMETERS[index];
        parameter.hints = kParameterIsAutomatable;
        if (spec.is_whole()) parameter.hints |= kParameterIsInteger;
        parameter.name = spec.name;
        parameter.symbol = spec.symbol;
        parameter.unit = spec.units;
        parameter.ranges = ParameterRanges(spec.initial, spec.low, spec.high);
        if (spec.label_count == 0) return;
        ParameterEnumerationValues &menu = parameter.enumValues; // which frees its values
        menu.count = uint8_t(spec.label_count);
        menu.restrictedMode = spec.label_count > spec.high - spec.low;
        menu.values = new ParameterEnumerationValue[spec.label_count];
        for (int i = 0; i < spec.label_count; i++) {
            menu.values[i].value = spec.low + float(i);
            menu.values[i].label = spec.labels[i];
        }
    }

    float getParameterValue(uint32_t index) const override {
        return index < PARAMETER_COUNT ? performer.get(index) : 0;
    }

    void setParameterValue(uint32_t index, float value) override {
        if (index < PARAMETER_COUNT) performer.set(index, value);
    }

    void activate() override { performer.rewind(); }

    void run(const float **, float **outputs, uint32_t frames, const MidiEvent *events,
             uint32_t event_count) override {
        performer.begin_block(getTimePosition().playing);
        uint32_t done = 0;
        for (uint32_t i = 0; i < event_count; i++) {
            const MidiEvent &event = events[i];
            const uint32_t until = std::min(std::max(event.frame, done), frames);
            performer.render(outputs[0] + done, outputs[1] + done, until - done);
            done = until;
            if (event.size == 3) performer.midi(event.data[0], event.data[1], event.data[2]);
        }
        performer.render(outputs[0] + done, outputs[1] + done, frames - done);
    }

private:
    static uint32_t hidden_count() {
#ifdef DPF_FIXES
        if (!std::strcmp(getPluginFormatName(), "VST3")) return CONTROLLER_PARAMETERS;
#endif
        return 0;
    }

    // DPF does not save a trigger. Hosts that ignore the hidden flag know this name from JUCE.
    static void init_controller(uint32_t index, Parameter &parameter) {
        const std::string number = std::to_string(controller_of(index));
        const std::string channel = std::to_string(channel_of(index));
        parameter.hints = kParameterIsTrigger;
        parameter.name = ("MIDI CC " + channel + "|" + number).c_str();
        parameter.symbol = ("cc_" + channel + "_" + number).c_str();
    }
};

END_NAMESPACE_DISTRHO
