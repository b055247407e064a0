/* The Python face of the kernel. Every shape, index and overlap is checked here, so that no argument
 * can make the loops touch memory that is not theirs. _kernel.pyi describes the methods. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "gf.h"

/* Bytes multiplied, some tens of microseconds' worth, from which other threads may run meanwhile. */
#define LONG_WORK 262144.0
#define RELEASING_GIL(work, statement)                                          \
    do {                                                                        \
        PyThreadState *state = (work) >= LONG_WORK ? PyEval_SaveThread() : NULL; \
        statement;                                                              \
        if (state) PyEval_RestoreThread(state);                                 \
    } while (0)

typedef struct {
    PyObject_HEAD
    const gf_path *path;
    int wide;
} Kernel;

/* What one call has borrowed. The helpers that take it return 0 with an exception set on failure. */
typedef struct {
    const gf_path *path;
    int wide, held;
    Py_buffer views[4];
    char written[4];
    void *scratch;
} Call;

/* An echelon basis with room to grow. `pivots` is a checked copy that no other thread can change. */
typedef struct {
    gf_matrix rows;
    size_t capacity;
    int64_t *pivots;
    uint8_t *stored_pivots;
    gf_matrix vectors, weights; /* Scratch space for a batch. */
} Basis;

enum { READ, WRITE };

static int require(int condition, const char *message) {
    if (!condition) PyErr_SetString(PyExc_ValueError, message);
    return condition;
}

static size_t extent(const Py_buffer *view) {
    if (!view->len || view->ndim != 2 || !view->strides || view->shape[0] < 2) return view->len;
    return (size_t)(view->shape[0] - 1) * view->strides[0] + view->shape[1] * view->itemsize;
}

static int overlap(const Py_buffer *a, const Py_buffer *b) {
    uintptr_t first = (uintptr_t)a->buf, second = (uintptr_t)b->buf;
    return a->len && b->len && first < second + extent(b) && second < first + extent(a);
}

static Py_buffer *borrow(Call *call, PyObject *object, int flags, int access) {
    Py_buffer *view = call->views + call->held;
    if (PyObject_GetBuffer(object, view, flags | (access ? PyBUF_WRITABLE : 0)) < 0) return NULL;
    call->written[call->held++] = (char)access;
    return view;
}

static int require_apart(const Call *call) {
    for (int i = 0; i < call->held; i++)
        for (int j = 0; j < i; j++)
            if ((call->written[i] || call->written[j]) && overlap(call->views + i, call->views + j))
                return require(0, "an output overlaps another argument");
    return 1;
}

static int get_matrix(Call *call, PyObject *object, int access, gf_matrix *matrix) {
    Py_buffer *view = borrow(call, object, PyBUF_STRIDES, access);
    if (!view || !require(view->ndim == 2 && view->itemsize == 1 << call->wide,
                          "expected a matrix of this field's symbols"))
        return 0;
    Py_ssize_t rows = view->shape[0], length = view->shape[1] * view->itemsize;
    int packed = !view->strides || !view->len;
    Py_ssize_t stride = packed || rows < 2 ? length : view->strides[0];
    *matrix = (gf_matrix){view->buf, rows, length, stride};
    return require(stride >= length &&
                       (packed || view->shape[1] < 2 || view->strides[1] == view->itemsize),
                   "a matrix's rows must be contiguous and in rising order");
}

static int get_count(PyObject *object, size_t most, size_t *count) {
    *count = PyLong_AsSize_t(object);
    return !PyErr_Occurred() && require(*count <= most, "the dimension is beyond the storage");
}

static int allocate_scratch(Call *call, Basis *basis, size_t capacity, size_t batch) {
    size_t length = basis->rows.length, stride = (length + 63) / 64 * 64;
    /* A matrix with no rows may claim any width. */
    if (length > PY_SSIZE_T_MAX / (4 * GF_BATCH)) return PyErr_NoMemory() != NULL;
    basis->capacity = capacity;
    basis->pivots = call->scratch = PyMem_Malloc(8 * capacity + batch * (2 * capacity + stride) + 64);
    if (!call->scratch) return PyErr_NoMemory() != NULL;
    uint8_t *weights = (uint8_t *)(basis->pivots + capacity), *end = weights + batch * 2 * capacity;
    basis->weights = (gf_matrix){weights, batch, capacity << call->wide, 2 * capacity};
    basis->vectors = (gf_matrix){end + -(uintptr_t)end % 64, batch, length, stride};
    return 1;
}

