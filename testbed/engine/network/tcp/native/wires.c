#include "model.h"

Train new_train(Connection *ends, int64_t start, int64_t end, int segments, int64_t serial, double now)
{
    int64_t size = end - start + segments * HEADER_BYTES;
    return (Train){ends, start, end, serial, size, now, now, now, segments, segments, 0, false};
}

Train cut(Train *train, int count)
{
    int64_t middle = train->start + (int64_t)count * SEGMENT_BYTES;
    Train rest = new_train(train->ends, middle, train->end, train->segments - count,
                           train->serial + count, train->sent_at);
    double spacing = (train->tail - train->head) / (train->segments - 1);
    rest.head = train->head + count * spacing, rest.tail = train->tail, rest.step = train->step;
    train->end = middle, train->tail = rest.head - spacing;
    train->segments = train->packets = count;
    train->size -= rest.size;
    return rest;
}

static bool is_earlier(const Event *a, const Event *b)
{
    return a->time < b->time || (a->time == b->time && a->order < b->order);
}

void schedule(Network *net, double time, bool is_timer, Train train)
{
    Event event = {time, net->order++, is_timer, train};
    size_t place = net->events.length;
    APPEND(net, net->events, event);
    Event *heap = net->events.items;
    for (; place && is_earlier(&event, &heap[(place - 1) / 2]); place = (place - 1) / 2)
        heap[place] = heap[(place - 1) / 2];
    heap[place] = event;
}

static Event earliest(Network *net)
{
    Event *heap = net->events.items, first = heap[0], last = heap[--net->events.length];
    size_t place = 0, child, length = net->events.length;
    for (; (child = 2 * place + 1) < length; place = child) {
        child += child + 1 < length && is_earlier(&heap[child + 1], &heap[child]);
        if (!is_earlier(&heap[child], &last))
            break;
        heap[place] = heap[child];
    }
    heap[place] = last;
    return first;
}

void run_until(Network *net, double time)
{
    while (net->events.length && net->events.items[0].time <= time) {
        Event event = earliest(net);
        if (event.is_timer)
            expire(net, event.train.ends, event.train.serial, event.time);
        else
            carry(net, &event.train, event.time);
    }
}

static void drop(Network *net, Train part, double now)
{
    part.ends->trains++;
    dropped(net, part, now);
}

static bool admit(Network *net, Train *train, double now, double wait, double work)
{
    if (wait > net->longest_wait) {
        dropped(net, *train, now);
        return false;
    }
    if (!train->is_ack && train->packets > 1) {
        double spacing = (train->tail - train->head) / (train->packets - 1);
        double more_each = work / train->packets - spacing;
        if (more_each * (train->packets - 1) > net->longest_wait - wait)
            drop(net, cut(train, (int)((net->longest_wait - wait) / more_each) + 1), now);
    }
    return true;
}

static bool survives(Network *net, Train *train, double loss, double now)
{
    int lost[LONGEST_TRAIN], count = 0;
    for (int index = 0; index < train->packets; index++)
        if (draw(net) < loss)
            lost[count++] = index;
    if (train->is_ack && count == train->packets) {
        dropped(net, *train, now);
        return false;
    }
    while (!train->is_ack && count) {
        int index = lost[--count];
        if (index + 1 < train->segments) {
            train->ends->trains++;
            Train rest = cut(train, index + 1);
            schedule(net, rest.head, false, rest);
        }
        if (index == 0) {
            dropped(net, *train, now);
            return false;
        }
        drop(net, cut(train, index), now);
    }
    return true;
}

void carry(Network *net, Train *train, double now)
{
    Route *route = train->is_ack ? train->ends->back : train->ends->forth;
    double head = train->head, soon = now + route->slack;
    int step = train->step;
    for (; (size_t)step < route->steps.length; step++) {
        if (route->steps.items[step] == DISTANCE) {
            route->sent += train->size;
            double delay = route->latency;
            if (route->jitter)
                delay += route->jitter * draw(net);
            train->tail += delay;
            train->head = train->is_ack ? train->tail : head + delay;
            train->step = step + 1;
            if (!route->loss || survives(net, train, route->loss, now))
                schedule(net, train->head, false, *train);
            return;
        }
        if (head > soon && step)
            break;
        Queue *queue = &net->queues.items[route->steps.items[step]];
        double start = MAX(now, queue->free_at), work = train->size * queue->seconds_a_byte;
        if (start + work > now + net->longest_wait) {
            if (!admit(net, train, now, start - now, work))
                return;
            work = train->size * queue->seconds_a_byte;
        }
        double end = queue->free_at = start + work, each = work / train->packets;
        train->head = head = MAX(head, start) + each;
        train->tail = MAX(train->tail + each, end);
    }
    if (head > soon) {
        train->step = step;
        schedule(net, head, false, *train);
        return;
    }
    route->received += train->size;
    if (train->is_ack)
        take_ack(net, train, now);
    else
        take_data(net, train, now);
}
