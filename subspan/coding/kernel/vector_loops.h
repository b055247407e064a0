/* The loops of every vector path, written once.
 *
 * Multiplying by a weight is linear over GF(2), so a product is the sum of one 16-entry look-up for
 * each nibble of the symbol and each byte of the product; a byte shuffle does a register of those.
 * A "group" is a register's worth of symbols: one register, or for GF(2^16) two, which are
 * regrouped into a plane of low bytes and a plane of high bytes.
 *
 * The including file defines `vec`, TARGET, NARROWER (the path for rows shorter than a group) and
 * load, store, load_table, look_up, plus, both, zero, low_nibbles, high_nibbles, to_planes, to_symbols.
 */

#define VECTOR_INLINE TARGET GF_INLINE
#define UNROLLED _Pragma("GCC unroll 8")
#define VEC sizeof(vec)
#define PLANES (1 << wide)
#define PLACES (2 << wide)
#define GROUP (VEC << wide)
#define TABLE ((size_t)32 << 2 * wide)

/* Keeps a sum where it is: compilers otherwise reorder the additions and run out of registers. */
#ifdef GF_X86
#define PIN(sum) __asm__("" : "+x"(sum))
#else
#define PIN(sum) __asm__("" : "+w"(sum))
#endif

enum { FUSED_ROWS = 8, PANEL_ROWS = 64, PANEL_BYTES = 2048, CACHE_LINE = 64 };

VECTOR_INLINE void write_table(int wide, uint8_t *table, unsigned weight) {
    UNROLLED for (size_t at = 0; at < TABLE; at += VEC)
        store(table + at, wide ? plus(load(gf_nibbles16[0][weight & 255] + at),
                                      load(gf_nibbles16[1][weight >> 8] + at))
                               : load(gf_nibbles8[weight] + at));
}

VECTOR_INLINE void read_nibbles(int wide, vec *nibbles, const uint8_t *symbols) {
    vec planes[2] = {load(symbols), wide ? load(symbols + VEC) : zero()};
    if (wide) to_planes(planes);
    UNROLLED for (int plane = 0; plane < PLANES; plane++) {
        nibbles[2 * plane] = low_nibbles(planes[plane]);
        nibbles[2 * plane + 1] = high_nibbles(planes[plane]);
    }
}

/* Adds a group to `out`, all but its first `skip` bytes. */
VECTOR_INLINE void add_group(int wide, uint8_t *out, vec *sum, size_t skip) {
    static const uint64_t ramp[16] = {0, 0, 0, 0, 0, 0, 0, 0, ~0ull, ~0ull, ~0ull, ~0ull,
                                      ~0ull, ~0ull, ~0ull, ~0ull};
    const uint8_t *mask = (const uint8_t *)ramp + sizeof ramp / 2 - skip;
    if (wide) to_symbols(sum);
    UNROLLED for (int i = 0; i < PLANES; i++) {
        vec kept = skip ? both(sum[i], load(mask + i * VEC)) : sum[i];
        store(out + i * VEC, plus(load(out + i * VEC), kept));
    }
}

/* A row's nibbles are read once for all the outputs, and a table once for all the groups. */
VECTOR_INLINE void add_groups(int wide, int outputs, int groups, uint8_t *const *outs,
                              const uint8_t *tables, const uint8_t *const *rows, size_t count,
                              size_t at, size_t skip) {
    vec sums[GF_OUTPUTS][4][2];
    UNROLLED for (int o = 0; o < outputs; o++)
        UNROLLED for (int g = 0; g < groups; g++) sums[o][g][0] = sums[o][g][1] = zero();
    _Pragma("GCC unroll 2") for (size_t i = 0; i < count; i++, tables += outputs * TABLE) {
        vec nibbles[4][4];
        UNROLLED for (int g = 0; g < groups; g++)
            read_nibbles(wide, nibbles[g], rows[i] + at + g * GROUP);
        UNROLLED for (int place = 0; place < PLACES; place++)
            UNROLLED for (int o = 0; o < outputs; o++)
                UNROLLED for (int plane = 0; plane < PLANES; plane++) {
                    vec products = load_table(tables + o * TABLE + 16 * (place * PLANES + plane));
                    UNROLLED for (int g = 0; g < groups; g++) {
                        vec *sum = sums[o][g] + plane;
                        *sum = plus(*sum, look_up(products, nibbles[g][place]));
                        PIN(*sum);
                    }
                }
    }
    UNROLLED for (int o = 0; o < outputs; o++)
        UNROLLED for (int g = 0; g < groups; g++)
            add_group(wide, outs[o] + at + g * GROUP, sums[o][g], skip);
}

