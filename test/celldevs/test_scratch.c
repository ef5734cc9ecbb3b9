/* A tile that runs too early and cannot get scratch is undone, wherever in its call that happens. */
#include "support/lender.h"
#include "support/suites.h"
#include "weft_celldevs.h"

#define SPACE                                                                                                \
    "[top]\ncomponents : life\n[life]\ntype : cell\ndim : (24,24)\ndelay : transport\n"                      \
    "border : wrapped\nneighbors : (0,0) (-1,0) (1,0) (0,-1) (0,1)\ninitialValue : 0\n"                      \
    "localTransition : rules\n[rules]\n"

/* The second starts narrow, outgrows its ranges, and then widens. */
static const char *const models[] = {
    SPACE "rule : { remainder((0,0) + (1,0) + (0,-1) + cellpos(0) + 1, 7) } "
          "{ 1 + remainder(cellpos(0) * 24 + cellpos(1), 41) } { t }\n",
    SPACE "rule : { (0,0) + (1,0) + 1 } 1 { random < 0.7 }\nrule : { (0,-1) } 3 { t }\n"};

/* A sanitized build has no pools, and so far too many requests to refuse each in turn. */
#ifdef __SANITIZE_ADDRESS__
enum { THINNING = 16, LEAST_SEEN = 5 };
#else
enum { THINNING = 1 << 20, LEAST_SEEN = 50 };
#endif

/* The kernel tries twice for memory that it needs, so this refuses a request and the next. */
static void *refuse_twice(void *context, size_t size)
{
    struct lender *lender = context;
    lender->refuse_every = !lender->refusals;
    return lender_allocate(lender, size);
}

static weft_sim *started(struct lender *lender, const char *options, const char *model)
{
    weft_sim *sim = weft_create(&(weft_host){lender, refuse_twice, lender_release});
    set_options(sim, options);
    weft_cells *cells = weft_cells_create(sim);
    assert_ok(sim, weft_cells_set(cells, "tile", "12"));
    assert_ok(sim, weft_cells_load(cells, write_scratch("m.ma", model)));
    assert_ok(sim, weft_cells_start(cells));
    return sim;
}

LOOP_TEST(a_tile_that_lacks_scratch_is_undone_unless_it_is_safe, 4)
{
    enum { UNTIL = 12 };
    bool speculates = _i % 2;
    const char *model = models[_i / 2];
    struct lender plenty = {1 << 30};
    weft_sim *reference = started(&plenty, "", model);
    assert_ok(reference, weft_run(reference, UNTIL));
    size_t undone = 0, final = 0, refusals = 1;
    for (size_t nth = 1; refusals; nth += 1 + nth / THINNING) {
        struct lender lender = {plenty.capacity};
        weft_sim *sim =
            started(&lender, speculates ? "virtual-ranks=4 throttle=none virtual-latency=100" : "", model);
        lender.refuse_at = lender.requests + nth;
        weft_status status = weft_run(sim, UNTIL);
        refusals = lender.refusals;
        if (status) {
            ck_assert_int_eq(status, WEFT_ERROR_MEMORY);
            final += strstr(weft_error(sim), "for a handler's scratch, in life(") != NULL;
        } else {
            ck_assert_uint_eq(weft_result_digest(sim), weft_result_digest(reference));
            undone += refusals == 2 && total(sim, "calls_abandoned") > 0 && total(sim, "rollbacks") > 0;
        }
        weft_destroy(sim);
        ck_assert_uint_eq(lender.lent, 0);
    }
    ck_assert_uint_gt(speculates ? undone : final, LEAST_SEEN);
    weft_destroy(reference);
}
END_TEST
