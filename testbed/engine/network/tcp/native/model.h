/* The TCP model in C. Each file follows the Python file of its name, function by function, and the
 * reasons are given there. A test holds the two to the same results, to the last bit. */

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>
#include <setjmp.h>
#include <stdbool.h>
#include <stdint.h>

enum { SEGMENT_BYTES = 1448, HEADER_BYTES = 52, INITIAL_WINDOW = 10, LONGEST_TRAIN = 64 };
enum { DISTANCE = -1 }; /* among a route's steps */

#define MIN(a, b) ((b) < (a) ? (b) : (a))
#define MAX(a, b) ((b) > (a) ? (b) : (a))

#define LIST(type) struct { type *items; size_t length, capacity; }
#define APPEND(net, list, item) \
    ((list).items = grown(net, (list).items, (list).length, &(list).capacity, sizeof *(list).items), \
     (list).items[(list).length++] = (item))

typedef struct Connection Connection;

typedef struct { double seconds_a_byte, free_at; } Queue;

typedef struct {
    LIST(Py_ssize_t) steps;
    double latency, jitter, loss, slack, packet_time;
    int64_t sent, received;
    PyObject *link;
    Connection *connection; /* the latest that was dialled along it */
} Route;

/* Passed and kept by value, so that nobody has to free one. */
typedef struct {
    Connection *ends;
    int64_t start, end, serial, size;
    double sent_at, head, tail;
    int segments, packets, step;
    bool is_ack;
} Train;

typedef LIST(Train) Trains;
typedef struct { double time; int64_t order; bool is_timer; Train train; } Event;
typedef struct { int64_t end; PyObject *frame; } Written;
typedef struct { int64_t start, end; } Span;

typedef struct {
    double size, threshold, least_rtt, round_rtt, round_began, train_until;
    double epoch, before_loss, plateau, plateau_at, reno;
    int64_t samples;
    bool has_epoch;
} Cubic;

struct Connection {
    Route *forth, *back;
    Cubic window;
    double rtt, rtt_spread, sent_at, acked_at, delivered_at;
    int64_t written, sent, in_order, recovering_to, serial, flight, segments_in, round_ends;
    int64_t usage_ends, recovered_at, most_in_flight, unheard, trains, timeouts, room_told;
    int longest_train;
    bool is_open, is_closed, was_full, has_probed, is_listed;
    LIST(Written) frames;
    LIST(Span) ahead;
    Trains dropped, lost;
};

typedef struct {
    PyObject_HEAD
    PyObject *lay, *random, *route_numbers, *arrivals;
    double longest_wait;
    int64_t frame, most_frames, order;
    bool is_warm, opens_at_once, is_busy;
    LIST(Queue) queues;
    LIST(Route *) routes;
    LIST(Connection *) connections;
    LIST(Connection *) listed; /* those whose room may have changed */
    LIST(Event) events;
    jmp_buf failure; /* to the method that Python called, with an exception set */
} Network;

/* module.c */
void *grown(Network *net, void *items, size_t length, size_t *capacity, size_t size);
double draw(Network *net);
void deliver(Network *net, double seconds, PyObject *frame);
void note_change(Network *net, Connection *connection);

/* wires.c */
Train new_train(Connection *ends, int64_t start, int64_t end, int segments, int64_t serial, double now);
Train cut(Train *train, int count);
void schedule(Network *net, double time, bool is_timer, Train train);
void run_until(Network *net, double time);
void carry(Network *net, Train *train, double now);

/* cubic.c */
Cubic new_cubic(void);
void begin_round(Cubic *window, double now);
void observe(Cubic *window, double first, double last, double rtt, int acks);
void grow(Cubic *window, double now, double acked, int64_t most_in_flight, bool was_full);
void reduce(Cubic *window);
void collapse(Cubic *window);
void restart(Cubic *window, double timeouts);

/* connection.c */
void prepare(Connection *self, Route *forth, Route *back);
void dial(Network *net, Connection *self, double now);
void flush(Network *net, Connection *self, double now);
int64_t room(const Network *net, const Connection *self);
void dropped(Network *net, Train train, double now);
void take_data(Network *net, Train *train, double now);
void take_ack(Network *net, const Train *train, double now);
void expire(Network *net, Connection *self, int64_t serial, double now);
