// The player's window: the model's name, a button to load another, and a slider for each control.
#include "DistrhoUI.hpp"
#include "player.hpp"
#include "row.hpp"

START_NAMESPACE_DISTRHO

using DGL_NAMESPACE::Color;

// Places are in pixels at a scale of 1.
struct Box {
    float x, y, width, height;

    bool has(float at_x, float at_y) const {
        return at_x >= x && at_x < x + width && at_y >= y && at_y < y + height;
    }
};

constexpr int VISIBLE_ROWS = 11;
constexpr float WIDTH = 560, ROWS_TOP = 100, ROW_HEIGHT = 30;
constexpr float HEIGHT = ROWS_TOP + VISIBLE_ROWS * ROW_HEIGHT + 10;
constexpr Box TITLE{16, 14, 300, 32}, TRIGGER{326, 14, 84, 32}, LOAD{420, 14, 124, 32};
constexpr Box MESSAGE{16, 56, 528, 40};
// Within a row
constexpr Box SLOT{16, 0, 20, 30}, NAME{38, 0, 116, 30}, TRACK{166, 0, 190, 30};
constexpr Box VALUE{372, 0, 118, 30}, FREE{494, 4, 50, 22};
constexpr float HANDLE_RADIUS = 7;
constexpr uint DOUBLE_CLICK_MS = 400;

static const Color BACK(0x10, 0x11, 0x18), LINE(0x2b, 0x2e, 0x3d), BRIGHT(0xec, 0xeb, 0xf2),
    DIM(0x9b, 0x9e, 0xb2), WARM(0xff, 0xb4, 0x54), COOL(0x63, 0xd6, 0xc4), RED(0xf0, 0x70, 0x7c);

class PlayerWindow : public UI {
public:
    PlayerWindow()
        : UI(uint(WIDTH), uint(HEIGHT)),
          player(*static_cast<PlayerPlugin *>(static_cast<Plugin *>(getPluginInstancePointer()))) {
        loadSharedResources();
        if (getScaleFactor() != 1)
            setSize(uint(WIDTH * getScaleFactor()), uint(HEIGHT * getScaleFactor()));
        refresh();
    }

    ~PlayerWindow() override {
        if (is_triggering) sendNote(0, 60, 0);
    }

protected:
    // The window reads both from the plug-in itself.
    void parameterChanged(uint32_t, float) override {}
    void stateChanged(const char *, const char *) override {}

    void uiIdle() override { refresh(); }

    // A control keeps its setting if the last model had it too, as a retrained one has.
    void uiFileBrowserSelected(const char *path) override {
        if (!path) return;
        const std::string chosen(path);
        folder = chosen.substr(0, chosen.find_last_of("/\\") + 1);
        const std::shared_ptr<const Model> before = status.model;
        player.open(path);
        refresh();
        for (const Row &row : rows) {
            if (!before || !row.control) continue;
            const mtcrnn_control *earlier = before->control_of(row.index);
            if (!earlier || std::strcmp(earlier->name, row.name())) release(row);
        }
    }

    bool onMouse(const MouseEvent &event) override {
        if (event.button != 1) return false;
        let_go();
        if (!event.press) return true;
        const float x = float(event.pos.getX()) / zoom(), y = float(event.pos.getY()) / zoom();
        const bool is_double = event.time - last_press_ms < DOUBLE_CLICK_MS &&
                               std::abs(x - last_x) + std::abs(y - last_y) < 6;
        last_press_ms = event.time, last_x = x, last_y = y;
        if (LOAD.has(x, y)) browse();
        if (TRIGGER.has(x, y) && has_events()) {
            sendNote(0, 60, 127);
            is_triggering = true;
        }
        const int place = int(std::floor((y - ROWS_TOP) / ROW_HEIGHT));
        if (place >= 0 && place < visible_count())
            press(first_row + place, x, y - ROWS_TOP - ROW_HEIGHT * float(place), is_double);
        return true;
    }

