/* Checks each path against schoolbook arithmetic, with no Python, so that it can run on an emulator.
 * Prints the name of each path that passed. */
#include <stdio.h>
#include <stdlib.h>

#include "gf.h"

static uint64_t state = 1;

static unsigned times(int wide, unsigned a, unsigned b) {
    unsigned product = 0;
    for (; b; b >>= 1) {
        if (b & 1) product ^= a;
        a <<= 1;
        if (a >> (8 << wide)) a ^= wide ? 0x1002D : 0x11D;
    }
    return product;
}

/* It starts at an odd address and ends where its allocation does. */
static gf_matrix random_matrix(size_t rows, size_t length) {
    gf_matrix matrix = {(uint8_t *)malloc(rows * length + 1) + 1, rows, length, length};
    for (size_t i = 0; i < rows * length; i++) {
        state = state * 6364136223846793005u + 1442695040888963407u;
        matrix.data[i] = (uint8_t)(state >> 56);
    }
    return matrix;
}

static int is_product(int wide, const gf_matrix *out, const gf_matrix *a, const gf_matrix *b) {
    for (size_t i = 0; i < out->rows; i++)
        for (size_t j = 0; j < out->length >> wide; j++) {
            unsigned sum = 0;
            for (size_t k = 0; k < b->rows; k++)
                sum ^= times(wide, gf_get(wide, gf_row(a, i), k), gf_get(wide, gf_row(b, k), j));
            if (sum != gf_get(wide, gf_row(out, i), j)) return 0;
        }
    return 1;
}

static int multiplies(const gf_path *path, int wide, size_t height, size_t depth, size_t width) {
    gf_matrix a = random_matrix(height, depth << wide), b = random_matrix(depth, width << wide);
    gf_matrix out = random_matrix(height, width << wide);
    gf_matmul(path, wide, &out, &a, &b, 0);
    return is_product(wide, &out, &a, &b);
}

/* Vectors that were added must leave no residue, and be their weights times the basis. */
static int eliminates(const gf_path *path, int wide, size_t width) {
    enum { COUNT = 11 };
    int64_t pivots[COUNT];
    char new[COUNT];
    size_t length = width << wide;
    gf_matrix vectors = random_matrix(COUNT, length), work = random_matrix(COUNT, length);
    gf_matrix basis = random_matrix(COUNT, length), weights = random_matrix(COUNT, COUNT << wide);
    basis.rows = 0;
    memcpy(work.data, vectors.data, COUNT * length);
    gf_extend(path, wide, &basis, pivots, &work, &weights, new);
    memcpy(work.data, vectors.data, COUNT * length);
    gf_eliminate(path, wide, &basis, pivots, &work, &weights);
    for (size_t i = 0; i < COUNT * length; i++)
        if (work.data[i]) return 0;
    return is_product(wide, &vectors, &weights, &basis);
}

int main(void) {
    static const size_t widths[] = {1, 7, 15, 16, 17, 31, 32, 33, 63, 64, 65, 129, 191, 2051};
    gf_init();
    for (const gf_path *const *path = gf_paths; *path; path++) {
        if (!(*path)->usable()) continue;
        for (int wide = 0; wide < 2; wide++)
            for (size_t i = 0; i < sizeof widths / sizeof *widths; i++)
                if (!multiplies(*path, wide, 1, 19, widths[i]) ||
                    !multiplies(*path, wide, 6, 9, widths[i]) ||
                    !multiplies(*path, wide, 3, 17, widths[i]) ||
                    !multiplies(*path, wide, 9, 67, widths[i]) || !eliminates(*path, wide, widths[i])) {
                    printf("%s fails: %d bits, width %zu\n", (*path)->name, 8 << wide, widths[i]);
                    return 1;
                }
        puts((*path)->name);
    }
    return 0;
}
