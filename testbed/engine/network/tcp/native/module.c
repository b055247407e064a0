/* The type that stands in for `Connections` of connections.py. */

#include "model.h"

enum { MOST_QUEUES = 1 << 28 };

static void fail(Network *net) { longjmp(net->failure, 1); }

static void *checked(Network *net, void *result)
{
    if (!result && !PyErr_Occurred())
        PyErr_NoMemory();
    if (!result)
        fail(net);
    return result;
}

void *grown(Network *net, void *items, size_t length, size_t *capacity, size_t size)
{
    if (length < *capacity)
        return items;
    items = checked(net, PyMem_Realloc(items, (2 * length + 2) * size));
    *capacity = 2 * length + 2;
    return items;
}

double draw(Network *net)
{
    PyObject *number = checked(net, PyObject_CallNoArgs(net->random));
    double value = PyFloat_AsDouble(number);
    Py_DECREF(number);
    if (PyErr_Occurred())
        fail(net);
    return value;
}

static void append(Network *net, PyObject *list, PyObject *item)
{
    int status = PyList_Append(list, checked(net, item));
    Py_DECREF(item);
    if (status < 0)
        fail(net);
}

void deliver(Network *net, double seconds, PyObject *frame)
{
    append(net, net->arrivals, Py_BuildValue("dO", seconds, frame));
}

void note_change(Network *net, Connection *connection)
{
    if (!connection->is_listed) {
        APPEND(net, net->listed, connection);
        connection->is_listed = true;
    }
}

static void read_steps(Network *net, Route *route, PyObject *steps)
{
    for (Py_ssize_t index = 0; index < PyTuple_GET_SIZE(steps); index++) {
        PyObject *step = PyTuple_GET_ITEM(steps, index);
        Py_ssize_t number = DISTANCE;
        double seconds_a_byte;
        if (step != Py_None) {
            if (!PyArg_Parse(step, "(nd)", &number, &seconds_a_byte))
                fail(net);
            if (number < 0 || number >= MOST_QUEUES || !(seconds_a_byte >= 0))
                checked(net, PyErr_Format(PyExc_ValueError, "%R is no queue", step));
            while (net->queues.length <= (size_t)number)
                APPEND(net, net->queues, ((Queue){0, -INFINITY}));
            net->queues.items[number].seconds_a_byte = seconds_a_byte;
            double packet_time = (SEGMENT_BYTES + HEADER_BYTES) * seconds_a_byte;
            route->packet_time = MAX(route->packet_time, packet_time);
        }
        APPEND(net, route->steps, number);
    }
}

/* `held` keeps what must be released even if this fails. */
static Route *find_route(Network *net, PyObject *held, PyObject *sender, PyObject *receiver)
{
    PyObject *link = PyTuple_Pack(2, sender, receiver), *steps;
    append(net, held, link);
    PyObject *known = PyDict_GetItemWithError(net->route_numbers, link);
    if (known)
        return net->routes.items[PyLong_AsSize_t(known)];
    PyObject *layout = PyErr_Occurred() ? NULL : PyObject_CallObject(net->lay, link);
    append(net, held, layout);
    PyObject *number = PyLong_FromSize_t(net->routes.length);
    append(net, held, number);
    APPEND(net, net->routes, NULL);
    Route *route = checked(net, PyMem_Calloc(1, sizeof *route));
    net->routes.items[net->routes.length - 1] = route;
    route->link = Py_NewRef(link);
    if (!PyArg_Parse(layout, "(O!ddd)", &PyTuple_Type, &steps, &route->latency, &route->jitter, &route->loss))
        fail(net);
    route->slack = route->latency / 32;
    read_steps(net, route, steps);
    if (PyDict_SetItem(net->route_numbers, link, number) < 0)
        fail(net);
    return route;
}

static void forget_frames(Connection *connection)
{
    while (connection->frames.length) {
        PyObject *frame = connection->frames.items[--connection->frames.length].frame;
        Py_DECREF(frame);
    }
}

