/* Products and elimination, on whichever path the caller chose. */
#include "gf.h"

const gf_path *const gf_paths[] = {
#ifdef GF_GFNI
    &gf_gfni,
#endif
#ifdef GF_X86
    &gf_avx2, &gf_ssse3,
#endif
#ifdef GF_NEON
    &gf_neon,
#endif
    &gf_portable, NULL,
};

/* Below this many outputs, packing a panel costs more than it saves. */
enum { BLOCKED_FROM = 9, HEAD_STEP = 64, SWEPT_WHOLE = 256, BAND_ROWS = 16, CACHED = 32768 };
#define ALL SIZE_MAX

/* Rows that outgrow a cache are read in bands, forwards and backwards by turns. A pass then begins
 * with those that the last one left in the cache. */
static void combine_by_bands(const gf_path *path, int wide, uint8_t *const *outs,
                             const gf_matrix *weights, const gf_matrix *rows) {
    static _Thread_local int backwards;
    size_t height = rows->rows * rows->length <= CACHED ? rows->rows + 1 : BAND_ROWS;
    size_t bands = (rows->rows + height - 1) / height;
    backwards = !backwards;
    for (size_t i = 0; i < bands; i++) {
        size_t first = (backwards ? bands - 1 - i : i) * height;
        gf_matrix band = gf_block(rows, first, height, 0, ALL);
        gf_matrix own = gf_block(weights, 0, ALL, first << wide, band.rows << wide);
        path->combine(wide, outs, &own, &band);
    }
}

/* In passes of nearly equal size, since a pass for one output costs the most for each. */
void gf_combine(const gf_path *path, int wide, uint8_t *const *outs, const gf_matrix *weights,
                const gf_matrix *rows) {
    for (size_t done = 0, left; (left = weights->rows - done);) {
        gf_matrix some = gf_block(weights, done, left == GF_OUTPUTS + 1 ? 3 : GF_OUTPUTS, 0, ALL);
        combine_by_bands(path, wide, outs + done, &some, rows);
        done += some.rows;
    }
}

void gf_combine_into(const gf_path *path, int wide, const gf_matrix *out, const gf_matrix *a,
                     const gf_matrix *b, int add) {
    for (size_t done = 0; done < a->rows; done += GF_OUTPUTS) {
        gf_matrix some = gf_block(a, done, GF_OUTPUTS, 0, ALL);
        uint8_t *outs[GF_OUTPUTS];
        for (size_t i = 0; i < some.rows; i++) {
            outs[i] = gf_row(out, done + i);
            if (!add) memset(outs[i], 0, out->length);
        }
        path->combine(wide, outs, &some, b);
    }
}

void gf_matmul(const gf_path *path, int wide, const gf_matrix *out, const gf_matrix *a,
               const gf_matrix *b, int add) {
    if (!out->length) return;
    if (path->product && a->rows >= BLOCKED_FROM && b->rows && !path->product(wide, out, a, b, add))
        return;
    gf_combine_into(path, wide, out, a, b, add);
}

/* The leading bytes that hold every pivot, leaving either nothing or a tail worth a pass. */
static size_t head_length(int wide, const gf_matrix *basis, const int64_t *pivots) {
    int64_t last = 0;
    for (size_t i = 0; i < basis->rows; i++)
        if (pivots[i] > last) last = pivots[i];
    size_t head = (((size_t)last << wide) / HEAD_STEP + 1) * HEAD_STEP;
    return head + HEAD_STEP > basis->length ? basis->length : head;
}

/* Each weight depends on the rows before it, but only through the head. So the head goes row by row,
 * and the payload, with all the weights known, in one product. */
void gf_eliminate(const gf_path *path, int wide, const gf_matrix *basis, const int64_t *pivots,
                  const gf_matrix *vectors, const gf_matrix *weights) {
    if (!basis->rows) return;
    int is_small = vectors->rows * basis->length <= SWEPT_WHOLE;
    size_t split = is_small ? basis->length : head_length(wide, basis, pivots);
    gf_matrix head = gf_block(basis, 0, ALL, 0, split), tail = gf_block(basis, 0, ALL, split, ALL);
    for (size_t i = 0; i < vectors->rows; i += GF_BATCH) {
        gf_matrix some = gf_block(vectors, i, GF_BATCH, 0, split);
        gf_matrix taken = gf_block(weights, i, GF_BATCH, 0, ALL);
        path->sweep(wide, &some, &taken, &head, pivots);
    }
    gf_matrix payloads = gf_block(vectors, 0, ALL, split, ALL);
    gf_matrix taken = gf_block(weights, 0, ALL, 0, basis->rows << wide);
    gf_matmul(path, wide, &payloads, &taken, &tail, 1);
}