    bool onMotion(const MotionEvent &event) override {
        if (dragged >= 0) drag(float(event.pos.getX()) / zoom());
        return dragged >= 0;
    }

    bool onScroll(const ScrollEvent &event) override {
        const int step = (event.delta.getY() < 0) - (event.delta.getY() > 0);
        first_row = std::max(0, std::min(first_row + step, int(rows.size()) - VISIBLE_ROWS));
        repaint();
        return true;
    }

    void onNanoDisplay() override {
        scale(zoom(), zoom());
        fontFace(NANOVG_DEJAVU_SANS_TTF);
        paint({0, 0, WIDTH, HEIGHT}, BACK, 0);
        write(TITLE, status.model ? mtcrnn_model_name(engine()) : "No model", BRIGHT, 22);
        button(LOAD, "Load model...", WARM, BACK);
        if (has_events()) button(TRIGGER, "Trigger", LINE, BRIGHT);
        fontSize(13);
        fillColor(status.fault.empty() ? DIM : RED);
        textAlign(ALIGN_LEFT | ALIGN_TOP);
        textBox(MESSAGE.x, MESSAGE.y, MESSAGE.width, message().c_str());
        for (int place = 0; place < visible_count(); place++) {
            save();
            translate(0, ROWS_TOP + ROW_HEIGHT * float(place));
            draw(rows[size_t(first_row + place)]);
            restore();
        }
        if (rows.size() <= VISIBLE_ROWS) return;
        const float each = VISIBLE_ROWS * ROW_HEIGHT / float(rows.size());
        paint({WIDTH - 9, ROWS_TOP + each * float(first_row), 4, each * VISIBLE_ROWS}, DIM, 2);
    }

private:
    float zoom() const { return float(getWidth()) / WIDTH; }
    int visible_count() const { return std::min(VISIBLE_ROWS, int(rows.size())); }
    const mtcrnn_model *engine() const { return status.model->engine.get(); }
    bool has_events() const { return status.model && mtcrnn_model_has_events(engine()); }

    bool is_free(const Row &row) const {
        return row.can_be_free() && player.performer.is_released(row.index);
    }

    // Repaints if anything has changed since the last call.
    void refresh() {
        const PlayerPlugin::Status now = player.status();
        bool has_changed = now.fault != status.fault;
        if (now.model != status.model || rows.empty()) {
            let_go();
            rows = rows_of(now.model.get());
            first_row = 0;
            has_changed = true;
        }
        status = now;
        std::vector<float> values;
        for (const Row &row : rows)
            values.insert(values.end(), {row.value(player.performer), float(is_free(row))});
        if (has_changed || values != shown) repaint();
        shown = values;
    }

    std::string message() const {
        if (!status.fault.empty()) return status.fault;
        if (!status.model)
            return "Load a .mtcrnn file. Download one from the page of mtcrnn play, or make one "
                   "with mtcrnn export --format model.";
        if (const int count = status.model->without_slot)
            return "There is no room for the last " + std::to_string(count) +
                   " of this model's controls, so they are left unset.";
        return std::string("Double-click a slider to reset it. A numbered one is automated as that "
                           "control in the host.") +
               (has_events() ? " Each MIDI note starts an event." : "");
    }

    void browse() {
        FileBrowserOptions options;
        options.title = "Load a .mtcrnn model";
        if (!folder.empty()) options.startDir = folder.c_str();
        openFileBrowser(options);
    }

    void press(int number, float x, float y, bool is_double) {
        const Row &row = rows[size_t(number)];
        if (FREE.has(x, y) && row.can_be_free()) {
            if (is_free(row)) hold(row);
            else release(row);
        }
        if (x < TRACK.x - HANDLE_RADIUS || x > TRACK.x + TRACK.width + HANDLE_RADIUS) return;
        if (is_double) return release(row);
        const int mode = find_parameter(Role::mode, row.spec().control);
        if (mode >= 0 && Mode(int(player.performer.get(uint32_t(mode)))) == Mode::free)
            set_mode(row, Mode::free_until_moved);
        dragged = number;
        editParameter(row.index, true);
        drag(x);
    }

