#include "player.hpp"

#include <cerrno>
#include <cstdio>

#include "extra/Base64.hpp"

#ifdef _WIN32
#include <windows.h>
#endif

START_NAMESPACE_DISTRHO

// The state is its format's version, a colon, and the model's file in base64 if there is one.
static const char STATE_PREFIX[] = "1:";
static const char BASE64[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/=";
constexpr size_t MOST_BYTES = 100000000;

static FILE *open_file(const char *path) {
#ifdef _WIN32
    std::vector<wchar_t> wide(std::strlen(path) + 1);
    MultiByteToWideChar(CP_UTF8, 0, path, -1, wide.data(), int(wide.size()));
    return _wfopen(wide.data(), L"rb");
#else
    return std::fopen(path, "rb");
#endif
}

// Returns why it failed, or null.
static const char *read_file(const char *path, std::vector<uint8_t> &bytes) {
    const std::unique_ptr<FILE, int (*)(FILE *)> file(open_file(path), std::fclose);
    if (!file) return std::strerror(errno);
    uint8_t part[16384];
    while (const size_t count = std::fread(part, 1, sizeof part, file.get())) {
        bytes.insert(bytes.end(), part, part + count);
        if (bytes.size() > MOST_BYTES) return "it is over 100 MB. Choose a smaller .mtcrnn file.";
    }
    return std::ferror(file.get()) ? std::strerror(errno) : nullptr;
}

void PlayerPlugin::open(const char *path) {
    const MutexLocker locker(lock);
    std::vector<uint8_t> bytes;
    const char *error = read_file(path, bytes);
    if (!error) error = load(bytes);
    if (error) current.fault = std::string("Could not load the file: ") + error;
    else stored = STATE_PREFIX + String::asBase64(bytes.data(), bytes.size());
}

PlayerPlugin::Status PlayerPlugin::status() const {
    const MutexLocker locker(lock);
    return current;
}

void PlayerPlugin::initState(uint32_t, State &state) {
    state.key = "model";
    state.defaultValue = stored = STATE_PREFIX;
    state.hints = kStateIsOnlyForDSP;
}

String PlayerPlugin::getState(const char *) const {
    const MutexLocker locker(lock);
    return stored;
}

void PlayerPlugin::setState(const char *, const char *value) {
    const MutexLocker locker(lock);
    if (stored == value) return; // a host's undo or preset need not start the sound again
    const char *error = load_state(value);
    // What this build cannot read is saved as it came, for one that can.
    if (!error || !current.model) stored = value;
    if (!error) return;
    current.fault = std::string("Could not load the project's model: ") + error;
    d_stderr("mtcrnn: %s", current.fault.c_str());
}

// The voice is made here and not in `activate`, which a VST3 host may call on the audio thread.
void PlayerPlugin::sampleRateChanged(double) {
    const MutexLocker locker(lock);
    if (current.model) play();
}

const char *PlayerPlugin::load_state(const char *value) {
    const size_t prefix = std::strlen(STATE_PREFIX);
    if (std::strncmp(value, STATE_PREFIX, prefix))
        return "it was saved by a newer player, or is damaged. Install the newest player.";
    const char *text = value + prefix;
    if (text[std::strspn(text, BASE64)]) return "it is damaged. Load the model's file again.";
    if (*text) return load(d_getChunkFromBase64String(text));
    current.model = nullptr;
    play();
    return nullptr;
}

const char *PlayerPlugin::load(const std::vector<uint8_t> &bytes) {
    const char *error;
    const std::shared_ptr<const Model> model = Model::load(bytes.data(), bytes.size(), &error);
    if (!model) return error;
    current.model = model;
    play();
    return nullptr;
}

void PlayerPlugin::play() {
    const char *error = performer.set_model(current.model, getSampleRate());
    current.fault = error ? std::string("There is no sound: ") + error : "";
}

Plugin *createPlugin() { return new PlayerPlugin(); }

END_NAMESPACE_DISTRHO
