#include "model.h"

enum { HTTP_HEAD_BYTES = 250, QUICK_ACKS = 16 };
static const double FIRST_TIMEOUT = 1.0, LEAST_TIMEOUT = 0.2, LONGEST_TIMEOUT = 120.0;

void prepare(Connection *self, Route *forth, Route *back)
{
    self->forth = forth, self->back = back, self->room_told = 1;
    self->window = new_cubic();
    self->rtt = forth->latency + back->latency;
    self->rtt_spread = self->rtt / 2;
    double fitting = forth->packet_time ? self->rtt / 16 / forth->packet_time : LONGEST_TRAIN;
    self->longest_train = (int)MAX(2, MIN(fitting, LONGEST_TRAIN));
}

static int64_t rounded_up(int64_t amount, int64_t unit)
{
    return amount > 0 ? (amount + unit - 1) / unit : 0;
}

static void sort_by_start(Trains *trains)
{
    for (size_t next = 1; next < trains->length; next++) {
        Train train = trains->items[next];
        size_t place = next;
        for (; place && trains->items[place - 1].start > train.start; place--)
            trains->items[place] = trains->items[place - 1];
        trains->items[place] = train;
    }
}

static Train take_first(Trains *trains)
{
    Train first = trains->items[0];
    memmove(trains->items, trains->items + 1, --trains->length * sizeof first);
    return first;
}

static void transmit(Network *net, Connection *self, int64_t start, int64_t end, int segments, double now)
{
    Train train = new_train(self, start, end, segments, self->serial, now);
    self->serial += segments, self->flight += segments, self->trains++;
    self->sent_at = now;
    carry(net, &train, now);
}

static int retransmit(Network *net, Connection *self, int64_t most, double now)
{
    Train train = self->lost.items[0];
    if (train.segments > most)
        self->lost.items[0] = cut(&train, (int)most);
    else
        take_first(&self->lost);
    transmit(net, self, train.start, train.end, train.segments, now);
    return train.segments;
}

static void send_more(Network *net, Connection *self, double now)
{
    int64_t free = (int64_t)self->window.size - self->flight, unsent;
    while (free > 0 && self->lost.length)
        free -= retransmit(net, self, free, now);
    while (free > 0 && (unsent = self->written - self->sent)) {
        int64_t start = self->sent, count = MIN(free, self->longest_train);
        if (unsent > count * SEGMENT_BYTES)
            self->sent += count * SEGMENT_BYTES;
        else
            self->sent = self->written, count = rounded_up(unsent, SEGMENT_BYTES);
        transmit(net, self, start, self->sent, (int)count, now);
        free -= count;
    }
    if (free <= 0 || (!self->was_full && self->flight > self->most_in_flight)) {
        self->was_full = free <= 0, self->most_in_flight = self->flight;
        self->usage_ends = self->serial;
    }
}

static double timeout(const Connection *self)
{
    return self->rtt + MAX(4 * self->rtt_spread, LEAST_TIMEOUT);
}

static bool may_probe(const Connection *self)
{
    return self->is_open && !self->has_probed && self->in_order >= self->recovering_to;
}

static void set_timer(Network *net, Connection *self, double now)
{
    double wait = self->is_open ? timeout(self) : FIRST_TIMEOUT;
    if (may_probe(self))
        wait = MIN(wait, 2 * self->rtt + (self->flight == 1 ? LEAST_TIMEOUT : 0.002));
    else
        wait = MIN(wait * (1 << MIN(self->timeouts, 10)), LONGEST_TIMEOUT);
    double due = MAX(self->sent_at, self->acked_at) + wait;
    schedule(net, MAX(due, now), true, (Train){self, .serial = self->serial});
}

void dial(Network *net, Connection *self, double now)
{
    self->written = HTTP_HEAD_BYTES;
    transmit(net, self, 0, 0, 1, now);
}

void flush(Network *net, Connection *self, double now)
{
    if (!self->is_open || !self->frames.length)
        return;
    now = MAX(now, self->acked_at);
    if (!self->flight) {
        double idle = now - self->sent_at;
        self->window.epoch += idle;
        if (idle > LEAST_TIMEOUT && !net->is_warm && idle > timeout(self))
            restart(&self->window, idle / timeout(self));
    }
    send_more(net, self, now);
}

int64_t room(const Network *net, const Connection *self)
{
    if (!self->is_open)
        return rounded_up(2 * SEGMENT_BYTES - self->written, net->frame);
    double window = self->window.size;
    if (window > INITIAL_WINDOW && !self->flight && !net->is_warm)
        window = INITIAL_WINDOW;
    double limit = MIN(window * SEGMENT_BYTES / self->rtt * 0.004, 1e18);
    int64_t space = MAX(2 * SEGMENT_BYTES, (int64_t)limit) + self->sent - self->written;
    return rounded_up(space + MAX(0, (int64_t)window - self->flight) * SEGMENT_BYTES, net->frame);
}

void dropped(Network *net, Train train, double now)
{
    Connection *self = train.ends;
    if (train.is_ack)
        self->unheard += train.segments;
    else
        APPEND(net, self->dropped, train);
    if (!--self->trains)
        set_timer(net, self, now);
}

static Span *ahead_from(Connection *self, int64_t start)
{
    for (size_t index = 0; index < self->ahead.length; index++)
        if (self->ahead.items[index].start == start)
            return &self->ahead.items[index];
    return NULL;
}

