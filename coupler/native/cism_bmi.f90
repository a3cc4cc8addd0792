! The Basic Model Interface, version 2, of cism-py, in Fortran 2008. See cism_bmi.h for what each function does.
!
! - A function returns BMI_SUCCESS or BMI_FAILURE. After a failure, bmi_last_error() says why.
! - Strings are Fortran's: trailing blanks are dropped going in, and added coming out.
! - Arrays are flat with x fastest, and their type and size are checked. The indices of *_at_indices count from 1.
! - Shape, spacing and origin keep BMI's order (z, y, x), so a field is reshape(values, [shape(2), shape(1)]).
!
! The .inc files must lie beside this one.
module cism_bmi
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: bmi_model, bmi_last_error

  integer, parameter, public :: BMI_SUCCESS = 0, BMI_FAILURE = 1, BMI_MAX_NAME = 2048
  character(*), parameter :: DOUBLES = "double precision", INTEGERS = "integer", LONGS = "integer(int64)"

  ! A copy names the same instance.
  type :: bmi_model
    private
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure :: create, destroy, set_option, set_climate_grid, initialize, initialize_from_restart
    procedure :: update_until, update, write_restart, finalize, get_component_name, get_time_units
    procedure :: get_current_time, get_start_time, get_end_time, get_time_step, get_input_item_count
    procedure :: get_input_var_names, get_output_item_count, get_output_var_names, get_var_grid
    procedure :: get_var_itemsize, get_var_nbytes, get_var_units, get_var_location, get_var_type
    procedure :: get_grid_rank, get_grid_size, get_grid_node_count, get_grid_edge_count, get_grid_face_count
    procedure :: get_grid_type, get_grid_shape, get_grid_spacing, get_grid_origin, get_grid_x, get_grid_y
    procedure :: get_grid_z, get_grid_edge_nodes, get_grid_face_edges, get_grid_face_nodes
    procedure :: get_grid_nodes_per_face
    procedure, private :: get_value_double, get_value_int, get_value_long
    generic :: get_value => get_value_double, get_value_int, get_value_long
    procedure, private :: get_value_at_indices_double, get_value_at_indices_int, get_value_at_indices_long
    generic :: get_value_at_indices => &
      get_value_at_indices_double, get_value_at_indices_int, get_value_at_indices_long
    procedure, private :: set_value_double, set_value_int
    generic :: set_value => set_value_double, set_value_int
    procedure, private :: set_value_at_indices_double, set_value_at_indices_int
    generic :: set_value_at_indices => &
      set_value_at_indices_double, set_value_at_indices_int
    procedure, private :: get_value_ptr_double, get_value_ptr_int, get_value_ptr_long
    generic :: get_value_ptr => get_value_ptr_double, get_value_ptr_int, get_value_ptr_long
  end type

  include "cism_bmi_interfaces.inc"