static size_t leading_zeros(const uint8_t *bytes, size_t length) {
    size_t at = 0;
    for (uint64_t word; at + sizeof word <= length; at += sizeof word) {
        memcpy(&word, bytes + at, sizeof word);
        if (word) break;
    }
    while (at < length && !bytes[at]) at++;
    return at;
}

static int append(const gf_path *path, int wide, gf_matrix *basis, int64_t *pivots,
                  const gf_matrix *residue, uint8_t *weights) {
    size_t width = basis->length >> wide, pivot = leading_zeros(residue->data, basis->length) >> wide;
    if (pivot == width || basis->rows == width) return 0;
    unsigned leading = gf_get(wide, residue->data, pivot);
    uint8_t scale[2], *row = gf_row(basis, basis->rows);
    gf_set(wide, weights, basis->rows, leading);
    gf_set(wide, scale, 0, gf_inverse(wide, leading));
    memset(row, 0, basis->length);
    path->combine(wide, &row, &(gf_matrix){scale, 1, sizeof scale, 0}, residue);
    pivots[basis->rows++] = (int64_t)pivot;
    return 1;
}

/* All the vectors meet the old rows together; then each meets the few rows that the others added. */
void gf_extend(const gf_path *path, int wide, gf_matrix *basis, int64_t *pivots,
               const gf_matrix *vectors, const gf_matrix *weights, char *new) {
    size_t old = basis->rows;
    gf_eliminate(path, wide, basis, pivots, vectors, weights);
    for (size_t i = 0; i < vectors->rows; i++) {
        gf_matrix added = gf_block(basis, old, ALL, 0, ALL), vector = gf_block(vectors, i, 1, 0, ALL);
        gf_matrix taken = gf_block(weights, i, 1, old << wide, ALL);
        gf_eliminate(path, wide, &added, pivots + old, &vector, &taken);
        new[i] = (char)append(path, wide, basis, pivots, &vector, gf_row(weights, i));
    }
}

/* A square of symbols, each row of it one 64-bit word, transposed by swapping ever smaller corners. */
GF_INLINE void transpose_square(int wide, uint8_t *out, size_t out_stride, const uint8_t *in,
                                size_t in_stride) {
    static const uint64_t masks[] = {0x00000000FFFFFFFF, 0x0000FFFF0000FFFF, 0x00FF00FF00FF00FF};
    const int side = 8 >> wide;
    uint64_t words[8];
    for (int i = 0; i < side; i++) memcpy(words + i, in + i * in_stride, 8);
    for (int level = 0; level < 3 - wide; level++)
        for (int i = 0, step = side / 2 >> level, shift = 32 >> level; i < side; i++) {
            if (i & step) continue;
            uint64_t swap = (words[i] >> shift ^ words[i + step]) & masks[level];
            words[i] ^= swap << shift;
            words[i + step] ^= swap;
        }
    for (int i = 0; i < side; i++) memcpy(out + i * out_stride, words + i, 8);
}

GF_INLINE void transpose_in(int wide, gf_matrix out, gf_matrix in) {
    const size_t side = 8 >> wide, band = 64 >> wide;
    size_t rows = in.rows - in.rows % side, columns = out.rows - out.rows % side;
    for (size_t start = 0; start < columns; start += band)
        for (size_t i = 0; i < rows; i += side)
            for (size_t j = start; j < GF_MIN(start + band, columns); j += side)
                transpose_square(wide, gf_row(&out, j) + (i << wide), out.stride,
                                 gf_row(&in, i) + (j << wide), in.stride);
    for (size_t i = 0; i < in.rows; i++)
        for (size_t j = i < rows ? columns : 0; j < out.rows; j++)
            gf_set(wide, gf_row(&out, j), i, gf_get(wide, gf_row(&in, i), j));
}

void gf_transpose(int wide, const gf_matrix *out, const gf_matrix *in) {
    if (wide) transpose_in(1, *out, *in);
    else transpose_in(0, *out, *in);
}
