/* The path for x86 processors with GFNI and AVX-512.
 *
 * Multiplying by a weight is linear over GF(2), and one instruction applies an 8 x 8 matrix of bits
 * to a register's bytes. Each half of a 128-bit lane has a matrix of its own. So for GF(2^16) the low
 * bytes of eight symbols go in one half and their high bytes in the other, and two instructions give
 * all four parts of the product.
 */
#include "gf.h"

#ifdef GF_GFNI
#include <cpuid.h>
#include <immintrin.h>

typedef __m512i vec;
#define TARGET __attribute__((target("gfni,avx512f,avx512bw")))
#define VECTOR_INLINE TARGET GF_INLINE
#define UNROLLED _Pragma("GCC unroll 8")
#define VEC sizeof(vec)
#define WORDS (wide ? 4 : 1) /* in a weight's matrices */
#define WHOLE (~(__mmask64)0)

enum { FUSED_ROWS = 16, MOST_VECTORS = 4, PANEL_BYTES = 4096 };

VECTOR_INLINE vec shuffle_lanes(vec bytes, __m128i order) {
    return _mm512_shuffle_epi8(bytes, _mm512_broadcast_i32x4(order));
}

VECTOR_INLINE vec load_matrices(int wide, const uint64_t *words) {
    return wide ? _mm512_broadcast_i32x4(_mm_loadu_si128((const __m128i *)words))
                : _mm512_set1_epi64((long long)*words);
}

/* Adds to some vectors of each output. At the rows' end, `masks` has the bytes that exist of each. */
VECTOR_INLINE void add_vectors(int wide, int outputs, int vectors, uint8_t *const *outs,
                               const uint64_t *matrices, const uint8_t *const *rows, size_t count,
                               size_t at, const __mmask64 *masks) {
    const __m128i apart = _mm_setr_epi8(0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15);
    const __m128i together = _mm_setr_epi8(0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15);
    vec sums[GF_OUTPUTS][MOST_VECTORS][2], in[MOST_VECTORS];
    UNROLLED for (int o = 0; o < outputs; o++)
        UNROLLED for (int v = 0; v < vectors; v++) sums[o][v][0] = sums[o][v][1] = _mm512_setzero_si512();
    for (size_t i = 0; i < count; i++) {
        UNROLLED for (int v = 0; v < vectors; v++) {
            const uint8_t *from = rows[i] + at + v * VEC;
            in[v] = masks ? _mm512_maskz_loadu_epi8(masks[v], from) : _mm512_loadu_si512(from);
            if (wide) in[v] = shuffle_lanes(in[v], apart);
        }
        UNROLLED for (int o = 0; o < outputs; o++, matrices += WORDS)
            UNROLLED for (int crossed = 0; crossed <= wide; crossed++) {
                vec matrix = load_matrices(wide, matrices + 2 * crossed);
                UNROLLED for (int v = 0; v < vectors; v++)
                    sums[o][v][crossed] ^= _mm512_gf2p8affine_epi64_epi8(in[v], matrix, 0);
            }
    }
    UNROLLED for (int o = 0; o < outputs; o++)
        UNROLLED for (int v = 0; v < vectors; v++) {
            uint8_t *out = outs[o] + at + v * VEC;
            vec sum = sums[o][v][0];
            if (wide) sum = shuffle_lanes(sum ^ _mm512_shuffle_epi32(sums[o][v][1], _MM_PERM_BADC), together);
            if (!masks) _mm512_storeu_si512(out, sum ^ _mm512_loadu_si512(out));
            else _mm512_mask_storeu_epi8(out, masks[v], sum ^ _mm512_maskz_loadu_epi8(masks[v], out));
        }
}

VECTOR_INLINE void combine_in(int wide, int outputs, uint8_t *const *outs, gf_matrix weights,
                              gf_matrix rows) {
    const int vectors = wide && outputs > 2 ? 2 : MOST_VECTORS; /* as many as the registers hold */
    uint64_t matrices[FUSED_ROWS * GF_OUTPUTS * 4];
    const uint8_t *chosen[FUSED_ROWS];
    __mmask64 masks[MOST_VECTORS] = {WHOLE, WHOLE, WHOLE, WHOLE};
    masks[rows.length / VEC % vectors] = ~(WHOLE << rows.length % VEC);
    for (size_t next = 0; next < rows.rows;) {
        size_t count = 0, at = 0;
        for (; next < rows.rows && count < FUSED_ROWS; next++) {
            unsigned any = 0;
            UNROLLED for (int o = 0; o < outputs; o++) {
                unsigned weight = gf_get(wide, gf_row(&weights, o), next);
                for (int w = 0; w < WORDS; w++)
                    matrices[(count * outputs + o) * WORDS + w] =
                        wide ? gf_bits16[0][weight & 255][w] ^ gf_bits16[1][weight >> 8][w]
                             : gf_bits8[weight];
                any |= weight;
            }
            if (any) chosen[count++] = gf_row(&rows, next);
        }
        if (!count) return;
        for (; at + vectors * VEC <= rows.length; at += vectors * VEC)
            add_vectors(wide, outputs, vectors, outs, matrices, chosen, count, at, NULL);
        UNROLLED for (int last = 1; last <= vectors; last++)
            if ((rows.length - at + VEC - 1) / VEC == (size_t)last)
                add_vectors(wide, outputs, last, outs, matrices, chosen, count, at, masks);
    }
}

TARGET static void combine(int wide, uint8_t *const *outs, const gf_matrix *weights,
                           const gf_matrix *rows) {
    UNROLLED for (size_t outputs = 1; outputs <= GF_OUTPUTS; outputs++) {
        if (outputs == weights->rows && wide) combine_in(1, outputs, outs, *weights, *rows);
        if (outputs == weights->rows && !wide) combine_in(0, outputs, outs, *weights, *rows);
    }
}

/* Each of its steps waits for the one before, so wider registers would gain nothing. */
static void sweep(int wide, const gf_matrix *vectors, const gf_matrix *weights, const gf_matrix *rows,
                  const int64_t *pivots) {
    gf_avx2.sweep(wide, vectors, weights, rows, pivots);
}

/* By panels of b, each of which stays in the level-2 cache. */
static int product(int wide, const gf_matrix *out, const gf_matrix *a, const gf_matrix *b, int add) {
    for (size_t at = 0; at < b->length; at += PANEL_BYTES) {
        gf_matrix panel = gf_block(b, 0, SIZE_MAX, at, PANEL_BYTES);
        gf_matrix part = gf_block(out, 0, SIZE_MAX, at, PANEL_BYTES);
        gf_combine_into(&gf_gfni, wide, &part, a, &panel, add);
    }
    return 0;
}

static int usable(void) {
    enum { SAVES_MASKS_AND_ZMM = 0xE0 };
    unsigned a, b, c, d;
    if (!gf_avx2.usable()) return 0;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & SAVES_MASKS_AND_ZMM) != SAVES_MASKS_AND_ZMM) return 0;
    return __get_cpuid_count(7, 0, &a, &b, &c, &d) && b & bit_AVX512F && b & bit_AVX512BW && c & bit_GFNI;
}

const gf_path gf_gfni = {"gfni", usable, combine, sweep, product};
#endif
