/* Large and oddly shaped networks: flattening them, and placing them on ranks. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/suites.h"
#include "weft_devs.h"

/* Outputs once, at time 1, and counts what it hears. */
struct node {
    bool done;
    uint64_t heard;
};

static uint64_t heard_by_all;

static double node_advance(const void *state)
{
    return ((const struct node *)state)->done ? INFINITY : 1;
}

static void node_output(weft_object *self, const void *state)
{
    (void)state;
    weft_devs_put(self, 0, NULL, 0);
}

static void node_internal(weft_object *self, void *state)
{
    (void)self;
    ((struct node *)state)->done = true;
}

static void node_external(weft_object *self, void *state, double elapsed, const weft_input *bag, size_t count)
{
    (void)self, (void)elapsed, (void)bag;
    ((struct node *)state)->heard += count;
}

static void node_finish(const void *parameters, const void *state)
{
    (void)parameters;
    heard_by_all += ((const struct node *)state)->heard;
}

static const weft_port in[] = {{"in"}, {0}}, out[] = {{"out"}, {0}};
static const weft_atomic node_type = {"node",        sizeof(struct node),  in,          out,
                                      NULL,          node_advance,         node_output, node_internal,
                                      node_external, .finish = node_finish};
static weft_sim *sim;
static weft_devs *devs;

/* Check's assertions each cost a system call, which is too much for these loops. */
static int32_t must(int32_t result)
{
    if (result < 0)
        ck_abort_msg("%s", weft_error(sim));
    return result;
}

static const char *numbered(size_t number)
{
    static char name[24];
    snprintf(name, sizeof name, "n%zu", number);
    return name;
}

static weft_model add_node(weft_model parent, size_t number)
{
    return must(weft_devs_add_atomic(devs, parent, numbered(number), &node_type, NULL, 0));
}

static void couple(weft_model from, const char *from_port, weft_model to, const char *to_port)
{
    must(weft_devs_couple(devs, from, from_port, to, to_port));
}

static void expect_deliveries(uint64_t count)
{
    heard_by_all = 0;
    assert_ok(sim, weft_devs_build(devs));
    assert_ok(sim, weft_run(sim, 2));
    ck_assert_uint_eq(heard_by_all, count);
    weft_destroy(sim);
}

/* Walking each path whole would follow 450 million links. */
TEST(a_deep_tree_with_an_atomic_at_each_level_is_flattened)
{
    enum { DEPTH = 30000 };
    devs = weft_devs_create(sim = sim_with(""));
    weft_model hub = add_node(WEFT_TOP, 0), level = WEFT_TOP;
    for (size_t depth = 0; depth < DEPTH; depth++) {
        weft_model inner = must(weft_devs_add_coupled(devs, level, "level"));
        must(weft_devs_add_output(devs, inner, out));
        couple(inner, "out", depth ? level : hub, depth ? "out" : "in");
        couple(add_node(inner, depth), "out", inner, "out");
        level = inner;
    }
    expect_deliveries(DEPTH);
}
END_TEST

TEST(many_ports_are_found_by_name_and_by_index)
{
    enum { PORTS = 50000 };
    devs = weft_devs_create(sim = sim_with(""));
    weft_model hub = add_node(WEFT_TOP, 0), box = weft_devs_add_coupled(devs, WEFT_TOP, "box");
    for (size_t i = 0; i < PORTS; i++) {
        weft_model node = add_node(box, i);
        must(weft_devs_add_output(devs, box, &(weft_port){numbered(i)}));
        couple(node, "out", box, numbered(i));
        couple(box, numbered(i), hub, "in");
    }
    for (size_t i = 0; i < PORTS; i++)
        must(-!!strcmp(weft_devs_output_at(devs, box, i), numbered(i)));
    ck_assert_ptr_null(weft_devs_output_at(devs, box, PORTS));
    ck_assert_str_eq(weft_devs_output_at(devs, hub, 0), "out");
    ck_assert_ptr_null(weft_devs_output_at(devs, hub, 1));
    expect_deliveries(PORTS);
}
END_TEST

