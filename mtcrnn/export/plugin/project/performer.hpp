// Plays one voice of a model as the parameters and the notes say. It knows nothing of DPF.
//
// Only `set_model` touches the heap, and the audio thread never waits for it. `get`, `set`,
// `remember`, `is_released` and `meter` may be called on any thread.
#pragma once

#include <atomic>
#include <chrono>

#include "handover.hpp"
#include "keyboard.hpp"
#include "model.hpp"

constexpr double FADE_SECONDS = 0.01;

// From 1 to `most`. It starts from the clock, and does not repeat within one run of a host.
inline uint32_t unused_seed(uint32_t most) {
    using namespace std::chrono;
    static std::atomic<uint64_t> next{
        uint64_t(duration_cast<microseconds>(system_clock::now().time_since_epoch()).count())};
    return uint32_t(1 + next++ % most);
}

// A gain that moves in a straight line.
struct Fade {
    float level = 0, target = 0, step = 0;
    uint32_t left = 0;

    void jump(float value) {
        level = target = value;
        left = 0;
    }

    void aim(float value, uint32_t frames) {
        if (value == target) return;
        target = value;
        left = frames;
        step = (target - level) / float(frames);
    }

    float next() { return level = left ? target - step * float(--left) : level; }
};

class Performer {
public:
    Performer() {
        for (uint32_t i = 0; i < PARAMETER_COUNT; i++) {
            const ParameterSpec &spec = PARAMETERS[i];
            const bool is_seed = spec.role == Role::seed;
            set(i, is_seed ? float(unused_seed(uint32_t(spec.high))) : spec.initial);
            heard[i] = 0;
        }
    }

    // The old model fades out and this one starts, or silence if it is null. Call it on one thread
    // at a time. It returns why there will be no sound, or null.
    const char *set_model(std::shared_ptr<const Model> model, double rate_hz) {
        const char *error = nullptr;
        Voice next;
        if (model) next.engine.reset(mtcrnn_voice_new(model->engine.get(), rate_hz, 2, 0, &error));
        next.has_events = next.engine && mtcrnn_model_has_events(model->engine.get());
        next.fade_frames = next.engine ? uint32_t(FADE_SECONDS * rate_hz) : 1;
        next.model = std::move(model);
        voice.give(std::move(next));
        return error;
    }

    // The next block starts from the seed, at its gain.
    void rewind() {
        rewound = true;
        keyboard = Keyboard();
    }

    float get(uint32_t index) const { return saved[index]; }

    void set(uint32_t index, float value) {
        if (!std::isnan(value)) saved[index] = values[index] = PARAMETERS[index].nearest(value);
    }

    // For `get` alone: a value from the host's interface, which may lag behind its automation.
    void remember(uint32_t index, float value) {
        if (!std::isnan(value)) saved[index] = PARAMETERS[index].nearest(value);
    }

    // Whether the parameter leaves its control alone, to move by itself or to rest. This keeps no
    // memory of a touch, so a restored project sounds as the saved one did.
    bool is_released(uint32_t index) const {
        const ParameterSpec &spec = PARAMETERS[index];
        if (spec.role == Role::choice) return values[index] < 0;
        const int menu = find_parameter(Role::mode, spec.control);
        const Mode mode = menu < 0 ? Mode::held : Mode(int(values[menu]));
        return mode == Mode::free ||
               (mode == Mode::free_until_moved && spec.is_unmoved(values[index]));
    }

    // Where the parameter's control was in the last block, in its own units.
    float meter(uint32_t index) const { return heard[index]; }

    // Takes up the parameters, which then hold until the next block.
    void begin_block(bool transport_is_playing) {
        for (uint32_t i = 0; i < PARAMETER_COUNT; i++) apply(PARAMETERS[i], values[i]);
        steer();
        if (play == Play::with_transport && transport_is_playing && !rolling) must_restart = true;
        rolling = transport_is_playing;
        must_restart |= voice.is_waiting();
    }

    void midi(uint8_t status, uint8_t number, uint8_t value) {
        keyboard.midi(status, number, value);
        if ((status & 0xF0) == NOTE_ON && value > 0) trigger(float(value & 127) / 127);
        // The engine ends its events only by starting again.
        if ((status & 0xF0) == CONTROLLER && number == ALL_SOUND_OFF && voice->has_events)
            must_restart |= mtcrnn_events_sounding(voice->engine.get()) > 0;
    }

