! Variables and their values, for cism_bmi.f90 to include. No input is of the type integer(int64).

integer function get_var_grid(this, name, number) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name
  integer, intent(out) :: number
  status = cism_bmi_get_var_grid(this%handle, to_c(name), number)
end function

integer function get_var_itemsize(this, name, number) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name
  integer, intent(out) :: number
  status = cism_bmi_get_var_itemsize(this%handle, to_c(name), number)
end function

integer function get_var_nbytes(this, name, number) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name
  integer, intent(out) :: number
  status = cism_bmi_get_var_nbytes(this%handle, to_c(name), number)
end function

integer function get_var_units(this, name, text) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name
  character(*), intent(out) :: text
  character(BMI_MAX_NAME) :: buffer
  status = cism_bmi_get_var_units(this%handle, to_c(name), buffer, len(buffer, c_size_t))
  if (status == BMI_SUCCESS) status = from_c(buffer, text)
end function

integer function get_var_location(this, name, text) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name
  character(*), intent(out) :: text
  character(BMI_MAX_NAME) :: buffer
  status = cism_bmi_get_var_location(this%handle, to_c(name), buffer, len(buffer, c_size_t))
  if (status == BMI_SUCCESS) status = from_c(buffer, text)
end function

integer function get_var_type(this, name, text) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name
  character(*), intent(out) :: text
  character(BMI_MAX_NAME) :: buffer
  status = cism_bmi_get_var_type(this%handle, to_c(name), buffer, len(buffer, c_size_t))
  if (status /= BMI_SUCCESS) return
  select case (buffer(:index(buffer, c_null_char) - 1))
  case ("double")
    status = from_c(to_c(DOUBLES), text)
  case ("int")
    status = from_c(to_c(INTEGERS), text)
  case default
    status = from_c(to_c(LONGS), text)
  end select
end function

integer function get_value_double(this, name, values) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name
  real(c_double), intent(inout), contiguous, target :: values(:)
  status = check_values(this, name, DOUBLES, size(values))
  if (status == BMI_SUCCESS) status = cism_bmi_get_value(this%handle, to_c(name), c_loc(values))
end function

integer function get_value_at_indices_double(this, name, values, indices) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name
  real(c_double), intent(inout), contiguous, target :: values(:)
  integer, intent(in) :: indices(:)
  status = check_values(this, name, DOUBLES, size(values), indices)
  if (status /= BMI_SUCCESS) return
  status = cism_bmi_get_value_at_indices(this%handle, to_c(name), c_loc(values), indices - 1, size(values))
end function

integer function set_value_double(this, name, values) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name
  real(c_double), intent(in), contiguous, target :: values(:)
  status = check_values(this, name, DOUBLES, size(values))
  if (status == BMI_SUCCESS) status = cism_bmi_set_value(this%handle, to_c(name), c_loc(values))
end function

integer function set_value_at_indices_double(this, name, indices, values) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name
  real(c_double), intent(in), contiguous, target :: values(:)
  integer, intent(in) :: indices(:)
  status = check_values(this, name, DOUBLES, size(values), indices)
  if (status /= BMI_SUCCESS) return
  status = cism_bmi_set_value_at_indices(this%handle, to_c(name), indices - 1, size(values), c_loc(values))
end function

integer function get_value_ptr_double(this, name, values) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name
  real(c_double), pointer, intent(out) :: values(:)
  type(c_ptr) :: address
  integer :: nodes
  nullify (values)
  status = describe(this, name, DOUBLES, nodes)
  if (status == BMI_SUCCESS) status = cism_bmi_get_value_ptr(this%handle, to_c(name), address)
  if (status == BMI_SUCCESS) call c_f_pointer(address, values, [nodes])
end function

integer function get_value_int(this, name, values) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name
  integer(c_int), intent(inout), contiguous, target :: values(:)
  status = check_values(this, name, INTEGERS, size(values))
  if (status == BMI_SUCCESS) status = cism_bmi_get_value(this%handle, to_c(name), c_loc(values))
end function