    void drag(float x) {
        const Row &row = rows[size_t(dragged)];
        const float fraction = std::min(std::max((x - TRACK.x) / TRACK.width, 0.0f), 1.0f);
        send(row.index, row.parameter_at(fraction));
    }

    void let_go() {
        if (dragged >= 0) editParameter(rows[size_t(dragged)].index, false);
        if (is_triggering) sendNote(0, 60, 0);
        dragged = -1;
        is_triggering = false;
    }

    void hold(const Row &row) {
        edit(row.index, row.parameter_at(row.fraction(row.value(player.performer))));
        set_mode(row, Mode::held);
    }

    void release(const Row &row) {
        edit(row.index, row.spec().initial);
        set_mode(row, Mode::free_until_moved);
    }

    void set_mode(const Row &row, Mode mode) {
        const int index = find_parameter(Role::mode, row.spec().control);
        if (index >= 0) edit(uint32_t(index), float(int(mode)));
    }

    void edit(uint32_t index, float value) {
        if (player.performer.get(index) == value) return;
        editParameter(index, true);
        send(index, value);
        editParameter(index, false);
    }

    // To the plug-in as well as the host, since a CLAP would hear of it only with its next block.
    void send(uint32_t index, float value) {
        setParameterValue(index, value);
        player.performer.set(index, value);
    }

    void draw(const Row &row) {
        const float value = row.value(player.performer), middle = ROW_HEIGHT / 2;
        const float filled = TRACK.width * row.fraction(value);
        const Color &tint = is_free(row) ? COOL : row.control ? WARM : DIM;
        if (row.spec().role == Role::slot) write(SLOT, std::to_string(row.spec().control + 1), DIM);
        write(NAME, row.name(), row.control ? BRIGHT : DIM);
        write(VALUE, row.text(value), tint);
        paint({TRACK.x, middle - 2, TRACK.width, 4}, LINE, 2);
        paint({TRACK.x, middle - 2, filled, 4}, tint, 2);
        const float across = 2 * HANDLE_RADIUS;
        paint({TRACK.x + filled - HANDLE_RADIUS, middle - HANDLE_RADIUS, across, across}, tint,
              HANDLE_RADIUS);
        if (!row.can_be_free()) return;
        if (is_free(row)) button(FREE, "free", COOL, BACK);
        else button(FREE, "free", LINE, DIM);
    }

    void button(const Box &box, const char *label, const Color &ground, const Color &ink) {
        paint(box, ground, 6);
        write(box, label, ink, 14, true);
    }

    void paint(const Box &box, const Color &colour, float radius) {
        beginPath();
        roundedRect(box.x, box.y, box.width, box.height, radius);
        fillColor(colour);
        fill();
    }

    // One line, cut off at the edge of its box.
    void write(const Box &box, const std::string &line, const Color &colour, float size = 14,
               bool is_centred = false) {
        if (line.empty()) return;
        scissor(box.x, box.y, box.width, box.height);
        fontSize(size);
        fillColor(colour);
        textAlign((is_centred ? ALIGN_CENTER : ALIGN_LEFT) | ALIGN_MIDDLE);
        const float x = box.x + (is_centred ? box.width / 2 : 0);
        text(x, box.y + box.height / 2, line.c_str(), nullptr);
        resetScissor();
    }

    PlayerPlugin &player;
    PlayerPlugin::Status status; // keeps alive the model that `rows` point into
    std::vector<Row> rows;
    std::vector<float> shown;
    std::string folder;
    int first_row = 0, dragged = -1;
    bool is_triggering = false;
    uint last_press_ms = 0;
    float last_x = -10, last_y = -10;
};

UI *createUI() { return new PlayerWindow(); }

END_NAMESPACE_DISTRHO
