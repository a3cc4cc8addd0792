! The functions of cism_bmi.h, for cism_bmi.f90 to include.

abstract interface
  integer(c_int) function plain(model) bind(c)
    import
    type(c_ptr), value :: model
  end function
  integer(c_int) function with_file(model, path) bind(c)
    import
    type(c_ptr), value :: model
    character(kind=c_char), intent(in) :: path(*)
  end function
  integer(c_int) function model_count(model, count) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), intent(inout) :: count
  end function
  integer(c_int) function model_time(model, time) bind(c)
    import
    type(c_ptr), value :: model
    real(c_double), intent(inout) :: time
  end function
  integer(c_int) function model_text(model, text, size) bind(c)
    import
    type(c_ptr), value :: model
    character(kind=c_char), intent(inout) :: text(*)
    integer(c_size_t), value :: size
  end function
  integer(c_int) function model_names(model, names, size) bind(c)
    import
    type(c_ptr), value :: model
    type(c_ptr), intent(in) :: names(*)
    integer(c_size_t), value :: size
  end function
  integer(c_int) function var_count(model, name, count) bind(c)
    import
    type(c_ptr), value :: model
    character(kind=c_char), intent(in) :: name(*)
    integer(c_int), intent(inout) :: count
  end function
  integer(c_int) function var_text(model, name, text, size) bind(c)
    import
    type(c_ptr), value :: model
    character(kind=c_char), intent(in) :: name(*)
    character(kind=c_char), intent(inout) :: text(*)
    integer(c_size_t), value :: size
  end function
  integer(c_int) function var_values(model, name, values) bind(c)
    import
    type(c_ptr), value :: model, values
    character(kind=c_char), intent(in) :: name(*)
  end function
  integer(c_int) function grid_count(model, grid, count) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), value :: grid
    integer(c_int), intent(inout) :: count
  end function
  integer(c_int) function grid_integers(model, grid, values) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), value :: grid
    integer(c_int), intent(inout) :: values(*)
  end function
  integer(c_int) function grid_reals(model, grid, values) bind(c)
    import
    type(c_ptr), value :: model
    integer(c_int), value :: grid
    real(c_double), intent(inout) :: values(*)
  end function
end interface

procedure(plain), bind(c, name="cism_bmi_destroy") :: cism_bmi_destroy
procedure(plain), bind(c, name="cism_bmi_update") :: cism_bmi_update
procedure(plain), bind(c, name="cism_bmi_finalize") :: cism_bmi_finalize
procedure(plain), bind(c, name="cism_bmi_write_restart") :: cism_bmi_write_restart
procedure(with_file), bind(c, name="cism_bmi_initialize") :: cism_bmi_initialize
procedure(with_file), bind(c, name="cism_bmi_initialize_from_restart") :: cism_bmi_initialize_from_restart
procedure(model_count), bind(c, name="cism_bmi_get_input_item_count") :: cism_bmi_get_input_item_count
procedure(model_count), bind(c, name="cism_bmi_get_output_item_count") :: cism_bmi_get_output_item_count
procedure(model_time), bind(c, name="cism_bmi_get_current_time") :: cism_bmi_get_current_time
procedure(model_time), bind(c, name="cism_bmi_get_start_time") :: cism_bmi_get_start_time
procedure(model_time), bind(c, name="cism_bmi_get_end_time") :: cism_bmi_get_end_time
procedure(model_time), bind(c, name="cism_bmi_get_time_step") :: cism_bmi_get_time_step
procedure(model_text), bind(c, name="cism_bmi_get_component_name") :: cism_bmi_get_component_name
procedure(model_text), bind(c, name="cism_bmi_get_time_units") :: cism_bmi_get_time_units
procedure(model_names), bind(c, name="cism_bmi_get_input_var_names") :: cism_bmi_get_input_var_names
procedure(model_names), bind(c, name="cism_bmi_get_output_var_names") :: cism_bmi_get_output_var_names
procedure(var_count), bind(c, name="cism_bmi_get_var_grid") :: cism_bmi_get_var_grid
procedure(var_count), bind(c, name="cism_bmi_get_var_itemsize") :: cism_bmi_get_var_itemsize
procedure(var_count), bind(c, name="cism_bmi_get_var_nbytes") :: cism_bmi_get_var_nbytes
procedure(var_text), bind(c, name="cism_bmi_get_var_type") :: cism_bmi_get_var_type
procedure(var_text), bind(c, name="cism_bmi_get_var_units") :: cism_bmi_get_var_units
procedure(var_text), bind(c, name="cism_bmi_get_var_location") :: cism_bmi_get_var_location
procedure(var_values), bind(c, name="cism_bmi_get_value") :: cism_bmi_get_value
procedure(var_values), bind(c, name="cism_bmi_set_value") :: cism_bmi_set_value
procedure(grid_count), bind(c, name="cism_bmi_get_grid_rank") :: cism_bmi_get_grid_rank
procedure(grid_count), bind(c, name="cism_bmi_get_grid_size") :: cism_bmi_get_grid_size
procedure(grid_count), bind(c, name="cism_bmi_get_grid_node_count") :: cism_bmi_get_grid_node_count
procedure(grid_count), bind(c, name="cism_bmi_get_grid_edge_count") :: cism_bmi_get_grid_edge_count
procedure(grid_count), bind(c, name="cism_bmi_get_grid_face_count") :: cism_bmi_get_grid_face_count
procedure(grid_integers), bind(c, name="cism_bmi_get_grid_shape") :: cism_bmi_get_grid_shape
procedure(grid_integers), bind(c, name="cism_bmi_get_grid_edge_nodes") :: cism_bmi_get_grid_edge_nodes
procedure(grid_integers), bind(c, name="cism_bmi_get_grid_face_edges") :: cism_bmi_get_grid_face_edges
procedure(grid_integers), bind(c, name="cism_bmi_get_grid_face_nodes") :: cism_bmi_get_grid_face_nodes
procedure(grid_integers), bind(c, name="cism_bmi_get_grid_nodes_per_face") :: cism_bmi_get_grid_nodes_per_face
procedure(grid_reals), bind(c, name="cism_bmi_get_grid_spacing") :: cism_bmi_get_grid_spacing
procedure(grid_reals), bind(c, name="cism_bmi_get_grid_origin") :: cism_bmi_get_grid_origin
procedure(grid_reals), bind(c, name="cism_bmi_get_grid_x") :: cism_bmi_get_grid_x
procedure(grid_reals), bind(c, name="cism_bmi_get_grid_y") :: cism_bmi_get_grid_y
procedure(grid_reals), bind(c, name="cism_bmi_get_grid_z") :: cism_bmi_get_grid_z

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
end interface
