/* The benchmark book as a hand-written vector loop: the yardstick for the engine.
 *
 * It has the engine's short formulas for the monthly rates, takes the growth factor only at a reset, fuses
 * multiplies and adds, and keeps several vectors in flight. It computes one total and nothing else: no cash
 * flows, no values by policy or scenario, no checks. book.py compiles and calls it. */

#include <immintrin.h>

#ifdef __AVX512F__
enum { WIDTH = 8, VECTORS = 4 };
#define MIN _mm512_min_pd
#define MAX _mm512_max_pd
#else
enum { WIDTH = 4, VECTORS = 8 };
#define MIN _mm256_min_pd
#define MAX _mm256_max_pd
#endif

enum { MONTHS = 360 };
typedef double vector __attribute__((vector_size(8 * WIDTH), aligned(8)));
#define ALL(x) ((x) - (vector){0})
#define EACH(v) for (int v = 0; v < VECTORS; v++)

struct policy { double value, credited, floor, count; };
struct month { double death, hurdle, paid_on_surrender, base_lapse, resets, expense; };
struct market { vector rate[VECTORS], discount[VECTORS]; };

int tile_lanes(void) { return WIDTH * VECTORS; }

static inline vector monthly_probability(vector q) {
    vector u = 0.5 - q;
    vector top = (((((0.0030662630759165487 * u + 0.3598985889822473) * u + 3.520294816441863) * u
        + 10.931105834349799) * u + 14.17605151220123) * u + 8.03395024400957) * u + 1.6427610113824531;
    vector bottom = (((((u + 17.345327327135767) * u + 86.47968237893477) * u + 180.71493562581028) * u
        + 179.08164740789) * u + 83.32063342062644) * u + 14.634662753133307;
    return q * top / bottom;
}

static inline vector monthly_growth(vector i) {
    vector top = ((((0.003041570121207139 * i + 0.3641710277375862) * i + 3.8554376107051445) * i
        + 13.05541541728146) * i + 17.320605772095274) * i + 7.845499832970966;
    vector bottom = ((((i + 18.74411456715449) * i + 104.76522093360433) * i + 244.13729955866552) * i
        + 250.99751834648342) * i + 94.1459979956516;
    return 1 + i * top / bottom;
}

static double present_value(struct policy policy, const struct month *months, const struct market *market) {
    vector value[VECTORS], credited[VECTORS], growth[VECTORS], count[VECTORS], lapse[VECTORS], sum = {0};
    EACH(v) {
        value[v] = ALL(policy.value);
        credited[v] = ALL(policy.credited);
        growth[v] = monthly_growth(credited[v]);
        count[v] = ALL(policy.count);
    }
    for (int t = 0; t < MONTHS; t++) {
        struct month month = months[t];
        if (month.resets) EACH(v) {
            credited[v] = MAX(ALL(policy.floor), credited[v] + 0.6 * (market[t].rate[v] - 0.01 - credited[v]));
            growth[v] = monthly_growth(credited[v]);
        }
        /* Three short loops overlap their iterations better than one long one. */
        EACH(v) {
            vector gap = MAX(market[t].rate[v] - credited[v] - month.hurdle, ALL(0));
            lapse[v] = MIN(month.base_lapse + 400 * gap * gap, ALL(0.5));
        }
        EACH(v) lapse[v] = monthly_probability(lapse[v]);
        EACH(v) {
            value[v] *= growth[v];
            vector deaths = count[v] * month.death, alive = count[v] - deaths, surrenders = alive * lapse[v];
            vector outgo = value[v] * (deaths + surrenders * month.paid_on_surrender) + count[v] * month.expense;
            sum += outgo * market[t].discount[v];
            count[v] = alive - surrenders;
        }
    }
    EACH(v) sum += value[v] * count[v] * market[MONTHS - 1].discount[v];
    double total = 0;
    for (int lane = 0; lane < WIDTH; lane++) total += sum[lane];
    return total;
}

double total(long policies, long tiles, const struct policy *start, const struct month *months, const struct market *market) {
    double total = 0;
    for (long tile = 0; tile < tiles; tile++)
        for (long p = 0; p < policies; p++)
            total += present_value(start[p], months + p * MONTHS, market + tile * MONTHS);
    return total;
}
