/* A CLAP host for the tests:  clap_host PLUGIN SOUND STEP...
 *
 * It prints the plug-in's id and name and then a row for each parameter, with tabs between fields.
 * It takes the steps in order, and writes their sound to SOUND as stereo float32.
 *
 *     rate=HZ          activate at this rate     block=FRAMES   the size of later blocks
 *     set=INDEX,VALUE  in the next block         play=0|1       the transport
 *     midi=FRAME,STATUS,KEY,VELOCITY             run=FRAMES
 *     save=FILE        load=FILE                 window         open the plug-in's window
 *     race=FILE,FILE   load them in turn, many times, while another thread plays
 *     shell=COMMAND    run it while the window works
 *
 * It reads and writes a state a little at a time, as a host may. On Linux it fails if the plug-in
 * uses the heap or waits for a mutex while it processes.
 */
#define _GNU_SOURCE
#include "host.h"

#include <locale.h>
#include <pthread.h>
#include <sched.h>
#include <unistd.h>

#include "clap/entry.h"
#include "clap/ext/gui.h"
#include "clap/ext/params.h"
#include "clap/ext/state.h"
#include "clap/ext/timer-support.h"
#include "clap/plugin-factory.h"

#define MOST_EVENTS 32
#define MOST_BYTES_AT_ONCE 100
#define RACES 40

static _Thread_local long unsafe_calls;
#ifndef _WIN32
void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void __libc_free(void *);
void *malloc(size_t size) { return unsafe_calls++, __libc_malloc(size); }
void *calloc(size_t count, size_t size) { return unsafe_calls++, __libc_calloc(count, size); }
void *realloc(void *old, size_t size) { return unsafe_calls++, __libc_realloc(old, size); }
void free(void *old) { unsafe_calls++, __libc_free(old); }
int pthread_mutex_lock(pthread_mutex_t *mutex) {
    for (unsafe_calls++; pthread_mutex_trylock(mutex);) sched_yield();
    return 0;
}
#endif

static union {
    clap_event_header_t header;
    clap_event_param_value_t value;
    clap_event_midi_t midi;
} events[MOST_EVENTS];
static uint32_t event_count;
static clap_event_transport_t transport;

static uint32_t count_events(const clap_input_events_t *list) { return event_count; }
static const clap_event_header_t *event_at(const clap_input_events_t *list, uint32_t index) {
    return &events[index].header;
}
static bool report_edit(const clap_output_events_t *list, const clap_event_header_t *event) {
    const clap_event_param_value_t *edit = (const void *)event;
    if (event->type == CLAP_EVENT_PARAM_VALUE) printf("edit %u\t%g\n", edit->param_id, edit->value);
    return true;
}
static void ignore(const clap_host_t *host) {}
static bool allow_size(const clap_host_t *host, uint32_t width, uint32_t height) { return true; }
static bool add_timer(const clap_host_t *host, uint32_t ms, clap_id *id) { return *id = 1; }
static bool remove_timer(const clap_host_t *host, clap_id id) { return true; }
static const void *extension(const clap_host_t *host, const char *id) {
    static const clap_host_gui_t gui = {ignore, allow_size};
    static const clap_host_timer_support_t timers = {add_timer, remove_timer};
    if (!strcmp(id, CLAP_EXT_GUI)) return &gui;
    return strcmp(id, CLAP_EXT_TIMER_SUPPORT) ? NULL : &timers;
}
static int64_t write_file(const clap_ostream_t *stream, const void *bytes, uint64_t size) {
    return fwrite(bytes, 1, size < MOST_BYTES_AT_ONCE ? size : MOST_BYTES_AT_ONCE, stream->ctx);
}
static int64_t read_file(const clap_istream_t *stream, void *bytes, uint64_t size) {
    return fread(bytes, 1, size < MOST_BYTES_AT_ONCE ? size : MOST_BYTES_AT_ONCE, stream->ctx);
}

static void describe(const clap_plugin_t *plugin) {
    const clap_plugin_params_t *params = plugin->get_extension(plugin, CLAP_EXT_PARAMS);
    printf("%s\t%s\n", plugin->desc->id, plugin->desc->name);
    for (uint32_t i = 0; i < params->count(plugin); i++) {
        clap_param_info_t info;
        char text[256];
        CHECK(params->get_info(plugin, i, &info) && info.flags & CLAP_PARAM_IS_AUTOMATABLE);
        printf("%s", info.name);
        if (info.flags & CLAP_PARAM_IS_STEPPED && info.max_value < 1000)
            for (double value = info.min_value; value <= info.max_value; value++) {
                CHECK(params->value_to_text(plugin, info.id, value, text, sizeof text));
                printf("\t%s", text);
            }
        puts("");
    }
}

static void process(const clap_plugin_t *plugin, uint32_t frames, FILE *sound) {
    for (uint32_t i = 0; i < frames; i++) left[i] = right[i] = 99; /* a host leaves anything here */
    clap_audio_buffer_t output = {.data32 = (float *[]){left, right}, .channel_count = 2};
    const clap_process_t block = {
        .steady_time = -1,
        .frames_count = frames,
        .transport = &transport,
        .audio_outputs = &output,
        .audio_outputs_count = 1,
        .in_events = &(clap_input_events_t){NULL, count_events, event_at},
        .out_events = &(clap_output_events_t){NULL, report_edit},
    };
    unsafe_calls = 0;
    CHECK(plugin->process(plugin, &block) != CLAP_PROCESS_ERROR);
    CHECK(unsafe_calls == 0);
    event_count = 0;
    if (sound) write_block(sound, frames);
}

