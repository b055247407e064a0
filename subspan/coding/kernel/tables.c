/* Logarithms, nibble products and matrices of bits, for the Conway polynomials 0x11D and 0x1002D. */
#include "gf.h"

uint8_t gf_nibbles8[256][32] __attribute__((aligned(64)));
uint8_t gf_nibbles16[2][256][128] __attribute__((aligned(64)));
uint64_t gf_bits8[256], gf_bits16[2][256][4] __attribute__((aligned(64)));
uint16_t gf_log8[256], gf_exp8[2 * 255], gf_log16[65536], gf_exp16[2 * 65535];

static void fill_logarithms(uint16_t *log, uint16_t *exp, unsigned order, unsigned polynomial) {
    unsigned power = 1;
    for (unsigned i = 0; i < order - 1; i++) {
        exp[i] = exp[i + order - 1] = (uint16_t)power;
        log[power] = (uint16_t)i;
        power <<= 1;
        if (power & order) power ^= polynomial;
    }
}

static void fill_nibbles(int wide, uint8_t *table, unsigned weight) {
    for (int place = 0; place < 2 << wide; place++)
        for (int byte = 0; byte < 1 << wide; byte++)
            for (unsigned nibble = 0; nibble < 16; nibble++)
                *table++ = (uint8_t)(gf_multiply(wide, weight, nibble << 4 * place) >> 8 * byte);
}

/* From one byte of a symbol to one byte of its product. The top byte gives the product's lowest bit. */
static uint64_t bit_matrix(int wide, unsigned weight, int from, int to) {
    uint64_t matrix = 0;
    for (int in = 0; in < 8; in++) {
        unsigned product = gf_multiply(wide, weight, 1u << (8 * from + in)) >> 8 * to;
        for (int out = 0; out < 8; out++) matrix |= (uint64_t)(product >> out & 1) << (8 * (7 - out) + in);
    }
    return matrix;
}

void gf_init(void) {
    fill_logarithms(gf_log8, gf_exp8, 1 << 8, 0x11D);
    fill_logarithms(gf_log16, gf_exp16, 1 << 16, 0x1002D);
    for (unsigned value = 0; value < 256; value++) {
        fill_nibbles(0, gf_nibbles8[value], value);
        fill_nibbles(1, gf_nibbles16[0][value], value);
        fill_nibbles(1, gf_nibbles16[1][value], value << 8);
        gf_bits8[value] = bit_matrix(0, value, 0, 0);
        for (int byte = 0; byte < 2; byte++)
            for (int part = 0; part < 4; part++)
                gf_bits16[byte][value][part] = bit_matrix(1, value << 8 * byte, part % 2, part % 2 ^ part / 2);
    }
}
