// A VST3 host for what pedalboard does not show:  vst3_host LIBRARY SOUND STATE FRAMES MIDI...
//
// It prints the plug-in's categories, its tail and how many of its parameters are hidden. Then it
// loads STATE and plays one block at 16 kHz. Each MIDI is FRAME,STATUS,KEY,VELOCITY.
#include "host.h"

#include <map>
#include <vector>

#include "travesty/audio_processor.h"
#include "travesty/component.h"
#include "travesty/edit_controller.h"
#include "travesty/factory.h"

// An object of ours, as a plug-in takes it: a pointer to its table of functions.
template <class Functions> struct Object {
    struct {
        v3_funknown unknown;
        Functions functions;
    } table = {}, *first = &table;

    Functions **get() { return reinterpret_cast<Functions **>(&first); }
};

struct Queue : Object<v3_param_value_queue> {
    v3_param_id id;
    std::vector<std::pair<int32_t, double>> points;
};

static FILE *state;
static std::vector<v3_event> notes;
static std::map<v3_param_id, Queue> queues;

static Queue &queue_of(void *self) {
    for (auto &pair : queues)
        if (pair.second.get() == self) return pair.second;
    abort();
}

static void add_point(v3_param_id id, int32_t frame, double value) {
    Queue &queue = queues[id];
    queue.id = id;
    queue.points.push_back({frame, value});
    queue.table.functions = {
        [](void *self) { return queue_of(self).id; },
        [](void *self) { return int32_t(queue_of(self).points.size()); },
        [](void *self, int32_t index, int32_t *frame, double *value) -> v3_result {
            *frame = queue_of(self).points[index].first;
            *value = queue_of(self).points[index].second;
            return V3_OK;
        }};
}

static void add_midi(v3_midi_mapping **mapping, const char *text) {
    int frame, status, key, velocity;
    CHECK(sscanf(text, "%d,%d,%d,%d", &frame, &status, &key, &velocity) == 4);
    const int16_t channel = status & 15;
    v3_event event = {0, frame};
    v3_param_id id;
    if (status >> 4 == 11) {
        const auto assignment = v3_cpp_obj(mapping)->get_midi_controller_assignment;
        if (assignment(mapping, 0, channel, key, &id) == V3_TRUE)
            add_point(id, frame, velocity / 127.0);
        return;
    }
    event.type = status >> 4 == 9 ? V3_EVENT_NOTE_ON : V3_EVENT_NOTE_OFF;
    event.note_on = {channel, int16_t(key), 0, velocity / 127.0f};
    notes.push_back(event);
}

int main(int argc, char **argv) {
    void *library = OPEN_LIBRARY(argv[1]);
    CHECK(library);
    void *entry = FIND_SYMBOL(library, "ModuleEntry");
    CHECK(reinterpret_cast<bool (*)(void *)>(entry ? entry : FIND_SYMBOL(library, "InitDll"))(0));
    auto **factory =
        reinterpret_cast<v3_plugin_factory_cpp **(*)()>(FIND_SYMBOL(library, "GetPluginFactory"))();
    v3_class_info_2 info;
    v3_component **component;
    v3_audio_processor **processor;
    v3_edit_controller **controller;
    v3_midi_mapping **mapping;
    CHECK((*factory)->v2.get_class_info_2(factory, 0, &info) == V3_OK);
    CHECK(!(*factory)->v1.create_instance(factory, info.class_id, v3_component_iid,
                                          reinterpret_cast<void **>(&component)));
    CHECK(!v3_cpp_obj_initialize(component, nullptr));
    CHECK(!v3_cpp_obj_query_interface(component, v3_audio_processor_iid, &processor));
    CHECK(!v3_cpp_obj_query_interface(component, v3_edit_controller_iid, &controller));
    CHECK(!v3_cpp_obj_query_interface(controller, v3_midi_mapping_iid, &mapping));

    int hidden = 0;
    for (int i = 0; i < v3_cpp_obj(controller)->get_parameter_count(controller); i++) {
        v3_param_info parameter;
        CHECK(!v3_cpp_obj(controller)->get_parameter_info(controller, i, &parameter));
        hidden += parameter.flags == V3_PARAM_IS_HIDDEN;
    }
    printf("%s %u %d\n", info.sub_categories, v3_cpp_obj(processor)->get_tail_samples(processor),
           hidden);

    Object<v3_bstream> stream;
    stream.table.functions.read = [](void *, void *bytes, int32_t size, int32_t *count) {
        *count = int32_t(fread(bytes, 1, size, state));
        return v3_result(V3_OK);
    };
    CHECK(state = fopen(argv[3], "rb"));
    CHECK(!v3_cpp_obj(component)->set_state(component, stream.get()));

    for (char **midi = argv + 5; *midi; midi++) add_midi(mapping, *midi);
    Object<v3_event_list> events;
    events.table.functions = {[](void *) { return uint32_t(notes.size()); },
                              [](void *, int32_t index, v3_event *event) {
                                  *event = notes[index];
                                  return v3_result(V3_OK);
                              }};
    Object<v3_param_changes> changes, unread;
    changes.table.functions = {
        [](void *) { return int32_t(queues.size()); },
        [](void *, int32_t index) { return std::next(queues.begin(), index)->second.get(); }};

    const int frames = atoi(argv[4]);
    CHECK(frames <= MOST_FRAMES);
    float *channels[] = {left, right};
    v3_audio_bus_buffers output = {2, 0, {channels}};
    v3_process_setup setup = {V3_REALTIME, V3_SAMPLE_32, MOST_FRAMES, 16000};
    v3_process_data block = {V3_REALTIME, V3_SAMPLE_32, frames, 0, 1, nullptr, &output,
                             changes.get(), unread.get(), events.get()};
    CHECK(!v3_cpp_obj(processor)->setup_processing(processor, &setup));
    CHECK(!v3_cpp_obj(component)->set_active(component, true));
    CHECK(!v3_cpp_obj(processor)->process(processor, &block));
    FILE *sound = fopen(argv[2], "wb");
    write_block(sound, frames);
    fclose(sound);
    v3_cpp_obj(component)->set_active(component, false);
    return v3_cpp_obj_terminate(component);
}
