/* The C interface: bad calls, several instances, restarts and the floating-point environment. */
#define _GNU_SOURCE
#include <fenv.h>
#include <float.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef __SSE__
#include <xmmintrin.h>
#endif

#include "cism_bmi.h"

#define EXPECT(truth) \
    if (!(truth)) exit((printf("line %d: %s\nlast error: %s\n", __LINE__, #truth, cism_bmi_last_error()), 1))
#define OK(call) EXPECT(cism_bmi_##call == CISM_BMI_SUCCESS)
#define FAILS(call, words) EXPECT(cism_bmi_##call == CISM_BMI_FAILURE && strstr(cism_bmi_last_error(), words))

#define THICKNESS "glacier_ice__thickness"
enum { NX = 21, NY = 17, CELLS = NX * NY, MIDDLE = CELLS / 2 };

static void bad_calls(void)
{
    cism_bmi *ice = (cism_bmi *)&ice;
    char text[8] = "intact";
    double values[CELLS] = {0};
    int number, beyond = CELLS;

    FAILS(update(ice), "handle");
    FAILS(create("glum", &ice), "no kind 'glum'");
    EXPECT(ice == NULL);
    FAILS(update(ice), "handle");
    FAILS(create(NULL, &ice), "NULL");
    FAILS(create("cism", NULL), "NULL");
    OK(create("cism", &ice));
    FAILS(update(ice), "Call initialize first");
    FAILS(write_restart(ice), "Call initialize first");
    FAILS(set_option(ice, "calendar", "noleap"), "no option 'calendar'");
    FAILS(set_climate_grid(ice, values, 2, values, 2), "Only Glint");
    FAILS(initialize(ice, "missing\xff.config"), "missing");
    FAILS(initialize_from_restart(ice, "first.config"), "restart");
    OK(initialize(ice, "first.config"));
    FAILS(initialize(ice, "first.config"), "running already");
    FAILS(get_value(ice, "glacier_ice__thicknes", values), "Use 'glacier_ice__thickness'");
    FAILS(get_value(ice, THICKNESS, NULL), "NULL");
    FAILS(get_value_at_indices(ice, THICKNESS, values, &beyond, 1), "from 0 to 356");
    FAILS(get_value_at_indices(ice, THICKNESS, values, &beyond, -1), "count is -1");
    OK(get_value_at_indices(ice, THICKNESS, NULL, NULL, 0));
    FAILS(set_value(ice, "glacier_ice__volume", values), "not an input");
    values[3] = NAN;
    FAILS(set_value(ice, THICKNESS, values), "index 3 is nan");
    FAILS(update_until(ice, NAN), "not a time");
    FAILS(get_component_name(ice, text, 4), "buffer of 5");
    EXPECT(strcmp(text, "intact") == 0);
    OK(get_component_name(ice, text, 5));
    EXPECT(strcmp(text, "CISM") == 0);
    FAILS(get_output_var_names(ice, NULL, CISM_BMI_MAX_NAME), "NULL");
    FAILS(get_grid_rank(ice, 99, &number), "no grid 99");
    FAILS(get_grid_rank(ice, 0, NULL), "NULL");
    FAILS(get_grid_z(ice, 0, values), "no z axis");
    OK(destroy(ice));
    FAILS(update(ice), "handle");
    FAILS(destroy(ice), "handle");
}

static cism_bmi *start(const char *config, double **thickness)
{
    cism_bmi *ice;
    int at[] = {MIDDLE, MIDDLE + 1, MIDDLE + NX, MIDDLE + NX + 1};
    double mound[] = {500, 400, 300, 200};
    OK(create("cism", &ice));
    OK(initialize(ice, config));
    OK(get_value_ptr(ice, THICKNESS, (void **)thickness));
    OK(set_value_at_indices(ice, THICKNESS, at, 4, mound));
    EXPECT((*thickness)[MIDDLE + NX] == 300);
    return ice;
}

/* One instance runs in the default environment. The other has a hostile one, and is stopped and continued. */
static void same_bits(void)
{
    double *first_thickness, *second_thickness, continued[CELLS];
    cism_bmi *first = start("first.config", &first_thickness), *second = start("second.config", &second_thickness);
    OK(update(first));
    OK(update(first));
    EXPECT(first_thickness[MIDDLE] != 500 && second_thickness[MIDDLE] == 500);

    fesetround(FE_UPWARD);
    feclearexcept(FE_ALL_EXCEPT);
#ifdef __SSE__
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
    _mm_setcsr(_mm_getcsr() | 0x8040); /* Flush subnormal results and operands to zero. */
    unsigned modes = _mm_getcsr();
#endif
    double subnormal = -0x1p-1070;
    FAILS(set_value_at_indices(second, THICKNESS, (int[]){0}, 1, &subnormal), "finite values from 0");
    OK(update(second));
    OK(write_restart(second));
    EXPECT(rename("second.restart.nc", "kept.nc") == 0);
    OK(finalize(second));
    EXPECT(rename("kept.nc", "second.restart.nc") == 0);
    OK(initialize_from_restart(second, "second.config"));
    OK(update(second));
    OK(get_value(second, THICKNESS, continued));
    EXPECT(fegetround() == FE_UPWARD && !fetestexcept(FE_ALL_EXCEPT));
#ifdef __SSE__
    EXPECT(_mm_getcsr() == modes);
#endif
    fesetenv(FE_DFL_ENV);
    EXPECT(memcmp(continued, first_thickness, sizeof continued) == 0);
    OK(destroy(first));
    OK(destroy(second));
}

int main(void)
{
    EXPECT(strcmp(cism_bmi_last_error(), "") == 0);
    bad_calls();
    same_bits();
    puts("passed");
    return 0;
}