static Connection *redial(Network *net, Route *forth, Route *back, PyObject *lost, double now)
{
    APPEND(net, net->connections, NULL);
    Connection *old = forth->connection, *new = checked(net, PyMem_Calloc(1, sizeof *new));
    net->connections.items[net->connections.length - 1] = forth->connection = new;
    prepare(new, forth, back);
    if (old) {
        for (size_t index = 0; index < old->frames.length; index++)
            append(net, lost, Py_NewRef(old->frames.items[index].frame));
        forget_frames(old);
        old->is_closed = true, old->written = old->sent;
        new->room_told = -1;
    }
    if (net->opens_at_once)
        new->is_open = true;
    else
        dial(net, new, now);
    return new;
}

static void tell_rooms(Network *net, PyObject *rooms)
{
    for (size_t index = 0; index < net->listed.length; index++) {
        Connection *each = net->listed.items[index];
        int64_t frames = room(net, each);
        frames = MIN(frames, net->most_frames);
        each->is_listed = false;
        if (!each->is_closed && frames != each->room_told) {
            PyObject *link = each->forth->link;
            each->room_told = frames;
            append(net, rooms, Py_BuildValue("OOL", PyTuple_GET_ITEM(link, 0), PyTuple_GET_ITEM(link, 1), (long long)frames));
        }
    }
    net->listed.length = 0;
}

static PyObject *attribute(Network *net, PyObject *held, PyObject *frame, PyObject *name)
{
    PyObject *value = PyObject_GetAttr(frame, name);
    append(net, held, value);
    return value;
}

static PyObject *SENDER, *RECEIVER, *SIZE, *IS_PACKET;

static void write_frame(Network *net, PyObject *held, PyObject *frame, PyObject *lost, double now)
{
    PyObject *sender = attribute(net, held, frame, SENDER);
    PyObject *receiver = attribute(net, held, frame, RECEIVER);
    int64_t size = PyLong_AsLongLong(attribute(net, held, frame, SIZE));
    if (size < 0 || size > INT32_MAX)
        checked(net, PyErr_Format(PyExc_ValueError, "%R has no size of a frame", frame));
    Route *forth = find_route(net, held, sender, receiver);
    Connection *connection = forth->connection;
    if (!connection || !size)
        connection = redial(net, forth, find_route(net, held, receiver, sender), lost, now);
    if (size) {
        APPEND(net, connection->frames, ((Written){connection->written += size, frame}));
        Py_INCREF(frame);
        connection->room_told -= attribute(net, held, frame, IS_PACKET) == Py_True;
    }
    note_change(net, connection);
}

/* Runs `advance`, or `write` if there are `frames`. After a failure the model is half changed, so
 * it stays busy, as it is to a callback that calls it again. */
static PyObject *play(Network *net, double time, PyObject *frames)
{
    if (net->is_busy || !net->lay)
        return PyErr_Format(PyExc_RuntimeError, "the model is busy, or has failed");
    PyObject *lists = Py_BuildValue("[][][]");
    if (!lists)
        return NULL;
    if (setjmp(net->failure)) {
        Py_DECREF(lists);
        return NULL;
    }
    PyObject *first = PyTuple_GET_ITEM(lists, 0), *held = PyTuple_GET_ITEM(lists, 2);
    net->is_busy = true, net->arrivals = frames ? held : first;
    if (frames) {
        for (Py_ssize_t index = 0; index < PyList_GET_SIZE(frames); index++) {
            PyObject *frame = PyList_GET_ITEM(frames, index);
            append(net, held, Py_NewRef(frame));
            write_frame(net, held, frame, first, time);
        }
        for (size_t index = 0; index < net->listed.length; index++)
            flush(net, net->listed.items[index], time);
        net->opens_at_once &= !net->listed.length;
    } else {
        run_until(net, time);
    }
    tell_rooms(net, PyTuple_GET_ITEM(lists, 1));
    net->is_busy = false;
    PyObject *result = PyTuple_GetSlice(lists, 0, 2);
    Py_DECREF(lists);
    return result;
}

static PyObject *advance(Network *net, PyObject *args)
{
    double until;
    return PyArg_ParseTuple(args, "d", &until) ? play(net, until, NULL) : NULL;
}