contains

  include "cism_bmi_variables.inc"
  include "cism_bmi_grids.inc"

  function bmi_last_error() result(message)
    character(:), allocatable :: message
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(cism_bmi_last_error(), letters, [strlen(cism_bmi_last_error())])
    message = transfer(letters, repeat(" ", size(letters)))
  end function

  ! `kind` is "cism", "glad" or "glint". With mpi_f08, the communicator is comm%MPI_VAL.
  integer function create(this, kind, communicator) result(status)
    class(bmi_model), intent(inout) :: this
    character(*), intent(in) :: kind
    integer, intent(in), optional :: communicator
    if (c_associated(this%handle)) then
      status = refuse("create: this instance exists already. Destroy it first.")
    else if (present(communicator)) then
      status = cism_bmi_create_parallel(to_c(kind), communicator, this%handle)
    else
      status = cism_bmi_create(to_c(kind), this%handle)
    end if
  end function

  integer function destroy(this) result(status)
    class(bmi_model), intent(inout) :: this
    status = cism_bmi_destroy(this%handle)
    this%handle = c_null_ptr
  end function

  integer function set_option(this, name, value) result(status)
    class(bmi_model), intent(in) :: this
    character(*), intent(in) :: name, value
    status = cism_bmi_set_option(this%handle, to_c(name), to_c(value))
  end function

  integer function set_climate_grid(this, longitude, latitude) result(status)
    class(bmi_model), intent(in) :: this
    real(c_double), intent(in) :: longitude(:), latitude(:)
    status = cism_bmi_set_climate_grid(this%handle, longitude, size(longitude), latitude, size(latitude))
  end function

  integer function initialize(this, config_file) result(status)
    class(bmi_model), intent(in) :: this
    character(*), intent(in) :: config_file
    status = cism_bmi_initialize(this%handle, to_c(config_file))
  end function

  integer function initialize_from_restart(this, config_file) result(status)
    class(bmi_model), intent(in) :: this
    character(*), intent(in) :: config_file
    status = cism_bmi_initialize_from_restart(this%handle, to_c(config_file))
  end function

  integer function update_until(this, time) result(status)
    class(bmi_model), intent(in) :: this
    real(c_double), intent(in) :: time
    status = cism_bmi_update_until(this%handle, time)
  end function

  integer function update(this) result(status)
    class(bmi_model), intent(in) :: this
    status = cism_bmi_update(this%handle)
  end function

  integer function write_restart(this) result(status)
    class(bmi_model), intent(in) :: this
    status = cism_bmi_write_restart(this%handle)
  end function

  integer function finalize(this) result(status)
    class(bmi_model), intent(in) :: this
    status = cism_bmi_finalize(this%handle)
  end function

  integer function get_component_name(this, text) result(status)
    class(bmi_model), intent(in) :: this
    character(*), intent(out) :: text
    character(BMI_MAX_NAME) :: buffer
    status = cism_bmi_get_component_name(this%handle, buffer, len(buffer, c_size_t))
    if (status == BMI_SUCCESS) status = from_c(buffer, text)
  end function

  integer function get_time_units(this, text) result(status)
    class(bmi_model), intent(in) :: this
    character(*), intent(out) :: text
    character(BMI_MAX_NAME) :: buffer
    status = cism_bmi_get_time_units(this%handle, buffer, len(buffer, c_size_t))
    if (status == BMI_SUCCESS) status = from_c(buffer, text)
  end function

  integer function get_current_time(this, time) result(status)
    class(bmi_model), intent(in) :: this
    real(c_double), intent(out) :: time
    status = cism_bmi_get_current_time(this%handle, time)
  end function

  integer function get_start_time(this, time) result(status)
    class(bmi_model), intent(in) :: this
    real(c_double), intent(out) :: time
    status = cism_bmi_get_start_time(this%handle, time)
  end function

  integer function get_end_time(this, time) result(status)
    class(bmi_model), intent(in) :: this
    real(c_double), intent(out) :: time
    status = cism_bmi_get_end_time(this%handle, time)
  end function

  integer function get_time_step(this, time) result(status)
    class(bmi_model), intent(in) :: this
    real(c_double), intent(out) :: time
    status = cism_bmi_get_time_step(this%handle, time)
  end function

  integer function get_input_item_count(this, number) result(status)
    class(bmi_model), intent(in) :: this
    integer, intent(out) :: number
    status = cism_bmi_get_input_item_count(this%handle, number)
  end function

  integer function get_input_var_names(this, names) result(status)
    class(bmi_model), intent(in) :: this
    character(BMI_MAX_NAME), allocatable, intent(out) :: names(:)
    status = list_names(this, cism_bmi_get_input_item_count, cism_bmi_get_input_var_names, names)
  end function

  integer function get_output_item_count(this, number) result(status)
    class(bmi_model), intent(in) :: this
    integer, intent(out) :: number
    status = cism_bmi_get_output_item_count(this%handle, number)
  end function

  integer function get_output_var_names(this, names) result(status)
    class(bmi_model), intent(in) :: this
    character(BMI_MAX_NAME), allocatable, intent(out) :: names(:)
    status = list_names(this, cism_bmi_get_output_item_count, cism_bmi_get_output_var_names, names)
  end function

  integer function list_names(this, get_count, get_names, names) result(status)
    class(bmi_model), intent(in) :: this
    procedure(cism_bmi_get_input_item_count) :: get_count
    procedure(cism_bmi_get_input_var_names) :: get_names
    character(BMI_MAX_NAME), allocatable, intent(out) :: names(:)
    character(kind=c_char), allocatable, target :: buffers(:, :)
    integer :: number, i
    status = get_count(this%handle, number)
    if (status /= BMI_SUCCESS) return
    allocate (names(number), buffers(BMI_MAX_NAME, number))
    status = get_names(this%handle, [(c_loc(buffers(1, i)), i = 1, number)], int(BMI_MAX_NAME, c_size_t))
    do i = 1, number
      if (status == BMI_SUCCESS) status = from_c(transfer(buffers(:, i), names(i)), names(i))
    end do
  end function

  pure function to_c(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1) :: to_c
    to_c = trim(text)//c_null_char
  end function

  integer function from_c(buffer, text) result(status)
    character(*), intent(in) :: buffer
    character(*), intent(out) :: text
    integer :: length
    length = index(buffer, c_null_char) - 1
    text = buffer(:length)
    status = BMI_SUCCESS
    if (length > len(text)) then
      status = refuse("'"//buffer(:length)//"' does not fit. Pass a string of length "//decimal(length)//" or more.")
    end if
  end function

  integer function check_size(what, given, needed) result(status)
    character(*), intent(in) :: what
    integer, intent(in) :: given, needed
    status = BMI_SUCCESS
    if (given /= needed) then
      status = refuse(what//": the array has "//decimal(given)//" values. Pass one of "//decimal(needed)//".")
    end if
  end function

  integer function refuse(message) result(status)
    character(*), intent(in) :: message
    status = cism_bmi_fail(to_c(message))
  end function

  ! Without a write statement, so that a host can make its calls inside one.
  pure recursive function decimal(number) result(text)
    integer, intent(in) :: number
    character(:), allocatable :: text
    text = achar(iachar("0") + mod(number, 10))
    if (number >= 10) text = decimal(number/10)//text
  end function

end module
