! Grids, for cism_bmi.f90 to include.

integer function get_grid_rank(this, grid, number) result(status)
  class(bmi_model), intent(in) :: this
  integer, intent(in) :: grid
  integer, intent(out) :: number
  status = cism_bmi_get_grid_rank(this%handle, grid, number)
end function

integer function get_grid_size(this, grid, number) result(status)
  class(bmi_model), intent(in) :: this
  integer, intent(in) :: grid
  integer, intent(out) :: number
  status = cism_bmi_get_grid_size(this%handle, grid, number)
end function

integer function get_grid_node_count(this, grid, number) result(status)
  class(bmi_model), intent(in) :: this
  integer, intent(in) :: grid
  integer, intent(out) :: number
  status = cism_bmi_get_grid_node_count(this%handle, grid, number)
end function

integer function get_grid_edge_count(this, grid, number) result(status)
  class(bmi_model), intent(in) :: this
  integer, intent(in) :: grid
  integer, intent(out) :: number
  status = cism_bmi_get_grid_edge_count(this%handle, grid, number)
end function

integer function get_grid_face_count(this, grid, number) result(status)
  class(bmi_model), intent(in) :: this
  integer, intent(in) :: grid
  integer, intent(out) :: number
  status = cism_bmi_get_grid_face_count(this%handle, grid, number)
end function

integer function get_grid_type(this, grid, text) result(status)
  class(bmi_model), intent(in) :: this
  integer, intent(in) :: grid
  character(*), intent(out) :: text
  character(BMI_MAX_NAME) :: buffer
  status = cism_bmi_get_grid_type(this%handle, grid, buffer, len(buffer, c_size_t))
  if (status == BMI_SUCCESS) status = from_c(buffer, text)
end function

integer function get_grid_shape(this, grid, values) result(status)
  class(bmi_model), intent(in) :: this
  integer, intent(in) :: grid
  integer, intent(inout) :: values(:)
  status = check_rank(this, grid, size(values))
  if (status == BMI_SUCCESS) status = cism_bmi_get_grid_shape(this%handle, grid, values)
end function

integer function get_grid_spacing(this, grid, values) result(status)
  class(bmi_model), intent(in) :: this
  integer, intent(in) :: grid
  real(c_double), intent(inout) :: values(:)
  status = check_rank(this, grid, size(values))
  if (status == BMI_SUCCESS) status = cism_bmi_get_grid_spacing(this%handle, grid, values)
end function

integer function get_grid_origin(this, grid, values) result(status)
  class(bmi_model), intent(in) :: this
  integer, intent(in) :: grid
  real(c_double), intent(inout) :: values(:)
  status = check_rank(this, grid, size(values))
  if (status == BMI_SUCCESS) status = cism_bmi_get_grid_origin(this%handle, grid, values)
end function

integer function get_grid_x(this, grid, values) result(status)
  class(bmi_model), intent(in) :: this
  integer, intent(in) :: grid
  real(c_double), intent(inout) :: values(:)
  status = check_axis(this, grid, 1, size(values))
  if (status == BMI_SUCCESS) status = cism_bmi_get_grid_x(this%handle, grid, values)
end function

integer function get_grid_y(this, grid, values) result(status)
  class(bmi_model), intent(in) :: this
  integer, intent(in) :: grid
  real(c_double), intent(inout) :: values(:)
  status = check_axis(this, grid, 2, size(values))
  if (status == BMI_SUCCESS) status = cism_bmi_get_grid_y(this%handle, grid, values)
end function

integer function get_grid_z(this, grid, values) result(status)
  class(bmi_model), intent(in) :: this
  integer, intent(in) :: grid
  real(c_double), intent(inout) :: values(:)
  status = check_axis(this, grid, 3, size(values))
  if (status == BMI_SUCCESS) status = cism_bmi_get_grid_z(this%handle, grid, values)
end function

integer function get_grid_edge_nodes(this, grid, values) result(status)
  class(bmi_model), intent(in) :: this
  integer, intent(in) :: grid
  integer, intent(inout) :: values(:)
  status = cism_bmi_get_grid_edge_nodes(this%handle, grid, values)
end function

integer function get_grid_face_edges(this, grid, values) result(status)
  class(bmi_model), intent(in) :: this
  integer, intent(in) :: grid
  integer, intent(inout) :: values(:)
  status = cism_bmi_get_grid_face_edges(this%handle, grid, values)
end function

integer function get_grid_face_nodes(this, grid, values) result(status)
  class(bmi_model), intent(in) :: this
  integer, intent(in) :: grid
  integer, intent(inout) :: values(:)
  status = cism_bmi_get_grid_face_nodes(this%handle, grid, values)
end function

integer function get_grid_nodes_per_face(this, grid, values) result(status)
  class(bmi_model), intent(in) :: this
  integer, intent(in) :: grid
  integer, intent(inout) :: values(:)
  status = cism_bmi_get_grid_nodes_per_face(this%handle, grid, values)
end function

integer function check_rank(this, grid, given) result(status)
  class(bmi_model), intent(in) :: this
  integer, intent(in) :: grid, given
  integer :: axes
  status = get_grid_rank(this, grid, axes)
  if (status == BMI_SUCCESS) status = check_size("grid "//decimal(grid), given, axes)
end function

! `axis` is 1 for x. An axis that the grid lacks passes, for the library to refuse.
integer function check_axis(this, grid, axis, given) result(status)
  class(bmi_model), intent(in) :: this
  integer, intent(in) :: grid, axis, given
  integer :: axes, lengths(3)
  status = get_grid_rank(this, grid, axes)
  if (status /= BMI_SUCCESS) return
  if (axis > axes) return
  status = get_grid_shape(this, grid, lengths(:axes))
  if (status == BMI_SUCCESS) status = check_size("grid "//decimal(grid), given, lengths(axes + 1 - axis))
end function
