// The plug-in of one model, whose file is in model_data.c.
#include "plugin.hpp"

extern "C" const size_t model_size;
extern "C" const uint64_t model_words[];

START_NAMESPACE_DISTRHO

class OneModelPlugin : public ModelPlugin {
public:
    OneModelPlugin() : ModelPlugin(0) {
        const char *error;
        model = Model::load(model_words, model_size, &error);
        if (!model) d_stderr("mtcrnn: %s", error);
        sampleRateChanged(getSampleRate());
    }

protected:
    // The voice is made here and not in `activate`, which a VST3 host may call on the audio thread.
    void sampleRateChanged(double rate_hz) override {
        if (const char *error = performer.set_model(model, rate_hz)) d_stderr("mtcrnn: %s", error);
    }

private:
    std::shared_ptr<const Model> model;
};

Plugin *createPlugin() { return new OneModelPlugin(); }

END_NAMESPACE_DISTRHO
