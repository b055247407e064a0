/* A slow, long network between TUN devices, for kernels that lack netem.

   relay MBIT DELAY_MS LOSS QUEUE_MS SEED STATS_FD TUN_FD...

   Device i is 10.77.0.(i+1). A packet crosses its sender's uplink (a drop-tail queue that counts
   whole IP packets), may be lost, and arrives DELAY_MS later. The last device is the hub, whose
   packets go both ways at once. Nothing is carried to any other address. The relay ends when its
   standard input closes. STATS_FD is a file that it maps as `Stats`. */
#define _GNU_SOURCE
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

enum { MOST_DEVICES = 17, MTU = 1504, FIRST_TUN = 7 };

/* Packets that are due this close together are delivered in one waking. */
static const double SHORTEST_WAIT = 2e-4;

typedef struct {
    double bytes, delivered, queue_drops, seconds_late, latest;
    double idle_at[MOST_DEVICES]; /* when each uplink will have sent what it has queued */
} Stats;

typedef struct Packet {
    struct Packet *next;
    double due;
    int length, to;
    unsigned char bytes[MTU];
} Packet;

static struct { Packet *first, *last; } flying[MOST_DEVICES];
static struct pollfd tuns[MOST_DEVICES + 1];
static Stats *stats;
static int hub;
static double bytes_a_second, delay, loss, queue;

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + t.tv_nsec / 1e9;
}

static void deliver(const Packet *p) {
    double late = now() - p->due;
    if (write(tuns[p->to].fd, p->bytes, p->length) <= 0) return;
    stats->delivered++;
    stats->seconds_late += late;
    if (late > stats->latest) stats->latest = late;
}

/* Returns when the next packet is due. */
static double deliver_all_due(void) {
    double t = now(), next = t + 1;
    for (int i = 0; i < hub; i++) {
        for (Packet *p; (p = flying[i].first) && p->due <= t; free(p)) {
            flying[i].first = p->next;
            deliver(p);
        }
        if (flying[i].first && flying[i].first->due < next) next = flying[i].first->due;
    }
    return next;
}

/* Returns whether it kept the packet. */
static int launch(int from, Packet *p) {
    if (p->length < 20 || p->bytes[0] >> 4 != 4 || memcmp(p->bytes + 16, "\x0a\x4d\0", 3)) return 0;
    p->to = p->bytes[19] - 1;
    if (p->to < 0 || p->to > hub) return 0;
    double t = p->due = now(), *idle_at = &stats->idle_at[from];
    if (from == hub || p->to == hub) {
        stats->bytes += p->length;
        deliver(p);
        return 0;
    }
    if (*idle_at - t > queue) {
        stats->queue_drops++;
        return 0;
    }
    *idle_at = (*idle_at < t ? t : *idle_at) + p->length / bytes_a_second;
    stats->bytes += p->length;
    if (drand48() < loss) return 0;
    p->due = *idle_at + delay;
    p->next = 0;
    *(flying[from].first ? &flying[from].last->next : &flying[from].first) = p;
    flying[from].last = p;
    return 1;
}

int main(int count, char **words) {
    int devices = count - FIRST_TUN;
    if (devices < 3 || devices > MOST_DEVICES) return 2;
    hub = devices - 1;
    bytes_a_second = atof(words[1]) * 1e6 / 8;
    delay = atof(words[2]) / 1e3;
    loss = atof(words[3]);
    queue = atof(words[4]) / 1e3;
    srand48(atol(words[5]));
    stats = mmap(0, sizeof *stats, PROT_READ | PROT_WRITE, MAP_SHARED, atoi(words[6]), 0);
    if (stats == MAP_FAILED) return perror("stats"), 1;
    for (int i = 0; i < devices; i++) tuns[i] = (struct pollfd){atoi(words[FIRST_TUN + i]), POLLIN};
    tuns[devices] = (struct pollfd){STDIN_FILENO, POLLIN};
    prctl(PR_SET_TIMERSLACK, 1000);
    puts("ready");
    fflush(stdout);

    for (Packet *p = malloc(sizeof *p); !tuns[devices].revents;) {
        double wait = deliver_all_due() - now();
        if (wait < SHORTEST_WAIT) wait = SHORTEST_WAIT;
        ppoll(tuns, devices + 1, &(struct timespec){(long)wait, (wait - (long)wait) * 1e9}, 0);
        for (int i = 0; i < devices; i++)
            while (tuns[i].revents & POLLIN && (p->length = read(tuns[i].fd, p->bytes, MTU)) > 0)
                if (launch(i, p)) p = malloc(sizeof *p);
    }
}
