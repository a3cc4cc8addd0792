! Every procedure of the Fortran module, and the checks that it adds.
program checks
  use iso_fortran_env, only: int64, real64
  use cism_bmi
  implicit none
  character(*), parameter :: THICKNESS = "glacier_ice__thickness", INDEX_NAME = "model_grid_cell__global_index"
  character(*), parameter :: VALID = "model_forcing__valid_flag"
  integer, parameter :: NX = 21, NY = 17
  type(bmi_model) :: ice
  character(40) :: text
  character(BMI_MAX_NAME), allocatable :: names(:)
  real(real64) :: time, pair(2), x(NX), y(NY), z(5), field(NX*NY)
  real(real64), pointer :: live(:)
  integer, pointer :: flag(:)
  integer(int64), pointer :: global(:)
  integer(int64) :: longs(NX*NY)
  integer :: number, two(2), one(1)

  call fails(ice%update(), "handle")
  call ok(ice%create("glad   "))
  call fails(ice%create("glad"), "exists already")
  call fails(ice%set_option("start_year", "soon"), "whole number")
  call ok(ice%set_option("calendar", "360_day"))
  call ok(ice%set_option("forcing_step", "43200"))
  call ok(ice%initialize("ice_cap.config   "))
  call fails(ice%set_option("calendar", "noleap"), "before initialize")

  call ok(ice%get_component_name(text)); call expect(text == "CISM through Glad", "name")
  call fails(ice%get_component_name(text(:5)), "length 17")
  call ok(ice%get_input_var_names(names)); call ok(ice%get_input_item_count(number))
  call expect(size(names) == number .and. any(names == VALID) .and. all(names /= INDEX_NAME), "inputs")
  call ok(ice%get_output_var_names(names)); call ok(ice%get_output_item_count(number))
  call expect(size(names) == number .and. any(names == INDEX_NAME), "outputs")
  call ok(ice%get_var_type(THICKNESS, text)); call expect(text == "double precision", "type")
  call ok(ice%get_var_units(THICKNESS, text)); call expect(text == "m", "units")
  call ok(ice%get_var_location(THICKNESS, text)); call expect(text == "node", "location")
  call ok(ice%get_var_itemsize(VALID, number)); call expect(number == 4, "itemsize")
  call ok(ice%get_var_nbytes(THICKNESS, number)); call expect(number == 8*NX*NY, "nbytes")
  call ok(ice%get_var_grid(VALID, number)); call expect(number == 2, "grid")

  call ok(ice%get_grid_type(0, text)); call expect(text == "uniform_rectilinear", "grid type")
  call ok(ice%get_grid_rank(3, number)); call expect(number == 3, "rank")
  call ok(ice%get_grid_size(0, number)); call expect(number == NX*NY, "size")
  call ok(ice%get_grid_node_count(1, number)); call expect(number == (NX - 1)*(NY - 1), "nodes")
  call ok(ice%get_grid_shape(0, two)); call expect(all(two == [NY, NX]), "shape")
  call ok(ice%get_grid_spacing(0, pair)); call expect(all(pair == 5000), "spacing")
  call ok(ice%get_grid_x(0, x)); call ok(ice%get_grid_y(0, y)); call ok(ice%get_grid_origin(1, pair))
  call expect(all(pair == [y(1), x(1)] + 2500) .and. x(NX) - x(1) == 1d5 .and. y(NY) - y(1) == 8d4, "coordinates")
  call ok(ice%get_grid_z(3, z)); call expect(z(1) == 0 .and. z(5) == 1, "levels")
  call fails(ice%get_grid_x(0, y), "has 17 values. Pass one of 21")
  call fails(ice%get_grid_z(0, z), "no z axis")
  call fails(ice%get_grid_shape(3, two), "Pass one of 3")
  call fails(ice%get_grid_edge_count(0, number), "unstructured")
  call fails(ice%get_grid_face_count(0, number), "unstructured")
  call fails(ice%get_grid_edge_nodes(0, two), "unstructured")
  call fails(ice%get_grid_face_edges(0, two), "unstructured")
  call fails(ice%get_grid_face_nodes(0, two), "unstructured")
  call fails(ice%get_grid_nodes_per_face(0, two), "unstructured")

  call ok(ice%get_value_ptr(THICKNESS, live))
  call ok(ice%set_value_at_indices(THICKNESS, [NX*5 + 7, NX*6 + 7], [30d0, 40d0]))
  call expect(size(live) == NX*NY .and. live(NX*5 + 7) == 30 .and. sum(live) == 70, "pointer")
  field = -1
  call ok(ice%get_value_at_indices(THICKNESS, field(1:3:2), [NX*6 + 7, NX*NY]))
  call expect(all(field(:3) == [40, -1, 0]), "a section")
  call fails(ice%get_value_at_indices(THICKNESS, pair, [0, 1]), "from 1 to 357")
  call fails(ice%set_value_at_indices(THICKNESS, [1], pair), "Pass one of 1")
  call fails(ice%get_value(THICKNESS, pair), "Pass one of 357")
  call fails(ice%get_value(THICKNESS, longs), "Pass double precision")
  call fails(ice%get_value_ptr(THICKNESS, flag), "Pass double precision")
  call expect(.not. associated(flag), "a refused pointer")
  call ok(ice%get_value(INDEX_NAME, longs)); call ok(ice%get_value_ptr(INDEX_NAME, global))
  call expect(all(longs == global) .and. global(NX*NY) == NX*NY - 1, "longs")
  call ok(ice%get_value_at_indices(INDEX_NAME, longs(:1), [9])); call expect(longs(1) == 8, "a long")
  call ok(ice%get_value_ptr(VALID, flag))
  call ok(ice%set_value(VALID, [0])); call ok(ice%get_value(VALID, one)); call expect(one(1) == 0, "integers")
  call ok(ice%set_value_at_indices(VALID, [1], [1])); call ok(ice%get_value_at_indices(VALID, one, [1]))
  call expect(one(1) == 1 .and. flag(1) == 1, "an integer")

  live(NX*5 + 7) = 50
  call ok(ice%update_until(86400d0))
  call ok(ice%get_value("glacier_top_surface__elevation", field)); call expect(field(NX*5 + 7) == 50, "an edit")
  call ok(ice%get_time_units(text)); call expect(text == "s", "time units")
  call ok(ice%get_start_time(time)); call expect(time == 0, "start")
  call ok(ice%get_current_time(time)); call expect(time == 86400, "time")
  call ok(ice%get_time_step(time)); call expect(time == 43200, "step")
  call ok(ice%get_end_time(time)); call expect(time == 3*360*86400d0, "end")
  call ok(ice%write_restart())
  call ok(ice%finalize())
  call fails(ice%update(), "finalized")
  call ok(ice%initialize_from_restart("ice_cap.config"))
  call ok(ice%get_end_time(time)); call expect(time == (3*360 - 1)*86400d0, "the rest of the run")
  call ok(ice%destroy())

  call ok(ice%create("glint"))
  call ok(ice%set_climate_grid([0d0, 90d0, 180d0, 270d0], [-60d0, 0d0, 60d0]))
  call ok(ice%initialize("glint.config"))
  call ok(ice%get_var_grid("atmosphere_bottom_air__temperature", number))
  call ok(ice%get_grid_shape(number, two)); call expect(all(two == [3, 4]), "the climate's grid")
  call ok(ice%set_value("atmosphere_bottom_air__temperature", spread(-10d0, 1, 12)))
  call ok(ice%set_value("atmosphere_water_precipitation__mass_flux", spread(1d-5, 1, 12)))
  call ok(ice%set_value("land_surface__elevation", spread(0d0, 1, 12)))
  call ok(ice%update())
  call ok(ice%write_restart())
  call ok(ice%finalize())
  call ok(ice%initialize_from_restart("glint.config"))
  call ok(ice%get_end_time(time)); call expect(time == (3*365 - 1)*86400d0, "the rest of Glint's run")
  call ok(ice%destroy())
  print "(a)", "passed"

contains

  subroutine expect(truth, what)
    logical, intent(in) :: truth
    character(*), intent(in) :: what
    if (truth) return
    print "(a)", "failed: "//what, "last error: "//bmi_last_error()
    error stop
  end subroutine

  subroutine ok(status)
    integer, intent(in) :: status
    call expect(status == BMI_SUCCESS, "a call")
  end subroutine

  subroutine fails(status, words)
    integer, intent(in) :: status
    character(*), intent(in) :: words
    call expect(status == BMI_FAILURE, words)
    call expect(index(bmi_last_error(), words) > 0, words)
  end subroutine

end program
