/* For module.c alone: the Python objects from which a combination takes its weights. */

typedef struct {
    PyObject_HEAD
    gf_stream words;
} Stream;

static PyObject *stream_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    static char *names[] = {"seed", NULL};
    const char *seed;
    Py_ssize_t length;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "y#", names, &seed, &length) ||
        !require(length == GF_SEED_BYTES, "a seed has 16 bytes"))
        return NULL;
    Stream *stream = (Stream *)type->tp_alloc(type, 0);
    if (stream) gf_seed(&stream->words, (const uint8_t *)seed);
    return (PyObject *)stream;
}

static PyTypeObject stream_type = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "subspan.coding._kernel.Stream",
    .tp_basicsize = sizeof(Stream),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = stream_new,
};

/* The start of numpy's bitgen_t, which its C API for random numbers documents. */
typedef struct {
    void *state;
    uint64_t (*next_uint64)(void *state);
} BitGenerator;

/* Fills `length` bytes of weights, which have room up to a whole word. */
typedef int Weigher(PyObject *source, uint64_t *weights, size_t length);

static int draw_weights(PyObject *source, uint64_t *weights, size_t length) {
    if (Py_IS_TYPE(source, &stream_type)) {
        for (size_t i = 0; 8 * i < length; i++) weights[i] = gf_next_word(&((Stream *)source)->words);
        return 1;
    }
    /* The capsule does not keep its generator alive. */
    PyObject *owner = PyObject_GetAttrString(source, "bit_generator");
    PyObject *capsule = owner ? PyObject_GetAttrString(owner, "capsule") : NULL;
    BitGenerator *bits = capsule ? PyCapsule_GetPointer(capsule, "BitGenerator") : NULL;
    for (size_t i = 0; bits && 8 * i < length; i++) weights[i] = bits->next_uint64(bits->state);
    Py_XDECREF(capsule);
    Py_XDECREF(owner);
    if (!bits) PyErr_SetString(PyExc_TypeError, "expected a numpy random generator");
    return bits != NULL;
}

static int copy_weights(PyObject *source, uint64_t *weights, size_t length) {
    Py_buffer view;
    if (PyObject_GetBuffer(source, &view, PyBUF_SIMPLE) < 0) return 0;
    int enough = require((size_t)view.len >= length, "fewer weights than rows");
    if (enough && length) memcpy(weights, view.buf, length);
    PyBuffer_Release(&view);
    return enough;
}
