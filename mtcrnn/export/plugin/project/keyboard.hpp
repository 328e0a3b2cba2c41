// Which MIDI notes are held, by a key or by the sustain pedal.
#pragma once

#include <bitset>
#include <cstdint>

enum : uint8_t { NOTE_OFF = 0x80, NOTE_ON = 0x90, CONTROLLER = 0xB0 };
enum : uint8_t { SUSTAIN = 64, ALL_SOUND_OFF = 120, ALL_NOTES_OFF = 123 };

constexpr int MIDI_CHANNELS = 16;

class Keyboard {
public:
    void midi(uint8_t status, uint8_t number, uint8_t value) {
        Channel &channel = channels[status & 15];
        const int kind = status & 0xF0;
        if (kind == NOTE_ON || kind == NOTE_OFF)
            channel.keys[number & 127] = kind == NOTE_ON && value > 0;
        if (kind == CONTROLLER && number == SUSTAIN) channel.pedal_is_down = value >= 64;
        if (kind == CONTROLLER && number == ALL_NOTES_OFF) channel.keys.reset();
        if (kind == CONTROLLER && number == ALL_SOUND_OFF) {
            channel.keys.reset();
            held[status & 15] = false;
        }
        held[status & 15] = channel.keys.any() || (channel.pedal_is_down && held[status & 15]);
    }

    bool is_held() const { return held.any(); }

private:
    struct Channel {
        std::bitset<128> keys;
        bool pedal_is_down = false;
    } channels[MIDI_CHANNELS];
    std::bitset<MIDI_CHANNELS> held;
};
