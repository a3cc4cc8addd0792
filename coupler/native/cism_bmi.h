/* The Basic Model Interface, version 2, of cism-py: the ice sheet alone, under Glad, or under Glint.
 *
 * - A function returns CISM_BMI_SUCCESS or CISM_BMI_FAILURE. After a failure, cism_bmi_last_error says why.
 * - Arrays are flat with x fastest, and indices count from 0. Shape, spacing and origin are ordered (z, y, x).
 * - `size` is that of a string's buffer, the closing NUL included.
 * - The caller's floating-point traps, flags, rounding and flush-to-zero modes neither act inside a call nor are
 *   changed by it.
 * - Any thread may call. Calls take turns.
 */
#ifndef CISM_BMI_H
#define CISM_BMI_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#define CISM_BMI_SUCCESS 0
#define CISM_BMI_FAILURE 1
#define CISM_BMI_MAX_NAME 2048 /* Holds any name, type or unit. */

typedef struct cism_bmi cism_bmi;

/* Why this thread's latest failure happened, or "". The text lasts until its next failure. */
extern const char *cism_bmi_last_error(void);
/* For wrappers that make checks of their own: keeps the message as the last error, and returns CISM_BMI_FAILURE. */
extern int cism_bmi_fail(const char *message);

/* Instances. `kind` is "cism", "glad" or "glint". A failure leaves *model NULL. */
int cism_bmi_create(const char *kind, cism_bmi **model);
/* On the ranks of a communicator, given as a Fortran handle: MPI_Comm_c2f(comm). The host starts and ends MPI. */
int cism_bmi_create_parallel(const char *kind, int communicator, cism_bmi **model);
/* Finalizes if need be. The handle and its pointers are then void. */
int cism_bmi_destroy(cism_bmi *model);

/* Before initialize, for Glad and Glint. The options are "calendar", "forcing_step" and "start_year". */
int cism_bmi_set_option(cism_bmi *model, const char *name, const char *value);
/* Before initialize, for Glint: the centres of the climate's cells, in degrees. Longitude is its fields' x. */
int cism_bmi_set_climate_grid(cism_bmi *model, const double *longitude, int nx, const double *latitude, int ny);

/* Control */
int cism_bmi_initialize(cism_bmi *model, const char *config_file);
int cism_bmi_update(cism_bmi *model);
int cism_bmi_update_until(cism_bmi *model, double time);
int cism_bmi_finalize(cism_bmi *model);

/* Restarts, in the config's [CF restart] file. Finalize writes one too. */
int cism_bmi_initialize_from_restart(cism_bmi *model, const char *config_file);
int cism_bmi_write_restart(cism_bmi *model);

/* The model. `names` holds one buffer of `size` for each item. */
int cism_bmi_get_component_name(cism_bmi *model, char *name, size_t size);
int cism_bmi_get_input_item_count(cism_bmi *model, int *count);
int cism_bmi_get_output_item_count(cism_bmi *model, int *count);
int cism_bmi_get_input_var_names(cism_bmi *model, char **names, size_t size);
int cism_bmi_get_output_var_names(cism_bmi *model, char **names, size_t size);

/* Variables. The type is "double", "int" or "int64_t". */
int cism_bmi_get_var_grid(cism_bmi *model, const char *name, int *grid);
int cism_bmi_get_var_type(cism_bmi *model, const char *name, char *type, size_t size);
int cism_bmi_get_var_units(cism_bmi *model, const char *name, char *units, size_t size);
int cism_bmi_get_var_itemsize(cism_bmi *model, const char *name, int *itemsize);
int cism_bmi_get_var_nbytes(cism_bmi *model, const char *name, int *nbytes);
int cism_bmi_get_var_location(cism_bmi *model, const char *name, char *location, size_t size);

/* Time, in seconds since initialize */
int cism_bmi_get_current_time(cism_bmi *model, double *time);
int cism_bmi_get_start_time(cism_bmi *model, double *time);
int cism_bmi_get_end_time(cism_bmi *model, double *time);
int cism_bmi_get_time_step(cism_bmi *model, double *step);
int cism_bmi_get_time_units(cism_bmi *model, char *units, size_t size);

/* Values, in arrays of the variable's type: as many as its grid has nodes, or `count`. */
int cism_bmi_get_value(cism_bmi *model, const char *name, void *values);
int cism_bmi_get_value_at_indices(cism_bmi *model, const char *name, void *values, const int *indices, int count);
int cism_bmi_set_value(cism_bmi *model, const char *name, const void *values);
int cism_bmi_set_value_at_indices(cism_bmi *model, const char *name, const int *indices, int count, const void *values);
/* The array follows every update and set. Write only to an input's: that takes effect at the next update. */
int cism_bmi_get_value_ptr(cism_bmi *model, const char *name, void **values);

/* Grids. Shape, spacing and origin have `rank` entries, and x, y and z one for each node along that axis. */
int cism_bmi_get_grid_rank(cism_bmi *model, int grid, int *rank);
int cism_bmi_get_grid_size(cism_bmi *model, int grid, int *nodes);
int cism_bmi_get_grid_type(cism_bmi *model, int grid, char *type, size_t size);
int cism_bmi_get_grid_shape(cism_bmi *model, int grid, int *shape);
int cism_bmi_get_grid_spacing(cism_bmi *model, int grid, double *spacing);
int cism_bmi_get_grid_origin(cism_bmi *model, int grid, double *origin);
int cism_bmi_get_grid_x(cism_bmi *model, int grid, double *x);
int cism_bmi_get_grid_y(cism_bmi *model, int grid, double *y);
int cism_bmi_get_grid_z(cism_bmi *model, int grid, double *z);
int cism_bmi_get_grid_node_count(cism_bmi *model, int grid, int *count);

/* These fail, as BMI asks, because no grid is unstructured. */
int cism_bmi_get_grid_edge_count(cism_bmi *model, int grid, int *count);
int cism_bmi_get_grid_face_count(cism_bmi *model, int grid, int *count);
int cism_bmi_get_grid_edge_nodes(cism_bmi *model, int grid, int *edge_nodes);
int cism_bmi_get_grid_face_edges(cism_bmi *model, int grid, int *face_edges);
int cism_bmi_get_grid_face_nodes(cism_bmi *model, int grid, int *face_nodes);
int cism_bmi_get_grid_nodes_per_face(cism_bmi *model, int grid, int *nodes_per_face);

#ifdef __cplusplus
}
#endif

#endif
