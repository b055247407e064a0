#include "gf.h"

#ifdef GF_NEON
#include <arm_neon.h>

typedef uint8x16_t vec;
#define TARGET
#define NARROWER gf_portable

#define load vld1q_u8
#define store vst1q_u8
#define load_table vld1q_u8
#define look_up vqtbl1q_u8
#define plus veorq_u8
#define both vandq_u8
#define zero() vdupq_n_u8(0)
#define low_nibbles(bytes) both(bytes, vdupq_n_u8(15))
#define high_nibbles(bytes) vshrq_n_u8(bytes, 4)

GF_INLINE void to_planes(vec *pair) {
    vec first = pair[0], second = pair[1];
    pair[0] = vuzp1q_u8(first, second);
    pair[1] = vuzp2q_u8(first, second);
}

GF_INLINE void to_symbols(vec *pair) {
    vec low = pair[0], high = pair[1];
    pair[0] = vzip1q_u8(low, high);
    pair[1] = vzip2q_u8(low, high);
}

#include "vector_loops.h"

static int usable(void) { return 1; }

const gf_path gf_neon = {"neon", usable, combine, sweep, product};
#endif