/* One pass over the outputs for several rows. The last group steps back so as to stop at `end`. */
VECTOR_INLINE void add_rows(int wide, int outputs, uint8_t *const *outs, const uint8_t *tables,
                            const uint8_t *const *rows, size_t count, size_t at, size_t end) {
    const int groups = (outputs == 1 ? 4 : 2) >> wide; /* as many as the registers hold */
    for (; at + groups * GROUP <= end; at += groups * GROUP)
        add_groups(wide, outputs, groups, outs, tables, rows, count, at, 0);
    for (; groups > 1 && at + GROUP <= end; at += GROUP)
        add_groups(wide, outputs, 1, outs, tables, rows, count, at, 0);
    if (at < end) add_groups(wide, outputs, 1, outs, tables, rows, count, end - GROUP, at + GROUP - end);
}

VECTOR_INLINE void combine_in(int wide, int outputs, uint8_t *const *given, gf_matrix weights,
                              gf_matrix rows) {
    uint8_t tables[FUSED_ROWS * GF_OUTPUTS * 128] __attribute__((aligned(CACHE_LINE)));
    uint8_t *outs[GF_OUTPUTS];
    const uint8_t *chosen[FUSED_ROWS];
    UNROLLED for (int o = 0; o < outputs; o++) outs[o] = given[o];
    for (size_t next = 0; next < rows.rows;) {
        size_t count = 0;
        for (; next < rows.rows && count < FUSED_ROWS; next++) {
            unsigned any = 0;
            UNROLLED for (int o = 0; o < outputs; o++) {
                unsigned weight = gf_get(wide, gf_row(&weights, o), next);
                write_table(wide, tables + (count * outputs + o) * TABLE, weight);
                any |= weight;
            }
            if (any) chosen[count++] = gf_row(&rows, next);
        }
        if (count) add_rows(wide, outputs, outs, tables, chosen, count, 0, rows.length);
    }
}

TARGET static void combine(int wide, uint8_t *const *outs, const gf_matrix *weights,
                           const gf_matrix *rows) {
    if (rows->length < GROUP) {
        NARROWER.combine(wide, outs, weights, rows);
        return;
    }
    UNROLLED for (size_t outputs = 1; outputs <= GF_OUTPUTS; outputs++) {
        if (outputs == weights->rows && wide) combine_in(1, outputs, outs, *weights, *rows);
        if (outputs == weights->rows && !wide) combine_in(0, outputs, outs, *weights, *rows);
    }
}

/* Within a vector each step waits for the one before, so several vectors take their steps in turn. */
VECTOR_INLINE void sweep_in(int wide, gf_matrix vectors, gf_matrix weights, gf_matrix rows,
                            const int64_t *pivots) {
    uint8_t table[128] __attribute__((aligned(CACHE_LINE)));
    for (size_t i = 0; i < rows.rows; i++) {
        /* A row is zero before its pivot. */
        size_t pivot = (size_t)pivots[i], start = GF_MIN(pivot / VEC, rows.length / GROUP - 1) * GROUP;
        const uint8_t *row = gf_row(&rows, i);
        for (size_t v = 0; v < vectors.rows; v++) {
            unsigned weight = gf_get(wide, gf_row(&vectors, v), pivot);
            gf_set(wide, gf_row(&weights, v), i, weight);
            if (!weight) continue;
            if (wide) write_table(wide, table, weight);
            uint8_t *out = gf_row(&vectors, v);
            add_rows(wide, 1, &out, wide ? table : gf_nibbles8[weight], &row, 1, start, rows.length);
        }
    }
}

TARGET static void sweep(int wide, const gf_matrix *vectors, const gf_matrix *weights,
                         const gf_matrix *rows, const int64_t *pivots) {
    if (rows->length < GROUP) NARROWER.sweep(wide, vectors, weights, rows, pivots);
    else if (wide) sweep_in(1, *vectors, *weights, *rows, pivots);
    else sweep_in(0, *vectors, *weights, *rows, pivots);
}

/* The blocked product. A panel of b is split into nibbles once and stays in the level-2 cache. A tile
 * of the output, two groups by four planes, stays in registers while a column of the panel goes by. */
#define TILE (2 * GROUP)
#define TILE_ROWS ((size_t)4 >> wide)
/* The extra line keeps the columns out of each other's cache sets. */
#define COLUMN(depth) (2 * TILE * (depth) + CACHE_LINE)

VECTOR_INLINE void pack_tile(int wide, uint8_t *packed, const uint8_t *symbols) {
    UNROLLED for (int g = 0; g < 2; g++) {
        vec nibbles[4];
        read_nibbles(wide, nibbles, symbols + g * GROUP);
        UNROLLED for (int place = 0; place < PLACES; place++)
            store(packed + (2 * place + g) * VEC, nibbles[place]);
    }
}

