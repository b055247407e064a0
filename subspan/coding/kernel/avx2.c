#include "gf.h"

#ifdef GF_X86
#include <cpuid.h>
#include <immintrin.h>

typedef __m256i vec;
#define TARGET __attribute__((target("avx2")))
#define NARROWER gf_ssse3

#define load(from) _mm256_loadu_si256((const vec *)(from))
#define store(to, value) _mm256_storeu_si256((vec *)(to), value)
#define load_table(from) _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)(from)))
#define look_up _mm256_shuffle_epi8
#define plus _mm256_xor_si256
#define both _mm256_and_si256
#define zero _mm256_setzero_si256
#define low_nibbles(bytes) both(bytes, _mm256_set1_epi8(15))
#define high_nibbles(bytes) low_nibbles(_mm256_srli_epi16(bytes, 4))

/* Both work within 128-bit lanes: the planes are out of order, and `to_symbols` puts that right. */
TARGET GF_INLINE void to_planes(vec *pair) {
    vec order = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15));
    vec first = look_up(pair[0], order), second = look_up(pair[1], order);
    pair[0] = _mm256_unpacklo_epi64(first, second);
    pair[1] = _mm256_unpackhi_epi64(first, second);
}

TARGET GF_INLINE void to_symbols(vec *pair) {
    vec low = pair[0], high = pair[1];
    pair[0] = _mm256_unpacklo_epi8(low, high);
    pair[1] = _mm256_unpackhi_epi8(low, high);
}

#include "vector_loops.h"

/* The CPU must have the instructions, and the operating system must save their registers. */
static int usable(void) {
    enum { SAVES_XMM_AND_YMM = 6 };
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !(c & bit_OSXSAVE)) return 0;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & SAVES_XMM_AND_YMM) != SAVES_XMM_AND_YMM) return 0;
    return __get_cpuid_count(7, 0, &a, &b, &c, &d) && b & bit_AVX2;
}

const gf_path gf_avx2 = {"avx2", usable, combine, sweep, product};
#endif