static PyObject *write_frames(Network *net, PyObject *args)
{
    double now;
    PyObject *frames;
    return PyArg_ParseTuple(args, "dO!", &now, &PyList_Type, &frames) ? play(net, now, frames) : NULL;
}

static PyObject *next_time(Network *net, PyObject *Py_UNUSED(none))
{
    return net->events.length ? PyFloat_FromDouble(net->events.items[0].time) : Py_NewRef(Py_None);
}

static PyObject *traffic(Network *net, PyObject *Py_UNUSED(none))
{
    PyObject *rows = PyList_New(0);
    for (size_t index = 0; rows && index < net->routes.length && net->routes.items[index]; index++) {
        Route *route = net->routes.items[index];
        PyObject *row = Py_BuildValue("OLL", route->link, (long long)route->sent, (long long)route->received);
        if (!row || PyList_Append(rows, row) < 0)
            Py_CLEAR(rows);
        Py_XDECREF(row);
    }
    return rows;
}

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords))
{
    PyObject *lay, *random;
    double longest_wait;
    int is_warm, frame, most_frames;
    if (!PyArg_ParseTuple(args, "OOdpii", &lay, &random, &longest_wait, &is_warm, &frame, &most_frames))
        return NULL;
    if (frame < 1)
        return PyErr_Format(PyExc_ValueError, "a frame cannot have %d bytes", frame);
    Network *net = (Network *)type->tp_alloc(type, 0);
    if (!net || !(net->route_numbers = PyDict_New())) {
        Py_XDECREF(net);
        return NULL;
    }
    net->lay = Py_NewRef(lay), net->random = Py_NewRef(random);
    net->longest_wait = longest_wait, net->is_warm = net->opens_at_once = is_warm;
    net->frame = frame, net->most_frames = most_frames;
    return (PyObject *)net;
}

static void destroy(Network *net)
{
    for (size_t index = 0; index < net->connections.length && net->connections.items[index]; index++) {
        Connection *each = net->connections.items[index];
        forget_frames(each);
        PyMem_Free(each->frames.items), PyMem_Free(each->ahead.items);
        PyMem_Free(each->dropped.items), PyMem_Free(each->lost.items), PyMem_Free(each);
    }
    for (size_t index = 0; index < net->routes.length && net->routes.items[index]; index++) {
        Route *each = net->routes.items[index];
        Py_DECREF(each->link);
        PyMem_Free(each->steps.items), PyMem_Free(each);
    }
    PyMem_Free(net->queues.items), PyMem_Free(net->routes.items), PyMem_Free(net->events.items);
    PyMem_Free(net->connections.items), PyMem_Free(net->listed.items);
    Py_XDECREF(net->lay), Py_XDECREF(net->random), Py_XDECREF(net->route_numbers);
    Py_TYPE(net)->tp_free(net);
}

static PyMethodDef methods[] = {
    {"advance", (PyCFunction)advance, METH_VARARGS, NULL},
    {"write", (PyCFunction)write_frames, METH_VARARGS, NULL},
    {"next_time", (PyCFunction)next_time, METH_NOARGS, NULL},
    {"traffic", (PyCFunction)traffic, METH_NOARGS, NULL},
    {0},
};

static PyTypeObject type = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "testbed.engine.network.tcp._native.Connections",
    .tp_basicsize = sizeof(Network),
    .tp_new = create,
    .tp_dealloc = (destructor)destroy,
    .tp_methods = methods,
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_native", .m_size = -1};

PyMODINIT_FUNC PyInit__native(void)
{
    SENDER = PyUnicode_InternFromString("sender"), RECEIVER = PyUnicode_InternFromString("receiver");
    SIZE = PyUnicode_InternFromString("size"), IS_PACKET = PyUnicode_InternFromString("is_packet");
    PyObject *module = SENDER && RECEIVER && SIZE && IS_PACKET ? PyModule_Create(&definition) : NULL;
    if (module && PyModule_AddType(module, &type) < 0)
        Py_CLEAR(module);
    return module;
}