/* A row of boxes whose inputs pass straight to their outputs, coupled at random. Some ports lead nowhere. */
LOOP_TEST(a_value_arrives_once_for_each_path, 20)
{
    enum { BOXES = 6, WIDTH = 4 };
    uint64_t paths[WIDTH] = {0}, expected = 0;
    static const char *const names[WIDTH] = {"a", "b", "c", "d"};
    devs = weft_devs_create(sim = sim_with(""));
    weft_model source = add_node(WEFT_TOP, 0), sink = add_node(WEFT_TOP, 1), previous = WEFT_TOP;
    for (size_t row = 0; row < BOXES; row++) {
        weft_model box = weft_devs_add_coupled(devs, WEFT_TOP, numbered(2 + row));
        uint64_t reaching[WIDTH] = {0};
        for (size_t to = 0; to < WIDTH; to++) {
            must(weft_devs_add_input(devs, box, &(weft_port){numbered(to)}));
            must(weft_devs_add_output(devs, box, &(weft_port){names[to]}));
            couple(box, numbered(to), box, names[to]);
            uint64_t dice = weft_random_at(sim, (uint64_t)_i, row * WIDTH + to);
            if (!row)
                couple(source, "out", box, numbered(to)), reaching[to]++;
            for (size_t from = 0; row && from < WIDTH; from++)
                if ((dice >> 8 * from) % 5 < 2)
                    couple(previous, names[from], box, numbered(to)), reaching[to] += paths[from];
            if (row == BOXES - 1 || dice >> 61 == 0)
                couple(box, names[to], sink, "in"), expected += reaching[to];
        }
        memcpy(paths, reaching, sizeof paths);
        previous = box;
    }
    expect_deliveries(expected);
}
END_TEST

/* Atomic i is in ring i % RINGS, so blocks cut every coupling, and the best placement cuts none. */
LOOP_TEST(partition_graph_keeps_coupled_atomics_together, 2)
{
    enum { LENGTH = 50 };
    int rings = _i ? 12 : 4, sizes[12] = {0}, cut = 0;
    devs = weft_devs_create(
        sim = sim_with(_i ? "virtual-ranks=12 partition=graph" : "virtual-ranks=4 partition=graph"));
    for (int i = 0; i < rings * LENGTH; i++)
        add_node(WEFT_TOP, (size_t)i);
    for (int i = 0; i < rings * LENGTH; i++) {
        couple(1 + i, "out", 1 + (i + rings) % (rings * LENGTH), "in");
        couple(1 + (i + rings) % (rings * LENGTH), "out", 1 + i, "in");
        couple(1 + i, "out", 1 + i, "in");
    }
    // NOLINTBEGIN(cert-msc*): the host's own use of rand() is what is tested
    srand(7);
    int hosts_draw = rand();
    srand(7);
    assert_ok(sim, weft_devs_build(devs));
    ck_assert_int_eq(rand(), hosts_draw);
    // NOLINTEND(cert-msc*)
    assert_ok(sim, weft_start(sim));
    for (int i = 0; i < rings * LENGTH; i++) {
        sizes[weft_rank_of(sim, (weft_id)i)]++;
        cut += weft_rank_of(sim, (weft_id)i) != weft_rank_of(sim, (weft_id)((i + rings) % (rings * LENGTH)));
    }
    ck_assert_int_le(cut, 2 * rings);
    for (int rank = 0; rank < rings; rank++)
        ck_assert_int_le(abs(sizes[rank] - LENGTH), LENGTH / 10);
    assert_ok(sim, weft_run(sim, 2));
    ck_assert_uint_eq(heard_by_all, 3 * rings * LENGTH);
    weft_destroy(sim);
}
END_TEST