/* Reads the three arguments rows, pivots, dim; up to `batch` vectors will be copied at a time. */
static int get_basis(Call *call, PyObject *const *args, int access, size_t batch, Basis *basis) {
    if (!get_matrix(call, args[0], access, &basis->rows)) return 0;
    Py_buffer *stored = borrow(call, args[1], PyBUF_ND, access);
    if (!stored || !require(stored->ndim == 1 && stored->itemsize == 8, "pivots must be int64"))
        return 0;
    size_t width = basis->rows.length >> call->wide;
    size_t capacity = GF_MIN(GF_MIN(basis->rows.rows, (size_t)stored->shape[0]), width);
    if (!get_count(args[2], capacity, &basis->rows.rows)) return 0;

    if (!allocate_scratch(call, basis, capacity, batch)) return 0;
    basis->stored_pivots = stored->buf;
    for (size_t i = 0; i < basis->rows.rows; i++) {
        memcpy(basis->pivots + i, basis->stored_pivots + 8 * i, 8);
        if (!require((uint64_t)basis->pivots[i] < width, "a pivot is outside the rows")) return 0;
    }
    return 1;
}

static int has_room(int wide, const Basis *basis) {
    return basis->rows.rows < basis->capacity || basis->rows.rows == basis->rows.length >> wide;
}

/* Returns how many of the vectors it dealt with before the room ran out. */
static size_t insert(const Call *call, Basis *basis, const gf_matrix *vectors, char *new) {
    size_t done = 0;
    while (done < vectors->rows && has_room(call->wide, basis)) {
        size_t dim = basis->rows.rows, count = GF_MIN(basis->vectors.rows, vectors->rows - done);
        if (basis->capacity < basis->rows.length >> call->wide)
            count = GF_MIN(count, basis->capacity - dim);
        gf_matrix batch = gf_block(&basis->vectors, 0, count, 0, SIZE_MAX);
        gf_matrix weights = gf_block(&basis->weights, 0, count, 0, SIZE_MAX);
        for (size_t i = 0; i < count; i++)
            memcpy(gf_row(&batch, i), gf_row(vectors, done + i), batch.length);
        gf_extend(call->path, call->wide, &basis->rows, basis->pivots, &batch, &weights, new + done);
        if (basis->rows.rows > dim)
            memcpy(basis->stored_pivots + 8 * dim, basis->pivots + dim, 8 * (basis->rows.rows - dim));
        done += count;
    }
    return done;
}

static double size(const gf_matrix *matrix) { return (double)matrix->rows * matrix->length; }

static PyObject *matmul(Call *call, PyObject *const *args) {
    gf_matrix out, a, b;
    if (!get_matrix(call, args[0], WRITE, &out) || !get_matrix(call, args[1], READ, &a) ||
        !get_matrix(call, args[2], READ, &b) || !require_apart(call) ||
        !require(out.rows == a.rows && a.length >> call->wide == b.rows && out.length == b.length,
                 "the shapes do not fit a product"))
        return NULL;
    RELEASING_GIL(a.rows * size(&b), gf_matmul(call->path, call->wide, &out, &a, &b, 0));
    Py_RETURN_NONE;
}

static PyObject *transpose(Call *call, PyObject *const *args) {
    gf_matrix out, in;
    if (!get_matrix(call, args[0], WRITE, &out) || !get_matrix(call, args[1], READ, &in) ||
        !require_apart(call) ||
        !require(out.rows == in.length >> call->wide && in.rows == out.length >> call->wide,
                 "the shapes do not fit a transposition"))
        return NULL;
    RELEASING_GIL(size(&in), gf_transpose(call->wide, &out, &in));
    Py_RETURN_NONE;
}

#include "weights.h"

