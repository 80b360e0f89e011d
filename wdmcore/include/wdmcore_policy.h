/* The interface of a compiled wdmcore policy.
 *
 * A module fills in one static wdmcore_policy and hands it over in a capsule named
 * WDMCORE_POLICY_CAPSULE. The functions run without the GIL, in several threads at once, so all
 * that changes belongs in `data`: each replication's own copy of the array of doubles that the
 * policy's Python class returns from data().
 */
#ifndef WDMCORE_POLICY_H
#define WDMCORE_POLICY_H

#include <stdint.h>

/* A policy that was built for another version is refused. */
#define WDMCORE_POLICY_VERSION 3
#define WDMCORE_POLICY_CAPSULE "wdmcore.policy"

#define WDMCORE_NONE (-1)  /* no path: refuse the call; no wavelength: use the assignment rule */
#define WDMCORE_ERROR (-2) /* from any function: stop the run */

/* The network now. Links, paths and wavelengths count from 0 and classes from 1, as in Python. */
typedef struct wdmcore_state {
    double now;
    int32_t link_count, path_count, class_count;
    int32_t words;                /* 64-bit words in a set of wavelengths */
    const uint64_t *idle;         /* link l's idle wavelengths start at idle[l * words] */
    const int32_t *first_link;    /* path p holds links[first_link[p]] up to first_link[p + 1] */
    const int32_t *links;
    const int32_t *hops;          /* by path */
    const int32_t *traffic_class; /* by path, for the request at hand */
    int32_t (*idle_count)(const struct wdmcore_state *, int32_t link);
    int32_t (*free_count)(const struct wdmcore_state *, int32_t path);
    double (*uniform)(const struct wdmcore_state *); /* seeded by the framework; in [0, 1) */

    /* The request at hand, which is the call that ends if one does. A call takes `width` adjacent
     * wavelengths, or slots, and its wavelength is the lowest of them. */
    int32_t request_path;   /* the first path of its pair, or the path of a call that ends */
    int32_t size;           /* its place among the scenario's sizes; 0 if there are none */
    double rate;            /* in Gb/s; 0 unless calls have rates */
    const int32_t *service; /* by path: the place of its service among the scenario's */
    int32_t (*width)(const struct wdmcore_state *, int32_t path); /* 0 if beyond every reach */
    int32_t (*piece_count)(const struct wdmcore_state *, int32_t path);
    /* The start of the first run of slots, from slot `from` on, that are idle on a whole piece of
     * the path, with its length left in `length`; or WDMCORE_NONE. */
    int32_t (*next_block)(const struct wdmcore_state *, int32_t path, int32_t piece, int32_t from,
                          int32_t *length);

    /* Writes the set of slots, in `words` words, at which the request could start on a piece of
     * the path. Returns 0 if it is empty. */
    int32_t (*starts)(const struct wdmcore_state *, int32_t path, int32_t piece, uint64_t *found);
    int32_t most_pieces; /* of any path */
    int32_t call_count;  /* every `call` is below this */
    /* WDMCORE_NONE unless the call is in progress. Only then may the next three be asked. */
    int32_t (*call_path)(const struct wdmcore_state *, int32_t call);
    int32_t (*call_width)(const struct wdmcore_state *, int32_t call);
    int32_t (*call_wavelength)(const struct wdmcore_state *, int32_t call, int32_t piece);
    double (*call_began)(const struct wdmcore_state *, int32_t call); /* when it was admitted */

    /* With --moves: the call that is being moved, or WDMCORE_NONE. It is then the request at hand.
     * Each move is told to `departed` and `admitted`, as is each move back. */
    int32_t moving;
    /* These four are for `make_room` alone, and the last three may return WDMCORE_ERROR. */
    /* Writes the calls that keep the request from this start on a piece of the path, for which
     * there must be room for `call_count`. Returns how many there are. */
    int32_t (*in_the_way)(const struct wdmcore_state *, int32_t path, int32_t piece, int32_t start,
                          int32_t *calls);
    /* Moves all of those to where the policy places them. Returns 1, or else 0 and moves none. */
    int32_t (*clear)(const struct wdmcore_state *, int32_t path, int32_t piece, int32_t start);
    /* Moves a call to a path of its pair, with a start for each piece. Returns 1, or 0 if those
     * slots are not idle or --moves does not allow it. */
    int32_t (*move)(const struct wdmcore_state *, int32_t call, int32_t path,
                    const int32_t *starts);
    int32_t (*undo_moves)(const struct wdmcore_state *); /* all that were made for this request */
} wdmcore_state;

/* Any function may be NULL. `admitted`, `departed` and `blocked` return 0. */
typedef struct {
    int32_t version; /* WDMCORE_POLICY_VERSION; stays the first field in every version */
    /* 1 if this path, whose free count is above 0, may take the call; else 0. */
    int32_t (*admit)(void *data, const wdmcore_state *, int32_t path, int32_t free);
    /* One of the admitted paths, or WDMCORE_NONE. Without it, the first is taken. */
    int32_t (*choose_path)(void *data, const wdmcore_state *, const int32_t *paths, int32_t count);
    /* For one piece of the path between converters: one of `available`, where the call can start. */
    int32_t (*choose_wavelength)(void *data, const wdmcore_state *, int32_t path, int32_t piece,
                                 const uint64_t *available);
    /* `call` tells calls in progress apart and is reused; `wavelengths` has one for each piece. */
    int32_t (*admitted)(void *data, const wdmcore_state *, int32_t call, int32_t path,
                        const int32_t *wavelengths);
    int32_t (*departed)(void *data, const wdmcore_state *, int32_t call, int32_t path,
                        const int32_t *wavelengths);
    /* `path` is the pair's first path. */
    int32_t (*blocked)(void *data, const wdmcore_state *, int32_t path);

    /* In place of the two that choose: one of the admitted paths, or WDMCORE_NONE.
     * It writes a start for each piece of that path, or leaves it WDMCORE_NONE for the assignment
     * rule's. */
    int32_t (*place)(void *data, const wdmcore_state *, const int32_t *paths, int32_t count,
                     int32_t *starts);
    /* With --moves retune or reroute, in place of the usual search: the request has room on none
     * of its paths. It is decided afresh after this, and if it is still lost the moves are undone.
     * Returns 0. */
    int32_t (*make_room)(void *data, const wdmcore_state *);
} wdmcore_policy;

#endif
