/* A policy in C, whose rows are among the seeded ones.
 * It refuses a tenth of the calls at random, takes the path that holds the fewest slots, and starts
 * at the top of the last block that fits. It stops the run if what it is shown is wrong.
 * data[0] is the slots of a link, data[1] counts the busy ones, and data[2] is the services. */
#include "wdmcore_policy.h"

static int32_t slots_held(const wdmcore_state *s, int32_t path) {
    return s->width(s, path) * (s->first_link[path + 1] - s->first_link[path]);
}

static int32_t admit(void *data, const wdmcore_state *s, int32_t path, int32_t free) {
    double *own = data;
    int sane = free == s->free_count(s, path) && s->request_path <= path && s->size >= 0 &&
               s->rate >= 0 && s->service[path] == s->service[s->request_path] &&
               s->service[path] < own[2] && s->traffic_class[path] <= s->class_count;
    return sane ? 1 : WDMCORE_ERROR;
}

static int32_t choose_path(void *data, const wdmcore_state *s, const int32_t *paths, int32_t count) {
    double *own = data, busy = 0;
    int32_t best = paths[0];
    for (int32_t link = 0; link < s->link_count; link++) busy += own[0] - s->idle_count(s, link);
    if (busy != own[1]) return WDMCORE_ERROR;
    for (int32_t at = 1; at < count; at++)
        if (slots_held(s, paths[at]) <= slots_held(s, best)) best = paths[at];
    return s->uniform(s) < 0.1 ? WDMCORE_NONE : best;
}

static int32_t choose_wavelength(void *data, const wdmcore_state *s, int32_t path, int32_t piece,
                                 const uint64_t *available) {
    int32_t length = 0, best = WDMCORE_ERROR, width = s->width(s, path);
    if (piece >= s->piece_count(s, path)) return WDMCORE_ERROR;
    for (int32_t start = s->next_block(s, path, piece, 0, &length); start != WDMCORE_NONE;
         start = s->next_block(s, path, piece, start + length, &length))
        if (length >= width) best = start + length - width;
    return best;
}

static int32_t admitted(void *data, const wdmcore_state *s, int32_t call, int32_t path,
                        const int32_t *wavelengths) {
    const uint64_t *idle = s->idle + s->links[s->first_link[path]] * s->words;
    int32_t last = wavelengths[0] + s->width(s, path) - 1;
    ((double *)data)[1] += slots_held(s, path);
    return idle[last / 64] >> last % 64 & 1 ? WDMCORE_ERROR : 0;
}

static int32_t departed(void *data, const wdmcore_state *s, int32_t call, int32_t path,
                        const int32_t *wavelengths) {
    ((double *)data)[1] -= slots_held(s, path);
    return s->request_path == path ? 0 : WDMCORE_ERROR;
}

static int32_t blocked(void *data, const wdmcore_state *s, int32_t path) {
    return path == s->request_path ? 0 : WDMCORE_ERROR;
}

wdmcore_policy exported = {
    WDMCORE_POLICY_VERSION, admit, choose_path, choose_wavelength, admitted, departed, blocked,
};
