#include "model.h"

enum { LARGEST_WINDOW = (4 << 20) / SEGMENT_BYTES, HYSTART_WINDOW = 16, HYSTART_SAMPLES = 8 };
static const double BETA = 0.7, C = 0.4, HYSTART_ACK_GAP = 0.002;
static const double LEAST_DELAY = 0.004, MOST_DELAY = 0.016;

Cubic new_cubic(void)
{
    return (Cubic){INITIAL_WINDOW, .threshold = INFINITY, .least_rtt = INFINITY, .round_rtt = INFINITY};
}

void begin_round(Cubic *window, double now)
{
    window->round_began = window->train_until = now;
    window->round_rtt = INFINITY, window->samples = 0;
}

void observe(Cubic *window, double first, double last, double rtt, int acks)
{
    double least = window->least_rtt = MIN(window->least_rtt, rtt);
    if (window->size < HYSTART_WINDOW || window->size >= window->threshold)
        return;
    if (first - window->train_until <= HYSTART_ACK_GAP) {
        window->train_until = last;
        if (last - window->round_began > least / 2)
            window->threshold = window->size;
    }
    window->round_rtt = MIN(window->round_rtt, rtt);
    window->samples += acks;
    double delay = MIN(MAX(least / 8, LEAST_DELAY), MOST_DELAY);
    if (window->samples > HYSTART_SAMPLES && window->round_rtt > least + delay)
        window->threshold = window->size;
}

static double gain(Cubic *window, double now, double acked)
{
    double size = window->size;
    if (!window->has_epoch) {
        window->has_epoch = true, window->epoch = now, window->reno = size;
        window->plateau = MAX(size, window->before_loss);
        window->plateau_at = cbrt((window->plateau - size) / C);
    }
    double ahead = now + window->least_rtt - window->epoch - window->plateau_at;
    window->reno += 3 * (1 - BETA) / (1 + BETA) * acked / size;
    double target = MAX(window->plateau + C * ahead * ahead * ahead, window->reno);
    double least = window->before_loss ? 0.01 / size : 0.05;
    return MIN(MAX((target - size) / size, least), 0.5);
}

void grow(Cubic *window, double now, double acked, int64_t most_in_flight, bool was_full)
{
    double size = window->size;
    if (size < window->threshold) {
        double ceiling = was_full ? window->threshold : MIN(window->threshold, 2 * most_in_flight);
        if (size < ceiling)
            window->size = MIN(MIN(size + acked, ceiling), LARGEST_WINDOW);
    } else if (was_full) {
        size += acked * gain(window, now, acked);
        window->size = MIN(size, LARGEST_WINDOW);
    }
}

void reduce(Cubic *window)
{
    double size = window->size;
    window->before_loss = size < window->before_loss ? size * (1 + BETA) / 2 : size;
    window->size = window->threshold = MAX(floor(size * BETA), 2);
    window->has_epoch = false;
}

void collapse(Cubic *window)
{
    window->size = 1, window->before_loss = 0, window->has_epoch = false;
}

void restart(Cubic *window, double timeouts)
{
    window->threshold = MAX(window->threshold, 0.75 * window->size);
    int halved = timeouts < 31 ? (int)window->size >> (int)timeouts : 0;
    window->size = MAX(halved, MIN(window->size, INITIAL_WINDOW));
}
