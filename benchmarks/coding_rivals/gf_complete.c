/* A matrix product on gf-complete's default GF(2^16) method, looped here so that ctypes costs nothing. */
#include <gf_complete.h>
#include <stddef.h>

static gf_t field;

int start(void) {
    return gf_init_hard(&field, 16, GF_MULT_DEFAULT, GF_REGION_DEFAULT, GF_DIVIDE_DEFAULT, 0x1002D, 0,
                        0, NULL, NULL);
}

void product(char *out, const uint16_t *weights, char *rows, int n, int size, int stride) {
    for (int i = 0; i < n; i++)
        for (int k = 0; k < n; k++)
            field.multiply_region.w32(&field, rows + k * stride, out + i * stride, weights[i * n + k],
                                      size, k > 0);
}