    // Frame by frame, so that the voice pauses at the same place whatever the size of a block.
    void render(float *left, float *right, uint32_t frames) {
        for (uint32_t i = 0; i < frames; i++) {
            float frame[2] = {0, 0};
            if (prepare()) mtcrnn_render(voice->engine.get(), frame, 1);
            const float level = volume.next();
            left[i] = frame[0] * level;
            right[i] = frame[1] * level;
        }
    }

private:
    struct Voice {
        std::shared_ptr<const Model> model; // first, so that it is freed last
        std::unique_ptr<mtcrnn_voice, void (*)(mtcrnn_voice *)> engine{nullptr, mtcrnn_voice_free};
        bool has_events = false;
        uint32_t fade_frames = 1;
    };

    void apply(const ParameterSpec &spec, float value) {
        switch (spec.role) {
        case Role::seed:
            must_restart |= seed != uint64_t(value);
            seed = uint64_t(value);
            break;
        case Role::temperature: temperature = value; break;
        case Role::gain: gain = value > spec.low ? std::pow(10.0f, value / 20) : 0; break;
        case Role::play: play = Play(int(value)); break;
        default: break; // those of the controls
        }
    }

    void steer() {
        mtcrnn_voice *const engine = voice->engine.get();
        if (!engine) return;
        mtcrnn_set_temperature(engine, temperature);
        for (uint32_t i = 0; i < PARAMETER_COUNT; i++) {
            const int control = voice->model->controls[i];
            if (control < 0) continue;
            if (is_released(i)) mtcrnn_release_at(engine, control);
            else mtcrnn_set_at(engine, control, voice->model->to_control(i, values[i]));
            heard[i] = mtcrnn_control_value(engine, control);
        }
    }

    void trigger(float strength) {
        // A restart that waited for its fade would end this event, so it comes now.
        if (restart_is_due() || (must_restart && voice->has_events)) restart();
        if (voice->has_events) mtcrnn_trigger(voice->engine.get(), strength);
    }

    bool is_open() const {
        return play == Play::always || (play == Play::with_notes ? keyboard.is_held() : rolling);
    }

    // A restart waits for the old sound to fade out, so that it does not click.
    bool restart_is_due() const {
        const bool is_silent = volume.level == 0 || (voice->has_events && !frames_to_pause);
        return rewound || (must_restart && is_silent);
    }

    void restart() {
        if (voice.is_waiting()) {
            voice.take();
            steer();
        }
        const float opening = rewound && is_open() && voice->engine ? 1 : 0;
        volume.jump(voice->has_events ? gain : opening * gain);
        background.jump(voice->has_events ? opening : 1);
        rewound = must_restart = false;
        frames_to_pause = 0;
        if (!voice->engine) return;
        mtcrnn_set_seed(voice->engine.get(), seed);
        mtcrnn_set_background(voice->engine.get(), background.level);
    }

    // Starts any fade that is due, and says whether there is something to hear in the next frame.
    bool prepare() {
        if (restart_is_due()) restart();
        if (!voice->engine) return false;
        const bool open = is_open();
        volume.aim((open || voice->has_events) && !must_restart ? gain : 0, voice->fade_frames);
        if (!voice->has_events) return open || volume.left > 0;

        // Here `play` opens and closes the background alone, so that events ring on.
        background.aim(open ? 1 : 0, voice->fade_frames);
        mtcrnn_set_background(voice->engine.get(), std::min(background.next(), 1.0f));
        if (background.level > 0 || mtcrnn_events_sounding(voice->engine.get()))
            frames_to_pause = 2 * voice->fade_frames; // the engine's resampler has yet to empty
        else if (frames_to_pause > 0) frames_to_pause--;
        return frames_to_pause > 0;
    }

    Handover<Voice> voice;
    std::atomic<float> values[PARAMETER_COUNT], saved[PARAMETER_COUNT], heard[PARAMETER_COUNT];

    uint64_t seed = 0;
    float temperature = 1, gain = 1;
    Play play = Play::always;
    Keyboard keyboard;
    bool rolling = false, rewound = true, must_restart = false;
    Fade volume, background;
    uint32_t frames_to_pause = 0;
};