/* A combination of the first `dim` rows for each of a list of sources. */
static PyObject *combinations(Call *call, PyObject *const *args, Weigher *weigh) {
    gf_matrix rows;
    if (!get_matrix(call, args[0], READ, &rows) || !get_count(args[1], rows.rows, &rows.rows))
        return NULL;
    if (!PyList_Check(args[2])) return PyErr_Format(PyExc_TypeError, "expected a list");
    /* Each packet takes the place of its source in this copy, which nobody else can change. */
    PyObject *list = PyList_GetSlice(args[2], 0, PY_SSIZE_T_MAX);
    if (!list) return NULL;
    size_t count = PyList_GET_SIZE(list), length = rows.rows << call->wide, words = (length + 7) / 8;
    uint64_t *weights = call->scratch = PyMem_Calloc(count, 8 * (words + 1));
    if (!weights) {
        Py_DECREF(list);
        return PyErr_NoMemory();
    }
    uint8_t **outs = (uint8_t **)(weights + count * words);
    for (size_t i = 0; i < count; i++) {
        PyObject *wire = NULL;
        if (!weigh(PyList_GET_ITEM(list, i), weights + i * words, length) ||
            !(wire = PyBytes_FromStringAndSize(NULL, rows.length))) {
            Py_DECREF(list);
            return NULL;
        }
        outs[i] = memset(PyBytes_AS_STRING(wire), 0, rows.length);
        PyList_SetItem(list, i, wire);
    }
    gf_matrix matrix = {(uint8_t *)weights, count, length, 8 * words};
    RELEASING_GIL(count * size(&rows), gf_combine(call->path, call->wide, outs, &matrix, &rows));
    return list;
}

static PyObject *combine(Call *call, PyObject *const *args) {
    return combinations(call, args, copy_weights);
}

static PyObject *draw(Call *call, PyObject *const *args) {
    return combinations(call, args, draw_weights);
}

static PyObject *eliminate(Call *call, PyObject *const *args) {
    Basis basis;
    gf_matrix vectors, weights;
    if (!get_basis(call, args, READ, 0, &basis) || !get_matrix(call, args[3], WRITE, &vectors) ||
        !get_matrix(call, args[4], WRITE, &weights) || !require_apart(call) ||
        !require(vectors.length == basis.rows.length && weights.rows == vectors.rows &&
                     weights.length >> call->wide == basis.rows.rows,
                 "the shapes do not fit the basis"))
        return NULL;
    RELEASING_GIL(vectors.rows * size(&basis.rows),
                  gf_eliminate(call->path, call->wide, &basis.rows, basis.pivots, &vectors, &weights));
    Py_RETURN_NONE;
}

static size_t depth(int wide, const Basis *basis, size_t index) {
    const uint8_t *residue = gf_row(&basis->vectors, index);
    size_t used = basis->rows.rows;
    uint8_t any = 0;
    for (size_t at = 0; at < basis->vectors.length; at++) any |= residue[at];
    if (any) return used + 1;
    while (used && !gf_get(wide, gf_row(&basis->weights, index), used - 1)) used--;
    return used;
}

static PyObject *depths(Call *call, PyObject *const *args) {
    Basis basis;
    gf_matrix vectors;
    if (!get_basis(call, args, READ, GF_BATCH, &basis) || !get_matrix(call, args[3], READ, &vectors) ||
        !require(vectors.length == basis.rows.length, "the shapes do not fit the basis"))
        return NULL;
    PyObject *list = PyList_New(vectors.rows);
    for (size_t done = 0; list && done < vectors.rows; done += GF_BATCH) {
        gf_matrix batch = gf_block(&basis.vectors, 0, vectors.rows - done, 0, SIZE_MAX);
        for (size_t i = 0; i < batch.rows; i++)
            memcpy(gf_row(&batch, i), gf_row(&vectors, done + i), batch.length);
        gf_matrix weights = gf_block(&basis.weights, 0, batch.rows, 0, SIZE_MAX);
        RELEASING_GIL(batch.rows * size(&basis.rows),
                      gf_eliminate(call->path, call->wide, &basis.rows, basis.pivots, &batch, &weights));
        for (size_t i = 0; list && i < batch.rows; i++) {
            PyObject *found = PyLong_FromSize_t(depth(call->wide, &basis, i));
            if (found) PyList_SET_ITEM(list, done + i, found);
            else Py_CLEAR(list);
        }
    }
    return list;
}

