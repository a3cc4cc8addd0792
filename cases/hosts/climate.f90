! A climate whose mass balance and temperature follow the height of the ice, and which drives the ice through Glad.
module climate
  use, intrinsic :: iso_fortran_env, only: error_unit, real64
  use cism_bmi
  implicit none
  private
  public :: run

  integer, parameter :: CELLS = 0
  real(real64), parameter :: RADIUS = 3.0d4, SUMMIT = 1000  ! m
  real(real64), parameter :: CENTRE_X = 5.0d4, CENTRE_Y = 4.0d4  ! m
  real(real64), parameter :: SNOW_LINE = 600  ! m
  real(real64), parameter :: GRADIENT = 1.0d-7, MOST_SNOW = 1.5d-5  ! kg m-2 s-1 per m, and kg m-2 s-1
  real(real64), parameter :: LAPSE_RATE = 6.5d-3, FREEZING_LEVEL = -1000  ! K m-1 and m

contains

  ! With a communicator, all of its ranks call this, and each has its own rectangle of the grid.
  subroutine run(config, prints, communicator)
    character(*), intent(in) :: config
    logical, intent(in) :: prints
    integer, intent(in), optional :: communicator
    type(bmi_model) :: ice
    real(real64), pointer :: surface(:)
    real(real64) :: time, end_time, volume(1)
    integer :: month

    call check(ice%create("glad", communicator))
    call check(ice%set_option("calendar", "noleap"))
    call check(ice%set_option("forcing_step", "1 month"))
    call check(ice%initialize(config))
    call place_dome(ice)
    call check(ice%get_value_ptr("glacier_top_surface__elevation", surface))
    call check(ice%get_end_time(end_time))
    month = 0
    do
      call check(ice%get_current_time(time))
      if (time >= end_time) exit
      call check(ice%set_value("glacier_top_surface_mass-balance__mass_flux", &
                               min(GRADIENT*(surface - SNOW_LINE), MOST_SNOW)))
      call check(ice%set_value("glacier_top_surface__temperature", LAPSE_RATE*(FREEZING_LEVEL - surface)))
      call check(ice%update())
      month = month + 1
      if (mod(month, 12) == 0) then
        call check(ice%get_value("glacier_ice__volume", volume))
        if (prints) print "(a, i0, a, es22.16, a)", "year ", month/12, ": ", volume, " m3"
      end if
    end do
    call check(ice%finalize())
    call check(ice%destroy())
  end subroutine

  subroutine place_dome(ice)
    type(bmi_model), intent(in) :: ice
    real(real64), allocatable :: x(:), y(:), thickness(:, :)
    integer :: ny_nx(2), j

    call check(ice%get_grid_shape(CELLS, ny_nx))
    allocate (x(ny_nx(2)), y(ny_nx(1)), thickness(ny_nx(2), ny_nx(1)))
    call check(ice%get_grid_x(CELLS, x))
    call check(ice%get_grid_y(CELLS, y))
    do j = 1, size(y)
      thickness(:, j) = SUMMIT*sqrt(max(1 - ((x - CENTRE_X)**2 + (y(j) - CENTRE_Y)**2)/RADIUS**2, 0d0))
    end do
    call check(ice%set_value("glacier_ice__thickness", reshape(thickness, [size(thickness)])))
  end subroutine

  subroutine check(status)
    integer, intent(in) :: status
    if (status == BMI_SUCCESS) return
    write (error_unit, "(a)") bmi_last_error()
    stop 1
  end subroutine

end module