integer function get_value_at_indices_int(this, name, values, indices) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name
  integer(c_int), intent(inout), contiguous, target :: values(:)
  integer, intent(in) :: indices(:)
  status = check_values(this, name, INTEGERS, size(values), indices)
  if (status /= BMI_SUCCESS) return
  status = cism_bmi_get_value_at_indices(this%handle, to_c(name), c_loc(values), indices - 1, size(values))
end function

integer function set_value_int(this, name, values) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name
  integer(c_int), intent(in), contiguous, target :: values(:)
  status = check_values(this, name, INTEGERS, size(values))
  if (status == BMI_SUCCESS) status = cism_bmi_set_value(this%handle, to_c(name), c_loc(values))
end function

integer function set_value_at_indices_int(this, name, indices, values) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name
  integer(c_int), intent(in), contiguous, target :: values(:)
  integer, intent(in) :: indices(:)
  status = check_values(this, name, INTEGERS, size(values), indices)
  if (status /= BMI_SUCCESS) return
  status = cism_bmi_set_value_at_indices(this%handle, to_c(name), indices - 1, size(values), c_loc(values))
end function

integer function get_value_ptr_int(this, name, values) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name
  integer(c_int), pointer, intent(out) :: values(:)
  type(c_ptr) :: address
  integer :: nodes
  nullify (values)
  status = describe(this, name, INTEGERS, nodes)
  if (status == BMI_SUCCESS) status = cism_bmi_get_value_ptr(this%handle, to_c(name), address)
  if (status == BMI_SUCCESS) call c_f_pointer(address, values, [nodes])
end function

integer function get_value_long(this, name, values) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name
  integer(c_int64_t), intent(inout), contiguous, target :: values(:)
  status = check_values(this, name, LONGS, size(values))
  if (status == BMI_SUCCESS) status = cism_bmi_get_value(this%handle, to_c(name), c_loc(values))
end function

integer function get_value_at_indices_long(this, name, values, indices) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name
  integer(c_int64_t), intent(inout), contiguous, target :: values(:)
  integer, intent(in) :: indices(:)
  status = check_values(this, name, LONGS, size(values), indices)
  if (status /= BMI_SUCCESS) return
  status = cism_bmi_get_value_at_indices(this%handle, to_c(name), c_loc(values), indices - 1, size(values))
end function

integer function get_value_ptr_long(this, name, values) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name
  integer(c_int64_t), pointer, intent(out) :: values(:)
  type(c_ptr) :: address
  integer :: nodes
  nullify (values)
  status = describe(this, name, LONGS, nodes)
  if (status == BMI_SUCCESS) status = cism_bmi_get_value_ptr(this%handle, to_c(name), address)
  if (status == BMI_SUCCESS) call c_f_pointer(address, values, [nodes])
end function

! The number of a variable's values, if it is of the expected type.
integer function describe(this, name, expected, nodes) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name, expected
  integer, intent(out) :: nodes
  character(len(DOUBLES)) :: actual
  integer :: grid
  status = get_var_type(this, name, actual)
  if (status /= BMI_SUCCESS) return
  if (actual /= expected) status = refuse(trim(name)//": the array is "//expected//". Pass "//trim(actual)//".")
  if (status == BMI_SUCCESS) status = get_var_grid(this, name, grid)
  if (status == BMI_SUCCESS) status = get_grid_size(this, grid, nodes)
end function

integer function check_values(this, name, expected, given, indices) result(status)
  class(bmi_model), intent(in) :: this
  character(*), intent(in) :: name, expected
  integer, intent(in) :: given
  integer, intent(in), optional :: indices(:)
  integer :: nodes
  status = describe(this, name, expected, nodes)
  if (status /= BMI_SUCCESS) return
  if (.not. present(indices)) then
    status = check_size(trim(name), given, nodes)
  else if (any(indices < 1 .or. indices > nodes)) then
    status = refuse(trim(name)//": the indices are not all from 1 to "//decimal(nodes)//". Count with x fastest.")
  else
    status = check_size(trim(name), given, size(indices))
  end if
end function
