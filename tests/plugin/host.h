/* What the tests' two hosts share. They run on Linux with glibc, and on Windows. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#include <windows.h>
#define OPEN_LIBRARY(path) ((void *)LoadLibraryA(path))
#define FIND_SYMBOL(library, name) ((void *)GetProcAddress((HMODULE)(library), name))
#else
#include <dlfcn.h>
#define OPEN_LIBRARY(path) dlopen(path, RTLD_NOW)
#define FIND_SYMBOL dlsym
#endif

#define CHECK(claim) ((claim) ? (void)0 : (fputs("failed: " #claim "\n", stderr), exit(1)))
#define MOST_FRAMES 16384

static float left[MOST_FRAMES], right[MOST_FRAMES];

static void write_block(FILE *sound, unsigned frames) {
    for (unsigned i = 0; i < frames; i++) {
        fwrite(left + i, sizeof(float), 1, sound);
        fwrite(right + i, sizeof(float), 1, sound);
    }
}
