! The example host on all ranks but the last, which stands for the other components of a climate model.
program parallel_host
  use climate, only: run
  implicit none
  interface
    subroutine start_mpi(rank, communicator) bind(c)
      use iso_c_binding
      integer(c_int), intent(out) :: rank, communicator
    end subroutine
    subroutine end_mpi() bind(c)
    end subroutine
  end interface
  integer :: rank, communicator

  call start_mpi(rank, communicator)
  if (rank >= 0) call run("ice_cap.config", rank == 0, communicator)
  call end_mpi()
end program