void take_data(Network *net, Train *train, double now)
{
    Connection *self = train->ends;
    Span *span;
    self->delivered_at = MAX(self->delivered_at, train->tail);
    if (train->start == self->in_order) {
        for (self->in_order = train->end; (span = ahead_from(self, self->in_order));) {
            self->in_order = span->end;
            *span = self->ahead.items[--self->ahead.length];
        }
        while (self->frames.length && self->frames.items[0].end <= self->in_order) {
            Written *frames = self->frames.items;
            deliver(net, self->delivered_at, frames[0].frame);
            Py_DECREF(frames[0].frame);
            memmove(frames, frames + 1, --self->frames.length * sizeof *frames);
        }
    } else if (train->start > self->in_order) {
        if ((span = ahead_from(self, train->start)))
            span->end = train->end;
        else
            APPEND(net, self->ahead, ((Span){train->start, train->end}));
    }
    int64_t before = self->segments_in, after = self->segments_in += train->segments, acks;
    if (self->ahead.length || after <= QUICK_ACKS)
        acks = train->segments;
    else if (before < QUICK_ACKS)
        acks = (after + QUICK_ACKS) / 2 - before;
    else if ((train->end - train->start) % SEGMENT_BYTES)
        acks = (train->segments + 1) / 2;
    else
        acks = after / 2 - before / 2;
    train->is_ack = true, train->step = 0;
    train->packets = acks ? (int)acks : 1, train->size = acks * HEADER_BYTES;
    carry(net, train, now);
}

static void notice_losses(Network *net, Connection *self, int64_t before, double now)
{
    int64_t latest = -1;
    size_t kept = 0;
    for (size_t index = 0; index < self->dropped.length; index++) {
        Train train = self->dropped.items[index];
        if (train.serial >= before) {
            self->dropped.items[kept++] = train;
            continue;
        }
        self->flight -= train.segments, latest = MAX(latest, train.serial);
        APPEND(net, self->lost, train);
    }
    self->dropped.length = kept;
    if (latest < 0)
        return;
    sort_by_start(&self->lost);
    if (latest >= self->recovered_at) {
        self->recovered_at = self->serial, self->recovering_to = self->sent;
        reduce(&self->window);
        retransmit(net, self, 1, now);
    }
}

void take_ack(Network *net, const Train *train, double now)
{
    Connection *self = train->ends;
    int64_t acked = train->segments + self->unheard, serial = train->serial;
    self->flight -= acked, self->trains--;
    self->unheard = self->timeouts = 0;
    self->acked_at = now, self->has_probed = false;
    note_change(net, self);
    double rtt = now - train->sent_at;
    if (!self->is_open) {
        self->is_open = true, self->rtt = rtt, self->rtt_spread = rtt / 2;
        if (self->frames.length)
            send_more(net, self, now);
        return;
    }
    double weight = 1 - pow(0.875, train->packets);
    self->rtt_spread += (fabs(rtt - self->rtt) - self->rtt_spread) / 4;
    self->rtt += (rtt - self->rtt) * weight;
    Cubic *window = &self->window;
    notice_losses(net, self, serial, now);
    bool is_starting = window->size < window->threshold;
    if (is_starting || serial >= self->recovered_at) {
        double spread = train->segments > 2 ? (train->segments - 2) * self->forth->packet_time : 0;
        if (is_starting && serial >= self->round_ends) {
            self->round_ends = self->serial;
            begin_round(window, now - spread);
        }
        observe(window, now - spread, now, rtt - spread, train->packets);
        grow(window, now, (double)acked, self->most_in_flight, self->was_full);
    }
    if (serial + train->segments >= self->usage_ends)
        self->was_full = false, self->most_in_flight = 0;
    if (self->lost.length || self->written > self->sent)
        send_more(net, self, now);
    if (self->flight && !self->trains)
        set_timer(net, self, now);
}

static void recover(Network *net, Connection *self, bool is_probe, double now)
{
    Trains *dropped = &self->dropped, *lost = &self->lost;
    if (!dropped->length) {
        transmit(net, self, 0, 0, 1, now);
        return;
    }
    int64_t latest = -1;
    for (size_t index = 0; index < dropped->length; index++)
        latest = MAX(latest, dropped->items[index].serial);
    if (latest >= self->recovered_at && self->window.size > 1)
        reduce(&self->window);
    self->recovered_at = self->serial, self->recovering_to = self->sent;
    sort_by_start(dropped);
    if (is_probe) {
        Train first = take_first(dropped);
        if (first.segments > 1) {
            Train rest = cut(&first, 1);
            APPEND(net, *dropped, rest);
        }
        APPEND(net, *lost, first);
        memmove(lost->items + 1, lost->items, (lost->length - 1) * sizeof first);
        lost->items[0] = first;
        self->flight--;
    } else {
        collapse(&self->window);
        for (size_t index = 0; index < dropped->length; index++)
            APPEND(net, *lost, dropped->items[index]);
        sort_by_start(lost);
        dropped->length = 0, self->flight = self->unheard = 0;
    }
    retransmit(net, self, 1, now);
}

void expire(Network *net, Connection *self, int64_t serial, double now)
{
    if (serial != self->serial || self->is_closed)
        return;
    bool is_probe = may_probe(self);
    self->has_probed = true, self->timeouts += !is_probe;
    note_change(net, self);
    if (self->is_open) {
        recover(net, self, is_probe, now);
        return;
    }
    self->dropped.length = 0, self->flight = self->unheard = 0;
    transmit(net, self, 0, 0, 1, now);
}
