// The plug-in for every model. It keeps the model's whole file in the host's project.
#pragma once

#include <string>
#include <vector>

#include "extra/Mutex.hpp"
#include "plugin.hpp"

START_NAMESPACE_DISTRHO

// The audio thread calls none of these functions, and so never meets the lock.
class PlayerPlugin : public ModelPlugin {
public:
    struct Status {
        std::shared_ptr<const Model> model;
        std::string fault; // why the last model was refused, or why there is no sound
    };

    PlayerPlugin() : ModelPlugin(1) {}

    // If the file is not a model, the last one plays on. `path` is UTF-8.
    void open(const char *path);

    Status status() const;

protected:
    void initState(uint32_t, State &state) override;
    String getState(const char *) const override;
    void setState(const char *, const char *value) override;
    void sampleRateChanged(double) override;

private:
    const char *load(const std::vector<uint8_t> &bytes);
    const char *load_state(const char *value);
    void play();

    Mutex lock;
    Status current;
    String stored; // what the project saves
};

END_NAMESPACE_DISTRHO
