#include "gf.h"

#ifdef GF_X86
#include <cpuid.h>
#include <tmmintrin.h>

typedef __m128i vec;
#define TARGET __attribute__((target("ssse3")))
#define NARROWER gf_portable

#define load(from) _mm_loadu_si128((const vec *)(from))
#define store(to, value) _mm_storeu_si128((vec *)(to), value)
#define load_table load
#define look_up _mm_shuffle_epi8
#define plus _mm_xor_si128
#define both _mm_and_si128
#define zero _mm_setzero_si128
#define low_nibbles(bytes) both(bytes, _mm_set1_epi8(15))
#define high_nibbles(bytes) low_nibbles(_mm_srli_epi16(bytes, 4))

TARGET GF_INLINE void to_planes(vec *pair) {
    vec order = _mm_setr_epi8(0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15);
    vec first = look_up(pair[0], order), second = look_up(pair[1], order);
    pair[0] = _mm_unpacklo_epi64(first, second);
    pair[1] = _mm_unpackhi_epi64(first, second);
}

TARGET GF_INLINE void to_symbols(vec *pair) {
    vec low = pair[0], high = pair[1];
    pair[0] = _mm_unpacklo_epi8(low, high);
    pair[1] = _mm_unpackhi_epi8(low, high);
}

#include "vector_loops.h"

/* Asks the CPU itself: with some toolchains __builtin_cpu_supports denies everything. */
static int usable(void) {
    unsigned a, b, c, d;
    return __get_cpuid(1, &a, &b, &c, &d) && c & bit_SSSE3;
}

const gf_path gf_ssse3 = {"ssse3", usable, combine, sweep, product};
#endif
