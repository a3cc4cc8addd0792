! The functions of cism_bmi.h, for cism_bmi.f90 to include.
! Each is spelt out, because gfortran 12 loses `value` from a bind(c) procedure declared by an abstract interface.

interface
  type(c_ptr) function cism_bmi_last_error() bind(c)
    import
  end function
  integer(c_size_t) function strlen(text) bind(c)
    import
    type(c_ptr), value :: text
  end function
  integer(c_int) function cism_bmi_fail(message) bind(c)
    import
    character(kind=c_char), intent(in) :: message(*)
  end function
  integer(c_int) function cism_bmi_create(kind, model) bind(c)
    import
    character(kind=c_char), intent(in) :: kind(*)
    type(c_ptr), intent(inout) :: model
  end function
  integer(c_int) function cism_bmi_create_parallel(kind, communicator, model) bind(c)
    import
    character(kind=c_char), intent(in) :: kind(*)
    integer(c_int), value :: communicator
    type(c_ptr), intent(inout) :: model
  end function
  integer(c_int) function cism_bmi_set_option(model, name, text) bind(c)
    import
    type(c_ptr), value :: model
    character(kind=c_char), intent(in) :: name(*), text(*)
  end function
  integer(c_int) function cism_bmi_set_climate_grid(model, longitude, nx, latitude, ny) bind(c)
    import
    type(c_ptr), value :: model
    real(c_double), intent(in) :: longitude(*), latitude(*)
    integer(c_int), value :: nx, ny
  end function
  integer(c_int) function cism_bmi_update_until(model, time) bind(c)
    import
    type(c_ptr), value :: model
    real(c_double), value :: time
  end function
  integer(c_int) function cism_bmi_get_value_at_indices(model, name, values, indices, count) bind(c)
    import
    type(c_ptr), value :: model, values
    character(kind=c_char), intent(in) :: name(*)
    integer(c_int), intent(in) :: indices(*)
    integer(c_int), value :: count
  end function
  integer(c_int) function cism_bmi_set_value_at_indices(model, name, indices, count, values) bind(c)
    import
    type(c_ptr), value :: model, values
    character(kind=c_char), intent(in) :: name(*)
    integer(c_int), intent(in) :: indices(*)
    integer(c_int), value :: count
  end function
  integer(c_int) function cism_bmi_get_value_ptr(model, name, address) bind(c)
    import
    type(c_ptr), value :: model
    character(kind=c_char), intent(in) :: name(*)
    type(c_ptr), intent(inout) :: address
  end function
  integer(c_int) function cism_bmi_get_grid_type(model, grid, text, size) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), value :: grid
    character(kind=c_char), intent(inout) :: text(*)
    integer(c_size_t), value :: size
  end function
  integer(c_int) function cism_bmi_destroy(model) bind(c)
    import
    type(c_ptr), value :: model
  end function
  integer(c_int) function cism_bmi_update(model) bind(c)
    import
    type(c_ptr), value :: model
  end function
  integer(c_int) function cism_bmi_finalize(model) bind(c)
    import
    type(c_ptr), value :: model
  end function
  integer(c_int) function cism_bmi_write_restart(model) bind(c)
    import
    type(c_ptr), value :: model
  end function
  integer(c_int) function cism_bmi_initialize(model, path) bind(c)
    import
    type(c_ptr), value :: model
    character(kind=c_char), intent(in) :: path(*)
  end function
  integer(c_int) function cism_bmi_initialize_from_restart(model, path) bind(c)
    import
    type(c_ptr), value :: model
    character(kind=c_char), intent(in) :: path(*)
  end function
  integer(c_int) function cism_bmi_get_input_item_count(model, count) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), intent(inout) :: count
  end function
  integer(c_int) function cism_bmi_get_output_item_count(model, count) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), intent(inout) :: count
  end function
  integer(c_int) function cism_bmi_get_current_time(model, time) bind(c)
    import
    type(c_ptr), value :: model
    real(c_double), intent(inout) :: time
  end function
  integer(c_int) function cism_bmi_get_start_time(model, time) bind(c)
    import
    type(c_ptr), value :: model
    real(c_double), intent(inout) :: time
  end function
  integer(c_int) function cism_bmi_get_end_time(model, time) bind(c)
    import
    type(c_ptr), value :: model
    real(c_double), intent(inout) :: time
  end function
  integer(c_int) function cism_bmi_get_time_step(model, time) bind(c)
    import
    type(c_ptr), value :: model
    real(c_double), intent(inout) :: time
  end function
  integer(c_int) function cism_bmi_get_component_name(model, text, size) bind(c)
    import
    type(c_ptr), value :: model
    character(kind=c_char), intent(inout) :: text(*)
    integer(c_size_t), value :: size
  end function
  integer(c_int) function cism_bmi_get_time_units(model, text, size) bind(c)
    import
    type(c_ptr), value :: model
    character(kind=c_char), intent(inout) :: text(*)
    integer(c_size_t), value :: size
  end function
  integer(c_int) function cism_bmi_get_input_var_names(model, names, size) bind(c)
    import
    type(c_ptr), value :: model
    type(c_ptr), intent(in) :: names(*)
    integer(c_size_t), value :: size
  end function
  integer(c_int) function cism_bmi_get_output_var_names(model, names, size) bind(c)
    import
    type(c_ptr), value :: model
    type(c_ptr), intent(in) :: names(*)
    integer(c_size_t), value :: size
  end function
  integer(c_int) function cism_bmi_get_var_grid(model, name, count) bind(c)
    import
    type(c_ptr), value :: model
    character(kind=c_char), intent(in) :: name(*)
    integer(c_int), intent(inout) :: count
  end function
  integer(c_int) function cism_bmi_get_var_itemsize(model, name, count) bind(c)
    import
    type(c_ptr), value :: model
    character(kind=c_char), intent(in) :: name(*)
    integer(c_int), intent(inout) :: count
  end function
  integer(c_int) function cism_bmi_get_var_nbytes(model, name, count) bind(c)
    import
    type(c_ptr), value :: model
    character(kind=c_char), intent(in) :: name(*)
    integer(c_int), intent(inout) :: count
  end function
  integer(c_int) function cism_bmi_get_var_type(model, name, text, size) bind(c)
    import
    type(c_ptr), value :: model
    character(kind=c_char), intent(in) :: name(*)
    character(kind=c_char), intent(inout) :: text(*)
    integer(c_size_t), value :: size
  end function
  integer(c_int) function cism_bmi_get_var_units(model, name, text, size) bind(c)
    import
    type(c_ptr), value :: model
    character(kind=c_char), intent(in) :: name(*)
    character(kind=c_char), intent(inout) :: text(*)
    integer(c_size_t), value :: size
  end function
  integer(c_int) function cism_bmi_get_var_location(model, name, text, size) bind(c)
    import
    type(c_ptr), value :: model
    character(kind=c_char), intent(in) :: name(*)
    character(kind=c_char), intent(inout) :: text(*)
    integer(c_size_t), value :: size
  end function
  integer(c_int) function cism_bmi_get_value(model, name, values) bind(c)
    import
    type(c_ptr), value :: model, values
    character(kind=c_char), intent(in) :: name(*)
  end function
  integer(c_int) function cism_bmi_set_value(model, name, values) bind(c)
    import
    type(c_ptr), value :: model, values
    character(kind=c_char), intent(in) :: name(*)
  end function
  integer(c_int) function cism_bmi_get_grid_rank(model, grid, count) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), value :: grid
    integer(c_int), intent(inout) :: count
  end function
  integer(c_int) function cism_bmi_get_grid_size(model, grid, count) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), value :: grid
    integer(c_int), intent(inout) :: count
  end function
  integer(c_int) function cism_bmi_get_grid_node_count(model, grid, count) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), value :: grid
    integer(c_int), intent(inout) :: count
  end function
  integer(c_int) function cism_bmi_get_grid_edge_count(model, grid, count) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), value :: grid
    integer(c_int), intent(inout) :: count
  end function
  integer(c_int) function cism_bmi_get_grid_face_count(model, grid, count) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), value :: grid
    integer(c_int), intent(inout) :: count
  end function
  integer(c_int) function cism_bmi_get_grid_shape(model, grid, values) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), value :: grid
    integer(c_int), intent(inout) :: values(*)
  end function
  integer(c_int) function cism_bmi_get_grid_edge_nodes(model, grid, values) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), value :: grid
    integer(c_int), intent(inout) :: values(*)
  end function
  integer(c_int) function cism_bmi_get_grid_face_edges(model, grid, values) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), value :: grid
    integer(c_int), intent(inout) :: values(*)
  end function
  integer(c_int) function cism_bmi_get_grid_face_nodes(model, grid, values) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), value :: grid
    integer(c_int), intent(inout) :: values(*)
  end function
  integer(c_int) function cism_bmi_get_grid_nodes_per_face(model, grid, values) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), value :: grid
    integer(c_int), intent(inout) :: values(*)
  end function
  integer(c_int) function cism_bmi_get_grid_spacing(model, grid, values) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), value :: grid
    real(c_double), intent(inout) :: values(*)
  end function
  integer(c_int) function cism_bmi_get_grid_origin(model, grid, values) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), value :: grid
    real(c_double), intent(inout) :: values(*)
  end function
  integer(c_int) function cism_bmi_get_grid_x(model, grid, values) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), value :: grid
    real(c_double), intent(inout) :: values(*)
  end function
  integer(c_int) function cism_bmi_get_grid_y(model, grid, values) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), value :: grid
    real(c_double), intent(inout) :: values(*)
  end function
  integer(c_int) function cism_bmi_get_grid_z(model, grid, values) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), value :: grid
    real(c_double), intent(inout) :: values(*)
  end function
end interface
