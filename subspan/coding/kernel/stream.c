/* The words of numpy's PCG64 for a 128-bit seed, which numpy promises never to change.
 *
 * A link draws its weights from one. Numpy's own takes 25 us to seed and a kilobyte to keep, and a
 * swarm has hundreds of thousands of links. */
#include "gf.h"

typedef struct {
    uint32_t key, growth;
} hasher;

static uint32_t fold(uint32_t word) { return word ^ word >> 16; }

static uint32_t hash(hasher *with, uint32_t word) {
    word ^= with->key;
    return fold(word * (with->key *= with->growth));
}

static gf_wide_word add(gf_wide_word a, gf_wide_word b) {
    uint64_t low = a.low + b.low;
    return (gf_wide_word){a.high + b.high + (low < a.low), low};
}

static uint64_t high_product(uint64_t a, uint64_t b) {
    uint64_t a0 = (uint32_t)a, a1 = a >> 32, b0 = (uint32_t)b, b1 = b >> 32;
    uint64_t middle = a1 * b0 + (a0 * b0 >> 32);
    return a1 * b1 + (middle >> 32) + ((a0 * b1 + (uint32_t)middle) >> 32);
}

uint64_t gf_next_word(gf_stream *stream) {
    const gf_wide_word factor = {0x2360ED051FC65DA4, 0x4385DF649FCCF645}, old = stream->state;
    uint64_t high = old.high * factor.low + old.low * factor.high + high_product(old.low, factor.low);
    stream->state = add((gf_wide_word){high, old.low * factor.low}, stream->increment);
    uint64_t word = stream->state.high ^ stream->state.low;
    unsigned turn = stream->state.high >> 58;
    return word >> turn | word << (-turn & 63);
}

void gf_seed(gf_stream *stream, const uint8_t seed[GF_SEED_BYTES]) {
    hasher in = {0x43B0D7E5, 0x931E8875}, out = {0x8B51F9DD, 0x58F38DED};
    uint32_t pool[4];
    uint64_t words[4] = {0};
    for (int i = 0; i < 4; i++) {
        memcpy(pool + i, seed + 12 - 4 * i, 4);
        pool[i] = hash(&in, __builtin_bswap32(pool[i]));
    }
    for (int from = 0; from < 4; from++)
        for (int to = 0; to < 4; to++)
            if (to != from) pool[to] = fold(0xCA01F9DD * pool[to] - 0x4973F715 * hash(&in, pool[from]));
    for (int i = 0; i < 8; i++) words[i / 2] |= (uint64_t)hash(&out, pool[i % 4]) << i % 2 * 32;
    stream->increment = (gf_wide_word){words[2] << 1 | words[3] >> 63, words[3] << 1 | 1};
    stream->state = add(stream->increment, (gf_wide_word){words[0], words[1]});
    gf_next_word(stream);
}
