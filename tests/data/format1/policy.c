/* A policy that uses all of version 1 of the compiled interface, whose header stands beside it.
 * It refuses a quarter of the calls at random, and stops the run if what it is shown is wrong.
 * data[0] is the wavelengths of a link, and data[1] counts the busy ones. */
#include "wdmcore_policy.h"

static int32_t admit(void *data, const wdmcore_state *s, int32_t path, int32_t free) {
    int sane = free == s->free_count(s, path) && path < s->path_count &&
               s->traffic_class[path] <= s->class_count && s->now > 0;
    return sane ? 1 : WDMCORE_ERROR;
}

static int32_t choose_path(void *data, const wdmcore_state *s, const int32_t *paths, int32_t count) {
    double *own = data, busy = 0;
    for (int32_t link = 0; link < s->link_count; link++) busy += own[0] - s->idle_count(s, link);
    if (busy != own[1]) return WDMCORE_ERROR;
    return s->uniform(s) < 0.25 ? WDMCORE_NONE : paths[count - 1];
}

static int32_t choose_wavelength(void *data, const wdmcore_state *s, int32_t path, int32_t piece,
                                 const uint64_t *available) {
    int32_t highest = 64 * s->words - 1;
    while (!(available[highest / 64] >> highest % 64 & 1)) highest--;
    return highest;
}

static int32_t admitted(void *data, const wdmcore_state *s, int32_t call, int32_t path,
                        const int32_t *wavelengths) {
    const uint64_t *idle = s->idle + s->links[s->first_link[path]] * s->words;
    ((double *)data)[1] += s->hops[path];
    return idle[wavelengths[0] / 64] >> wavelengths[0] % 64 & 1 ? WDMCORE_ERROR : 0;
}

static int32_t departed(void *data, const wdmcore_state *s, int32_t call, int32_t path,
                        const int32_t *wavelengths) {
    ((double *)data)[1] -= s->first_link[path + 1] - s->first_link[path];
    return 0;
}

static int32_t blocked(void *data, const wdmcore_state *s, int32_t path) {
    return path < s->path_count ? 0 : WDMCORE_ERROR;
}

/* What follows the struct would crash a wdmcore that read a later version's fields from it. */
struct {
    wdmcore_policy policy;
    intptr_t beyond[8];
} exported = {
    {WDMCORE_POLICY_VERSION, admit, choose_path, choose_wavelength, admitted, departed, blocked},
    {1, 1, 1, 1, 1, 1, 1, 1},
};
