/* The path for any CPU, a symbol at a time. The others use it for rows shorter than a register. */
#include "gf.h"

/* From this many symbols on, it pays to tabulate a weight's products with whole bytes. */
enum { LONG_ROW = 512 };

GF_INLINE void add_by_bytes(int wide, uint8_t *out, unsigned weight, const uint8_t *row,
                            size_t count) {
    uint16_t products[2][256];
    for (int byte = 0; byte <= wide; byte++) {
        products[byte][0] = 0;
        for (unsigned bit = 1; bit < 256; bit <<= 1) {
            unsigned product = gf_multiply(wide, weight, bit << 8 * byte);
            for (unsigned low = 0; low < bit; low++)
                products[byte][bit + low] = (uint16_t)(products[byte][low] ^ product);
        }
    }
    for (size_t i = 0; i < count; i++) {
        unsigned symbol = gf_get(wide, row, i);
        unsigned product = products[0][symbol & 255] ^ (wide ? products[1][symbol >> 8] : 0);
        gf_set(wide, out, i, gf_get(wide, out, i) ^ product);
    }
}

GF_INLINE void add_by_logarithms(int wide, uint8_t *out, unsigned weight, const uint8_t *row,
                                 size_t count) {
    for (size_t i = 0; i < count; i++)
        gf_set(wide, out, i, gf_get(wide, out, i) ^ gf_multiply(wide, weight, gf_get(wide, row, i)));
}

static void add_multiple(int wide, uint8_t *out, unsigned weight, const uint8_t *row, size_t length) {
    size_t count = length >> wide;
    if (!weight) return;
    if (count >= LONG_ROW && wide) add_by_bytes(1, out, weight, row, count);
    else if (count >= LONG_ROW) add_by_bytes(0, out, weight, row, count);
    else if (wide) add_by_logarithms(1, out, weight, row, count);
    else add_by_logarithms(0, out, weight, row, count);
}

static void combine(int wide, uint8_t *const *outs, const gf_matrix *weights, const gf_matrix *rows) {
    for (size_t i = 0; i < rows->rows; i++)
        for (size_t j = 0; j < weights->rows; j++)
            add_multiple(wide, outs[j], gf_get(wide, gf_row(weights, j), i), gf_row(rows, i),
                         rows->length);
}

static void sweep(int wide, const gf_matrix *vectors, const gf_matrix *weights, const gf_matrix *rows,
                  const int64_t *pivots) {
    for (size_t v = 0; v < vectors->rows; v++)
        for (size_t i = 0; i < rows->rows; i++) {
            unsigned weight = gf_get(wide, gf_row(vectors, v), (size_t)pivots[i]);
            gf_set(wide, gf_row(weights, v), i, weight);
            add_multiple(wide, gf_row(vectors, v), weight, gf_row(rows, i), rows->length);
        }
}

static int usable(void) { return 1; }

const gf_path gf_portable = {"portable", usable, combine, sweep, NULL};
