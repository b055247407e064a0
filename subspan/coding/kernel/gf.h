/* Linear algebra over GF(2^8) and GF(2^16). Nothing here knows Python or checks an argument.
 *
 * `wide` is 0 for GF(2^8) and 1 for GF(2^16), so a symbol has 1 << wide bytes, little-endian.
 * Lengths and strides are in bytes, and no pointer needs to be aligned.
 */
#ifndef SUBSPAN_GF_H
#define SUBSPAN_GF_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "the kernel is for little-endian machines"
#endif

#if defined(__x86_64__) || defined(__i386__)
#define GF_X86
#if defined(__x86_64__) && __has_include(<gfniintrin.h>)
#define GF_GFNI
#endif
#elif defined(__aarch64__)
#define GF_NEON
#endif

#define GF_INLINE static inline __attribute__((always_inline))
#define GF_MIN(a, b) ((a) < (b) ? (a) : (b))

/* How many vectors are best eliminated together, and the most that one pass combines. */
enum { GF_BATCH = 8, GF_OUTPUTS = 4 };

typedef struct {
    uint8_t *data;
    size_t rows, length, stride;
} gf_matrix;

/* One instruction set's loops. An output never overlaps an input. */
typedef struct {
    const char *name;
    int (*usable)(void);
    /* outs[i] += row i of weights * rows, for 1 to GF_OUTPUTS of them. */
    void (*combine)(int wide, uint8_t *const *outs, const gf_matrix *weights, const gf_matrix *rows);
    /* Clears each row's pivot from the vectors, in order, and notes the multiples that it took. */
    void (*sweep)(int wide, const gf_matrix *vectors, const gf_matrix *weights, const gf_matrix *rows,
                  const int64_t *pivots);
    /* out = a * b, or out += a * b, in blocks. May be NULL; returns -1 if memory runs out. */
    int (*product)(int wide, const gf_matrix *out, const gf_matrix *a, const gf_matrix *b, int add);
} gf_path;

extern const gf_path gf_portable, gf_ssse3, gf_avx2, gf_gfni, gf_neon;
/* The paths compiled in, fastest first, ending with NULL. */
extern const gf_path *const gf_paths[];

/* Products of a weight with every nibble: [weight][nibble's place][nibble]. */
extern uint8_t gf_nibbles8[256][32];
/* [weight's byte][its value][nibble's place][product's byte][nibble]; add the two bytes' tables. */
extern uint8_t gf_nibbles16[2][256][128];
/* The same maps as 8 x 8 matrices of bits, as GFNI takes them. For GF(2^16) they lead from the low
 * byte to the low, the high to the high, the low to the high, and the high to the low. */
extern uint64_t gf_bits8[256], gf_bits16[2][256][4];
extern uint16_t gf_log8[256], gf_exp8[2 * 255], gf_log16[65536], gf_exp16[2 * 65535];

void gf_init(void);

GF_INLINE unsigned gf_get(int wide, const uint8_t *symbols, size_t index) {
    uint16_t symbol;
    if (!wide) return symbols[index];
    memcpy(&symbol, symbols + 2 * index, 2);
    return symbol;
}

GF_INLINE void gf_set(int wide, uint8_t *symbols, size_t index, unsigned value) {
    uint16_t symbol = (uint16_t)value;
    if (wide) memcpy(symbols + 2 * index, &symbol, 2);
    else symbols[index] = (uint8_t)value;
}

GF_INLINE unsigned gf_multiply(int wide, unsigned a, unsigned b) {
    if (!a || !b) return 0;
    return wide ? gf_exp16[gf_log16[a] + gf_log16[b]] : gf_exp8[gf_log8[a] + gf_log8[b]];
}

GF_INLINE unsigned gf_inverse(int wide, unsigned a) {
    return wide ? gf_exp16[65535 - gf_log16[a]] : gf_exp8[255 - gf_log8[a]];
}

GF_INLINE uint8_t *gf_row(const gf_matrix *matrix, size_t index) {
    return matrix->data + index * matrix->stride;
}

/* A part of a matrix, cut short at its edges. */
GF_INLINE gf_matrix gf_block(const gf_matrix *matrix, size_t row, size_t rows, size_t at,
                             size_t length) {
    return (gf_matrix){gf_row(matrix, row) + at, GF_MIN(rows, matrix->rows - row),
                       GF_MIN(length, matrix->length - at), matrix->stride};
}

/* outs[i] += row i of weights * rows. */
void gf_combine(const gf_path *path, int wide, uint8_t *const *outs, const gf_matrix *weights,
                const gf_matrix *rows);

/* out = a * b, or out += a * b, by `combine` alone. */
void gf_combine_into(const gf_path *path, int wide, const gf_matrix *out, const gf_matrix *a,
                     const gf_matrix *b, int add);

/* The same, by the quickest means. */
void gf_matmul(const gf_path *path, int wide, const gf_matrix *out, const gf_matrix *a,
               const gf_matrix *b, int add);

/* Leaves in `vectors` their residues modulo an echelon basis, and in `weights` what was taken. */
void gf_eliminate(const gf_path *path, int wide, const gf_matrix *basis, const int64_t *pivots,
                  const gf_matrix *vectors, const gf_matrix *weights);

/* Eliminates the vectors in place, and appends to the basis what is left of each, if anything; `new`
 * says which. `weights` gets their coordinates. The basis, `pivots` and each row of `weights` must
 * have room for that many more, or else for the whole space. */
void gf_extend(const gf_path *path, int wide, gf_matrix *basis, int64_t *pivots,
               const gf_matrix *vectors, const gf_matrix *weights, char *new);

void gf_transpose(int wide, const gf_matrix *out, const gf_matrix *in);

typedef struct {
    uint64_t high, low;
} gf_wide_word;

/* Random words for weights. The seed is a big-endian number. */
typedef struct {
    gf_wide_word state, increment;
} gf_stream;

enum { GF_SEED_BYTES = 16 };

void gf_seed(gf_stream *stream, const uint8_t seed[GF_SEED_BYTES]);
uint64_t gf_next_word(gf_stream *stream);

#endif