static PyObject *absorb(Call *call, PyObject *const *args) {
    Basis basis;
    Py_buffer *wire;
    if (!get_basis(call, args, WRITE, 1, &basis) ||
        !(wire = borrow(call, args[3], PyBUF_SIMPLE, READ)) ||
        !require_apart(call) ||
        !require((size_t)wire->len == basis.rows.length, "the vector is not as long as a row") ||
        !require(has_room(call->wide, &basis), "no room for another row"))
        return NULL;
    char new;
    gf_matrix vector = {wire->buf, 1, basis.rows.length, 0};
    RELEASING_GIL(size(&basis.rows), insert(call, &basis, &vector, &new));
    return PyBytes_FromStringAndSize((char *)basis.weights.data, basis.rows.rows << call->wide);
}

static PyObject *extend(Call *call, PyObject *const *args) {
    Basis basis;
    gf_matrix vectors;
    Py_buffer *new;
    size_t done;
    if (!get_basis(call, args, WRITE, GF_BATCH, &basis) || !get_matrix(call, args[3], READ, &vectors) ||
        !(new = borrow(call, args[4], PyBUF_SIMPLE, WRITE)) || !require_apart(call) ||
        !require(vectors.length == basis.rows.length && (size_t)new->len == vectors.rows,
                 "the shapes do not fit the basis"))
        return NULL;
    RELEASING_GIL(basis.capacity * size(&vectors),
                  done = insert(call, &basis, &vectors, new->buf));
    return Py_BuildValue("nn", (Py_ssize_t)done, (Py_ssize_t)basis.rows.rows);
}

static PyObject *run(PyObject *(*body)(Call *, PyObject *const *), Kernel *kernel,
                     PyObject *const *args, Py_ssize_t given, Py_ssize_t wanted) {
    if (given != wanted)
        return PyErr_Format(PyExc_TypeError, "expected %zd arguments, got %zd", wanted, given);
    Call call; /* its views are left unset, since clearing them shows in the cost of a packet */
    call.path = kernel->path, call.wide = kernel->wide, call.held = 0, call.scratch = NULL;
    PyObject *result = body(&call, args);
    while (call.held) PyBuffer_Release(call.views + --call.held);
    PyMem_Free(call.scratch);
    return result;
}

#define METHODS(X) \
    X(matmul, 3) X(transpose, 2) X(combine, 3) X(draw, 3) X(eliminate, 5) X(depths, 4) \
    X(absorb, 4) X(extend, 5)
#define DEFINE(name, wanted)                                                              \
    static PyObject *name##_method(PyObject *self, PyObject *const *args, Py_ssize_t given) { \
        return run(name, (Kernel *)self, args, given, wanted);                            \
    }
#define LIST(name, wanted) {#name, (PyCFunction)(void (*)(void))name##_method, METH_FASTCALL, NULL},

METHODS(DEFINE)
static PyMethodDef kernel_methods[] = {METHODS(LIST){0}};

static PyObject *kernel_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    static char *names[] = {"path", "bits", NULL};
    const char *name;
    int bits;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "si", names, &name, &bits)) return NULL;
    const gf_path *const *path = gf_paths;
    while (*path && (strcmp((*path)->name, name) || !(*path)->usable())) path++;
    if (!require(*path != NULL, "this CPU has no such path") ||
        !require(bits == 8 || bits == 16, "symbols have 8 or 16 bits"))
        return NULL;
    Kernel *kernel = (Kernel *)type->tp_alloc(type, 0);
    if (!kernel) return NULL;
    kernel->path = *path;
    kernel->wide = bits == 16;
    return (PyObject *)kernel;
}

static PyTypeObject kernel_type = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "subspan.coding._kernel.Kernel",
    .tp_basicsize = sizeof(Kernel),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_methods = kernel_methods,
    .tp_new = kernel_new,
};

static PyObject *paths(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(args)) {
    PyObject *names = PyList_New(0);
    for (const gf_path *const *path = gf_paths; names && *path; path++) {
        if (!(*path)->usable()) continue;
        PyObject *name = PyUnicode_FromString((*path)->name);
        if (!name || PyList_Append(names, name) < 0) Py_CLEAR(names);
        Py_XDECREF(name);
    }
    return names;
}

static PyMethodDef functions[] = {{"paths", paths, METH_NOARGS, NULL}, {0}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "subspan.coding._kernel",
                                 .m_size = -1, .m_methods = functions};

PyMODINIT_FUNC PyInit__kernel(void) {
    gf_init();
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddType(module, &kernel_type) < 0) Py_CLEAR(module);
    if (module && PyModule_AddType(module, &stream_type) < 0) Py_CLEAR(module);
    return module;
}