static void transfer_state(const clap_plugin_t *plugin, const char *path, bool save) {
    const clap_plugin_state_t *state = plugin->get_extension(plugin, CLAP_EXT_STATE);
    FILE *file = fopen(path, save ? "wb" : "rb");
    CHECK(state && file);
    CHECK(setlocale(LC_NUMERIC, "")); /* as a host that follows its user's locale */
    CHECK(save ? state->save(plugin, &(clap_ostream_t){file, write_file})
               : state->load(plugin, &(clap_istream_t){file, read_file}));
    setlocale(LC_NUMERIC, "C");
    fclose(file);
}

static _Atomic bool is_busy;
static _Atomic long blocks_played;

static void *keep_playing(void *plugin) {
    for (; is_busy; blocks_played++, sched_yield()) process(plugin, 64, NULL);
    return NULL;
}

static void race(const clap_plugin_t *plugin, char *paths) {
    const char *both[] = {strtok(paths, ","), strtok(NULL, ",")};
    pthread_t thread;
    is_busy = true;
    CHECK(!pthread_create(&thread, NULL, keep_playing, (void *)plugin));
    for (int i = 0; i < RACES; i++) {
        /* Some models are replaced while the last one fades, and some once they are playing. */
        for (long until = blocks_played + i % 6; blocks_played < until;) sched_yield();
        transfer_state(plugin, both[i % 2], false);
    }
    is_busy = false;
    pthread_join(thread, NULL);
}

static void *run_command(void *command) {
    CHECK(system(command) == 0);
    is_busy = false;
    return NULL;
}

static void shell(const clap_plugin_t *plugin, char *command) {
    const clap_plugin_timer_support_t *timer =
        plugin->get_extension(plugin, CLAP_EXT_TIMER_SUPPORT);
    pthread_t thread;
    is_busy = true;
    CHECK(!pthread_create(&thread, NULL, run_command, command));
    for (int after = 0; after < 20; after += !is_busy, usleep(10000)) {
#ifdef _WIN32
        for (MSG message; PeekMessage(&message, 0, 0, 0, PM_REMOVE);) DispatchMessage(&message);
#else
        timer->on_timer(plugin, 1);
#endif
    }
    pthread_join(thread, NULL);
}

static void stop(const clap_plugin_t *plugin) {
    plugin->stop_processing(plugin);
    plugin->deactivate(plugin);
}

int main(int argc, char **argv) {
    const clap_host_t host = {
        CLAP_VERSION, NULL, "test", "", "", "1", extension, ignore, ignore, ignore};
    void *library = OPEN_LIBRARY(argv[1]);
    CHECK(library);
    const clap_plugin_entry_t *entry = FIND_SYMBOL(library, "clap_entry");
    CHECK(entry && entry->init(argv[1]));
    const clap_plugin_factory_t *factory = entry->get_factory(CLAP_PLUGIN_FACTORY_ID);
    const char *id = factory->get_plugin_descriptor(factory, 0)->id;
    unsafe_calls = 0;
    const clap_plugin_t *plugin = factory->create_plugin(factory, &host, id);
    CHECK(plugin && plugin->init(plugin));
#ifndef _WIN32
    CHECK(unsafe_calls > 0); /* or the count could not see a fault either */
#endif
    describe(plugin);

    FILE *sound = fopen(argv[2], "wb");
    unsigned block = 512, n, status, key, velocity;
    const clap_plugin_gui_t *gui = NULL;
    bool active = false;
    double value;
    for (char **step = argv + 3; *step; step++) {
        CHECK(event_count < MOST_EVENTS && block <= MOST_FRAMES);
        if (sscanf(*step, "rate=%lf", &value) == 1) {
            if (active) stop(plugin);
            active = plugin->activate(plugin, value, 1, MOST_FRAMES);
            CHECK(active && plugin->start_processing(plugin));
        } else if (sscanf(*step, "set=%u,%lf", &n, &value) == 2) {
            events[event_count++].value = (clap_event_param_value_t){
                {sizeof(clap_event_param_value_t), .type = CLAP_EVENT_PARAM_VALUE},
                n, NULL, -1, -1, -1, -1, value};
        } else if (sscanf(*step, "midi=%u,%u,%u,%u", &n, &status, &key, &velocity) == 4) {
            events[event_count++].midi = (clap_event_midi_t){
                {sizeof(clap_event_midi_t), n, .type = CLAP_EVENT_MIDI},
                0, {status, key, velocity}};
        } else if (sscanf(*step, "play=%u", &n) == 1) {
            transport.flags = n ? CLAP_TRANSPORT_IS_PLAYING : 0;
        } else if (sscanf(*step, "run=%u", &n) == 1) {
            for (; n > block; n -= block) process(plugin, block, sound);
            process(plugin, n, sound);
        } else if (!strncmp(*step, "save=", 5) || !strncmp(*step, "load=", 5)) {
            transfer_state(plugin, *step + 5, **step == 's');
        } else if (!strncmp(*step, "race=", 5)) {
            race(plugin, *step + 5);
        } else if (!strncmp(*step, "shell=", 6)) {
            shell(plugin, *step + 6);
        } else if (!strcmp(*step, "window")) {
            const char *api;
            bool is_floating;
            gui = plugin->get_extension(plugin, CLAP_EXT_GUI);
            CHECK(gui && gui->get_preferred_api(plugin, &api, &is_floating));
            CHECK(gui->create(plugin, api, true));
            gui->suggest_title(plugin, "plug-in");
            CHECK(gui->show(plugin));
        } else {
            CHECK(sscanf(*step, "block=%u", &block) == 1);
        }
    }
    if (gui) gui->destroy(plugin);
    if (active) stop(plugin);
    plugin->destroy(plugin);
    entry->deinit();
    return fclose(sound);
}