VECTOR_INLINE void pack_panel(int wide, uint8_t *panel, gf_matrix b) {
    for (size_t k = 0; k < b.rows; k++) {
        uint8_t *packed = panel + 2 * TILE * k;
        size_t at = 0;
        for (; at + TILE <= b.length; at += TILE, packed += COLUMN(b.rows))
            pack_tile(wide, packed, gf_row(&b, k) + at);
        if (at < b.length) {
            uint8_t padded[4 * VEC] = {0};
            memcpy(padded, gf_row(&b, k) + at, b.length - at);
            pack_tile(wide, packed, padded);
        }
    }
}

VECTOR_INLINE void pack_tables(int wide, uint8_t *tables, gf_matrix a) {
    for (size_t k = 0; k < a.length >> wide; k++)
        UNROLLED for (size_t i = 0; i < TILE_ROWS; i++, tables += TABLE)
            write_table(wide, tables, i < a.rows ? gf_get(wide, gf_row(&a, i), k) : 0);
}

VECTOR_INLINE void multiply_tile(int wide, vec sums[2][4], const uint8_t *tables,
                                 const uint8_t *column, size_t depth) {
    UNROLLED for (int i = 0; i < 4; i++) sums[0][i] = sums[1][i] = zero();
    _Pragma("GCC unroll 2") for (; depth; depth--, tables += TILE_ROWS * TABLE)
        UNROLLED for (int place = 0; place < PLACES; place++, column += 2 * VEC) {
            vec left = load(column), right = load(column + VEC);
            UNROLLED for (int i = 0; i < 4; i++) {
                vec products =
                    load_table(tables + (i >> wide) * TABLE + 16 * (place * PLANES + i % PLANES));
                sums[0][i] = plus(sums[0][i], look_up(products, left));
                sums[1][i] = plus(sums[1][i], look_up(products, right));
                PIN(sums[0][i]);
                PIN(sums[1][i]);
            }
        }
}

VECTOR_INLINE void write_tile_row(int wide, uint8_t *out, vec sums[2][4], size_t row, int add) {
    UNROLLED for (int g = 0; g < 2; g++) {
        vec *sum = sums[g] + row * PLANES;
        if (wide) to_symbols(sum);
        UNROLLED for (int i = 0; i < PLANES; i++, out += VEC)
            store(out, add ? plus(load(out), sum[i]) : sum[i]);
    }
}

VECTOR_INLINE void multiply_panel(int wide, gf_matrix out, const uint8_t *tables,
                                  const uint8_t *panel, size_t depth, int add) {
    for (size_t at = 0; at < out.length; at += TILE, panel += COLUMN(depth)) {
        vec sums[2][4];
        size_t left = out.length - at;
        multiply_tile(wide, sums, tables, panel, depth);
        UNROLLED for (size_t i = 0; i < TILE_ROWS; i++) {
            if (i >= out.rows) continue;
            uint8_t padded[4 * VEC], *row = gf_row(&out, i) + at;
            if (left < TILE && add) memcpy(padded, row, left);
            write_tile_row(wide, left < TILE ? padded : row, sums, i, add);
            if (left < TILE) memcpy(row, padded, left);
        }
    }
}

VECTOR_INLINE int product_in(int wide, const gf_matrix *out, const gf_matrix *a, const gf_matrix *b,
                             int add) {
    size_t depth = GF_MIN(b->rows, PANEL_ROWS), table_bytes = depth * TILE_ROWS * TABLE;
    size_t columns = (GF_MIN(b->length, PANEL_BYTES) + TILE - 1) / TILE;
    uint8_t *memory = malloc(CACHE_LINE + table_bytes + columns * COLUMN(depth));
    if (!memory) return -1;
    uint8_t *tables = memory + -(uintptr_t)memory % CACHE_LINE, *panel = tables + table_bytes;
    for (size_t at = 0; at < b->length; at += PANEL_BYTES)
        for (size_t k = 0; k < b->rows; k += PANEL_ROWS) {
            gf_matrix part = gf_block(b, k, PANEL_ROWS, at, PANEL_BYTES);
            pack_panel(wide, panel, part);
            for (size_t i = 0; i < a->rows; i += TILE_ROWS) {
                pack_tables(wide, tables, gf_block(a, i, TILE_ROWS, k << wide, part.rows << wide));
                multiply_panel(wide, gf_block(out, i, TILE_ROWS, at, PANEL_BYTES), tables, panel,
                               part.rows, add || k);
            }
        }
    free(memory);
    return 0;
}

TARGET static int product(int wide, const gf_matrix *out, const gf_matrix *a, const gf_matrix *b,
                          int add) {
    return wide ? product_in(1, out, a, b, add) : product_in(0, out, a, b, add);
}
