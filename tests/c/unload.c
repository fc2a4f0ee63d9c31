// A hundred times over, a thread loads the plugin that is named, fits, unloads it and ends.

#define _POSIX_C_SOURCE 200809L
#include <dlfcn.h>
#include <pthread.h>
#include <string.h>

#include "check.h"

static void *load_fit_and_unload(void *path) {
    void (*fit)(void);
    void *plugin = dlopen(path, RTLD_NOW | RTLD_LOCAL), *symbol;
    CHECK(plugin && (symbol = dlsym(plugin, "plugin_fit")));
    memcpy(&fit, &symbol, sizeof fit);
    fit();
    CHECK(dlclose(plugin) == 0);
    return NULL;
}

int main(int count, char **arguments) {
    CHECK(count == 2);
    for (int round = 0; round < 100; round++) {
        pthread_t thread;
        CHECK(pthread_create(&thread, NULL, load_fit_and_unload, arguments[1]) == 0);
        CHECK(pthread_join(thread, NULL) == 0);
    }
    return 0;
}
